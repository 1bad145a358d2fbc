//! Approvals: a spend above a grant's threshold waits until the wallet's owner has seen it.

use std::collections::BTreeMap;

use jiff::SignedDuration;
use purser_domain::{
    account::Actor,
    approval::{Approval, ApprovalStatus, PENDING_PER_GRANT_MAX, PendingApprovals},
    decide::Decision,
    event::Subject,
    grant::Grant,
    id::{ApprovalId, AttemptKey, GrantId, Id, MailId, WalletId},
    money::decimal,
};
use purser_store::List;

use crate::{
    Conflict, Error, Result, Service, Thing,
    auth::Caller,
    mail::{ASKED_PER_HOUR_MAX, Letter},
    paging::{Page, Paging},
    spend::Cleared,
    work::Work,
};

const APPROVAL_LIFE: SignedDuration = SignedDuration::from_hours(24);

/// An approval that is pending, and the mail about it if it is new.
pub(crate) struct Ask {
    approval: ApprovalId,
    grant: GrantId,
    mail: Option<MailId>,
}

impl Work {
    async fn pending_approvals(&self, grant: &GrantId) -> Result<PendingApprovals> {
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

fn letter(approval: &Approval, cleared: &Cleared<'_>, spender: &Grant) -> Letter {
    let Approval { id, amount, payee, expires_at, .. } = approval;
    let text = format!(
        "A payment of {} {} from your wallet {} is waiting for you.\n\nPayee: {}\nAsked by: {}\nName: {}\nApproval: {id}\n\n\
         Approve or deny it in the console, or with POST /v1/approvals/{id}/approve or /deny. It lapses at {expires_at}.\n",
        decimal(*amount),
        cleared.access.wallet.currency,
        approval.payer.wallet,
        payee.as_ref().map_or("none (the money is paid outside Purser)", WalletId::as_str),
        spender.id,
        spender.key_holder().map_or("a wallet delegation", |holder| &holder.name),
    );
    Letter {
        subject: "A payment is waiting for your approval",
        text,
        expires_at: *expires_at,
        per_hour_max: ASKED_PER_HOUR_MAX,
    }
}

impl Service {
    /// `None` if the spend may go on: it needs no approval, or uses one up in this transaction.
    pub(crate) async fn seek_approval(
        &self,
        work: &Work,
        cleared: &Cleared<'_>,
        attempt: Option<&AttemptKey>,
    ) -> Result<Option<Ask>> {
        let (Decision::NeedsApproval(threshold_of), Some(spender)) =
            (&cleared.decision, cleared.access.chain.last())
        else {
            return Ok(None);
        };
        let (Some(attempt), Some(attempt_id)) = (attempt, cleared.attempt_id) else {
            return Err(Error::invalid(
                "idempotencyKey is required for a payment that needs the owner's approval",
            ));
        };
        let (amount, payee) = (cleared.spend.amount, &cleared.spend.payee);
        let covered = [
            spender.id.as_str(),
            attempt.as_str(),
            &amount.micros().to_string(),
            payee.as_ref().map_or("", WalletId::as_str),
        ];
        let id = ApprovalId::derive(&covered);
        let ask = |mail| Some(Ask { approval: id.clone(), grant: threshold_of.clone(), mail });

        if let Some(approval) =
            work.get::<Approval>(&id).await?.filter(|approval| !approval.has_lapsed(work.now))
        {
            return match approval.status {
                ApprovalStatus::Approved => work
                    .move_approval(&cleared.access.actor, approval, ApprovalStatus::Used)
                    .map(|_| None),
                ApprovalStatus::Denied => Err(Error::ApprovalDenied(id)),
                // A twin has just used it, and the next try will find that twin's attempt record.
                ApprovalStatus::Used => Err(Error::try_again()),
                ApprovalStatus::Pending | ApprovalStatus::Expired => Ok(ask(None)),
            };
        }

        let mut pending = work.pending_approvals(&spender.id).await?;
        let approval = Approval {
            id: id.clone(),
            payer: cleared.access.wallet.party(),
            grant: spender.id.clone(),
            amount,
            payee: payee.clone(),
            attempt_id: attempt_id.to_owned(),
            status: ApprovalStatus::Pending,
            created_at: work.now,
            expires_at: work.after(APPROVAL_LIFE),
        };
        pending.expiries.insert(id.clone(), approval.expires_at);
        if pending.expiries.len() > PENDING_PER_GRANT_MAX {
            return Err(Conflict::TooManyApprovals.into());
        }
        work.save(&pending)?;
        work.save(&approval)?;
        work.log(&cleared.access.actor, "requested", None, Subject::Approval(approval.clone()))?;
        Ok(ask(self
            .queue_mail(
                work,
                &approval.payer.account,
                spender.lineage().first(),
                letter(&approval, cleared, spender),
            )
            .await?))
    }

    /// After the commit: sends the mail, and gives the error to answer the spender with.
    pub(crate) async fn tell_owner(&self, ask: Ask) -> Error {
        if let Some(mail) = &ask.mail {
            self.try_to_send(mail).await;
        }
        Error::ApprovalRequired { approval: Some(ask.approval), grant: ask.grant }
    }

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
