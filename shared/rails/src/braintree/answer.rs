//! A GraphQL reply: its data, what its errors say of the operation, and the card in it.

use purser_domain::cards::decline::blames_merchant;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::http::{self, Fault};
use crate::rail::VaultedCard;

#[derive(Deserialize)]
pub(super) struct Answer {
    #[serde(default)]
    data: Value,
    errors: Option<Vec<ApiError>>,
    #[serde(default)]
    extensions: Value,
}

/// Has no `message`: Braintree may quote the request there.
#[derive(Deserialize)]
struct ApiError {
    path: Option<Vec<Value>>,
    #[serde(default)]
    extensions: Value,
}

/// What errors say of an operation, from least doubt to most.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Verdict {
    BadInput,
    TurnedAway,
    MayHaveRun,
}

impl Answer {
    fn errors(&self) -> &[ApiError] {
        self.errors.as_deref().unwrap_or_default()
    }

    pub fn has_data(&self) -> bool {
        !self.data.is_null()
    }

    pub fn has_errors(&self) -> bool {
        !self.errors().is_empty()
    }

    pub fn request_id(&self) -> Option<&str> {
        self.extensions["requestId"].as_str().filter(|id| http::is_word(id))
    }

    pub fn at<T: DeserializeOwned>(&self, pointer: &str) -> Result<T, Fault> {
        let value = self.data.pointer(pointer).and_then(|value| T::deserialize(value).ok());
        value.ok_or_else(|| Fault::Answered(self.codes()))
    }

    pub fn codes(&self) -> String {
        let first = self.errors().first();
        http::codes(["errorClass", "legacyCode"].map(|name| first?.extensions[name].as_str()))
    }

    /// Whether the only fault is that what the operation names does not exist.
    pub fn is_not_found(&self) -> bool {
        self.has_errors()
            && self.errors().iter().all(|it| it.extensions["errorClass"] == "NOT_FOUND")
    }

    pub fn verdict(&self) -> Verdict {
        let verdicts = self.errors().iter().map(|error| {
            // An error in a field of the result comes after the operation has run.
            if error.path.as_ref().is_some_and(|path| path.len() > 1) {
                return Verdict::MayHaveRun;
            }
            if error.extensions["legacyCode"].as_str().is_some_and(blames_merchant) {
                return Verdict::TurnedAway;
            }
            match error.extensions["errorClass"].as_str() {
                Some("VALIDATION" | "NOT_FOUND") => Verdict::BadInput,
                Some("AUTHENTICATION" | "AUTHORIZATION" | "RESOURCE_LIMIT")
                | Some("UNSUPPORTED_CLIENT") => Verdict::TurnedAway,
                _ => Verdict::MayHaveRun,
            }
        });
        verdicts.max().unwrap_or(Verdict::MayHaveRun)
    }
}

#[derive(Deserialize)]
pub(super) struct PaymentMethod {
    pub id: String,
    details: Value,
}

impl PaymentMethod {
    /// `None` for a PayPal account, a bank account and the like.
    pub fn into_card(self) -> Option<VaultedCard> {
        let detail = |name: &str| self.details[name].as_str();
        Some(VaultedCard {
            brand: detail("brandCode").unwrap_or("unknown").to_ascii_lowercase(),
            last4: detail("last4")?.to_owned(),
            exp_month: detail("expirationMonth")?.parse().ok()?,
            exp_year: detail("expirationYear")?.parse().ok()?,
            handle: self.id,
        })
    }
}
