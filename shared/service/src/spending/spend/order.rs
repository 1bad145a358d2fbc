//! What the commit path asks of each kind of spend, and what it hands back.

use purser_domain::{
    decide::{Budget, Decision, Spend},
    id::{AttemptKey, Id, WalletId},
    money::{Amount, Currency},
    wallet::Party,
};
use purser_store::{ItemKey, Record};

use crate::{Result, accounts::auth::Access, platform::work::Work};

/// Settlements and holds share their attempt ids.
pub const ATTEMPT_FAMILY: &str = "delegates";

/// What every order says.
pub struct Request<'a> {
    pub wallet: Option<&'a WalletId>,
    pub attempt: Option<AttemptId<'a>>,
    /// If it is known before anything is read.
    pub spend: Option<Spend>,
    /// What the order will read besides, so that it comes in the same round trip.
    pub reads: Vec<ItemKey>,
}

pub struct AttemptId<'a> {
    /// Ids in different families never meet.
    pub family: &'static str,
    pub id: &'a str,
    /// Equal for a retry, and for nothing else.
    pub fingerprint: String,
}

pub fn attempt_key(family: &str, scope: &str, id: &str) -> AttemptKey {
    AttemptKey::derive(&[family, scope, id])
}

pub struct Target {
    pub amount: Amount,
    pub payee: Option<(Party, Currency)>,
}

/// A spend that fits.
pub struct Cleared<'a> {
    pub access: &'a Access,
    pub budget: Budget,
    pub spend: Spend,
    pub payee: Option<Party>,
    pub decision: Decision,
    pub attempt_id: Option<&'a str>,
}

pub trait Order: Sync {
    type Made: Record<Id: Id>;

    fn request(&self) -> Request<'_>;

    /// The id of the record that it makes.
    fn id(&self) -> &<Self::Made as Record>::Id;

    /// Whether that id is this request's alone, so that finding the record means it succeeded.
    const ID_IS_RANDOM: bool;

    /// Checks the thing to be paid, and says how much goes to whom.
    fn target(&self, work: &Work) -> impl Future<Output = Result<Target>> + Send;

    fn write(
        &self,
        work: &Work,
        cleared: Cleared<'_>,
    ) -> impl Future<Output = Result<Self::Made>> + Send;
}
