//! What a warm call adds before its first token, and what it asks of the store and of KMS.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use anyhow::{Result, ensure};
use axum::routing::post;
use axum::{Json, Router};
use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::json;

use super::{Gateway, chat, send};
use crate::benchmarks::Programs;
use crate::benchmarks::awake::Awake;
use crate::benchmarks::deployment::PRICE;
use crate::benchmarks::lambda::Function;
use crate::benchmarks::report::{Goal, Report};
use crate::benchmarks::samples::{median, milliseconds};
use crate::client::loopback_http;
use crate::costs::Bill;
use crate::harness::Faults;
use crate::model_provider::{ANSWER, FakeProvider, PROVIDER_KEY};
use crate::server::Server;

const CALLS: usize = 201;
const KMS_CALLS: usize = 20;
/// A write unit has the price of this many read units.
const WRITE_PRICE: usize = 5;

pub async fn measure(programs: &Programs, report: &mut Report) -> Result<()> {
    report.section("A warm model call");
    let mut gateway = Gateway::start(programs).await?;
    gateway.call(&chat(1, 0)).await?;
    first_token(&mut gateway, report).await?;
    gateway.require_counted().await?;
    store_cost(&mut gateway, report).await?;
    kms(&gateway, programs, report).await
}

async fn first_token(gateway: &mut Gateway, report: &mut Report) -> Result<()> {
    let (store, request) = (Faults::realistic(), chat(20, 0));
    let (other, http) = (FakeProvider::start().await, loopback_http());
    let url = format!("{}/v1/chat/completions", other.url());
    gateway.deployment.front.set(store);

    let _awake = Awake::start();
    let (mut through, mut straight, mut bare) = (Vec::new(), Vec::new(), Vec::new());
    for _ in 0..CALLS {
        let deployment = &gateway.deployment;
        bare.push(milliseconds(deployment.bare_read().await + deployment.bare_transaction().await));
        let began = Instant::now();
        let reply = send(http.post(&url).bearer_auth(PROVIDER_KEY).json(&request)).await?;
        straight.push(milliseconds(reply.time_of(ANSWER)? - began));
        let began = Instant::now();
        through.push(milliseconds(gateway.call(&request).await?.reply.time_of(ANSWER)? - began));
    }
    gateway.deployment.front.set(Faults::default());

    let [through, straight, bare] = [through, straight, bare].map(median);
    let modelled = milliseconds(store.read_latency + store.write_latency);
    report.note(&format!("the first token: {through:.1} ms, and {straight:.1} ms without Purser"));
    report.note(&format!("a bare read and transaction, with no Purser in them: {bare:.1} ms"));
    let added = (through - straight) / modelled;
    report.judge(&format!("time added / {modelled} ms"), added, Goal::AtMost(1.15));
    Ok(())
}

async fn store_cost(gateway: &mut Gateway, report: &mut Report) -> Result<()> {
    let event = gateway.event(&chat(20, 0));
    let Gateway { function, trade, deployment, .. } = gateway;
    let (called, log) = deployment.front.record(function.invoke(event)).await;
    called?.expect(200)?;
    let call = Bill::of(&log);
    let until_reserved = log.iter().position(|logged| logged.call.is_write());

    trade.key.buy(&trade.seller, PRICE).await.expect(200);
    let quote = trade.seller.quote(PRICE).await;
    let (paid, log) = deployment.local.front.record(trade.key.settle(&quote, "attempt")).await;
    paid.expect(200);
    let payment = Bill::of(&log);

    report.note(&format!("a call: {call}"));
    report.note(&format!("a payment by the same key: {payment}"));
    let trips = until_reserved.map_or(f64::NAN, |place| (place + 1) as f64);
    report.judge("round trips before the provider is called", trips, Goal::AtMost(2.0));
    let price = |bill: Bill| (bill.read_units + WRITE_PRICE * bill.write_units) as f64;
    report.judge("store cost, call / payment", price(call) / price(payment), Goal::AtMost(2.0));
    Ok(())
}

/// Only a function with a deployment's settings asks KMS. It then finds that the provider is on
/// loopback, and answers 502.
async fn kms(gateway: &Gateway, programs: &Programs, report: &mut Report) -> Result<()> {
    let (asked, key) = (Arc::new(AtomicUsize::new(0)), BASE64_STANDARD.encode(PROVIDER_KEY));
    let (counter, plain) = (asked.clone(), Json(json!({"Plaintext": key})));
    let decrypt = async move || {
        counter.fetch_add(1, Ordering::Relaxed);
        plain
    };
    let kms = Server::start(Router::new().route("/", post(decrypt))).await?;
    let table = gateway.deployment.harness.table();
    for mut item in
        table.scan_for(json!({"FilterExpression": "attribute_exists(sealed_key)"})).await
    {
        item["sealed_key"]["S"] = key.as_str().into();
        table.call("PutItem", json!({"Item": item})).await;
    }

    let mut command = gateway.deployment.command(&programs.gateway);
    command.envs([("AWS_ENDPOINT_URL_KMS", kms.url.as_str()), ("PURSER_PROVIDER_KEY_ID", "key")]);
    let mut function = Function::start(command).await?;
    for _ in 0..=KMS_CALLS {
        function.invoke(gateway.event(&chat(1, 0))).await?.expect(502)?;
        ensure!(asked.load(Ordering::Relaxed) > 0, "a cold function did not ask KMS");
    }
    let warm = (asked.load(Ordering::Relaxed) - 1) as f64;
    report.judge(&format!("KMS calls in {KMS_CALLS} after the first"), warm, Goal::AtMost(0.0));
    Ok(())
}
