//! `/v1/refusals`, and the words for what stops a spend.

use purser_domain::{
    rules::limits::Term,
    spending::refused::{Cause, RefusedSpend},
};
use purser_service::{Result, Thing, grants::standing::NamedRoom};
use schemars::JsonSchema;
use serde::Serialize;

use super::{
    field_name,
    wire::{PAGE_SIZE_DEFAULT, Page, micros},
};
use crate::{
    http::{Call, fields::Time},
    wallets::rule_name,
};

#[derive(Serialize, JsonSchema)]
pub struct Refusal {
    id: String,
    /// The key, wallet delegation or card delegation that was refused. Null for the wallet's owner.
    delegate_id: Option<String>,
    delegate_name: Option<String>,
    /// The account key that asked, if one did.
    key_id: Option<String>,
    /// Null for a card.
    wallet_id: Option<String>,
    /// `payment`, `hold`, `model`, `x402`, `card` or `reversal`.
    kind: &'static str,
    #[serde(flatten)]
    cause: Coded,
    /// The grant or the policy that refused.
    refused_by: Option<String>,
    refused_by_name: Option<String>,
    /// In plain words.
    reason: String,
    /// Null for a model call that was refused before it was priced.
    amount: Option<String>,
    currency: &'static str,
    counterparty: Option<RefusedPayee>,
    description: Option<String>,
    created_at: Time,
}

#[derive(Serialize, JsonSchema)]
struct RefusedPayee {
    /// A wallet, an address, a model provider or a plan.
    id: String,
    name: Option<String>,
}

#[derive(Serialize, JsonSchema)]
struct Coded {
    /// That of the error which a delegate key gets.
    code: &'static str,
    /// The grant's field, or the policy's rule.
    limit: Option<String>,
    resets_at: Option<Time>,
}

/// What sets the most that can be spent.
#[derive(Serialize, JsonSchema)]
pub struct Bound {
    #[serde(flatten)]
    cause: Coded,
    /// The grant whose term it is.
    delegate_id: Option<String>,
    delegate_name: Option<String>,
    /// In plain words.
    reason: String,
}

impl From<&Cause> for Coded {
    fn from(cause: &Cause) -> Self {
        let (code, limit) = match cause {
            Cause::Limit { limit, .. } => {
                ("spending_limit_exceeded", Some(field_name(Term::Limit(*limit))))
            }
            Cause::Payees { .. } => ("spending_limit_exceeded", Some(field_name(Term::Payees))),
            Cause::Models => ("model_not_allowed", Some(field_name(Term::Models))),
            Cause::Policy { rule, .. } => ("policy_denied", Some(rule_name(*rule).into())),
            Cause::Paused { .. } => ("delegate_paused", None),
            Cause::MayNotPay => ("forbidden", None),
            Cause::Ended => ("delegate_not_active", None),
            Cause::Frozen => ("wallet_frozen", None),
            Cause::Balance => ("insufficient_balance", None),
        };
        let resets_at = if let Cause::Limit { resets_at, .. } = cause { *resets_at } else { None };
        Self { code, limit, resets_at: resets_at.map(Time) }
    }
}

impl Bound {
    pub fn new(NamedRoom { room, name }: NamedRoom, refuses: bool) -> Self {
        Self {
            cause: (&room.cause).into(),
            delegate_id: room.cause.grant().map(ToString::to_string),
            delegate_name: name,
            reason: if refuses { room.cause.sentence() } else { room.cause.subject() },
        }
    }
}

impl From<RefusedSpend> for Refusal {
    fn from(it: RefusedSpend) -> Self {
        Self {
            reason: it.reason(),
            id: it.id.to_string(),
            delegate_id: it.lineage.last().map(ToString::to_string),
            delegate_name: it.spender_name,
            key_id: it.spender.key.map(|key| key.to_string()),
            wallet_id: it.wallet.map(|wallet| wallet.to_string()),
            kind: it.kind.name(),
            cause: (&it.cause).into(),
            refused_by: match &it.cause {
                Cause::Policy { policy, .. } => Some(policy.to_string()),
                cause => cause.grant().map(ToString::to_string),
            },
            refused_by_name: it.refuser_name,
            amount: it.amount.map(micros),
            currency: it.currency.code(),
            counterparty: it.counterparty.map(|id| RefusedPayee { id, name: it.counterparty_name }),
            description: it.description,
            created_at: Time(it.at),
        }
    }
}

pub async fn list(call: &Call) -> Result<Page<Refusal>> {
    let under = call.query_id("delegate_id", Thing::Delegate)?;
    let paging = call.paging(PAGE_SIZE_DEFAULT).await?;
    Ok(call.service.refusals(&call.caller, under.as_ref(), &paging).await?.into())
}
