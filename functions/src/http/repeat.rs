//! The `Idempotency-Key` header.

use lambda_http::{Request, RequestExt};
use purser_domain::id::fingerprint;
use purser_service::{Error, Result, accounts::auth::Repeat};
use serde_json::Value;

use super::{Call, body, fields::attempt_id};
use crate::Route;

const HEADER: &str = "Idempotency-Key";

/// An empty one counts as absent. It may be quoted, as the IETF's draft writes it.
fn key_in(request: &Request) -> Result<Option<String>> {
    let mut values = request.headers().get_all(HEADER).iter();
    let Some(value) = values.next() else { return Ok(None) };
    // API Gateway joins repeated headers with commas.
    let text = str::from_utf8(value.as_bytes())
        .ok()
        .filter(|text| !text.contains(',') && values.next().is_none());
    let text = text
        .ok_or_else(|| Error::Invalid(format!("{HEADER} must be one value, with no comma")))?
        .trim();
    let key = text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(text);
    (!key.is_empty()).then(|| attempt_id(key, HEADER)).transpose()
}

/// The order of fields, white space and the encoding make no other request.
pub(super) fn of(route: &Route, request: &Request) -> Result<Option<Repeat>> {
    if route.method != "POST" || request.body().len() > body::SIZE_MAX {
        return Ok(None);
    }
    let Some(key) = key_in(request)? else { return Ok(None) };
    let mut fields = body::parse::<Value>(request.body()).unwrap_or_default();
    fields.sort_all_objects();
    let fingerprint = fingerprint(&[request.raw_http_path(), &fields.to_string()]);
    Ok(Some(Repeat { route: route.name, key, fingerprint }))
}

impl Call {
    /// The id that the body gives as `name`, or else the header's.
    pub fn attempt_id(&self, in_body: &Option<String>, name: &str) -> Result<Option<String>> {
        match in_body {
            Some(id) => attempt_id(id, name).map(Some),
            None => key_in(&self.request),
        }
    }

    /// The same, where a spend cannot do without one.
    pub fn payment_attempt_id(&self, in_body: &Option<String>) -> Result<String> {
        let missing =
            || Error::Invalid(format!("payment_attempt_id is required, or the header {HEADER}"));
        self.attempt_id(in_body, "payment_attempt_id")?.ok_or_else(missing)
    }
}
