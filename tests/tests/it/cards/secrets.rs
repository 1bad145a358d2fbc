//! No provider's secret gets out, though the fakes quote it in every error.

use base64::prelude::{BASE64_STANDARD, Engine};
use purser_tests::providers::{Bank, Mishap, SECRET};
use purser_tests::world::Instance;

use super::market::*;

/// Set in the copy of this test binary whose log is being read.
const WRITES_THE_LOG: &str = "PURSER_TEST_WRITES_THE_LOG";

fn assert_no_secret(text: &str) {
    let basic_auth = BASE64_STANDARD.encode(format!("publickey:{SECRET}"));
    assert!(!text.contains(SECRET) && !text.contains(&basic_auth), "{text}");
}

/// Meets every kind of provider error, and checks the replies and the table.
async fn provoke_errors() {
    let market = Market::with_providers().await;
    let (mut shown, mut now) = (String::new(), 0);
    for (provider, enrolment) in [("stripe", SETUP_INTENT), ("braintree", CLIENT_TOKEN)] {
        let (shopper, fake) = (market.shopper(provider, json!({})).await, market.fake(provider));
        let mishaps = [Mishap::KeyRefused, Mishap::Invalid, Mishap::Doubled, Mishap::GarbledReply];
        fake.books().mishaps = mishaps.into();
        fake.books().bank = Bank::Declines;
        fake.books().decline_code = (provider == "braintree").then_some("RISK_THRESHOLD");
        for _ in mishaps {
            now += 2 * HOUR;
            market.move_to(now).await;
            shown += &market.settle(&shopper.token, 1).await.text;
        }
        fake.books().key_revoked = true;
        shown += &act(&shopper.account, enrolment).await.refused(503, "BCK.HTTP.503").to_string();
        shown += &json!(shopper.transactions().await).to_string();
    }
    market.sweep_at(now + HOUR).await;
    shown += &market.seller.get("/v1/account").await.text;
    assert!(shown.contains("pk_test_shown"), "the publishable key is for browsers");
    assert!(!shown.contains("RISK_THRESHOLD"), "{shown}");
    assert_no_secret(&shown);
    assert_no_secret(&json!(market.table().scan().await).to_string());
}

/// A process has one log, so the test runs itself again as a process of its own.
#[tokio::test]
async fn the_log_names_errors_and_stuck_charges_and_nothing_holds_a_secret() {
    if std::env::var_os(WRITES_THE_LOG).is_some() {
        purser_functions::logging::init_for_terminal();
        return provoke_errors().await;
    }
    let name = "cards::secrets::the_log_names_errors_and_stuck_charges_and_nothing_holds_a_secret";
    let mut copy = tokio::process::Command::new(std::env::current_exe().unwrap());
    copy.args(["--exact", name, "--nocapture"]).env(WRITES_THE_LOG, "1").kill_on_drop(true);
    let output = copy.output().await.unwrap();
    let log = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{log}");
    assert_no_secret(&log);
    assert!(log.contains("RISK_THRESHOLD"), "the operator gets the true code: {log}");
    assert!(log.contains("a card provider cannot be charged"), "{log}");

    let lines: Vec<Value> = log.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    for (provider, request_id) in [("stripe", "req_1"), ("braintree", "request-1")] {
        assert!(lines.iter().any(|line| line["provider_request_id"] == request_id), "{log}");
        let is_stuck = |line: &Value| {
            line["level"] == "ERROR" && line["provider"] == provider && line["charge"].is_string()
        };
        assert!(lines.iter().any(is_stuck), "{log}");
    }
}

#[tokio::test]
async fn bad_credentials_stop_the_start_without_being_quoted() {
    let world = World::start().await;
    let (key, loopback) = (format!("sk_test_{SECRET}"), "http://127.0.0.1:1");
    let stripe = |fields| json!({"stripe": merged(json!({"secret_key": key, "base_url": loopback}), fields)});
    let braintree = |accounts| {
        json!({"braintree": {
            "public_key": "public",
            "private_key": SECRET,
            "merchant_accounts": accounts,
            "base_url": loopback,
        }})
    };
    for (credentials, complaint) in [
        (json!({"stripe": key}), "malformed"),
        (stripe(json!({SECRET: "a field"})), "malformed"),
        (stripe(json!({"secret_key": format!("sk_live_{SECRET}")})), "secret_key"),
        (stripe(json!({"publishable_key": key})), "publishable_key"),
        (stripe(json!({"base_url": format!("http://{SECRET}@127.0.0.1:1")})), "base_url"),
        (braintree(json!({})), "merchant_accounts"),
        (braintree(json!({"GBP": "pounds"})), "malformed"),
    ] {
        let started = Instance::start(&world.harness, |options| {
            options.card_credentials = Some(credentials.to_string());
        });
        let error = format!("{:#}", started.await.err().expect("the instance refuses to start"));
        assert!(error.contains(complaint), "{error}");
        assert_no_secret(&error);
    }
}
