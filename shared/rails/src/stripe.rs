//! Stripe: SetupIntents enrol a card, and off-session PaymentIntents charge it.
//!
//! A charge's id is its idempotency key, so sending it again replays the first answer. That
//! answer never changes: when it is not final, the intent itself is read.

mod objects;

use async_trait::async_trait;
use jiff::SignedDuration;
use purser_domain::cards::decline::blames_merchant;
use purser_domain::money::{Amount, Currency};
use reqwest::{Method, RequestBuilder, StatusCode};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use tokio::time::Instant;

use self::objects::{
    ApiError, Card, Customer, ErrorReply, NewSetupIntent, Page, PaymentIntent, PaymentMethod,
    SetupIntent,
};
use crate::http::{self, Api, Fault, Reply};
use crate::rail::{ChargeRequest, EnrolError, Enrolment, Outcome, Rail, VaultedCard};

const BASE_URL: &str = "https://api.stripe.com";
const VERSION: (&str, &str) = ("stripe-version", "2026-12-16.endive");
const ONLY_CARDS: (&str, &str) = ("allowed_payment_method_types[]", "card");
/// Stripe forgets a key after 24 hours, and would then charge again.
pub const RESEND_WINDOW: SignedDuration = SignedDuration::from_hours(23);
/// How far Purser's clock may be from Stripe's before a look-up misses a charge.
const CLOCK_SKEW_MAX: SignedDuration = SignedDuration::from_hours(1);
const CENTS_MAX: u64 = 99_999_999;

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StripeCredentials {
    pub secret_key: String,
    pub publishable_key: Option<String>,
    pub base_url: Option<String>,
}

pub struct Stripe {
    api: Api,
}

impl Stripe {
    pub fn new(credentials: StripeCredentials, live: bool) -> Result<Self, String> {
        let StripeCredentials { secret_key, publishable_key, base_url } = credentials;
        let mode = if live { "live" } else { "test" };
        let is = |kind: &str, key: &str| {
            key.strip_prefix(&format!("{kind}_{mode}_")).is_some_and(http::is_word)
        };
        if !is("sk", &secret_key) && !is("rk", &secret_key) {
            return Err(format!("Stripe: secret_key must be an sk_{mode}_ or rk_{mode}_ key"));
        }
        // This key is handed to browsers, so a secret one pasted here must not get through.
        if publishable_key.is_some_and(|key| !is("pk", &key)) {
            return Err(format!("Stripe: publishable_key must be a pk_{mode}_ key"));
        }
        let base_url = base_url.as_deref().unwrap_or(BASE_URL);
        let api = Api::new(base_url, &format!("Bearer {secret_key}"), VERSION);
        Ok(Self { api: api.map_err(|problem| format!("Stripe: {problem}"))? })
    }

    fn get(&self, path: &str, query: &[(&str, &str)]) -> RequestBuilder {
        self.api.request(Method::GET, path).query(query)
    }

    fn post(&self, path: &str, form: &[(&str, &str)]) -> RequestBuilder {
        self.api.request(Method::POST, path).form(form)
    }

    /// What the answer to a charge means, asking further where the answer leaves it open.
    async fn judge(
        &self,
        request: &ChargeRequest,
        reply: Reply,
        deadline: Instant,
    ) -> Result<Outcome, Fault> {
        if reply.status.is_success() {
            return self.follow(reply.json()?, deadline).await;
        }
        let mut error = match error_of(&reply) {
            Ok(error) => error,
            Err(unreadable) => return Ok(reply.turned_away().unwrap_or(unreadable).on_charge()),
        };
        let reason = error.codes();
        let should_retry = reply.header("stripe-should-retry");
        if reply.status.is_server_error() && should_retry != Some("true") {
            // Every resend would replay this error, whatever became of the money.
            return self.look_up(request, deadline).await;
        }
        if let Some(mut intent) = error.payment_intent.take()
            && reply.status.is_client_error()
        {
            intent.last_payment_error.get_or_insert(error);
            return self.follow(*intent, deadline).await;
        }
        let kind = error.kind.as_deref();
        let replayed = reply.header("idempotent-replayed") == Some("true");
        Ok(match reply.status.as_u16() {
            _ if kind == Some("idempotency_error") => Outcome::Unknown { reason },
            401 | 403 | 429 => Outcome::NotAccepted { reason },
            400 if blames_merchant(&reason) => Outcome::NotAccepted { reason },
            _ if should_retry == Some("true") => Outcome::Unknown { reason },
            402 if kind == Some("card_error") => Outcome::Declined { reference: None, reason },
            402 => Outcome::Failed { reference: None, reason },
            400 | 404 if replayed => Outcome::Failed { reference: None, reason },
            // Parameters are checked before the key is, so this says nothing of an earlier send.
            400 | 404 => Outcome::Invalid { reason },
            _ => Outcome::Unknown { reason },
        })
    }

