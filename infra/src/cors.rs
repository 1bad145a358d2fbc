//! What a page on another origin may send and read. The template and the local stack share it.

use std::{collections::BTreeSet, str::FromStr, time::Duration};

use anyhow::{Context, Result, ensure};
use axum::{
    Router,
    http::{HeaderName, HeaderValue, Method},
};
use purser_functions::routes;
use tower_http::cors::{AllowOrigin, CorsLayer};
use url::Url;

pub(crate) const ALLOWED_HEADERS: [&str; 6] = [
    "authorization",
    "content-type",
    "idempotency-key",
    "nevermined-version",
    "user-agent",
    "x-current-org-id",
];
pub(crate) const EXPOSED_HEADERS: [&str; 7] = [
    "content-disposition",
    "deprecation",
    "idempotent-replayed",
    "purser-cursor",
    "retry-after",
    "www-authenticate",
    "x-request-id",
];
/// In AWS each preflight is a function call.
pub(crate) const PREFLIGHT_LIFE: Duration = Duration::from_secs(7200);

pub(crate) fn methods() -> Vec<&'static str> {
    let methods: BTreeSet<_> = routes::all().iter().map(|route| route.method).collect();
    methods.into_iter().collect()
}

/// An origin, spelt as a browser sends it.
#[derive(Clone, Debug)]
pub struct Origin(pub(crate) String);

impl FromStr for Origin {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        const FORM: &str = "an origin is like https://app.example.com or http://localhost:3000";
        ensure!(!text.contains('*'), "name each origin, without wildcards: {FORM}");
        let url =
            Url::parse(text.trim()).ok().filter(|url| ["http", "https"].contains(&url.scheme()));
        let url = url.context(FORM)?;
        let origin = url.origin().ascii_serialization();
        ensure!(url.as_str() == format!("{origin}/"), "leave out any path, query or user: {FORM}");
        Ok(Self(origin))
    }
}

/// Does for `api` what API Gateway does with the template's `CorsConfiguration`.
pub(crate) fn allow(origins: &[Origin], api: Router) -> Result<Router> {
    if origins.is_empty() {
        return Ok(api);
    }
    let methods = methods().into_iter().map(Method::from_str).collect::<Result<Vec<_>, _>>()?;
    let origins = origins.iter().map(|it| HeaderValue::from_str(&it.0));
    let layer = CorsLayer::new()
        .allow_origin(AllowOrigin::list(origins.collect::<Result<Vec<_>, _>>()?))
        .allow_methods(methods)
        .allow_headers(ALLOWED_HEADERS.map(HeaderName::from_static))
        .expose_headers(EXPOSED_HEADERS.map(HeaderName::from_static))
        .max_age(PREFLIGHT_LIFE);
    Ok(api.layer(layer))
}
