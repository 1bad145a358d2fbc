//! What is served without a key: the health checks, the OpenAPI document, the console and the 404.

use purser_service::{Result, Thing};
use schemars::JsonSchema;
use serde::Serialize;

use crate::{
    Dialect,
    http::{Call, Reply},
};

// `npm run bundle` writes these files.
const CONSOLE_PAGE: &str = include_str!("../console/bundle/index.html");
/// Each file's name, content type and text.
const CONSOLE_FILES: [(&str, &str, &str); 5] = [
    ("index.html", "text/html; charset=utf-8", CONSOLE_PAGE),
    ("main.js", "text/javascript; charset=utf-8", include_str!("../console/bundle/main.js")),
    ("console.css", "text/css; charset=utf-8", include_str!("../console/bundle/console.css")),
    ("reveal.css", "text/css; charset=utf-8", include_str!("../console/bundle/reveal.css")),
    ("logo.svg", "image/svg+xml", include_str!("../console/bundle/logo.svg")),
];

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

pub async fn ready(call: &Call) -> Result<Health> {
    call.service.store().check_format().await?;
    health(call).await
}

pub async fn openapi(_: &Call) -> Result<Reply> {
    Ok(Reply::json(200, include_str!("../openapi.json")))
}

/// `stem.ending`, if the name is `stem.hash.ending`.
fn without_hash(name: &str) -> Option<String> {
    let is_hash = |text: &str| text.len() == 16 && text.bytes().all(|it| it.is_ascii_hexdigit());
    match name.split('.').collect::<Vec<_>>()[..] {
        [stem, hash, ending] if is_hash(hash) => Some(format!("{stem}.{ending}")),
        _ => None,
    }
}

/// A deployment replaces its functions one by one, so a page may ask for another release's hash.
/// It gets this release's file, which lets it start, but nothing may keep that under the hash.
pub async fn console(call: &Call) -> Result<Reply> {
    let asked = Some(call.path("file")).filter(|name| !name.is_empty()).unwrap_or("index.html");
    let unhashed = without_hash(asked);
    let name = unhashed.as_deref().unwrap_or(asked);
    let (_, content_type, text) =
        CONSOLE_FILES.into_iter().find(|(known, ..)| *known == name).ok_or(Thing::Route)?;
    let reply =
        Reply::text(200, content_type, text).with_header("content-security-policy", CONSOLE_POLICY);
    // The page names each file that may be cached, with this release's hash.
    let has_own_hash = unhashed.is_some() && CONSOLE_PAGE.contains(asked);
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
