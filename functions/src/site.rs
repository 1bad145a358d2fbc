//! What is served without the table: the health check, the OpenAPI document, the console and the 404.

use purser_service::{Result, Thing};
use schemars::JsonSchema;
use serde::Serialize;

use crate::{
    Dialect,
    http::{Call, Reply},
};

/// The name, content type and text of each file of `console/`, as the build script lists them.
const CONSOLE_FILES: &[(&str, &str, &str)] =
    include!(concat!(env!("OUT_DIR"), "/console_files.rs"));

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

pub async fn console(call: &Call) -> Result<Reply> {
    let name = Some(call.path("file")).filter(|name| !name.is_empty()).unwrap_or("index.html");
    let (_, content_type, content) =
        CONSOLE_FILES.iter().find(|(file, ..)| *file == name).ok_or(Thing::Route)?;
    Ok(Reply::text(200, content_type, *content)
        .with_header("content-security-policy", CONSOLE_POLICY))
}

pub fn not_found(call: &Call) -> Result<Reply> {
    if matches!(call.raw_path(), "/" | "/console/") {
        return Ok(Reply::text(302, "text/plain", "").with_header("location", "/console"));
    }
    let dialect =
        if call.raw_path().starts_with("/api/") { Dialect::Cards } else { Dialect::Wallets };
    Ok(dialect.problem(&Thing::Route.into()).to_reply())
}
