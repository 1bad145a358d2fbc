//! Stripe's API v1: customers, SetupIntents, PaymentIntents and idempotency keys.

use std::collections::{BTreeMap, HashMap};

use axum::Json;
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use super::{Books, Mishap, Payment, Protocol, Request, SECRET, Standing};

const VERSION: &str = "2026-12-16.endive";
const KEY_LIFETIME: SignedDuration = SignedDuration::from_hours(24);
/// Fewer than were asked for, so that a look-up has to turn pages.
const PAGE_SIZE: usize = 2;
const ONLY_CARDS: &str = "allowed_payment_method_types[]";
const CHARGE_ID: &str = "metadata[purser_charge_id]";
const CHARGE_PARAMETERS: [&str; 7] =
    ["amount", "currency", "customer", "payment_method", "confirm", "off_session", ONLY_CARDS];

type Form = BTreeMap<String, String>;

#[derive(Clone)]
struct Answer {
    status: u16,
    body: Value,
    header: Option<(&'static str, &'static str)>,
}

struct FirstSend {
    at: Timestamp,
    form: Form,
    answer: Answer,
}

pub(super) struct Stripe {
    mode: &'static str,
    setup_intents: HashMap<String, Value>,
    idempotency_keys: HashMap<String, FirstSend>,
}

impl Protocol for Stripe {
    fn credentials(&self, base_url: &str) -> Value {
        let publishable_key = format!("pk_{}_shown", self.mode);
        json!({"secret_key": self.key(), "publishable_key": publishable_key, "base_url": base_url})
    }

    fn is_charge(&self, request: &Request) -> bool {
        request.method == "POST" && request.uri.path() == "/v1/payment_intents"
    }

    fn answer(&mut self, books: &mut Books, request: &Request, mishap: Option<Mishap>) -> Response {
        if mishap == Some(Mishap::Doubled) {
            self.answer(books, request, None);
        }
        let answer = self.route(books, request, mishap).unwrap_or_else(|refusal| refusal);
        let status = StatusCode::from_u16(answer.status).expect("an HTTP status");
        let mut response = (status, [("request-id", "req_1")], Json(answer.body)).into_response();
        if let Some((name, value)) = answer.header {
            response.headers_mut().insert(name, HeaderValue::from_static(value));
        }
        response
    }

    fn enter(&mut self, books: &mut Books, client_secret: &str, is_card: bool) -> String {
        let mut intents = self.setup_intents.iter_mut();
        let (id, intent) = intents
            .find(|(_, intent)| intent["client_secret"] == client_secret)
            .expect("a client secret that Stripe gave out");
        let handle = books.card_handle("pm_");
        let card = json!({"brand": "visa", "last4": "4242", "exp_month": 4, "exp_year": 2040});
        intent["status"] = "succeeded".into();
        intent["payment_method"] = json!({"id": handle, "card": is_card.then_some(card)});
        books.vault.insert(handle, intent["customer"].as_str().unwrap_or_default().into());
        id.clone()
    }
}

impl Stripe {
    pub fn new(live: bool) -> Self {
        let mode = if live { "live" } else { "test" };
        Self { mode, setup_intents: HashMap::new(), idempotency_keys: HashMap::new() }
    }

    fn key(&self) -> String {
        format!("sk_{}_{SECRET}", self.mode)
    }

