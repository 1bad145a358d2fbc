//! Format 2 kept what had been given back only on the payment.

use purser_domain::{
    cards::charge::Charge,
    spending::{
        hold::Hold,
        invoice::Invoice,
        payment::{Payment, Purpose},
    },
};

use crate::{Fault, Record, Store, Unit, item::number};

/// Copies the sum to the invoice, hold or charge that was paid.
pub(super) async fn show_on_what_was_paid(store: &Store, payment: &Payment) -> Result<(), Fault> {
    let key = &match &payment.purpose {
        _ if payment.reversed.is_zero() => return Ok(()),
        Purpose::Invoice(id) => Invoice::key_of(id),
        Purpose::Capture(id) => Hold::key_of(id),
        Purpose::Card(id) => Charge::key_of(id),
        Purpose::Transfer { .. } | Purpose::Quote(_) => return Ok(()),
    };
    let copying = |unit: Unit| async move {
        if let Some(mut item) = unit.item(key.clone()).await?
            && item.insert("reversed".into(), number(payment.reversed.micros())).is_none()
        {
            unit.put(key.clone(), item);
        }
        Ok(())
    };
    store.transact(copying).await
}
