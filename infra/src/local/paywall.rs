//! `GET /_local/paywall?amount=10000`: a sample x402 seller, on the stand-in for a chain.

use axum::{
    Json,
    extract::State,
    http::{HeaderMap, StatusCode, Uri},
    response::{IntoResponse, Response},
};
use base64::{Engine, prelude::BASE64_STANDARD};
use purser_domain::{chain::ChainAddress, money::Amount};
use purser_service::{Error, Platform, Result, Service, rails::x402::Payload};
use serde::Deserialize;
use serde_json::{Value, json};

use super::failure::Answer;

/// Nobody has its key, and only play USDC ever goes there.
const SELLER: ChainAddress = ChainAddress([0x42; 20]);
const PRICE_DEFAULT: &str = "10000";
const TIMEOUT_SECONDS: u32 = 300;

fn price(uri: &Uri) -> Result<Amount> {
    let mut query = url::form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes());
    let given =
        query.find(|(name, _)| name == "amount").map_or(PRICE_DEFAULT.into(), |(_, value)| value);
    let price = Amount::parse_micros(&given).and_then(Amount::above_zero);
    price.map_err(|error| Error::Invalid(format!("amount {error}: it is the price in micro-units")))
}

fn encoded(document: &Value) -> String {
    BASE64_STANDARD.encode(document.to_string())
}

fn demand(service: &Service, uri: &Uri, price: Amount, reason: &str) -> Response {
    let network = service.network();
    let origin =
        if let Platform::Local { public_url, .. } = service.platform() { public_url } else { "" };
    let demand = json!({
        "x402Version": 2,
        "error": reason,
        "resource": { "url": format!("{origin}{uri}"), "description": "A sample report", "mimeType": "application/json" },
        "accepts": [{
            "scheme": "exact",
            "network": network.id,
            "amount": price.micros().to_string(),
            "asset": network.usdc,
            "payTo": SELLER.to_string(),
            "maxTimeoutSeconds": TIMEOUT_SECONDS,
            "extra": { "name": network.domain.0, "version": network.domain.1 },
        }],
    });
    (StatusCode::PAYMENT_REQUIRED, [("payment-required", encoded(&demand))], Json(demand))
        .into_response()
}

/// Returns the receipt.
async fn take(service: &Service, header: &[u8], price: Amount) -> Result<Value> {
    #[derive(Deserialize)]
    struct Payment {
        payload: Payload,
    }
    let read = || {
        serde_json::from_slice::<Payment>(&BASE64_STANDARD.decode(header).ok()?)
            .ok()?
            .payload
            .read()
    };
    let (transfer, signature) =
        read().ok_or_else(|| Error::invalid("the payment is unreadable"))?;
    if (transfer.to, transfer.value) != (SELLER, price) {
        return Err(Error::invalid("the payment is for another amount or another seller"));
    }
    let transaction = service.submit_to_stand_in(&transfer, &signature).await?;
    Ok(json!({
        "success": true,
        "transaction": transaction,
        "network": service.network().id,
        "payer": transfer.from.to_string(),
    }))
}

pub async fn sell(
    State(service): State<Service>,
    uri: Uri,
    headers: HeaderMap,
) -> Answer<Response> {
    if !service.has_stand_in_chain() {
        return Err(Error::invalid(
            "the sample seller takes only play USDC, so it is closed under --rpc",
        )
        .into());
    }
    let price = price(&uri)?;
    let Some(payment) = headers.get("payment-signature") else {
        return Ok(demand(&service, &uri, price, "a PAYMENT-SIGNATURE header is required"));
    };
    match take(&service, payment.as_bytes(), price).await {
        Ok(receipt) => {
            let goods = json!({ "report": "Thank you. This is what you paid for.", "paid": price.micros().to_string() });
            let headers = [
                ("payment-response", encoded(&receipt)),
                ("content-type", "application/json".into()),
            ];
            // The line ends, since `purser-agent` prints it as it is.
            Ok((headers, format!("{goods}\n")).into_response())
        }
        Err(Error::Invalid(reason)) => Ok(demand(&service, &uri, price, &reason)),
        Err(fault) => Err(fault.into()),
    }
}
