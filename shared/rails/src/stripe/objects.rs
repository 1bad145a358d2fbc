//! The parts of Stripe's objects that Purser reads, and what an intent says became of a charge.

use purser_domain::cards::decline::DO_NOT_TRY_AGAIN;
use serde::Deserialize;

use crate::http;
use crate::rail::{ChargeRequest, Outcome};

#[derive(Deserialize)]
pub struct ErrorReply {
    pub error: ApiError,
}

/// Has no `message`: Stripe quotes the request there, the key included.
#[derive(Deserialize)]
pub struct ApiError {
    #[serde(rename = "type")]
    pub kind: Option<String>,
    code: Option<String>,
    decline_code: Option<String>,
    advice_code: Option<String>,
    pub payment_intent: Option<Box<PaymentIntent>>,
}

impl ApiError {
    pub fn codes(&self) -> String {
        let code = self.code.as_deref().or(self.kind.as_deref());
        let detail = self.decline_code.as_deref().filter(|detail| Some(*detail) != code);
        let advice = self.advice_code.as_deref().filter(|advice| *advice == DO_NOT_TRY_AGAIN);
        http::codes([code, detail, advice])
    }
}

#[derive(Deserialize)]
pub struct PaymentIntent {
    pub id: String,
    pub status: String,
    metadata: Option<Metadata>,
    pub last_payment_error: Option<ApiError>,
}

#[derive(Deserialize)]
struct Metadata {
    purser_charge_id: Option<String>,
}

impl PaymentIntent {
    pub fn is_for(&self, request: &ChargeRequest) -> bool {
        let charge_id = self.metadata.as_ref().and_then(|data| data.purser_charge_id.as_ref());
        charge_id == Some(&request.id)
    }

    /// `None` while money may still move, which is assumed of every unfamiliar status.
    pub fn ending(&self) -> Option<Outcome> {
        let reference = Some(self.id.clone());
        match (self.status.as_str(), &self.last_payment_error) {
            ("succeeded", _) => Some(Outcome::Paid { reference: self.id.clone() }),
            ("canceled", _) => Some(Outcome::Failed { reference, reason: "canceled".into() }),
            ("requires_payment_method", Some(error)) => Some(match error.kind.as_deref() {
                Some("card_error") => Outcome::Declined { reference, reason: error.codes() },
                _ => Outcome::Failed { reference, reason: error.codes() },
            }),
            _ => None,
        }
    }
}

#[derive(Deserialize)]
pub struct Page {
    pub data: Vec<PaymentIntent>,
    pub has_more: bool,
}

#[derive(Deserialize)]
pub struct Customer {
    pub id: String,
}

#[derive(Deserialize)]
pub struct NewSetupIntent {
    pub id: String,
    pub client_secret: String,
}

#[derive(Deserialize)]
pub struct SetupIntent {
    pub status: String,
    pub customer: Option<String>,
    pub payment_method: Option<PaymentMethod>,
}

#[derive(Deserialize)]
pub struct PaymentMethod {
    pub id: String,
    pub customer: Option<String>,
    pub card: Option<Card>,
}

#[derive(Deserialize)]
pub struct Card {
    pub brand: String,
    pub last4: String,
    pub exp_month: u8,
    pub exp_year: u16,
}