    /// The outcome of an intent that may be an old copy.
    async fn follow(&self, seen: PaymentIntent, deadline: Instant) -> Result<Outcome, Fault> {
        if let Some(outcome) = seen.ending() {
            return Ok(outcome);
        }
        let path = format!("/v1/payment_intents/{}", seen.id);
        let mut intent: PaymentIntent = call(self.get(&path, &[]), deadline).await?;
        if intent.status == "requires_action" {
            // Until it is cancelled, the cardholder could still complete it.
            let form = [("cancellation_reason", "abandoned")];
            intent = call(self.post(&format!("{path}/cancel"), &form), deadline).await?;
            if intent.status == "canceled" {
                let reason = "authentication_required".into();
                return Ok(Outcome::Declined { reference: Some(intent.id), reason });
            }
        }
        let reason = http::codes([Some(intent.status.as_str())]);
        Ok(intent.ending().unwrap_or(Outcome::Unknown { reason }))
    }

    /// Lists the customer's intents, since Stripe's search lags and is not offered everywhere.
    async fn look_up(&self, request: &ChargeRequest, deadline: Instant) -> Result<Outcome, Fault> {
        let created = request.created_at.as_second();
        let from = (created - CLOCK_SKEW_MAX.as_secs()).to_string();
        let until = (created + (RESEND_WINDOW + CLOCK_SKEW_MAX).as_secs()).to_string();
        let mut last_seen: Option<String> = None;
        loop {
            let mut query = vec![
                ("customer", request.customer.as_str()),
                ("created[gte]", &from),
                ("created[lte]", &until),
                ("limit", "100"),
            ];
            query.extend(last_seen.as_deref().map(|id| ("starting_after", id)));
            let page: Page = call(self.get("/v1/payment_intents", &query), deadline).await?;
            last_seen = page.data.last().map(|intent| intent.id.clone());
            if let Some(intent) = page.data.into_iter().find(|intent| intent.is_for(request)) {
                return self.follow(intent, deadline).await;
            }
            if !page.has_more || last_seen.is_none() {
                return Ok(Outcome::NotFound);
            }
        }
    }

    async fn detach(&self, card: &str, deadline: Instant) -> Result<(), Fault> {
        let path = format!("/v1/payment_methods/{card}");
        let reply = http::send(self.post(&format!("{path}/detach"), &[]), deadline).await?;
        match object_of::<PaymentMethod>(&reply) {
            Err(_) if reply.status == StatusCode::NOT_FOUND => Ok(()),
            // Stripe refuses to detach a card twice, with no code that says so.
            Err(fault) if reply.status == StatusCode::BAD_REQUEST => {
                let method: PaymentMethod = call(self.get(&path, &[]), deadline).await?;
                if method.customer.is_none() { Ok(()) } else { Err(fault) }
            }
            outcome => outcome.map(drop),
        }
    }
}

#[async_trait]
impl Rail for Stripe {
    async fn new_customer(&self, account_id: &str) -> Result<String, EnrolError> {
        let request = self.post("/v1/customers", &[("metadata[purser_account_id]", account_id)]);
        Ok(call::<Customer>(request, http::deadline()).await?.id)
    }

    async fn begin_enrolment(&self, customer: &str) -> Result<Enrolment, EnrolError> {
        let form = [("customer", customer), ("usage", "off_session"), ONLY_CARDS];
        let made: NewSetupIntent =
            call(self.post("/v1/setup_intents", &form), http::deadline()).await?;
        Ok(Enrolment { id: Some(made.id), client_secret: made.client_secret })
    }

    async fn enrol(&self, customer: &str, proof: &str) -> Result<VaultedCard, EnrolError> {
        if !proof.strip_prefix("seti_").is_some_and(http::is_word) {
            return Err(EnrolError::NotYours);
        }
        let path = format!("/v1/setup_intents/{proof}");
        let request = self.get(&path, &[("expand[]", "payment_method")]);
        let reply = http::send(request, http::deadline()).await?;
        if reply.status == StatusCode::NOT_FOUND {
            return Err(EnrolError::NotYours);
        }
        let intent: SetupIntent = object_of(&reply)?;
        if intent.customer.as_deref() != Some(customer) {
            return Err(EnrolError::NotYours);
        }
        if intent.status != "succeeded" {
            return Err(EnrolError::NotConfirmed);
        }
        let Some(PaymentMethod { id, card: Some(card), .. }) = intent.payment_method else {
            return Err(EnrolError::NoCard);
        };
        let Card { brand, last4, exp_month, exp_year } = card;
        Ok(VaultedCard { handle: id, brand, last4, exp_month, exp_year })
    }

