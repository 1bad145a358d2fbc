//! Queries: of an index, which lags, or of one partition of the table, which does not.

use crate::{
    Fault, ItemKey, Record, Rights, Store, Unit,
    expression::Expression,
    item::{Item, decode, string},
    table::{PK, SK},
};

pub(crate) struct Query {
    pub index: Option<&'static str>,
    pub range: Expression,
    pub forward: bool,
    pub start: Option<Item>,
    pub size: usize,
}

impl Store {
    /// Fewer than `size` items only if there are no more.
    pub(crate) async fn query(
        &self,
        Query { index, range, forward, mut start, size }: Query,
    ) -> Result<Vec<Item>, Fault> {
        self.require(Rights::QUERY)?;
        let mut items = Vec::new();
        loop {
            let request = self
                .client
                .query()
                .table_name(&*self.table)
                .set_index_name(index.map(str::to_owned))
                .consistent_read(index.is_none())
                .set_key_condition_expression(range.condition())
                .set_expression_attribute_names(range.names())
                .set_expression_attribute_values(range.values())
                .scan_index_forward(forward)
                .set_exclusive_start_key(start)
                .set_limit(i32::try_from(size - items.len()).ok());
            let reply = request.send().await?;
            items.extend(reply.items.unwrap_or_default());
            start = reply.last_evaluated_key;
            if start.is_none() || items.len() >= size {
                return Ok(items);
            }
        }
    }
}

impl Unit {
    /// Up to `size` records that share `after`'s partition and sort after it, read consistently.
    pub async fn following<T: Record>(&self, after: ItemKey, size: usize) -> Result<Vec<T>, Fault> {
        let mut range = Expression::default();
        range.require(PK, "=", string(after.pk));
        range.require(SK, ">", string(after.sk));
        let items = self
            .store
            .query(Query { index: None, range, forward: true, start: None, size })
            .await?;
        items.into_iter().map(decode).collect()
    }
}
