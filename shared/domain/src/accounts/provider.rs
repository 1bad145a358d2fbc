//! The card providers, and an account as one of them knows it.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::id::AccountId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Provider {
    Stripe,
    Braintree,
    Visa,
}

impl Provider {
    pub const ALL: [Self; 3] = [Self::Stripe, Self::Braintree, Self::Visa];

    pub fn parse(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|provider| provider.name().eq_ignore_ascii_case(name))
    }

    /// The cardholder must agree to each delegation, so none is ever made or chosen unasked.
    pub fn needs_consent(self) -> bool {
        self == Self::Visa
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Stripe => "stripe",
            Self::Braintree => "braintree",
            Self::Visa => "visa",
        }
    }
}

impl fmt::Display for Provider {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// An account as a provider knows it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Customer {
    pub account: AccountId,
    pub provider: Provider,
    pub on_test_rail: bool,
    pub handle: String,
}