    async fn forget(&self, card: &str) -> Result<(), String> {
        self.detach(card, http::deadline()).await.map_err(|fault| fault.to_string())
    }

    fn check_chargeable(&self, amount: Amount, currency: Currency) -> Result<(), String> {
        // A currency added here must have two decimals, or `charge` must scale it.
        let cents_min = match currency {
            Currency::Usd | Currency::Eur => 50,
        };
        if amount.is_whole_cents() && (cents_min..=CENTS_MAX).contains(&amount.cents()) {
            return Ok(());
        }
        Err(format!("Stripe charges whole cents, from {cents_min} to {CENTS_MAX}"))
    }

    async fn charge(&self, request: &ChargeRequest) -> Outcome {
        let deadline = http::deadline();
        let cents = request.amount.cents().to_string();
        let currency = request.currency.code().to_ascii_lowercase();
        let form = [
            ("amount", cents.as_str()),
            ("currency", &currency),
            ("customer", &request.customer),
            ("payment_method", &request.card),
            ("confirm", "true"),
            ("off_session", "true"),
            ("metadata[purser_charge_id]", &request.id),
            ONLY_CARDS,
        ];
        let create = self.post("/v1/payment_intents", &form).header("idempotency-key", &request.id);
        match http::send(create, deadline).await {
            Ok(reply) => self.judge(request, reply, deadline).await.unwrap_or_else(Outcome::from),
            Err(fault) => fault.on_charge(),
        }
    }

    async fn find(&self, request: &ChargeRequest) -> Outcome {
        self.look_up(request, http::deadline()).await.unwrap_or_else(Outcome::from)
    }

    fn resend_window(&self) -> SignedDuration {
        RESEND_WINDOW
    }
}

async fn call<T: DeserializeOwned>(request: RequestBuilder, deadline: Instant) -> Result<T, Fault> {
    object_of(&http::send(request, deadline).await?)
}

fn object_of<T: DeserializeOwned>(reply: &Reply) -> Result<T, Fault> {
    if reply.status.is_success() {
        return reply.json();
    }
    Err(Fault::Answered(error_of(reply)?.codes()))
}

/// Reads an error reply, and logs what Stripe's support would ask for.
fn error_of(reply: &Reply) -> Result<ApiError, Fault> {
    let ErrorReply { error } = reply.json()?;
    tracing::warn!(
        status = reply.status.as_u16(),
        codes = error.codes(),
        provider_request_id = reply.header("request-id").filter(|id| http::is_word(id)),
        "Stripe answered with an error"
    );
    Ok(error)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stripe(secret_key: &str, publishable_key: &str, live: bool) -> Result<Stripe, String> {
        let credentials = StripeCredentials {
            secret_key: secret_key.into(),
            publishable_key: Some(publishable_key.into()),
            base_url: Some("http://127.0.0.1:1".into()),
        };
        Stripe::new(credentials, live)
    }

    #[test]
    fn keys_must_be_of_the_deployments_mode_and_a_refusal_never_quotes_one() {
        for (secret, publishable, live, allowed) in [
            ("sk_test_Zq9", "pk_test_a", false, true),
            ("rk_live_Zq9", "pk_live_a", true, true),
            ("sk_live_Zq9", "pk_test_a", false, false),
            ("sk_test_Zq9", "pk_live_a", true, false),
            ("sk_live_Zq9", "pk_test_a", true, false),
            ("sk_test_Zq9", "sk_test_Zq9", false, false),
            ("sk_test_Zq9\n", "pk_test_a", false, false),
        ] {
            let refusal = stripe(secret, publishable, live).err();
            assert_eq!(refusal.is_none(), allowed, "{secret} {publishable} {live}");
            assert!(!refusal.unwrap_or_default().contains("Zq9"));
        }
    }

    #[test]
    fn a_charge_is_whole_cents_from_fifty_to_eight_digits() {
        let stripe = stripe("sk_test_a", "pk_test_a", false).unwrap();
        for (sum, allowed) in [
            ("0.49", false),
            ("0.50", true),
            ("0.505", false),
            ("999999.99", true),
            ("1000000.00", false),
        ] {
            let amount = Amount::parse_decimal(sum).unwrap();
            assert_eq!(stripe.check_chargeable(amount, Currency::Eur).is_ok(), allowed, "{sum}");
        }
    }
}
