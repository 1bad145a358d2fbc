//! Braintree's GraphQL API. It has no idempotency, and its errors come with HTTP 200.
//!
//! Operations are told apart by name, and answered with every field that Purser selects.

use std::collections::HashMap;

use axum::Json;
use axum::response::{IntoResponse, Response};
use base64::prelude::{BASE64_STANDARD, Engine};
use jiff::SignedDuration;
use serde_json::{Value, json};

use super::{Bank, Books, Mishap, Payment, Protocol, Request, SECRET, Standing};

const PUBLIC_KEY: &str = "publickey";
/// The only merchant account, so there is none for euros.
const DOLLAR_ACCOUNT: &str = "dollars";
const DUPLICATE_WINDOW: SignedDuration = SignedDuration::from_secs(30);

/// Data, or the class of an error.
type Answer = Result<Value, &'static str>;

#[derive(Default)]
pub(super) struct Braintree {
    /// The details behind each nonce that has not been used.
    nonces: HashMap<String, Value>,
}

impl Protocol for Braintree {
    fn credentials(&self, base_url: &str) -> Value {
        json!({
            "public_key": PUBLIC_KEY,
            "private_key": SECRET,
            "merchant_accounts": {"USD": DOLLAR_ACCOUNT},
            "base_url": base_url,
        })
    }

    fn is_charge(&self, request: &Request) -> bool {
        body(request)["operationName"] == "Charge"
    }

    fn answer(&mut self, books: &mut Books, request: &Request, mishap: Option<Mishap>) -> Response {
        let answer = match mishap {
            Some(Mishap::KeyRefused) => Err("AUTHENTICATION"),
            Some(Mishap::RateLimit) => Err("RESOURCE_LIMIT"),
            Some(Mishap::Invalid) => Err("VALIDATION"),
            Some(Mishap::ErrorBefore | Mishap::KeyInUse) => Err("SERVICE_AVAILABILITY"),
            Some(Mishap::ErrorAfter) => self.run(books, request).and(Err("INTERNAL")),
            Some(Mishap::Doubled) => self.run(books, request).and(self.run(books, request)),
            _ => self.run(books, request),
        };
        let mut reply = match answer {
            Ok(data) => json!({"data": data}),
            Err(class) => {
                let message = format!("This went wrong for {PUBLIC_KEY}:{SECRET}");
                let error = json!({"message": message, "extensions": {"errorClass": class}});
                json!({"data": null, "errors": [error]})
            }
        };
        reply["extensions"] = json!({"requestId": "request-1"});
        Json(reply).into_response()
    }

    fn enter(&mut self, books: &mut Books, client_secret: &str, is_card: bool) -> String {
        assert!(client_secret.starts_with("client-token-"), "not Braintree's: {client_secret}");
        let nonce = books.mint("tokencc_");
        let card = json!({
            "brandCode": "VISA",
            "last4": "4242",
            "expirationMonth": "04",
            "expirationYear": "2040",
        });
        self.nonces.insert(nonce.clone(), if is_card { card } else { json!({}) });
        nonce
    }
}

impl Braintree {
    fn run(&mut self, books: &mut Books, request: &Request) -> Answer {
        let basic = format!("Basic {}", BASE64_STANDARD.encode(format!("{PUBLIC_KEY}:{SECRET}")));
        if books.key_revoked || request.header("authorization") != basic {
            return Err("AUTHENTICATION");
        }
        let body = body(request);
        let operation = text(&body["operationName"])?;
        require(request.method == "POST" && request.uri == "/graphql")?;
        require(request.header("braintree-version").parse::<jiff::civil::Date>().is_ok())?;
        require(text(&body["query"])?.contains(&format!(" {operation}($input: ")))?;
        let input = &body["variables"]["input"];
        match operation {
            "CreateCustomer" => {
                exactly(input, ["customer"])?;
                Ok(json!({"createCustomer": {"customer": {"id": books.new_customer("customer")}}}))
            }
            "CreateClientToken" => {
                exactly(input, ["clientToken"])?;
                Ok(json!({"createClientToken": {"clientToken": books.mint("client-token-")}}))
            }
            "VaultCard" => Ok(json!({"vaultPaymentMethod": self.vault(books, input)?})),
            "ForgetCard" => {
                let [card] = exactly(input, ["paymentMethodId"])?;
                let card = text(card)?;
                if !books.vault.contains_key(card) || !books.forgotten.insert(card.into()) {
                    return Err("NOT_FOUND");
                }
                Ok(json!({"deletePaymentMethodFromVault": {"clientMutationId": null}}))
            }
            "Charge" => Ok(json!({"chargePaymentMethod": {"transaction": charge(books, input)?}})),
            "FindCharge" => Ok(json!({"search": {"transactions": search(books, input)?}})),
            _ => Err("VALIDATION"),
        }
    }

