//! Spends that were still to come, and were called off: approvals, holds and invoices.

use purser_domain::spending::{
    approval::{Approval, ApprovalStatus},
    hold::{Hold, HoldStatus},
    invoice::{Invoice, InvoiceStatus},
};

use super::{CarryOver, Changes, OPERATOR, change_if};

impl CarryOver<'_> {
    /// A denial stands, and an approval that was used allows no second spend.
    pub(super) async fn approval(&self, Approval { id, status, .. }: &Approval) -> Changes {
        if !matches!(status, ApprovalStatus::Pending | ApprovalStatus::Approved) {
            return Ok(Vec::new());
        }
        let Some(old) = &self.old.read::<Approval>(id).await? else { return Ok(Vec::new()) };
        let ending = self.restored.transact(|work| async move {
            let approval: Approval = work.follow(id).await?;
            let ended = match (approval.status_at(work.now), old.status) {
                (ApprovalStatus::Pending, ApprovalStatus::Denied) => {
                    let reason = old.reason.clone();
                    let denied = Approval { status: old.status, reason, ..approval.clone() };
                    work.record_verdict(OPERATOR, approval, denied).await?
                }
                (ApprovalStatus::Approved, ApprovalStatus::Used) => {
                    work.move_approval(OPERATOR, approval, ApprovalStatus::Expired)?
                }
                _ => return Ok(Vec::new()),
            };
            Ok(vec![format!("{id}: {}", ended.status.name())])
        });
        ending.await
    }

    pub(super) async fn hold(&self, Hold { id, status, .. }: &Hold) -> Changes {
        let is_voided = |old: Hold| old.status == HoldStatus::Voided;
        if *status != HoldStatus::Held || !self.old.read(id).await?.is_some_and(is_voided) {
            return Ok(Vec::new());
        }
        let voiding = self.restored.transact(|work| async move {
            let hold: Hold = work.follow(id).await?;
            let is_open = hold.status == HoldStatus::Held;
            if is_open {
                work.save_ended(&work.end_hold(hold, None).await?)?;
            }
            Ok(is_open)
        });
        change_if(voiding.await?, || format!("{id}: voided"))
    }

    pub(super) async fn invoice(&self, scanned @ Invoice { id, .. }: &Invoice) -> Changes {
        let is_open =
            |it: &Invoice| matches!(it.status, InvoiceStatus::Draft | InvoiceStatus::Finalized);
        let is_void = |old: Invoice| old.status == InvoiceStatus::Void;
        if !is_open(scanned) || !self.old.read(id).await?.is_some_and(is_void) {
            return Ok(Vec::new());
        }
        let voiding = self.restored.transact(|work| async move {
            let Some(open) = work.get(id).await?.filter(is_open) else { return Ok(false) };
            work.save(&Invoice { status: InvoiceStatus::Void, ..open })?;
            Ok(true)
        });
        change_if(voiding.await?, || format!("{id}: voided"))
    }
}
