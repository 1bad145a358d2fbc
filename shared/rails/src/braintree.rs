//! Braintree's GraphQL API: vault a card, charge it, and search for a charge by its order id.
//!
//! Braintree has no idempotency to rely on, so a charge is sent once and from then on only
//! searched for. Errors arrive with HTTP 200, perhaps beside data; a transaction's status decides.

mod answer;
mod transaction;

use std::collections::BTreeMap;

use async_trait::async_trait;
use base64::prelude::{BASE64_STANDARD, Engine};
use jiff::SignedDuration;
use purser_domain::cards::decline::blames_merchant;
use purser_domain::money::{self, Amount, Currency};
use reqwest::Method;
use serde::Deserialize;
use serde_json::{Value, json};

use self::answer::{Answer, PaymentMethod, Verdict};
use self::transaction::{Matches, Transaction};
use crate::http::{self, Api, Fault};
use crate::rail::{ChargeRequest, EnrolError, Enrolment, Outcome, Rail, VaultedCard};

const LIVE_URL: &str = "https://payments.braintree-api.com";
const SANDBOX_URL: &str = "https://payments.sandbox.braintree-api.com";
const VERSION: (&str, &str) = ("braintree-version", "2025-04-29");
const OPERATIONS: &str = include_str!("braintree/operations.graphql");

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BraintreeCredentials {
    pub public_key: String,
    pub private_key: String,
    /// The merchant account decides the currency of a charge.
    pub merchant_accounts: BTreeMap<Currency, String>,
    pub base_url: Option<String>,
}

pub struct Braintree {
    api: Api,
    merchant_accounts: BTreeMap<Currency, String>,
}

impl Braintree {
    pub fn new(credentials: BraintreeCredentials, live: bool) -> Result<Self, String> {
        let BraintreeCredentials { public_key, private_key, merchant_accounts, base_url } =
            credentials;
        if !http::is_word(&public_key) || !http::is_word(&private_key) {
            return Err("Braintree: public_key or private_key does not look like a key".into());
        }
        // An empty id would fall back to the default account, whatever its currency.
        if merchant_accounts.is_empty() || merchant_accounts.values().any(|id| id.trim().is_empty())
        {
            return Err("Braintree: merchant_accounts must name an account per currency".into());
        }
        let base_url = base_url.as_deref().unwrap_or(if live { LIVE_URL } else { SANDBOX_URL });
        let basic = BASE64_STANDARD.encode(format!("{public_key}:{private_key}"));
        let api = Api::new(base_url, &format!("Basic {basic}"), VERSION)
            .map_err(|problem| format!("Braintree: {problem}"))?;
        Ok(Self { api, merchant_accounts })
    }

    fn merchant_account(&self, currency: Currency) -> Result<&String, String> {
        let account = self.merchant_accounts.get(&currency);
        account.ok_or_else(|| format!("Braintree has no merchant account for {}", currency.code()))
    }

    async fn run(&self, operation: &str, input: Value) -> Result<Answer, Fault> {
        let body = json!({
            "query": OPERATIONS,
            "operationName": operation,
            "variables": {"input": input},
        });
        let request = self.api.request(Method::POST, "/graphql").json(&body);
        let reply = http::send(request, http::deadline()).await?;
        let answer = reply.json::<Answer>();
        if let Some(fault) = reply.turned_away()
            && !answer.as_ref().is_ok_and(Answer::has_data)
        {
            return Err(fault);
        }
        let answer = answer?;
        if answer.has_errors() {
            tracing::warn!(
                operation,
                codes = answer.codes(),
                provider_request_id = answer.request_id(),
                "Braintree answered with an error"
            );
        }
        Ok(answer)
    }

    async fn search(&self, request: &ChargeRequest) -> Result<Outcome, Fault> {
        let answer = self.run("FindCharge", json!({"orderId": {"is": request.id}})).await?;
        let matches: Matches = answer.at("/search/transactions")?;
        Ok(matches.outcome(request, !answer.has_errors()))
    }
}

#[async_trait]
impl Rail for Braintree {
    async fn new_customer(&self, _account_id: &str) -> Result<String, EnrolError> {
        // The account id stays here: custom fields must first be set up in the control panel.
        let answer = self.run("CreateCustomer", json!({"customer": {}})).await?;
        Ok(answer.at("/createCustomer/customer/id")?)
    }

