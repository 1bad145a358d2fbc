//! `/api/v1/delegation`.

use jiff::SignedDuration;
use purser_domain::{
    accounts::provider::Provider,
    cards::{
        charge::{Charge, ChargeState},
        decline::shown_to_buyer,
        selection::Standing,
    },
    grants::grant::Metered,
    id::GrantId,
    money::{Amount, Currency},
    rules::limits::Limit,
};
use purser_service::{
    Error, Result,
    cards::{
        CardError,
        delegations::{CardGrantRequest, Consent, PageNumber, SeenCardGrant},
        stated::Stated,
    },
    platform::paging::PAGE_SIZE_MAX,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::methods::Success;
use crate::http::{
    Call,
    fields::{Time, Whole, count, either, id, optional, required, text},
};

const LIMIT_CENTS_MAX: u64 = 100_000_000;
/// Ten years, with as many leap days as they can have.
const DURATION_SECONDS_MAX: u64 = 3653 * 86_400;
const ASSURANCE_BYTES_MAX: usize = 64 * 1024;

/// An unknown field is refused, since it may be a limit.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct CardDelegationRequest {
    /// Required, except in a token request: `stripe`, `braintree` or `visa`.
    provider: Option<String>,
    /// Required, except in a token request: `usd` or `eur`.
    currency: Option<String>,
    spending_limit_cents: Option<Whole>,
    duration_secs: Option<Whole>,
    provider_payment_method_id: Option<String>,
    /// Another name for `providerPaymentMethodId`.
    card_id: Option<String>,
    plan_id: Option<String>,
    max_transactions: Option<Whole>,
    api_key_id: Option<String>,
    merchant_account_id: Option<String>,
    consumer_prompt: Option<String>,
    assurance_data: Option<Value>,
    /// `false` turns its budget alerts off.
    alerts: Option<bool>,
}

impl CardDelegationRequest {
    pub fn currency(&self) -> Result<Option<Currency>> {
        let unsupported = || CardError::Unsupported("currency must be usd or eur".into()).into();
        self.currency
            .as_deref()
            .map(|code| Currency::parse(code).ok_or_else(unsupported))
            .transpose()
    }

    fn consent(&self) -> Result<Option<Consent>> {
        let prompt = self.consumer_prompt.as_ref().filter(|prompt| !prompt.trim().is_empty());
        let Some((prompt, assurance)) =
            prompt.zip(self.assurance_data.as_ref().map(Value::to_string))
        else {
            return Ok(None);
        };
        if assurance.len() > ASSURANCE_BYTES_MAX {
            return Err(Error::invalid("assuranceData must be at most 64 KiB"));
        }
        Ok(Some(Consent { prompt: text(prompt, "consumerPrompt", 1..=500)?, assurance }))
    }

    fn provider(&self) -> Result<Option<Provider>> {
        let unsupported = || {
            Error::from(CardError::Unsupported("provider must be stripe, braintree or visa".into()))
        };
        self.provider
            .as_deref()
            .map(|name| Provider::parse(name).ok_or_else(unsupported))
            .transpose()
    }

    fn card(&self) -> Result<Option<&String>> {
        either(
            ["providerPaymentMethodId", "cardId"],
            self.provider_payment_method_id.as_ref(),
            self.card_id.as_ref(),
        )
    }

    /// The same fields, as said of a delegation that exists.
    pub(super) fn to_stated(&self) -> Result<Stated> {
        let positive = |number: &Option<Whole>, name| {
            optional(number, name, |number, name| number.within(name, 1..=Whole::MAX))
        };
        Ok(Stated {
            limit_cents: positive(&self.spending_limit_cents, "spendingLimitCents")?,
            life: positive(&self.duration_secs, "durationSecs")?.map(|seconds| {
                SignedDuration::from_secs(seconds.min(DURATION_SECONDS_MAX).cast_signed())
            }),
            charges_max: positive(&self.max_transactions, "maxTransactions")?,
            provider: self.provider()?,
            currency: self.currency()?,
            card: self.card()?.cloned(),
            plan: self.plan_id.clone(),
            key: self.api_key_id.clone(),
        })
    }

