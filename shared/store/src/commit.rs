//! Sends a unit's writes as one transaction, and finds out what became of it.

use std::mem::take;

use aws_sdk_dynamodb::{
    operation::transact_write_items::TransactWriteItemsError,
    types::{ConditionCheck, Delete, Put, TransactWriteItem, Update},
};
use uuid::Uuid;

use crate::{
    Fault, ItemKey, Rights, Store, Unit,
    expression::Expression,
    item::{Item, OP, string, text},
    retry::Retries,
};

pub(crate) enum Write {
    Put(Item, Expression),
    Update(Expression),
    Delete(Expression),
    Check(Expression),
}

/// The four builders share these methods but no trait.
macro_rules! conditional {
    ($builder:expr, $store:expr, $expression:expr) => {
        $builder
            .table_name(&*$store.table)
            .set_condition_expression($expression.condition())
            .set_expression_attribute_names($expression.names())
            .set_expression_attribute_values($expression.values())
            .build()?
    };
}

impl Write {
    fn into_action(
        self,
        store: &Store,
        key: &ItemKey,
        op: &str,
    ) -> Result<TransactWriteItem, Fault> {
        let (action, key) = (TransactWriteItem::builder(), Some(key.to_item()));
        let (right, action) = match self {
            Self::Put(mut item, when) => {
                item.insert(OP.into(), string(op));
                (
                    Rights::PUT,
                    action.put(conditional!(Put::builder().set_item(Some(item)), store, when)),
                )
            }
            Self::Update(how) => {
                let update = Update::builder().set_key(key).set_update_expression(how.update());
                (Rights::UPDATE, action.update(conditional!(update, store, how)))
            }
            Self::Delete(when) => (
                Rights::DELETE,
                action.delete(conditional!(Delete::builder().set_key(key), store, when)),
            ),
            Self::Check(when) => (
                Rights::CHECK,
                action.condition_check(conditional!(
                    ConditionCheck::builder().set_key(key),
                    store,
                    when
                )),
            ),
        };
        store.require(right)?;
        Ok(action.build())
    }
}

enum Sent {
    Committed,
    /// Unless a condition failed, the same writes could still go through.
    Cancelled {
        by_condition: bool,
        /// The positions of the items on which it met another transaction.
        met: Vec<usize>,
    },
    Failed(Fault),
}

fn new_token() -> String {
    Uuid::new_v4().simple().to_string()
}

impl Unit {
    /// For a step within a try: one send, whose outcome may stay unknown.
    pub(crate) async fn commit_once(&self) -> Result<(), Fault> {
        self.commit(&mut Retries::new(&self.store, self.store.timeouts.without_retries())).await
    }

    pub(crate) async fn commit(&self, retries: &mut Retries) -> Result<(), Fault> {
        if self.state().writes.is_empty() {
            return Ok(());
        }
        self.pass_fences();
        let (writes, mut all) = {
            let mut state = self.state();
            (take(&mut state.writes), take(&mut state.checks))
        };
        all.extend(writes);
        let keys = Vec::from_iter(all.keys().cloned());
        let op = new_token();
        let records: Vec<ItemKey> = all
            .iter()
            .filter(|(_, write)| matches!(write, Write::Put(..)))
            .map(|(key, _)| key.clone())
            .collect();
        let actions = all.into_iter().map(|(key, write)| write.into_action(&self.store, &key, &op));
        let actions = actions.collect::<Result<Vec<_>, _>>()?;

        // A send without an answer may only be late. So until a condition fails, nothing but the
        // same writes may follow it: they exclude each other, and `op` shows that one has landed.
        let (mut token, mut unanswered) = (op.clone(), false);
        loop {
            let fault = match self.store.send(actions.clone(), &token).await {
                Sent::Committed => return Ok(()),
                Sent::Cancelled { met, .. } if !unanswered => {
                    retries.met = met.into_iter().filter_map(|at| keys.get(at).cloned()).collect();
                    return Err(Fault::Contended);
                }
                Sent::Cancelled { by_condition, .. } => {
                    match self.store.was_written_by(&records, &op).await {
                        Ok(true) => return Ok(()),
                        Ok(false) if by_condition => return Err(Fault::Contended),
                        Ok(false) => {
                            // DynamoDB wants a new one after a cancellation.
                            token = new_token();
                            Fault::Contended
                        }
                        Err(fault) => fault,
                    }
                }
                Sent::Failed(Fault::Contended) if !unanswered => return Err(Fault::Contended),
                Sent::Failed(fault) => fault,
            };
            (unanswered, retries.in_doubt) = (true, true);
            retries.before_resend(fault).await?;
        }
    }
}

impl Store {
    async fn send(&self, actions: Vec<TransactWriteItem>, token: &str) -> Sent {
        let request = self
            .client
            .transact_write_items()
            .set_transact_items(Some(actions))
            .client_request_token(token);
        let Err(error) = request.send().await else { return Sent::Committed };
        let Some(TransactWriteItemsError::TransactionCanceledException(cancelled)) =
            error.as_service_error()
        else {
            return Sent::Failed(error.into());
        };
        // A failed condition, a conflict and throttling all mean: read and decide again.
        let reason = |code| {
            cancelled.cancellation_reasons().iter().find(|reason| reason.code() == Some(code))
        };
        let codes = cancelled.cancellation_reasons().iter().map(|reason| reason.code()).enumerate();
        let met = codes.filter(|(_, code)| *code == Some("TransactionConflict")).map(|it| it.0);
        match reason("ValidationError") {
            Some(reason) => Sent::Failed(Fault::Broken(
                reason.message().unwrap_or("an invalid write").to_owned(),
            )),
            None => Sent::Cancelled {
                by_condition: reason("ConditionalCheckFailed").is_some(),
                met: met.collect(),
            },
        }
    }

    /// Whether a cancelled resend only ran into its own first send.
    async fn was_written_by(&self, records: &[ItemKey], op: &str) -> Result<bool, Fault> {
        if records.is_empty() {
            return Ok(false);
        }
        Ok(self.read_batch(records).await?.iter().any(|(_, item)| text(item, OP) == Ok(op)))
    }
}
