//! Approvals: a spend above a grant's threshold waits until the wallet's owner has seen it.

use std::collections::BTreeMap;

use purser_domain::{
    account::Actor,
    approval::{Approval, ApprovalStatus, PendingApprovals},
    event::Subject,
    id::{ApprovalId, GrantId},
};
use purser_store::List;

use crate::{
    Conflict, Result, Service, Thing,
    accounts::auth::Caller,
    platform::{
        paging::{Page, Paging},
        work::Work,
    },
};

impl Work {
    pub(super) async fn pending_approvals(&self, grant: &GrantId) -> Result<PendingApprovals> {
        let mut expiries = self
            .get::<PendingApprovals>(grant)
            .await?
            .map_or_else(BTreeMap::new, |pending| pending.expiries);
        expiries.retain(|_, expiry| !self.has_passed(*expiry));
        Ok(PendingApprovals { grant: grant.clone(), expiries })
    }

    pub(crate) fn move_approval(
        &self,
        actor: &Actor,
        approval: Approval,
        status: ApprovalStatus,
    ) -> Result<Approval> {
        let moved = Approval { status, ..approval.clone() };
        self.save(&moved)?;
        self.log(
            actor,
            status.name(),
            Some(Subject::Approval(approval)),
            Subject::Approval(moved.clone()),
        )?;
        Ok(moved)
    }
}

impl Service {
    pub async fn approvals(
        &self,
        caller: &Caller,
        status: Option<ApprovalStatus>,
        paging: &Paging,
    ) -> Result<Page<Approval>> {
        self.act_as_member(caller, |work, member| async move {
            let list = if status == Some(ApprovalStatus::Pending) {
                List::pending_approvals
            } else {
                List::approvals
            };
            let keep = |approval: &Approval| {
                member.key().reaches(&approval.payer.wallet)
                    && status.is_none_or(|status| approval.status_at(work.now) == status)
            };
            let page = work.page(&[list(member.account())], paging, keep).await?;
            Ok(page.map(|approval| Approval { status: approval.status_at(work.now), ..approval }))
        })
        .await
    }

    /// The same verdict again changes nothing.
    pub async fn decide_approval(
        &self,
        caller: &Caller,
        id: &ApprovalId,
        verdict: ApprovalStatus,
    ) -> Result<Approval> {
        self.act_as_member(caller, |work, member| async move {
            let approval = work.get::<Approval>(id).await?;
            let approval = approval
                .filter(|approval| approval.payer.account == *member.account())
                .ok_or(Thing::Approval)?;
            member.require_reach(&approval.payer.wallet)?;
            match approval.status_at(work.now) {
                ApprovalStatus::Pending => {}
                ApprovalStatus::Used if verdict == ApprovalStatus::Approved => return Ok(approval),
                status if status == verdict => return Ok(approval),
                _ => return Err(Conflict::ApprovalNotPending.into()),
            }
            let mut pending = work.pending_approvals(&approval.grant).await?;
            pending.expiries.remove(id);
            work.save(&pending)?;
            work.move_approval(&member.actor(), approval, verdict)
        })
        .await
    }
}
