//! The step of a spend at which it asks for the owner's approval, or uses one up.

use jiff::SignedDuration;
use purser_domain::{
    accounts::account::Actor,
    grants::grant::{Grant, chain_end},
    id::{ApprovalId, AttemptKey, GrantId, HoldId, MailId},
    money::decimal,
    rules::payee::Payee,
    spending::{
        approval::{Approval, ApprovalStatus},
        decide::Decision,
        terms::{Spend, Terms},
    },
    wallets::wallet::Wallet,
};

use crate::{
    Error, Result, Service,
    platform::{
        mail::{ASKED_PER_HOUR_MAX, Letter},
        names::one_line,
        work::Work,
    },
};

const APPROVAL_LIFE: SignedDuration = SignedDuration::from_hours(24);

/// A spend that fits every limit, and may need an approval besides.
pub struct ApprovalRequest<'a> {
    pub terms: &'a Terms,
    pub spend: &'a Spend,
    pub decision: &'a Decision,
    pub actor: &'a Actor,
    /// The attempt's key, and its id as the caller gave it.
    pub attempt: Option<(&'a AttemptKey, &'a str)>,
    pub description: Option<&'a str>,
    pub resource: Option<&'a str>,
    /// If it is an overrun.
    pub hold: Option<&'a HoldId>,
}

/// An approval that is pending, and the mail about it if it is new.
pub struct Ask {
    approval: ApprovalId,
    grant: GrantId,
    mail: Option<MailId>,
}

/// Asking commits an approval, so it is no error until the transaction is over.
pub enum Outcome<T> {
    Done(T),
    Asked(Ask),
}

/// A spend that needs no approval now can have been denied only under other terms.
pub(super) fn may_hide_a_denial<'a>(chain: impl IntoIterator<Item = &'a Grant>) -> bool {
    chain.into_iter().any(|grant| grant.version > 1)
}

/// It leaves out the URL that was asked for, which a seller chooses and could pass off as the console's.
fn letter(approval: &Approval, wallet: &Wallet, link: &str) -> Letter {
    let Approval { id, amount, payee, grant, expires_at, .. } = approval;
    let said = |text: &Option<String>| text.as_deref().map_or("not said".into(), one_line);
    let text = format!(
        "A payment of {} {} from your wallet {:?} ({}) is waiting for you.\n\n\
         Approve or deny it at {link}\nIt lapses at {}.\n\n\
         Payee: {}{}\nAsked by: {grant}\nName: {}\nFor, in its own words: {}\nApproval: {id}\n",
        decimal(*amount),
        wallet.currency,
        wallet.name,
        wallet.id,
        wallet.zone.clock_time(*expires_at),
        payee
            .as_ref()
            .map_or("none (the money is paid outside Purser)".into(), ToString::to_string),
        approval
            .payee_name
            .as_ref()
            .map_or(String::new(), |name| format!(", which calls itself {name}")),
        said(&approval.spender_name),
        said(&approval.description),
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
    pub(in crate::spending) async fn seek_approval(
        &self,
        work: &Work,
        approval_request: &ApprovalRequest<'_>,
    ) -> Result<Option<Ask>> {
        let ApprovalRequest { terms, spend, decision, actor, attempt, description, resource, hold } =
            *approval_request;
        let Some((spender, wallet)) = terms.chain.last().zip(terms.wallet.as_ref()) else {
            return Ok(None);
        };
        let chain = terms.chain.iter();
        let (attempt, attempt_id) = match (decision, attempt) {
            (Decision::Allowed, _) if attempt.is_none() || !may_hide_a_denial(chain) => {
                return Ok(None);
            }
            (_, attempt) => attempt.ok_or_else(|| {
                Error::invalid(
                    "idempotencyKey is required for a payment that needs the owner's approval",
                )
            })?,
        };
        let id = ApprovalId::covering(&spender.id, attempt, spend);
        let earlier = work.get::<Approval>(&id).await?.filter(|approval| approval.stands(work.now));
        let threshold_of = match (decision, earlier.as_ref().map(|approval| approval.status)) {
            (_, Some(ApprovalStatus::Denied)) => return Err(Error::ApprovalDenied(id)),
            (Decision::Allowed, _) => return Ok(None),
            (Decision::NeedsApproval(grant), _) => grant,
        };
        let ask = |mail| Some(Ask { approval: id.clone(), grant: threshold_of.clone(), mail });
        if let Some(approval) = earlier
            && !work.is_withdrawn(&approval).await?
        {
            return match approval.status {
                ApprovalStatus::Approved => {
                    work.move_approval(actor, approval, ApprovalStatus::Used).map(|_| None)
                }
                // A twin has just used it, and the next try will find what that twin made.
                ApprovalStatus::Used => Err(Error::try_again()),
                _ => Ok(ask(None)),
            };
        }

        let approval = Approval {
            id: id.clone(),
            payer: wallet.party(),
            grant: spender.id.clone(),
            amount: spend.amount,
            payee: spend.payee.clone(),
            payee_name: match spend.payee.as_ref().and_then(Payee::wallet) {
                Some(payee) => Some(work.name_of(payee, &wallet.account).await?),
                None => None,
            },
            description: description.map(str::to_owned),
            attempt_id: attempt_id.to_owned(),
            status: ApprovalStatus::Pending,
            reason: None,
            decided_by: None,
            spender_name: work.holder_name(&spender.id).await?,
            wallet_name: Some(wallet.name.clone()),
            currency: Some(wallet.currency),
            resource: resource.map(str::to_owned),
            hold: hold.cloned(),
            created_at: work.now,
            expires_at: work.within(APPROVAL_LIFE, chain_end(terms.chain.iter())),
        };
        work.open_approval(actor, spender, &approval).await?;
        let letter = letter(&approval, wallet, &self.console_link(&format!("approvals/{id}")));
        Ok(ask(self
            .queue_mail(work, &approval.payer.account, Some(spender.root()), letter)
            .await?))
    }

    /// After the commit: sends the owner's mail, and answers the spender that it must wait.
    pub(in crate::spending) async fn conclude_asking<T>(&self, outcome: Outcome<T>) -> Result<T> {
        let ask = match outcome {
            Outcome::Done(done) => return Ok(done),
            Outcome::Asked(ask) => ask,
        };
        if let Some(mail) = &ask.mail {
            self.try_to_send(mail).await;
        }
        Err(Error::ApprovalRequired { approval: Some(ask.approval), grant: ask.grant })
    }
}
