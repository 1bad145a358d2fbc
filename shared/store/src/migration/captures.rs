//! Before format 3, only a hold's payment said when it was captured.

use purser_domain::spending::{
    hold::Hold,
    payment::{Payment, Purpose},
};

use super::items;
use crate::{Fault, Record, Store, Unit, lists, unit::stored};

/// Copies the time to the hold, and so lists a capture on a later day there.
pub(super) async fn date_hold(store: &Store, payment: &Payment) -> Result<(), Fault> {
    let Purpose::Capture(id) = &payment.purpose else { return Ok(()) };
    let dating = |unit: Unit| async move {
        let Some(item) = unit.item(Hold::key_of(id)).await? else { return Ok(()) };
        let mut hold = items::hold(item.clone())?;
        if hold.ended_at.replace(payment.created_at).is_some() {
            return Ok(());
        }
        unit.put(hold.key(), stored(&hold, lists::late_attributes(&hold, &item))?);
        hold.save_copies(&unit)
    };
    store.transact(dating).await
}
