//! The step of a spend at which it asks for the owner's approval, or uses one up.

use jiff::SignedDuration;
use purser_domain::{
    approval::{Approval, ApprovalStatus, PENDING_PER_GRANT_MAX},
    decide::Decision,
    event::Subject,
    grant::Grant,
    id::{ApprovalId, AttemptKey, GrantId, Id, MailId, WalletId},
    money::decimal,
};

use super::order::Cleared;
use crate::{
    Conflict, Error, Result, Service,
    platform::{
        mail::{ASKED_PER_HOUR_MAX, Letter},
        work::Work,
    },
};

const APPROVAL_LIFE: SignedDuration = SignedDuration::from_hours(24);

/// An approval that is pending, and the mail about it if it is new.
pub(super) struct Ask {
    approval: ApprovalId,
    grant: GrantId,
    mail: Option<MailId>,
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
    pub(super) async fn seek_approval(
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
    pub(super) async fn tell_owner(&self, ask: Ask) -> Error {
        if let Some(mail) = &ask.mail {
            self.try_to_send(mail).await;
        }
        Error::ApprovalRequired { approval: Some(ask.approval), grant: ask.grant }
    }
}
