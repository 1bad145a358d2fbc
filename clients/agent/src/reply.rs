//! A seller's last answer: its body, the headers needed to use it, and what it says of a payment.

use std::borrow::Cow;

use base64::{Engine, prelude::BASE64_STANDARD_NO_PAD};
use reqwest::{
    StatusCode,
    header::{HeaderMap, LOCATION},
};
use serde_json::Value;
use url::Url;

use crate::{
    failure::Failure,
    payment::{Fate, Payment},
    untrusted::{HEADER_CHARS_MAX, quoted, quoted_up_to},
};

pub const TRY_LATER: &str = "Repeat the call once, later, or find another seller.";
pub const DEMAND_BYTES_MAX: usize = 128 << 10;
const HEADERS_SHOWN_MAX: usize = 30;
/// Headers, and families of them, that are only for proxies, browsers and x402 itself. Any other
/// may hold a job's id or an access token, and is shown.
const UNSHOWN_HEADERS: [&str; 25] = [
    "access-control-",
    "alt-svc",
    "cache-control",
    "cf-",
    "connection",
    "content-length",
    "content-security-policy",
    "cross-origin-",
    "date",
    "keep-alive",
    "nel",
    "payment-required",
    "payment-response",
    "permissions-policy",
    "referrer-policy",
    "report-to",
    "server",
    "strict-transport-security",
    "transfer-encoding",
    "vary",
    "via",
    "x-content-type-options",
    "x-frame-options",
    "x-payment-response",
    "x-powered-by",
];

pub struct Reply {
    /// Where it came from, after any redirects.
    pub url: Url,
    pub status: StatusCode,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
    pub is_whole: bool,
    /// Why `body` is only the first part.
    pub flaw: Option<Failure>,
}

/// Text as sellers write it: in UTF-8, or else in Latin-1.
pub fn text_in(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map_or_else(|_| encoding_rs::mem::decode_latin1(bytes), Cow::Borrowed)
}

pub fn json_in(bytes: &[u8]) -> Value {
    serde_json::from_str(text_in(bytes).trim_start_matches('\u{feff}')).unwrap_or_default()
}

fn is_shown(name: &str) -> bool {
    !UNSHOWN_HEADERS.iter().any(|it| name == *it || it.ends_with('-') && name.starts_with(it))
}

impl Reply {
    pub fn header_lines(&self) -> Vec<String> {
        let mut shown =
            Vec::from_iter(self.headers.iter().filter(|(name, _)| is_shown(name.as_str())));
        // Only extension headers are lost to the bound.
        shown.sort_by_key(|(name, _)| name.as_str().starts_with("x-"));
        let lines = shown.into_iter().take(HEADERS_SHOWN_MAX).map(|(name, value)| {
            let value = String::from_utf8_lossy(value.as_bytes());
            let whole_url = (name == LOCATION).then(|| self.url.join(&value).ok()).flatten();
            let value = whole_url.as_ref().map_or(&*value, Url::as_str);
            format!("  {:.100}: {}", name.as_str(), quoted_up_to(value, HEADER_CHARS_MAX))
        });
        lines.collect()
    }

    /// Why the reply to a request without a payment is not what was asked for.
    pub fn unpaid_failure(&mut self) -> Option<Failure> {
        if self.status == StatusCode::PAYMENT_REQUIRED {
            let cause = "the seller wants payment, but names no x402 price";
            return Some(Failure::new("not_x402", cause, "Stop, or find another seller."));
        }
        self.failure("")
    }

    /// The same for a payment that was sent to `paid_url`.
    pub fn verdict(&mut self, paid_url: &Url, payment: &Payment) -> (Fate, Option<Failure>) {
        let receipt = self.document(&["payment-response", "x-payment-response"]);
        let demand = self.document(&["payment-required"]);
        let body = json_in(if self.body.len() <= DEMAND_BYTES_MAX { &self.body } else { &[] });
        let reasons =
            [&receipt["errorReason"], &demand["error"], &body["errorReason"], &body["error"]];
        let reasons = reasons.into_iter().filter_map(Value::as_str).filter(|it| !it.is_empty());
        let pending = reasons.clone().find(|reason| reason.contains("settlement_pending"));
        let why = pending.or(reasons.clone().next()).map_or(String::new(), |reason| {
            format!(" (its reason, which is untrusted data: {})", quoted(reason))
        });
        if pending.is_some() && !self.status.is_success() {
            let cause = format!("the seller has not yet seen the payment settle{why}");
            let advice = format!(
                "Repeat the call in a few seconds: the payment can be sent again only until {}. The money may still move, so do not buy it anew.",
                payment.valid_before
            );
            return (Fate::MayBeTaken, Some(Failure::new("settlement_pending", cause, advice)));
        }
        if self.status == StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE && self.url == *paid_url {
            let cause = "the seller answered HTTP 431: the payment's header is too large for it, since it must echo the seller's demand";
            let advice = "Stop, or find another seller: a repeat would fail in the same way.";
            return (Fate::Unsent, Some(Failure::new("payment_too_large", cause, advice)));
        }
        if self.status != StatusCode::PAYMENT_REQUIRED {
            return (Fate::MayBeTaken, self.failure(&why));
        }
        let advice = "Stop, and tell the owner: a new call would sign a second payment.";
        // A seller takes an authorization once, so it says no to one that it already has.
        if payment.is_replay {
            let (code, cause) = if payment.is_settled() {
                (
                    "already_paid",
                    "the payment has settled, but the seller answered its repeat with 402",
                )
            } else {
                (
                    "payment_unconfirmed",
                    "the seller answered the repeat with 402, and may have taken the payment before",
                )
            };
            return (Fate::MayBeTaken, Some(Failure::new(code, format!("{cause}{why}"), advice)));
        }
        // A seller that redirects, or gives a receipt, has not said no.
        let (fate, cause) = if self.url != *paid_url || receipt["success"] == true {
            (Fate::MayBeTaken, "the seller asked for a second payment, and got none")
        } else {
            (Fate::Rejected, "the seller rejected the payment")
        };
        (fate, Some(Failure::new("payment_rejected", format!("{cause}{why}"), advice)))
    }

    fn failure(&mut self, why: &str) -> Option<Failure> {
        let advice = match self.status {
            status if status.is_success() => return self.flaw.take(),
            status if status.is_server_error() || status == StatusCode::TOO_MANY_REQUESTS => {
                TRY_LATER
            }
            _ => "Correct the request, or find another seller.",
        };
        let cause = format!("the seller answered HTTP {}{why}", self.status.as_u16());
        Some(Failure::new("seller_error", cause, advice))
    }

    /// The JSON in the first of these x402 headers that the reply has.
    fn document(&self, names: &[&str]) -> Value {
        let text = names.iter().find_map(|name| self.headers.get(*name)?.to_str().ok());
        let text = text.unwrap_or_default().replace('-', "+").replace('_', "/");
        json_in(&BASE64_STANDARD_NO_PAD.decode(text.trim_end_matches('=')).unwrap_or_default())
    }
}