    fn route(
        &mut self,
        books: &mut Books,
        request: &Request,
        mishap: Option<Mishap>,
    ) -> Result<Answer, Answer> {
        let authorised = request.header("authorization") == format!("Bearer {}", self.key());
        if !authorised || books.key_revoked || mishap == Some(Mishap::KeyRefused) {
            return Err(error(401, "invalid_request_error", None));
        }
        require(request.header("stripe-version") == VERSION, "version_unknown")?;
        let encoded = request.uri.query().unwrap_or(&request.body);
        let form: Form = form_urlencoded::parse(encoded.as_bytes()).into_owned().collect();
        let path: Vec<_> = request.uri.path().split('/').skip(1).collect();
        match (request.method.as_str(), path.as_slice()) {
            ("POST", ["v1", "customers"]) => {
                only(&form, &[])?;
                Ok(ok(json!({"id": books.new_customer("cus_")})))
            }
            ("POST", ["v1", "setup_intents"]) => self.begin_setup(books, &form),
            ("GET", ["v1", "setup_intents", id]) => {
                only(&form, &["expand[]"])?;
                let mut intent = self.setup_intents.get(*id).ok_or_else(missing)?.clone();
                if field(&form, "expand[]") != "payment_method" {
                    intent["payment_method"] = intent["payment_method"]["id"].clone();
                }
                Ok(ok(intent))
            }
            ("GET", ["v1", "payment_methods", id]) => {
                let customer = books.vault.get(*id).ok_or_else(missing)?;
                let customer = Some(customer).filter(|_| !books.forgotten.contains(*id));
                Ok(ok(json!({"id": id, "customer": customer})))
            }
            ("POST", ["v1", "payment_methods", id, "detach"]) => {
                only(&form, &[])?;
                books.vault.get(*id).ok_or_else(missing)?;
                if !books.forgotten.insert((*id).into()) {
                    return Err(error(400, "invalid_request_error", None));
                }
                Ok(ok(json!({"id": id, "customer": null})))
            }
            ("POST", ["v1", "payment_intents"]) => {
                self.charge_once(books, request.header("idempotency-key"), form, mishap)
            }
            ("GET", ["v1", "payment_intents"]) => list(books, &form),
            ("GET", ["v1", "payment_intents", id]) => {
                let payment = payment(books, id)?.clone();
                Ok(ok(intent(books, &payment)))
            }
            ("POST", ["v1", "payment_intents", id, "cancel"]) => {
                only(&form, &["cancellation_reason"])?;
                let payment = payment(books, id)?;
                let waiting = payment.standing == Standing::AwaitingCardholder;
                require(waiting, "payment_intent_unexpected_state")?;
                payment.standing = Standing::Cancelled;
                let payment = payment.clone();
                Ok(ok(intent(books, &payment)))
            }
            _ => Err(missing()),
        }
    }

    fn begin_setup(&mut self, books: &mut Books, form: &Form) -> Result<Answer, Answer> {
        only(form, &["customer", "usage", ONLY_CARDS])?;
        require(books.customers.contains(field(form, "customer")), "resource_missing")?;
        let as_needed = field(form, "usage") == "off_session" && field(form, ONLY_CARDS) == "card";
        require(as_needed, "parameter_missing")?;
        let id = books.mint("seti_");
        let intent = json!({
            "id": id,
            "client_secret": format!("{id}_secret_1"),
            "customer": field(form, "customer"),
            "status": "requires_payment_method",
            "payment_method": null,
        });
        self.setup_intents.insert(id, intent.clone());
        Ok(ok(intent))
    }

    /// Rate limits and parameters are checked before the key is, and their errors are not kept.
    fn charge_once(
        &mut self,
        books: &mut Books,
        key: &str,
        form: Form,
        mishap: Option<Mishap>,
    ) -> Result<Answer, Answer> {
        only(&form, &CHARGE_PARAMETERS)?;
        match mishap {
            Some(Mishap::RateLimit) => Err(error(429, "invalid_request_error", Some("rate_limit"))),
            Some(Mishap::KeyInUse) => Err(error(409, "idempotency_error", None)),
            Some(Mishap::ErrorBefore) => Err(internal_error("true")),
            other => require(other != Some(Mishap::Invalid), "amount_too_small"),
        }?;
        self.idempotency_keys.retain(|_, first| books.now < first.at + KEY_LIFETIME);
        if let Some(first) = self.idempotency_keys.get(key).filter(|_| !key.is_empty()) {
            if first.form != form {
                return Err(error(400, "idempotency_error", None));
            }
            let header = first.answer.header.or(Some(("idempotent-replayed", "true")));
            return Ok(Answer { header, ..first.answer.clone() });
        }
        let mut answer = charge(books, &form)?;
        if mishap == Some(Mishap::ErrorAfter) {
            answer = internal_error("false");
        }
        let first = FirstSend { at: books.now, form, answer: answer.clone() };
        self.idempotency_keys.insert(key.into(), first);
        Ok(answer)
    }
}

