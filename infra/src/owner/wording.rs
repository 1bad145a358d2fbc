//! The API's errors, in the names of this command's flags.

use std::{error::Error, fmt};

use purser_domain::rules::limits::Limit;
use reqwest::StatusCode;
use serde_json::Value;

use super::terms::{field_of, flag_of};

/// Names that are no English words, so they are a field's wherever they stand.
const FIELDS: [(&str, &str); 17] = [
    ("allowed_payees", "--payees"),
    ("api_key", "the provider's key"),
    ("approval_above", "--approval-above"),
    ("base_url", "--base-url"),
    ("can_delegate", "--can-delegate"),
    ("default_output_tokens", "--default-output-tokens"),
    ("delegate", "key"),
    ("delegate_id", "--key"),
    ("delegation_id", "--delegation"),
    ("expires_at", "--expires"),
    ("extra_fields", "--extra-fields"),
    ("grace_period_seconds", "--grace"),
    ("group_by", "--by"),
    ("parent_id", "--parent"),
    ("timeZone", "--time-zone"),
    ("walletId", "--wallet"),
    ("wallet_id", "--wallet"),
];

/// Flags that have their field's name, which counts as one only at the start of a message.
const PLAIN_FIELDS: [&str; 8] =
    ["currency", "kind", "models", "prices", "reason", "since", "status", "until"];

const PHRASES: [(&str, &str); 5] = [
    ("a key key", "an agent's key"),
    ("this key key", "this key"),
    ("a grant above", "a key or delegation above"),
    ("this key lacks", "PURSER_API_KEY lacks"),
    ("than until", "than --until"),
];

#[derive(Debug)]
pub struct ApiError {
    status: StatusCode,
    message: String,
}

impl ApiError {
    pub fn read(status: StatusCode, body: &str) -> Option<Self> {
        let reply: Value = serde_json::from_str(body).ok()?;
        Some(Self { status, message: reply["error"]["message"].as_str()?.into() })
    }

    pub fn is_forbidden(&self) -> bool {
        self.status == StatusCode::FORBIDDEN
    }
}

impl Error for ApiError {}

impl fmt::Display for ApiError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.status == StatusCode::UNAUTHORIZED {
            return f.write_str("PURSER_API_KEY is unknown at PURSER_URL, revoked or expired");
        }
        let is_between = |letter: char| !letter.is_alphanumeric() && letter != '_';
        let words = self.message.split_inclusive(is_between).enumerate().map(|(place, piece)| {
            let (word, end) = piece.split_at(piece.trim_end_matches(is_between).len());
            flag(word, place == 0).unwrap_or(word.into()) + end
        });
        let reworded = String::from_iter(words);
        f.write_str(&PHRASES.iter().fold(reworded, |text, (from, to)| text.replace(from, to)))
    }
}

fn flag(word: &str, is_first: bool) -> Option<String> {
    if let Some(limit) = Limit::all().find(|limit| field_of(*limit) == word) {
        return Some(format!("--{}", flag_of(limit)));
    }
    if is_first && PLAIN_FIELDS.contains(&word) {
        return Some(format!("--{word}"));
    }
    FIELDS.iter().find(|(field, _)| *field == word).map(|(_, flag)| (*flag).into())
}
