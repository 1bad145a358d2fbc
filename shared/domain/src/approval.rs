//! The owner's say on one large spend.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{
    calendar::has_passed,
    id::{ApprovalId, GrantId, WalletId},
    money::Amount,
    wallet::Party,
};

pub const PENDING_PER_GRANT_MAX: usize = 20;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Approval {
    /// Derived from the attempt, the amount and the payee: it covers nothing else.
    pub id: ApprovalId,
    pub payer: Party,
    /// The grant that wants to spend.
    pub grant: GrantId,
    pub amount: Amount,
    pub payee: Option<WalletId>,
    pub attempt_id: String,
    pub status: ApprovalStatus,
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
}
