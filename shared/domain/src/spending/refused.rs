//! Why a spend is stopped, and the record of one that was.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use crate::{
    calendar::{Window, after},
    id::{AccountId, GrantId, Id, PolicyId, RefusalId, WalletId},
    money::{Amount, Currency},
    rules::{limits::Limit, policy::Rule},
    spending::{decide::Refusal, payment::Spender},
};

const KEPT_FOR: SignedDuration = SignedDuration::from_hours(30 * 24);

/// A term that an owner could change to let a spend through.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    Limit { grant: GrantId, limit: Limit, allowed: u64, resets_at: Option<Timestamp> },
    Payees { grant: GrantId },
    Models,
    Paused { grant: GrantId },
    MayNotPay,
    Ended,
    Frozen,
    Policy { policy: PolicyId, rule: Rule },
    Balance,
}

impl Cause {
    /// `None` for a faulty request, and for a wait.
    pub fn of(refusal: &Refusal) -> Option<Self> {
        Some(match refusal.clone() {
            Refusal::OverLimit(over) => Self::Limit {
                grant: over.grant,
                limit: over.limit,
                allowed: over.allowed.try_into().unwrap_or(u64::MAX),
                resets_at: over.resets_at,
            },
            Refusal::PayeeNotAllowed { grant } => Self::Payees { grant },
            Refusal::Paused { grant } => Self::Paused { grant },
            Refusal::MayNotPay => Self::MayNotPay,
            Refusal::Ended => Self::Ended,
            Refusal::Frozen => Self::Frozen,
            Refusal::Policy { policy, rule } => Self::Policy { policy, rule },
            Refusal::InsufficientBalance => Self::Balance,
            Refusal::SelfTransfer | Refusal::InFlight => return None,
        })
    }

    /// Whose term it is.
    pub fn grant(&self) -> Option<&GrantId> {
        match self {
            Self::Limit { grant, .. } | Self::Payees { grant } | Self::Paused { grant } => {
                Some(grant)
            }
            _ => None,
        }
    }

    /// The same while only a limit's figures change.
    pub fn name(&self) -> String {
        match self {
            Self::Limit { grant, limit, .. } => format!("{limit} of {grant}"),
            Self::Payees { grant } => format!("payees of {grant}"),
            Self::Paused { grant } => format!("pause of {grant}"),
            Self::Policy { policy, rule } => format!("{rule:?} of {policy}"),
            Self::Models => "models".into(),
            Self::MayNotPay => "permissions".into(),
            Self::Ended => "end".into(),
            Self::Frozen => "freeze".into(),
            Self::Balance => "balance".into(),
        }
    }

    /// As the subject of a sentence.
    pub fn subject(&self) -> String {
        match self {
            Self::Limit { limit, .. } => format!("the {}", limit_in_words(*limit)),
            Self::Payees { .. } => "the list of allowed payees".into(),
            Self::Models => "the list of models, or a provider that is off,".into(),
            Self::Paused { .. } | Self::Ended => "the key, or a grant above it,".into(),
            Self::MayNotPay => "the delegation".into(),
            Self::Frozen => "the wallet".into(),
            Self::Policy { .. } => "a policy of the wallet".into(),
            Self::Balance => "the wallet's balance".into(),
        }
    }

    pub fn sentence(&self) -> String {
        let predicate = match self {
            Self::Limit { limit: Limit::PerPayment, .. } | Self::Balance => "is too low",
            Self::Limit { .. } => "has too little left",
            Self::Payees { .. } | Self::Models | Self::Policy { .. } => "forbids it",
            Self::Paused { .. } => "is paused",
            Self::Ended => "is revoked or expired",
            Self::MayNotPay => "does not allow payments",
            Self::Frozen => "is frozen",
        };
        format!("{} {predicate}", self.subject())
    }
}

pub fn limit_in_words(limit: Limit) -> String {
    let Limit::Over(window, _) = limit else { return "limit on one payment".into() };
    let window = if window == Window::Life { "lifetime" } else { window.name() };
    format!("{window} limit{}", if limit.is_count() { " on the number of payments" } else { "" })
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SpendKind {
    Payment,
    Hold,
    Model,
    X402,
    Card,
    Reversal,
}

impl SpendKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Payment => "payment",
            Self::Hold => "hold",
            Self::Model => "model",
            Self::X402 => "x402",
            Self::Card => "card",
            Self::Reversal => "reversal",
        }
    }
}

/// One spender's first refusal for one cause in a minute. Its names are those of that time.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RefusedSpend {
    pub id: RefusalId,
    pub owner: AccountId,
    /// `None` for a card.
    pub wallet: Option<WalletId>,
    pub spender: Spender,
    /// Root first. Empty for the wallet's owner.
    pub lineage: Vec<GrantId>,
    pub spender_name: Option<String>,
    pub kind: SpendKind,
    pub cause: Cause,
    /// Of the grant that refused.
    pub refuser_name: Option<String>,
    /// `None` for a model call that was not priced yet.
    pub amount: Option<Amount>,
    pub currency: Currency,
    /// A wallet, an address, a model provider or a plan.
    pub counterparty: Option<String>,
    pub counterparty_name: Option<String>,
    pub description: Option<String>,
    pub at: Timestamp,
}

impl RefusedSpend {
    pub fn reason(&self) -> String {
        match (self.kind, &self.cause) {
            // A call cannot wait for a person, so the threshold caps it too.
            (SpendKind::Model, Cause::Limit { limit: Limit::PerPayment, .. }) => {
                "the limit on one payment, or the approval threshold, is too low".into()
            }
            (_, cause) => cause.sentence(),
        }
    }

    /// The grant that was refused, or else the account key.
    pub fn spender_id(&self) -> &str {
        let account_key = self.spender.key.as_ref().map(|key| key.as_str());
        let grant = self.lineage.last().map(GrantId::as_str);
        grant.or(account_key).unwrap_or(self.spender.account.as_str())
    }

    fn id_within(&self, seconds: i64) -> RefusalId {
        let period = format!("{} of {seconds}", self.at.as_second().div_euclid(seconds));
        let wallet = self.wallet.as_ref().map_or("", WalletId::as_str);
        RefusalId::derive(&[self.spender_id(), wallet, &self.cause.name(), &period])
    }

    pub fn id_of_minute(&self) -> RefusalId {
        self.id_within(60)
    }

    /// The first of an hour is stored under this instead, so that nothing else need mark it.
    pub fn id_of_hour(&self) -> RefusalId {
        self.id_within(3600)
    }

    pub fn is_first_of_hour(&self) -> bool {
        self.id == self.id_of_hour()
    }

    pub fn kept_until(&self) -> Timestamp {
        after(self.at, KEPT_FOR)
    }
}
