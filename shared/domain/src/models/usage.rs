//! What a provider says that a call used.

use serde::{Deserialize, Serialize};

use crate::models::price::Tier;

/// No token is in two of these.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tokens {
    pub input: u64,
    pub cache_read: u64,
    pub cache_write: u64,
    pub output: u64,
}

impl Tokens {
    pub fn all_input(self) -> u64 {
        self.input.saturating_add(self.cache_read).saturating_add(self.cache_write)
    }
}

/// What the provider left unsaid is `None`, and is taken to be as the request asked.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Usage {
    pub tokens: Tokens,
    /// The part of `tokens.cache_write` that is kept for an hour.
    pub cache_write_1h: Option<u64>,
    pub tier: Option<Tier>,
    pub is_regional: Option<bool>,
}

/// What is known of a call's bill when the call has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The provider was never reached, or answered an error status.
    NotBilled,
    Reported(Usage),
    /// The provider reported some usage, and then ended its stream with an error.
    Interrupted {
        usage: Usage,
        output_bytes: u64,
    },
    Unknown,
}
