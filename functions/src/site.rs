//! What is served without the table: the health check, the OpenAPI document, the console and the 404.

use purser_service::{Result, Thing};
use schemars::JsonSchema;
use serde::Serialize;

use crate::{
    Dialect,
    http::{Call, Reply},
};

#[cfg(test)]
#[path = "../bundle/mod.rs"]
mod bundle;

struct ConsoleFile {
    name: &'static str,
    content_type: &'static str,
    /// For a file that the page names as `stem.hash.ending`.
    hash: Option<&'static str>,
    text: &'static str,
}

/// What the build script makes of `console/`.
const CONSOLE_FILES: &[ConsoleFile] = include!(concat!(env!("OUT_DIR"), "/console_files.rs"));

const CACHE_FOR_GOOD: &str = "public, max-age=31536000, immutable";

/// Nothing inline. The other hosts serve the card providers' own fields, and are only called on enrolment.
const CONSOLE_POLICY: &str = "default-src 'none'; \
    style-src 'self' https://assets.braintreegateway.com; img-src 'self'; \
    script-src 'self' https://js.stripe.com https://*.js.stripe.com \
    https://js.braintreegateway.com; \
    connect-src 'self' https://api.stripe.com https://*.braintreegateway.com \
    https://*.braintree-api.com; \
    frame-src https://js.stripe.com https://*.js.stripe.com https://hooks.stripe.com \
    https://assets.braintreegateway.com; \
    form-action 'none'; frame-ancestors 'none'; base-uri 'none'";

#[derive(Serialize, JsonSchema)]
pub struct Health {
    status: &'static str,
    version: &'static str,
}

pub async fn health(_: &Call) -> Result<Health> {
    Ok(Health { status: "ok", version: env!("CARGO_PKG_VERSION") })
}

pub async fn openapi(_: &Call) -> Result<Reply> {
    Ok(Reply::json(200, include_str!("../openapi.json")))
}

/// The name without its hash, and the hash if it has one.
fn split_hash(name: &str) -> (String, Option<&str>) {
    let is_hash = |text: &str| text.len() == 16 && text.bytes().all(|it| it.is_ascii_hexdigit());
    match name.split('.').collect::<Vec<_>>()[..] {
        [stem, hash, ending] if is_hash(hash) => (format!("{stem}.{ending}"), Some(hash)),
        _ => (name.to_owned(), None),
    }
}

/// A deployment replaces its functions one by one, so a page may ask for another release's hash.
/// It gets this release's file, which lets it start, but nothing may keep that under the hash.
pub async fn console(call: &Call) -> Result<Reply> {
    let name = Some(call.path("file")).filter(|name| !name.is_empty()).unwrap_or("index.html");
    let (name, hash) = split_hash(name);
    let file = CONSOLE_FILES.iter().find(|file| file.name == name).ok_or(Thing::Route)?;
    let reply = Reply::text(200, file.content_type, file.text)
        .with_header("content-security-policy", CONSOLE_POLICY);
    let has_own_hash = hash.is_some() && hash == file.hash;
    Ok(if has_own_hash { reply.with_header("cache-control", CACHE_FOR_GOOD) } else { reply })
}

pub fn not_found(call: &Call) -> Result<Reply> {
    // API Gateway sends every preflight here, and adds the headers if it allows the origin.
    if call.header("access-control-request-method").is_some() {
        return Ok(Reply::text(204, "text/plain", ""));
    }
    if matches!(call.raw_path(), "/" | "/console/") {
        return Ok(Reply::text(302, "text/plain", "").with_header("location", "/console"));
    }
    let dialect =
        if call.raw_path().starts_with("/api/") { Dialect::Cards } else { Dialect::Wallets };
    Ok(dialect.problem(&Thing::Route.into()).to_reply())
}
