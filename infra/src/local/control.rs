//! The `/_local` routes, for tests and for trying things out. They are in no function binary.

use std::time::Duration;

use axum::{
    Json, Router,
    body::Bytes,
    extract::{Request, State},
    http::{HeaderValue, StatusCode, header},
    middleware::{self, Next},
    response::Response,
    routing::{get, post},
};
use jiff::Timestamp;
use purser_domain::{accounts::provider::Provider, cards::card::Behaviour, money::Amount};
use purser_functions::{
    Card, body, excerpt,
    fields::{self, Micros},
};
use purser_service::{Error, Service, Thing, local::key_holder};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::time::timeout;
use url::Url;

use super::{
    failure::{Answer, Failure},
    paywall, sample,
    upkeep::Upkeep,
};

/// From 1970 to 9000, which leaves room for every expiry that is added to the time.
const CLOCK_SECONDS: std::ops::Range<i64> = 0..221_845_392_000;
const DRAIN_WAIT: Duration = Duration::from_secs(2);

/// Without `owns_clock` the handlers run in other processes, whose clocks this one cannot stop.
pub fn routes(upkeep: Upkeep, owns_clock: bool) -> Router {
    let service = upkeep.service.clone();
    let no_clock = || async {
        Failure(Error::invalid("the functions keep their own clocks; use `purser serve`"))
    };
    Router::new()
        .route("/_local/accounts", post(create_account))
        .route(
            "/_local/clock",
            if owns_clock { post(set_clock).with_state(upkeep.clone()) } else { post(no_clock) },
        )
        .route("/_local/sweep", post(move || async move { Json(upkeep.on_request().await) }))
        .route("/_local/cards", post(create_card))
        .route("/_local/charges", get(charges))
        .route("/_local/outbox", get(outbox))
        .route_layer(middleware::from_fn(without_query))
        .route("/_local/paywall", get(paywall::sell))
        .nest(sample::PATH, sample::routes())
        .route_layer(middleware::from_fn(only_from_loopback))
        .with_state(service)
}

/// A web page elsewhere can make a browser call 127.0.0.1, directly or through its own DNS name.
async fn only_from_loopback(request: Request, next: Next) -> Answer<Response> {
    let headers = request.headers();
    let all = |name, scheme| headers.get_all(name).iter().all(|value| is_loopback(scheme, value));
    if !(headers.contains_key(header::HOST)
        && all(header::HOST, "http://")
        && all(header::ORIGIN, ""))
    {
        return Err(Error::forbidden("/_local routes need a loopback Host and Origin").into());
    }
    Ok(next.run(request).await)
}

async fn without_query(request: Request, next: Next) -> Answer<Response> {
    let query = request.uri().query().unwrap_or_default();
    if let Some((name, _)) = url::form_urlencoded::parse(query.as_bytes()).next() {
        let refusal = format!("this route has no query parameter `{}`", excerpt(&name));
        return Err(Error::Invalid(refusal).into());
    }
    Ok(next.run(request).await)
}

fn is_loopback(scheme: &str, value: &HeaderValue) -> bool {
    let url = value.to_str().ok().and_then(|value| Url::parse(&format!("{scheme}{value}")).ok());
    url.is_some_and(|url| url.username().is_empty() && purser_net::is_loopback(&url))
}

async fn create_account(
    State(service): State<Service>,
    bytes: Bytes,
) -> Answer<(StatusCode, Json<Value>)> {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct NewAccount {
        name: String,
        email: String,
        balance: Option<Micros>,
        time_zone: Option<String>,
    }
    let request: NewAccount = body::parse(&bytes)?;
    let balance = request.balance.map_or(Ok(Amount::ZERO), |balance| balance.amount("balance"))?;
    let zone = &fields::zone(request.time_zone.as_deref().unwrap_or("UTC"), "time_zone")?;
    let (account, key) =
        service.create_account(&request.name, &request.email, zone, balance).await?;
    let session = service.open_session(&key_holder(&key.secret)).await?;
    let created = json!({
        "accountId": account.id,
        "walletId": account.first_wallet,
        "apiKey": key.secret,
        "nvmApiKey": key.wrapped,
        "sessionToken": session.token,
    });
    Ok((StatusCode::CREATED, Json(created)))
}

async fn create_card(
    State(service): State<Service>,
    bytes: Bytes,
) -> Answer<(StatusCode, Json<Card>)> {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields, rename_all = "camelCase")]
    struct NewCard {
        account_id: String,
        provider: Provider,
        behaviour: Option<Behaviour>,
    }
    let request: NewCard = body::parse(&bytes)?;
    let account = fields::id(&request.account_id, Thing::Account)?;
    let card = service
        .enrol_test_card(&account, request.provider, request.behaviour.unwrap_or_default())
        .await?;
    Ok((StatusCode::CREATED, Json(card.into())))
}

async fn charges(State(service): State<Service>) -> Answer {
    let charges = service.test_charges().await?.into_iter();
    let rows = charges.map(|charge| {
        json!({
            "paymentMethodId": charge.card,
            "amountCents": charge.cents,
            "currency": charge.currency.lower_code(),
        })
    });
    Ok(Json(rows.collect()))
}

async fn set_clock(State(upkeep): State<Upkeep>, bytes: Bytes) -> Answer {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Setting {
        now: Option<Timestamp>,
    }
    let Setting { now } =
        if bytes.trim_ascii() == b"null" { Setting { now: None } } else { body::parse(&bytes)? };
    if now.is_some_and(|now| !CLOCK_SECONDS.contains(&now.as_second())) {
        return Err(Error::invalid("now must be between the years 1970 and 9000").into());
    }
    let service = upkeep.service.clone();
    // What was written by the old time is read by it too. A drain must not be cut off, only left.
    drop(timeout(DRAIN_WAIT, tokio::spawn(async move { upkeep.drain().await })).await);
    service.clock().stop_at(now);
    Ok(Json(json!({ "now": service.clock().now() })))
}

async fn outbox(State(service): State<Service>) -> Answer {
    let mails = service.outbox().await?.into_iter();
    Ok(Json(
        mails
            .map(|mail| json!({ "to": mail.to, "subject": mail.subject, "text": mail.text }))
            .collect(),
    ))
}
