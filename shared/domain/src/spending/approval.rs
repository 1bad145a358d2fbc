//! The owner's say on one large spend.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{
    calendar::{after, has_passed},
    id::{ApprovalId, AttemptKey, GrantId, HoldId, Id, KeyId},
    money::{Amount, Currency},
    rules::payee::Payee,
    spending::{payment::ATTEMPT_LIFE, terms::Spend},
    wallets::wallet::Party,
};

pub const PENDING_PER_GRANT_MAX: usize = 20;
/// For a grant with all below it.
pub const PENDING_PER_TREE_MAX: usize = 200;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Approval {
    /// Derived from the attempt, the amount and the payee: it covers nothing else.
    pub id: ApprovalId,
    pub payer: Party,
    /// The grant that wants to spend.
    pub grant: GrantId,
    pub amount: Amount,
    pub payee: Option<Payee>,
    /// As it stood when the owner was asked.
    pub payee_name: Option<String>,
    /// What the spender says it is for.
    pub description: Option<String>,
    pub attempt_id: String,
    pub status: ApprovalStatus,
    /// The owner's words on denying it. The spender is not shown them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// If this key is withdrawn, its approval counts for nothing.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub decided_by: Option<KeyId>,
    /// This and the next two are as they stood too. One from before format 3 has none of them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub spender_name: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub wallet_name: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub currency: Option<Currency>,
    /// What an x402 payment is said to buy.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub resource: Option<String>,
    /// If it is for an overrun. It expires when that hold ends.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub hold: Option<HoldId>,
    pub created_at: Timestamp,
    pub expires_at: Timestamp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ApprovalStatus {
    Pending,
    Approved,
    Denied,
    Used,
    Expired,
}

impl ApprovalStatus {
    pub const ALL: [Self; 5] =
        [Self::Pending, Self::Approved, Self::Denied, Self::Used, Self::Expired];

    pub fn name(self) -> &'static str {
        match self {
            Self::Pending => "pending",
            Self::Approved => "approved",
            Self::Denied => "denied",
            Self::Used => "used",
            Self::Expired => "expired",
        }
    }
}

impl Approval {
    pub fn has_lapsed(&self, now: Timestamp) -> bool {
        self.status == ApprovalStatus::Expired || has_passed(self.expires_at, now)
    }

    /// Whether it still answers a repeat of its request. A denial lasts as long as an attempt id.
    pub fn stands(&self, now: Timestamp) -> bool {
        match self.status {
            ApprovalStatus::Denied => !has_passed(after(self.created_at, ATTEMPT_LIFE), now),
            _ => !self.has_lapsed(now),
        }
    }

    pub fn status_at(&self, now: Timestamp) -> ApprovalStatus {
        match self.status {
            ApprovalStatus::Pending | ApprovalStatus::Approved if self.has_lapsed(now) => {
                ApprovalStatus::Expired
            }
            status => status,
        }
    }
}

/// A grant's pending approvals with their expiries, in one item so that their number is exact.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PendingApprovals {
    pub grant: GrantId,
    pub expiries: BTreeMap<ApprovalId, Timestamp>,
    /// Only at the top of a tree: a copy of each other grant's `expiries`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub below: BTreeMap<GrantId, BTreeMap<ApprovalId, Timestamp>>,
}

impl PendingApprovals {
    pub fn none(grant: GrantId) -> Self {
        Self { grant, expiries: BTreeMap::new(), below: BTreeMap::new() }
    }

    pub fn forget_lapsed(&mut self, now: Timestamp) {
        for expiries in self.below.values_mut().chain([&mut self.expiries]) {
            expiries.retain(|_, expiry| !has_passed(*expiry, now));
        }
        self.below.retain(|_, expiries| !expiries.is_empty());
    }

    pub fn count_in_tree(&self, now: Timestamp) -> usize {
        let expiries = self.below.values().chain([&self.expiries]).flat_map(BTreeMap::values);
        expiries.filter(|expiry| !has_passed(**expiry, now)).count()
    }
}

impl ApprovalId {
    /// The id of the one approval that can cover this spend.
    pub fn covering(grant: &GrantId, attempt: &AttemptKey, spend: &Spend) -> Self {
        let payee = spend.payee.as_ref().map(Payee::to_string).unwrap_or_default();
        Self::derive(&[
            grant.as_str(),
            attempt.as_str(),
            &spend.amount.micros().to_string(),
            &payee,
        ])
    }
}
