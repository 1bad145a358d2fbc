//! What sellers offer to card holders: plans of credits, and the agents that take them.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{
    accounts::provider::Provider,
    id::{AccountId, Address, AgentId, BurnId, ChargeId, GrantId, PlanId},
    money::{Amount, Currency, Total, digits},
    wallets::wallet::Party,
};

pub const AGENT_PLANS_MAX: usize = 100;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Plan {
    pub id: PlanId,
    pub seller: Party,
    pub address: Address,
    pub offer: Offer,
    pub created_at: Timestamp,
}

/// What the seller registered.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Offer {
    pub name: String,
    pub description: Option<String>,
    /// Only a hint to clients: a card of any provider may pay.
    pub provider: Provider,
    pub price: Amount,
    pub currency: Currency,
    /// How many credits the price buys, and the range that one settle burns.
    pub credits: u64,
    pub burn_min: u64,
    pub burn_max: u64,
    /// JSON texts, echoed to clients.
    pub price_config: String,
    pub credits_config: String,
}

impl Offer {
    pub fn credits_to_burn(&self, asked: Option<u64>) -> u64 {
        match asked {
            Some(0) => 0,
            _ => asked.unwrap_or_default().max(self.burn_min).min(self.burn_max),
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Agent {
    pub id: AgentId,
    pub owner: AccountId,
    pub address: Address,
    pub name: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
    pub plans: Vec<PlanId>,
    pub created_at: Timestamp,
}

/// What a seller says of an agent.
#[derive(Clone, Debug)]
pub struct Profile {
    pub name: String,
    pub description: Option<String>,
}

/// A plan that was removed from an agent. No token pays for it there until it is added again.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RemovedPlan {
    pub agent: AgentId,
    pub plan: PlanId,
    pub owner: AccountId,
}

/// Names one buyer's credits on one plan.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Holding {
    pub plan: PlanId,
    pub buyer: Address,
}

/// Credits that a seller's verify has set aside for its settle.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Reserved {
    /// The settle that the verify's request id would name.
    pub burn: BurnId,
    /// A short hash of the token.
    pub token: String,
    pub grant: GrantId,
    pub credits: u64,
    pub expires_at: Timestamp,
}

/// The one charge that may be open for a holding, so that simultaneous settles share a top-up.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TopUp {
    pub holding: Holding,
    pub charge: ChargeId,
}

/// One settle: the credits that it used, and its receipt.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Burn {
    /// Derived from the caller's request id, if it gave one.
    pub id: BurnId,
    /// A hash of the token and the amount, to tell a retry from another request.
    pub fingerprint: String,
    pub buyer: AccountId,
    pub holding: Holding,
    pub provider: Provider,
    pub credits: u64,
    /// The claim that spent a single-use token.
    pub claim: Option<String>,
    /// Nothing is burnt while this charge is open.
    pub awaiting: Option<ChargeId>,
    /// A single-use token with no request id has had no success yet: its next settle gets this receipt.
    #[serde(default)]
    pub receipt_owed: bool,
    /// The provider's id for the charge that it needed.
    pub order: Option<String>,
    #[serde(with = "digits")]
    pub remaining: Total,
    pub created_at: Timestamp,
}