    fn vault(&mut self, books: &mut Books, input: &Value) -> Answer {
        let [nonce, customer, verification] =
            exactly(input, ["paymentMethodId", "customerId", "verification"])?;
        require(*verification == json!({"merchantAccountId": DOLLAR_ACCOUNT}))?;
        let [nonce, customer] = [nonce, customer].map(text);
        let customer = books.customers.get(customer?).ok_or("NOT_FOUND")?.clone();
        let details = self.nonces.remove(nonce?).ok_or("VALIDATION")?;
        if books.bank == Bank::Declines {
            let verification = match books.decline_code.unwrap_or("2001") {
                reason if reason.parse::<u16>().is_err() => {
                    json!({"status": "GATEWAY_REJECTED", "gatewayRejectionReason": reason})
                }
                code => {
                    json!({"status": "PROCESSOR_DECLINED", "processorResponse": {"legacyCode": code}})
                }
            };
            return Ok(json!({"verification": verification, "paymentMethod": null}));
        }
        let id = books.card_handle("vaulted");
        books.vault.insert(id.clone(), customer);
        let verification = details.get("last4").map(|_| json!({"status": "VERIFIED"}));
        Ok(json!({"verification": verification, "paymentMethod": {"id": id, "details": details}}))
    }
}

fn charge(books: &mut Books, input: &Value) -> Answer {
    let [card, terms] = exactly(input, ["paymentMethodId", "transaction"])?;
    let [amount, account, order, initiator] =
        exactly(terms, ["amount", "merchantAccountId", "orderId", "paymentInitiator"])?;
    let (card, order) = (text(card)?, text(order)?);
    require(account == DOLLAR_ACCOUNT && initiator == "UNSCHEDULED" && order.len() <= 255)?;
    let digits = text(amount)?.split_once('.').filter(|(_, fraction)| fraction.len() == 2);
    let cents = digits.and_then(|(whole, fraction)| format!("{whole}{fraction}").parse().ok());
    let cents = cents.ok_or("VALIDATION")?;
    books.vault.get(card).filter(|_| !books.forgotten.contains(card)).ok_or("NOT_FOUND")?;
    let original = books.payments.iter().position(|earlier| {
        (earlier.card.as_str(), earlier.cents, earlier.order.as_str()) == (card, cents, order)
            && earlier.standing == Standing::Paid
            && books.now < earlier.created_at + DUPLICATE_WINDOW
    });
    let id = books.mint("transaction");
    let payment = match original {
        None => books.attempt(id, order, card, (cents, "usd")),
        Some(at) => {
            let standing = Standing::DuplicateOf(at);
            let repeat = Payment { id, standing, ..books.payments[at].clone() };
            books.payments.push(repeat.clone());
            repeat
        }
    };
    Ok(transaction(books, &payment))
}

fn search(books: &Books, input: &Value) -> Answer {
    let [criterion] = exactly(input, ["orderId"])?;
    let [order] = exactly(criterion, ["is"])?;
    let found = books.payments.iter().rev().filter(|payment| *order == payment.order);
    let edges: Vec<_> = found
        .filter(|_| !books.lagging)
        .map(|payment| json!({"node": transaction(books, payment)}))
        .collect();
    Ok(json!({"edges": edges, "pageInfo": {"hasNextPage": false}}))
}

fn transaction(books: &Books, payment: &Payment) -> Value {
    let rejected = |reason: &str, original: Value| {
        ("GATEWAY_REJECTED", json!({"gatewayRejectionReason": reason, "duplicateOf": original}))
    };
    let (status, event) = match payment.standing {
        Standing::Paid => ("SUBMITTED_FOR_SETTLEMENT", json!({})),
        Standing::Open | Standing::AwaitingCardholder => ("SETTLEMENT_PENDING", json!({})),
        Standing::Cancelled => ("VOIDED", json!({})),
        Standing::Declined => match books.decline_code.unwrap_or("2001") {
            reason if reason.parse::<u16>().is_err() => rejected(reason, Value::Null),
            code => {
                let (response, advice) =
                    (json!({"legacyCode": code}), json!({"code": books.advice}));
                (
                    "PROCESSOR_DECLINED",
                    json!({"processorResponse": response, "merchantAdviceCodeResponse": advice}),
                )
            }
        },
        Standing::Unauthenticated => rejected("THREE_D_SECURE", Value::Null),
        Standing::DuplicateOf(at) => rejected("DUPLICATE", transaction(books, &books.payments[at])),
    };
    let value = format!("{}.{:02}", payment.cents / 100, payment.cents % 100);
    json!({
        "id": BASE64_STANDARD.encode(&payment.id),
        "legacyId": payment.id,
        "status": status,
        "orderId": payment.order,
        "amount": {"value": value, "currencyCode": payment.currency.to_ascii_uppercase()},
        "retriedTransactions": [],
        "statusHistory": [event],
    })
}

fn body(request: &Request) -> Value {
    serde_json::from_str(&request.body).unwrap_or_default()
}

/// The fields of an input that has these and no others.
fn exactly<'a, const N: usize>(
    input: &'a Value,
    names: [&str; N],
) -> Result<[&'a Value; N], &'static str> {
    let fields = input.as_object().ok_or("VALIDATION")?;
    require(fields.len() == N && names.iter().all(|name| fields.contains_key(*name)))?;
    Ok(names.map(|name| &input[name]))
}

fn text(value: &Value) -> Result<&str, &'static str> {
    value.as_str().ok_or("VALIDATION")
}

fn require(holds: bool) -> Result<(), &'static str> {
    if holds { Ok(()) } else { Err("VALIDATION") }
}
