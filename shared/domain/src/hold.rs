//! A hold reserves the most that some work can cost, until its real cost is known.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{
    account::AccountKey,
    calendar::has_passed,
    id::{GrantId, HoldId},
    ledger::Reservation,
    money::{Amount, Currency},
    payment::Spender,
    wallet::Party,
};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Hold {
    pub id: HoldId,
    pub payer: Party,
    /// Without one the hold only counts against limits: the money is paid elsewhere.
    pub payee: Option<Party>,
    pub currency: Currency,
    pub spender: Spender,
    pub attempt_id: String,
    pub reservation: Reservation,
    pub status: HoldStatus,
    pub captured: Option<Amount>,
    pub expires_at: Timestamp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum HoldStatus {
    Held,
    Captured,
    Voided,
    Expired,
}

impl HoldStatus {
    pub const ALL: [Self; 4] = [Self::Held, Self::Captured, Self::Voided, Self::Expired];

    pub fn name(self) -> &'static str {
        match self {
            Self::Held => "held",
            Self::Captured => "captured",
            Self::Voided => "voided",
            Self::Expired => "expired",
        }
    }
}

impl Hold {
    /// An expired hold reads as such at once, though it counts until the sweep releases it.
    pub fn status_at(&self, now: Timestamp) -> HoldStatus {
        match self.status {
            HoldStatus::Held if has_passed(self.expires_at, now) => HoldStatus::Expired,
            status => status,
        }
    }

    /// A grantee keeps sight of its holds when its delegation has ended.
    pub fn is_readable_by(&self, key: &AccountKey) -> bool {
        let paid = [&self.payer.account, &self.spender.account].contains(&&key.account);
        let received = self.payee.iter().filter(|payee| payee.account == key.account);
        paid.then_some(&self.payer)
            .into_iter()
            .chain(received)
            .any(|side| key.reaches(&side.wallet))
    }

    pub fn delegate(&self) -> Option<&GrantId> {
        self.spender.delegate(&self.reservation.terms)
    }
}