    async fn begin_enrolment(&self, _customer: &str) -> Result<Enrolment, EnrolError> {
        // A token that named the customer would let the browser change the vault directly.
        let answer = self.run("CreateClientToken", json!({"clientToken": {}})).await?;
        Ok(Enrolment { id: None, client_secret: answer.at("/createClientToken/clientToken")? })
    }

    async fn enrol(&self, customer: &str, proof: &str) -> Result<VaultedCard, EnrolError> {
        // Every nonce has a letter, so a card number sent in its place goes no further.
        if !http::is_word(proof) || !proof.bytes().any(|byte| byte.is_ascii_alphabetic()) {
            return Err(EnrolError::Refused("that is not a payment method nonce".into()));
        }
        // Left out, it would be Braintree's default account, which Purser may never charge through.
        let account =
            self.merchant_account(Currency::Usd).ok().or(self.merchant_accounts.values().next());
        let input = json!({
            "paymentMethodId": proof,
            "customerId": customer,
            "verification": {"merchantAccountId": account},
        });
        let answer = self.run("VaultCard", input).await?;
        let verified =
            |part| answer.at::<String>(&format!("/vaultPaymentMethod/verification/{part}")).ok();
        let verification = verified("status");
        if let Some(status) = verification.as_deref().filter(|status| *status != "VERIFIED") {
            let code =
                verified("gatewayRejectionReason").or(verified("processorResponse/legacyCode"));
            return Err(match code.filter(|code| blames_merchant(code)) {
                Some(code) => EnrolError::Unavailable(http::codes([status, &code].map(Some))),
                None => EnrolError::Refused(http::codes([Some(status)])),
            });
        }
        if answer.verdict() == Verdict::BadInput {
            return Err(EnrolError::Refused(answer.codes()));
        }
        let method: PaymentMethod = answer.at("/vaultPaymentMethod/paymentMethod")?;
        let handle = method.id.clone();
        if let Some(card) = method.into_card().filter(|_| verification.is_some()) {
            return Ok(card);
        }
        if let Err(reason) = self.forget(&handle).await {
            tracing::warn!(customer, reason, "a refused way to pay stays in Braintree's vault");
        }
        Err(EnrolError::Refused("it is not a verified card".into()))
    }

    async fn forget(&self, card: &str) -> Result<(), String> {
        let deleting = self.run("ForgetCard", json!({"paymentMethodId": card}));
        let answer = deleting.await.map_err(|fault| fault.to_string())?;
        let is_gone = answer.has_data() && !answer.has_errors() || answer.is_not_found();
        if is_gone { Ok(()) } else { Err(answer.codes()) }
    }

    fn check_chargeable(&self, amount: Amount, currency: Currency) -> Result<(), String> {
        if amount == Amount::ZERO || !amount.is_whole_cents() {
            return Err("Braintree charges whole cents, from 1".into());
        }
        self.merchant_account(currency).map(drop)
    }

    async fn charge(&self, request: &ChargeRequest) -> Outcome {
        let merchant_account = match self.merchant_account(request.currency) {
            Ok(account) => account,
            Err(reason) => return Outcome::NotAccepted { reason },
        };
        let input = json!({
            "paymentMethodId": request.card,
            "transaction": {
                "amount": money::decimal(request.amount),
                "merchantAccountId": merchant_account,
                "orderId": request.id,
                "paymentInitiator": "UNSCHEDULED",
            },
        });
        let answer = match self.run("Charge", input).await {
            Ok(answer) => answer,
            Err(fault) => return fault.on_charge(),
        };
        match (answer.at::<Transaction>("/chargePaymentMethod/transaction"), answer.verdict()) {
            (Ok(transaction), _) => transaction.outcome(request),
            (_, Verdict::BadInput) => Outcome::Failed { reference: None, reason: answer.codes() },
            (_, Verdict::TurnedAway) => Outcome::NotAccepted { reason: answer.codes() },
            (Err(fault), Verdict::MayHaveRun) => fault.into(),
        }
    }

    async fn find(&self, request: &ChargeRequest) -> Outcome {
        self.search(request).await.unwrap_or_else(Outcome::from)
    }

    fn resend_window(&self) -> SignedDuration {
        SignedDuration::ZERO
    }
}
