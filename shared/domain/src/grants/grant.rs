//! A grant: a holder's right to spend from a source, within limits, perhaps under other grants.
//!
//! Delegate keys, wallet delegations and card delegations are all grants. A *chain* is a grant
//! with its ancestors, root first; every grant in a chain binds a spend by the last.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{
    accounts::{
        account::Actor,
        permission::{Permission, Permissions},
        provider::Provider,
    },
    calendar::{Zone, has_passed},
    id::{AccountId, CardId, GrantId, KeyId, PlanId, SecretHash, WalletId},
    models::access::{ModelList, gains_models},
    money::{Amount, Currency},
    rules::{
        limits::{Limit, Limits, Term, Usage},
        posting::{Counter, CounterId},
    },
};

pub const CHAIN_LENGTH_MAX: usize = 4;
pub const KEYS_IN_GRACE_MAX: usize = 5;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Grant {
    pub id: GrantId,
    /// Whose money it spends.
    pub owner: AccountId,
    /// Who made it: the owner, or a grantee that hands on part of its delegation.
    pub issuer: AccountId,
    pub holder: Holder,
    pub source: Source,
    /// A copy of its wallet's.
    #[serde(default, skip_serializing_if = "Zone::is_utc")]
    pub zone: Zone,
    pub limits: Limits,
    pub expires_at: Option<Timestamp>,
    /// Root first. Never changes.
    pub ancestors: Vec<GrantId>,
    /// As recorded. [`Grant::status_at`] also knows of a pause, and of an expiry that the sweep has not marked.
    pub status: Status,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub paused_by: Option<Pauser>,
    /// A grantee's key that a cascade has paused, and that the grantee has not resumed since.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_in_doubt: bool,

    /// Rises with every change of terms. The fence on the grant's meter is one of these.
    pub version: u64,
    pub created_at: Timestamp,
    pub revoked_at: Option<Timestamp>,
    /// The account key that made it. `None` if a delegate key did.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub created_by: Option<KeyId>,
    /// It has ended, and the sweep has yet to end the holds and approvals below it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_loose_ends: bool,
    /// It raises no budget alerts.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_muted: bool,
    /// How many lanes its counter has, once that is more than one. It is no term, and has no version.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lanes: Option<usize>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Holder {
    Key(KeyHolder),
    Organisation {
        account: AccountId,
        permissions: Permissions,
    },
    /// The owner's own keys, or only the linked one.
    OwnKeys {
        linked: Option<KeyId>,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct KeyHolder {
    pub name: String,
    pub can_delegate: bool,
    /// The models that it may call. With no list it has its parent's, or none at the top of a chain.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub models: Option<ModelList>,
    pub key: IssuedKey,
    /// Oldest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub in_grace: Vec<SupersededKey>,
    /// Whatever was done under an earlier version was done with a secret that has been withdrawn.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub trusted_from: Option<u64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct IssuedKey {
    pub prefix: String,
    pub hash: SecretHash,
    /// The key, encrypted, for the reveal link.
    pub sealed: String,
}

/// A key from before a rotation, which works until its grace ends.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SupersededKey {
    pub hash: SecretHash,
    pub expires_at: Timestamp,
}

impl KeyHolder {
    pub fn accepts(&self, hash: &SecretHash, now: Timestamp) -> bool {
        self.key.hash == *hash
            || self.in_grace.iter().any(|old| old.hash == *hash && !has_passed(old.expires_at, now))
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Source {
    Wallet(WalletId),
    Card(CardTerms),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CardTerms {
    pub card: CardId,
    pub provider: Provider,
    pub currency: Currency,
    /// The only plan that it may pay for.
    pub plan: Option<PlanId>,
    /// Echoed. It never routes money.
    pub merchant_account: Option<String>,
    /// What the cardholder agreed to, for Visa.
    pub consumer_prompt: Option<String>,
}

impl CardTerms {
    pub fn may_pay_for(&self, plan: &PlanId, currency: Currency) -> bool {
        self.currency == currency && self.plan.as_ref().is_none_or(|only| only == plan)
    }
}

/// In rising order of precedence.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    Active,
    Paused,
    Expired,
    Revoked,
}

impl Status {
    pub const ALL: [Self; 4] = [Self::Active, Self::Paused, Self::Expired, Self::Revoked];

    pub fn has_ended(self) -> bool {
        self >= Self::Expired
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Active => "active",
            Self::Paused => "paused",
            Self::Expired => "expired",
            Self::Revoked => "revoked",
        }
    }
}

/// In rising order of precedence: only the wallet's owner lifts the owner's pause.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Pauser {
    /// A key above it, or the grantee that made it.
    Manager,
    Owner,
}

impl Pauser {
    pub fn of(actor: &Actor, grant: &Grant) -> Self {
        let is_owner =
            actor.account_key().is_some() && actor.account.as_ref() == Some(&grant.owner);
        if is_owner { Self::Owner } else { Self::Manager }
    }
}

impl Grant {
    pub fn counter(&self) -> Counter {
        let lanes = self.lanes.unwrap_or(1);
        Counter { id: CounterId::Grant(self.id.clone()), version: self.version, lanes }
    }

    /// An active grant of the owner's own, with no limits yet.
    pub fn new(
        id: GrantId,
        owner: AccountId,
        holder: Holder,
        source: Source,
        now: Timestamp,
    ) -> Self {
        Self {
            id,
            issuer: owner.clone(),
            owner,
            holder,
            source,
            zone: Zone::default(),
            limits: Limits::default(),
            expires_at: None,
            ancestors: Vec::new(),
            status: Status::Active,
            paused_by: None,
            is_in_doubt: false,

            version: 1,
            created_at: now,
            revoked_at: None,
            created_by: None,
            has_loose_ends: false,
            is_muted: false,
            lanes: None,
        }
    }

    pub fn status_at(&self, now: Timestamp) -> Status {
        let lapsed = self.expires_at.is_some_and(|expiry| has_passed(expiry, now));
        self.status.max(match self.paused_by {
            _ if lapsed => Status::Expired,
            Some(_) => Status::Paused,
            None => Status::Active,
        })
    }

    /// Whether these terms allow anything that `before`, an earlier version of them, did not.
    pub fn allows_more_than(&self, before: &Self) -> bool {
        let can_delegate = |grant: &Self| grant.key_holder().is_some_and(|it| it.can_delegate);
        self.limits.allows_more_than(&before.limits)
            || self.outlasts(before)
            || can_delegate(self) && !can_delegate(before)
            || gains_models(self, before)
            || Permission::ALL.iter().any(|it| self.permits(*it) && !before.permits(*it))
            || self.paused_by.is_none() && before.paused_by.is_some()
    }

    pub fn outlasts(&self, other: &Self) -> bool {
        other.expires_at.is_some_and(|end| self.expires_at.is_none_or(|own| own > end))
    }

    /// Of its superseded keys.
    pub fn grace_ends(&self) -> impl Iterator<Item = Timestamp> {
        self.key_holder().into_iter().flat_map(|it| &it.in_grace).map(|old| old.expires_at)
    }

    pub fn wallet(&self) -> Option<&WalletId> {
        if let Source::Wallet(wallet) = &self.source { Some(wallet) } else { None }
    }

    pub fn card(&self) -> Option<&CardTerms> {
        if let Source::Card(terms) = &self.source { Some(terms) } else { None }
    }

    /// A card delegation's limit.
    pub fn total_amount(&self) -> Option<Amount> {
        self.limits.get(Limit::TOTAL_AMOUNT).map(Amount::clamped)
    }

    pub fn total_count(&self) -> Option<u64> {
        self.limits.get(Limit::TOTAL_COUNT)?.try_into().ok()
    }

    pub fn key_holder(&self) -> Option<&KeyHolder> {
        if let Holder::Key(holder) = &self.holder { Some(holder) } else { None }
    }

    pub fn grantee(&self) -> Option<&AccountId> {
        if let Holder::Organisation { account, .. } = &self.holder { Some(account) } else { None }
    }

    pub fn linked_key(&self) -> Option<&KeyId> {
        if let Holder::OwnKeys { linked } = &self.holder { linked.as_ref() } else { None }
    }

    /// Only a wallet delegation withholds permissions from what is below it.
    pub fn permits(&self, permission: Permission) -> bool {
        match &self.holder {
            Holder::Organisation { permissions, .. } => permissions.contains(&permission),
            Holder::Key(_) | Holder::OwnKeys { .. } => true,
        }
    }

    /// The ids of its chain.
    pub fn lineage(&self) -> Vec<GrantId> {
        self.ancestors.iter().chain([&self.id]).cloned().collect()
    }

    /// The top of its chain.
    pub fn root(&self) -> &GrantId {
        self.ancestors.first().unwrap_or(&self.id)
    }

    /// When the sweep next has something to tidy here.
    pub fn due_at(&self) -> Option<Timestamp> {
        let expiry = self.expires_at.filter(|_| self.status == Status::Active);
        let ended_at = self.revoked_at.or(self.expires_at).filter(|_| self.has_loose_ends);
        expiry.into_iter().chain(self.grace_ends()).chain(ended_at).min()
    }
}

/// The earliest expiry in a chain.
pub fn chain_end<'a>(chain: impl IntoIterator<Item = &'a Grant>) -> Option<Timestamp> {
    chain.into_iter().filter_map(|grant| grant.expires_at).min()
}

/// A grant is paused, or ends, when any grant above it does.
pub fn chain_status<'a>(chain: impl IntoIterator<Item = &'a Grant>, now: Timestamp) -> Status {
    chain.into_iter().map(|grant| grant.status_at(now)).max().unwrap_or(Status::Active)
}

/// Whether the key at the end of `chain` may make and manage narrower keys.
pub fn chain_can_delegate(chain: &[Grant]) -> bool {
    chain.iter().filter_map(Grant::key_holder).all(|holder| holder.can_delegate)
}

/// The first of `limits` and `expires_at` that is wider than an ancestor's.
pub fn wider_than_ancestors(
    limits: &Limits,
    expires_at: Option<Timestamp>,
    ancestors: &[Grant],
) -> Option<Term> {
    ancestors.iter().find_map(|ancestor| {
        let outlives = expires_at.zip(ancestor.expires_at).is_some_and(|(own, outer)| own > outer);
        limits.wider_than(&ancestor.limits).or(outlives.then_some(Term::Expiry))
    })
}

/// A grant with its counters.
#[derive(Clone, Debug)]
pub struct Metered {
    pub grant: Grant,
    pub usage: Usage,
}