fn charge(books: &mut Books, form: &Form) -> Result<Answer, Answer> {
    let [cents, currency, customer, card, confirm, off_session, types] =
        CHARGE_PARAMETERS.map(|name| field(form, name));
    let cents = cents.parse().unwrap_or_default();
    require((50..=99_999_999).contains(&cents), "parameter_invalid_integer")?;
    require(["usd", "eur"].contains(&currency), "parameter_invalid_string")?;
    require([confirm, off_session, types] == ["true", "true", "card"], "parameter_missing")?;
    require(books.vault.get(card).is_some_and(|owner| owner == customer), "resource_missing")?;
    require(!books.forgotten.contains(card), "resource_missing")?;
    let id = books.mint("pi_");
    let payment = books.attempt(id, field(form, CHARGE_ID), card, (cents, currency));
    let intent = intent(books, &payment);
    let mut error = intent["last_payment_error"].clone();
    if error.is_null() {
        return Ok(ok(intent));
    }
    error["payment_intent"] = intent;
    Ok(Answer { status: 402, body: json!({"error": error}), header: None })
}

fn list(books: &Books, form: &Form) -> Result<Answer, Answer> {
    only(form, &["customer", "created[gte]", "created[lte]", "limit", "starting_after"])?;
    let bound = |name, open| field(form, name).parse().unwrap_or(open);
    let created = bound("created[gte]", 0)..=bound("created[lte]", i64::MAX);
    let mut newest_first = books.payments.iter().rev().filter(|payment| {
        !books.lagging
            && books.vault[&payment.card] == field(form, "customer")
            && created.contains(&payment.created_at.as_second())
    });
    if let Some(last_seen) = form.get("starting_after") {
        newest_first.find(|payment| payment.id == *last_seen).ok_or_else(missing)?;
    }
    let page: Vec<_> =
        newest_first.by_ref().take(PAGE_SIZE).map(|payment| intent(books, payment)).collect();
    Ok(ok(json!({"object": "list", "data": page, "has_more": newest_first.next().is_some()})))
}

fn payment<'a>(books: &'a mut Books, id: &str) -> Result<&'a mut Payment, Answer> {
    books.payments.iter_mut().find(|payment| payment.id == id).ok_or_else(missing)
}

fn intent(books: &Books, payment: &Payment) -> Value {
    let refused = |code, decline_code| {
        let mut error = error(402, "card_error", Some(code)).body["error"].take();
        error["decline_code"] = json!(decline_code);
        error["advice_code"] = json!(books.advice);
        ("requires_payment_method", error)
    };
    let (status, last_payment_error) = match payment.standing {
        Standing::Paid => ("succeeded", Value::Null),
        Standing::Open => ("processing", Value::Null),
        Standing::AwaitingCardholder => ("requires_action", Value::Null),
        Standing::Cancelled | Standing::DuplicateOf(_) => ("canceled", Value::Null),
        Standing::Declined => {
            refused("card_declined", books.decline_code.unwrap_or("insufficient_funds"))
        }
        Standing::Unauthenticated => refused("authentication_required", "authentication_required"),
    };
    json!({
        "id": payment.id,
        "amount": payment.cents,
        "currency": payment.currency,
        "metadata": {"purser_charge_id": payment.order},
        "status": status,
        "last_payment_error": last_payment_error,
    })
}

fn field<'a>(form: &'a Form, name: &str) -> &'a str {
    form.get(name).map_or("", String::as_str)
}

fn only(form: &Form, known: &[&str]) -> Result<(), Answer> {
    let is_known = |name: &String| known.contains(&name.as_str()) || name.starts_with("metadata[");
    require(form.keys().all(is_known), "parameter_unknown")
}

fn require(holds: bool, code: &str) -> Result<(), Answer> {
    if holds { Ok(()) } else { Err(error(400, "invalid_request_error", Some(code))) }
}

fn ok(body: Value) -> Answer {
    Answer { status: 200, body, header: None }
}

fn missing() -> Answer {
    error(404, "invalid_request_error", Some("resource_missing"))
}

fn internal_error(should_retry: &'static str) -> Answer {
    Answer { header: Some(("stripe-should-retry", should_retry)), ..error(500, "api_error", None) }
}

fn error(status: u16, kind: &str, code: Option<&str>) -> Answer {
    let message = format!("This went wrong for the key that ends in {SECRET}");
    let body = json!({"error": {"type": kind, "code": code, "message": message}});
    Answer { status, body, header: None }
}
