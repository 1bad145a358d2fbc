//! What Purser asks of a card provider: enrol a card, charge it, and say what became of a charge.

use async_trait::async_trait;
use jiff::{SignedDuration, Timestamp};
use purser_domain::money::{Amount, Currency};
use serde::{Deserialize, Serialize};

/// What the cardholder's browser needs to show the provider's own card fields.
#[derive(Clone, Serialize, Deserialize)]
pub struct Enrolment {
    /// Stripe's SetupIntent id. Braintree has none.
    pub id: Option<String>,
    pub client_secret: String,
}

/// A card in the provider's vault. Purser never sees its number.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct VaultedCard {
    pub handle: String,
    pub brand: String,
    pub last4: String,
    pub exp_month: u8,
    pub exp_year: u16,
}

/// Why a card was not enrolled. The texts are safe to log and to show.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum EnrolError {
    #[error("the setup intent does not exist or is not yours")]
    NotYours,
    #[error("the setup intent has not been confirmed")]
    NotConfirmed,
    #[error("the setup intent has no card attached")]
    NoCard,
    #[error("the provider refused the card: {0}")]
    Refused(String),
    #[error("the card provider did not answer: {0}")]
    Unavailable(String),
}

/// The same for every send and look-up of one charge.
#[derive(Clone, Debug)]
pub struct ChargeRequest {
    /// Purser's id: Stripe's idempotency key and metadata, Braintree's order id.
    pub id: String,
    pub customer: String,
    pub card: String,
    pub amount: Amount,
    pub currency: Currency,
    pub created_at: Timestamp,
}

/// What is known of a charge. `reference` is the provider's id; reasons are safe to log, and a
/// buyer sees them through [`purser_domain::cards::decline::shown_to_buyer`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    Paid {
        reference: String,
    },
    /// The bank said no.
    Declined {
        reference: Option<String>,
        reason: String,
    },
    /// The charge ended unpaid for another reason, and can never succeed.
    Failed {
        reference: Option<String>,
        reason: String,
    },
    /// This send was turned away unread, as any other would be now: the provider is out of reach,
    /// throttles Purser or refuses its credentials. That says nothing about an earlier send.
    NotAccepted {
        reason: String,
    },
    /// This send's parameters were refused. That too says nothing about an earlier send.
    Invalid {
        reason: String,
    },
    /// The provider was asked, and shows no such charge. Its list may only be lagging.
    NotFound,
    /// The money may have moved, or may still move.
    Unknown {
        reason: String,
    },
}

#[async_trait]
pub trait Rail: Send + Sync {
    /// Makes the provider's customer for an account, and returns its id.
    async fn new_customer(&self, account_id: &str) -> Result<String, EnrolError>;

    async fn begin_enrolment(&self, customer: &str) -> Result<Enrolment, EnrolError>;

    /// `proof` is what the browser came back with: a SetupIntent id, or a single-use nonce.
    async fn enrol(&self, customer: &str, proof: &str) -> Result<VaultedCard, EnrolError>;

    /// Takes the card out of the provider's vault, or says why not. One that is gone already is fine.
    async fn forget(&self, card: &str) -> Result<(), String>;

    /// Says why, if this provider could never charge that sum. Asked before anything is reserved.
    fn check_chargeable(&self, amount: Amount, currency: Currency) -> Result<(), String>;

    /// Sends the charge exactly once, and gives up within ten seconds.
    async fn charge(&self, request: &ChargeRequest) -> Outcome;

    /// Looks the charge up without ever causing one, and gives up within ten seconds.
    async fn find(&self, request: &ChargeRequest) -> Outcome;

    /// For how long after its creation a charge may be sent again without charging twice.
    fn resend_window(&self) -> SignedDuration;
}
