//! The table's keys and indexes. The template and the local stack both build it from these.

use std::time::Duration;

use aws_sdk_dynamodb::{
    error::ProvideErrorMetadata,
    types::{
        AttributeDefinition, BillingMode, GlobalSecondaryIndex, KeySchemaElement, KeyType,
        Projection, ProjectionType, TableStatus, TimeToLiveSpecification,
    },
};

use crate::{Fault, Store};

pub const PK: &str = "pk";
pub const SK: &str = "sk";
pub const TTL: &str = "ttl";
pub(crate) const LIST_INDEXES: [&str; 5] = ["list1", "list2", "list3", "list4", "list5"];
pub(crate) const POSITION: &str = "pos";
pub(crate) const DUE: &str = "due";
pub(crate) const DUE_AT: &str = "due_at";

const CREATION_POLLS_MAX: u32 = 300;
const CREATION_POLL_PAUSE: Duration = Duration::from_millis(100);

/// The partition and sort key of each index. An index has its partition key's name, and holds only keys.
pub fn indexes() -> impl Iterator<Item = (&'static str, &'static str)> {
    LIST_INDEXES.into_iter().map(|index| (index, POSITION)).chain([(DUE, DUE_AT)])
}

/// Every key attribute, with its DynamoDB type.
pub fn key_attributes() -> impl Iterator<Item = (&'static str, &'static str)> {
    [PK, SK, POSITION, DUE]
        .into_iter()
        .chain(LIST_INDEXES)
        .map(|name| (name, "S"))
        .chain([(DUE_AT, "N")])
}

fn key_schema(partition: &str, sort: &str) -> Result<Option<Vec<KeySchemaElement>>, Fault> {
    let element =
        |name: &str, role| KeySchemaElement::builder().attribute_name(name).key_type(role).build();
    Ok(Some(vec![element(partition, KeyType::Hash)?, element(sort, KeyType::Range)?]))
}

impl Store {
    /// For the local stack. A deployed table is made by the template.
    pub async fn create_table_if_missing(&self) -> Result<(), Fault> {
        let mut request = self
            .client
            .create_table()
            .table_name(&*self.table)
            .billing_mode(BillingMode::PayPerRequest)
            .set_key_schema(key_schema(PK, SK)?);
        for (name, kind) in key_attributes() {
            let definition =
                AttributeDefinition::builder().attribute_name(name).attribute_type(kind.into());
            request = request.attribute_definitions(definition.build()?);
        }
        for (partition, sort) in indexes() {
            let keys_only = Projection::builder().projection_type(ProjectionType::KeysOnly).build();
            let index = GlobalSecondaryIndex::builder().index_name(partition).projection(keys_only);
            request = request.global_secondary_indexes(
                index.set_key_schema(key_schema(partition, sort)?).build()?,
            );
        }
        let created = match request.send().await {
            Ok(_) => true,
            Err(error) if error.code() == Some("ResourceInUseException") => false,
            Err(error) => return Err(error.into()),
        };
        self.wait_until_active().await?;
        if created {
            let ttl =
                TimeToLiveSpecification::builder().attribute_name(TTL).enabled(true).build()?;
            self.client
                .update_time_to_live()
                .table_name(&*self.table)
                .time_to_live_specification(ttl)
                .send()
                .await?;
        }
        Ok(())
    }

    async fn wait_until_active(&self) -> Result<(), Fault> {
        for _ in 0..CREATION_POLLS_MAX {
            let table = self.client.describe_table().table_name(&*self.table).send().await?.table;
            if table.and_then(|table| table.table_status) != Some(TableStatus::Creating) {
                return Ok(());
            }
            tokio::time::sleep(CREATION_POLL_PAUSE).await;
        }
        Err(Fault::Silent(format!("table {} is still being created", self.table)))
    }
}