    pub fn to_request(&self) -> Result<CardGrantRequest> {
        let provider = self.provider()?;
        let cents = required(self.spending_limit_cents.as_ref(), "spendingLimitCents")?
            .within("spendingLimitCents", 1..=LIMIT_CENTS_MAX)?;
        let seconds = required(self.duration_secs.as_ref(), "durationSecs")?
            .within("durationSecs", 1..=DURATION_SECONDS_MAX)?;
        let card = self.card()?;
        Ok(CardGrantRequest {
            provider,
            limit: Amount::from_cents(cents)
                .map_err(|error| Error::Invalid(format!("spendingLimitCents {error}")))?,
            life: SignedDuration::from_secs(seconds.cast_signed()),
            charges_max: optional(&self.max_transactions, "maxTransactions", |most, name| {
                most.within(name, 1..=Whole::MAX)
            })?,
            merchant_account: optional(
                &self.merchant_account_id,
                "merchantAccountId",
                |label, name| text(label, name, 1..=255),
            )?,
            consent: self.consent()?,
            alerts: self.alerts.unwrap_or(true),
            card: card.map(|card| id(card, CardError::UnknownCard)).transpose()?,
            plan: self.plan_id.as_ref().map(|plan| id(plan, CardError::UnknownPlan)).transpose()?,
            linked_key: self.api_key_id.clone(),
        })
    }
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct NewCardDelegation {
    delegation_id: String,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct CardDelegation {
    delegation_id: String,
    provider: &'static str,
    provider_payment_method_id: String,
    /// `Active`, `Exhausted`, `Expired` or `Revoked`.
    status: &'static str,
    currency: String,
    spending_limit_cents: String,
    amount_spent_cents: String,
    remaining_budget_cents: String,
    transaction_count: u64,
    max_transactions: Option<u64>,
    api_key_id: Option<String>,
    plan_id: Option<String>,
    merchant_account_id: Option<String>,
    created_by_key_id: Option<String>,
    last_used_at: Option<Time>,
    created_at: Time,
    expires_at: Time,
    /// This and the next three are what the Python SDK reads.
    id: String,
    card_id: String,
    spent_cents: String,
    duration_secs: i64,
}

fn present(SeenCardGrant { standing, candidate }: SeenCardGrant) -> Result<CardDelegation> {
    let Metered { grant, usage } = candidate.metered;
    let (terms, expires_at) =
        grant.card().zip(grant.expires_at).ok_or(CardError::UnknownDelegation)?;
    let (limit, spent) = (
        grant.total_amount().unwrap_or_default().cents(),
        Amount::clamped(usage.of(Limit::TOTAL_AMOUNT)).cents(),
    );
    Ok(CardDelegation {
        delegation_id: grant.id.to_string(),
        provider: terms.provider.name(),
        provider_payment_method_id: terms.card.to_string(),
        status: match standing {
            Standing::Active => "Active",
            Standing::Exhausted => "Exhausted",
            Standing::Expired => "Expired",
            Standing::Revoked => "Revoked",
        },
        currency: terms.currency.lower_code(),
        spending_limit_cents: limit.to_string(),
        amount_spent_cents: spent.to_string(),
        remaining_budget_cents: limit.saturating_sub(spent).to_string(),
        transaction_count: count(usage.of(Limit::TOTAL_COUNT)),
        max_transactions: grant.total_count(),
        api_key_id: grant.linked_key().map(ToString::to_string),
        plan_id: terms.plan.as_ref().map(ToString::to_string),
        merchant_account_id: terms.merchant_account.clone(),
        created_by_key_id: grant.created_by.as_ref().map(ToString::to_string),
        last_used_at: usage.last_used_at.filter(|_| usage.of(Limit::TOTAL_COUNT) > 0).map(Time),
        created_at: Time(grant.created_at),
        expires_at: Time(expires_at),
        id: grant.id.to_string(),
        card_id: terms.card.to_string(),
        spent_cents: spent.to_string(),
        duration_secs: expires_at.duration_since(grant.created_at).as_secs(),
    })
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Numbering {
    total_results: usize,
    page: usize,
    /// The size of a page.
    offset: usize,
}

/// Nevermined's Python SDK gets the bare array, since it fails on the envelope that its other clients need.
#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
pub enum CardDelegations {
    Envelope {
        delegations: Vec<CardDelegation>,
        #[serde(flatten)]
        numbering: Numbering,
    },
    Bare(Vec<CardDelegation>),
}

#[derive(Serialize, JsonSchema)]
pub struct Transactions {
    transactions: Vec<Transaction>,
    #[serde(flatten)]
    numbering: Numbering,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Transaction {
    id: String,
    delegation_id: String,
    provider_transaction_id: Option<String>,
    amount_cents: String,
    /// How much of it was refunded or disputed.
    reversed_amount_cents: String,
    currency: String,
    /// `completed`, `failed`, `pending`, or `reversed` once all of it has come back.
    status: &'static str,
    failure_reason: Option<String>,
    created_at: Time,
}

impl From<Charge> for Transaction {
    fn from(charge: Charge) -> Self {
        let status = charge.status_name();
        let (provider_transaction_id, failure_reason) = match charge.state {
            ChargeState::Pending { .. } => (None, None),
            ChargeState::Paid { reference } => (Some(reference), None),
            ChargeState::Failed { reference, reason, .. } => {
                (reference, Some(shown_to_buyer(&reason).into()))
            }
        };
        Self {
            id: charge.id.to_string(),
            delegation_id: charge.grant.to_string(),
            provider_transaction_id,
            amount_cents: charge.reservation.amount.cents().to_string(),
            reversed_amount_cents: charge.reversed.cents().to_string(),
            currency: charge.currency.lower_code(),
            status,
            failure_reason,
            created_at: Time(charge.reservation.made_at),
        }
    }
}

fn delegation_id(call: &Call) -> Result<GrantId> {
    id(call.path("id"), CardError::UnknownDelegation)
}

pub(super) fn page_number(call: &Call) -> Result<PageNumber> {
    let size = call.query_number("offset", 1..=PAGE_SIZE_MAX)?.unwrap_or(PAGE_SIZE_MAX);
    Ok(PageNumber { number: call.query_number("page", 1..=1_000_000)?.unwrap_or(1), size })
}

impl Numbering {
    fn of(page: PageNumber, total_results: usize) -> Self {
        Self { total_results, page: page.number, offset: page.size }
    }
}

pub async fn create(call: &Call) -> Result<NewCardDelegation> {
    let body: CardDelegationRequest = call.body()?;
    body.provider.as_ref().ok_or(CardError::Missing("provider"))?;
    let currency = body.currency()?.ok_or(CardError::Missing("currency"))?;
    let grant = call.service.create_card_grant(&call.caller, currency, &body.to_request()?).await?;
    Ok(NewCardDelegation { delegation_id: grant.id.to_string() })
}

pub async fn list(call: &Call) -> Result<CardDelegations> {
    let page = page_number(call)?;
    let (grants, total) =
        call.service.card_grants(&call.caller, call.query_flag("accessible")?, page).await?;
    let delegations = grants.into_iter().map(present).collect::<Result<_>>()?;
    let is_python =
        call.header("user-agent").is_some_and(|agent| agent.starts_with("python-requests/"));
    if is_python && call.header("nevermined-version").is_some() {
        return Ok(CardDelegations::Bare(delegations));
    }
    Ok(CardDelegations::Envelope { delegations, numbering: Numbering::of(page, total) })
}

pub async fn get(call: &Call) -> Result<CardDelegation> {
    present(call.service.card_grant(&call.caller, &delegation_id(call)?).await?)
}

pub async fn revoke(call: &Call) -> Result<Success> {
    call.service.revoke_card_grant(&call.caller, &delegation_id(call)?).await?;
    Ok(Success { success: true })
}

pub async fn charges(call: &Call) -> Result<Transactions> {
    let page = page_number(call)?;
    let (charges, total) = call.service.charges(&call.caller, &delegation_id(call)?, page).await?;
    Ok(Transactions {
        transactions: charges.into_iter().map(Transaction::from).collect(),
        numbering: Numbering::of(page, total),
    })
}
