//! `/v1/activity`.

use purser_domain::{
    books::activity::{self, Kind, Line},
    models::usage,
};
use purser_service::{
    Result, Thing,
    spending::activity::{Filter, NamedLine},
};
use schemars::JsonSchema;
use serde::Serialize;

use super::{
    activity_csv,
    wire::{PAGE_SIZE_DEFAULT, Page, micros},
};
use crate::http::{Answers, Call, Reply, fields::Time};

#[derive(Serialize, JsonSchema)]
pub struct Activity {
    /// The record's. A payment between two of the caller's wallets has a row for each.
    /// A capture or an overrun on a later day than its hold has the hold's, and `:capture` or `:overrun`.
    id: String,
    /// `settlement`, `transfer`, `invoice`, `hold`, `model`, `x402`, `card`, `deposit`, `payout` or `reversal`.
    kind: &'static str,
    status: &'static str,
    /// Null for a charge to the caller's own card.
    wallet_id: Option<String>,
    wallet_name: Option<String>,
    amount: String,
    currency: &'static str,
    /// Signed micro-units by which the wallet's ledger balance changed.
    balance_change: String,
    /// The same for a chain wallet's USDC: minus a settled payment, plus play money.
    chain_change: String,
    /// An `x402` row that is the owner's withdrawal.
    is_withdrawal: bool,
    /// It is between two wallets of one account.
    is_internal: bool,
    /// Micro-units that it now counts against the spender's limits.
    budget_used: String,
    counterparty: Option<Counterparty>,
    /// This and the next three are for the paying side only.
    delegate_id: Option<String>,
    delegate_name: Option<String>,
    delegation_id: Option<String>,
    key_id: Option<String>,
    /// The payment that it is, made or gave back.
    payment_id: Option<String>,
    reversed_amount: String,
    description: Option<String>,
    /// The operator's reference, the provider's id or the chain's transaction.
    reference: Option<String>,
    /// What an x402 payment was said to buy.
    resource: Option<String>,
    /// As a hold without a payee named them, or those of a model call.
    vendor: Option<String>,
    model: Option<String>,
    /// Of a model call, if its provider reported them.
    tokens: Option<Tokens>,
    /// Its amount is the most that the work can have cost.
    estimated: bool,
    /// The part of its amount that no limit had room for.
    uncounted_amount: String,
    created_at: Time,
}

/// They do not overlap.
#[derive(Serialize, JsonSchema)]
struct Tokens {
    input: u64,
    cache_read: u64,
    cache_write: u64,
    output: u64,
}

#[derive(Serialize, JsonSchema)]
struct Counterparty {
    /// A wallet, an address, a model provider, or for a card the buyer's address. The card's holder gets the plan.
    id: String,
    /// A wallet's with its account's, or a plan's.
    name: Option<String>,
}

pub(super) fn counterparty_id(line: &Line) -> Option<String> {
    line.counterparty.as_ref().map(|other| match other {
        activity::Counterparty::Wallet(party) => party.wallet.to_string(),
        activity::Counterparty::Address(address) => address.to_string(),
        activity::Counterparty::ModelProvider(name) => name.clone(),
        activity::Counterparty::Buyer(holding) if line.wallet.is_none() => holding.plan.to_string(),
        activity::Counterparty::Buyer(holding) => holding.buyer.to_string(),
    })
}

impl From<NamedLine> for Activity {
    fn from(named: NamedLine) -> Self {
        let NamedLine { line, counterparty_name: name, wallet_name, delegate_name } = named;
        let (counterparty, is_internal) = (counterparty_id(&line), line.is_internal());
        let by = line.spent_by.as_ref();
        Self {
            id: line.id,
            kind: line.kind.name(),
            status: line.status,
            wallet_id: line.wallet.map(|wallet| wallet.to_string()),
            amount: micros(line.amount),
            currency: line.currency.code(),
            balance_change: line.balance_change.to_string(),
            chain_change: line.chain_change.to_string(),
            is_withdrawal: line.is_withdrawal,
            is_internal,
            wallet_name,
            delegate_name,
            budget_used: micros(line.budget_used),
            counterparty: counterparty.map(|id| Counterparty { id, name }),
            delegate_id: by.and_then(|by| by.delegate.as_ref()).map(ToString::to_string),
            delegation_id: by.and_then(|by| by.delegation.as_ref()).map(ToString::to_string),
            key_id: by.and_then(|by| by.key.as_ref()).map(ToString::to_string),
            payment_id: line.payment.map(|payment| payment.to_string()),
            reversed_amount: micros(line.reversed),
            description: line.description,
            reference: line.reference,
            resource: line.resource,
            vendor: line.vendor,
            model: line.model,
            tokens: line.tokens.map(|usage::Tokens { input, cache_read, cache_write, output }| {
                Tokens { input, cache_read, cache_write, output }
            }),
            estimated: line.is_estimate,
            uncounted_amount: micros(line.uncounted),
            created_at: Time(line.created_at),
        }
    }
}

/// Those that a report takes too.
pub(super) fn filter(call: &Call) -> Result<Filter> {
    Ok(Filter {
        wallet: call.query_id("wallet_id", Thing::Wallet)?,
        delegate: call.query_id("delegate_id", Thing::Delegate)?,
        delegation: call.query_id("delegation_id", Thing::Delegation)?,
        kind: call.query_choice("kind", &Kind::ALL, Kind::name)?,
        payee: call.query("payee")?,
        model: call.query("model")?,
        is_estimate: None,
    })
}

pub async fn list(call: &Call) -> Result<Reply> {
    let filter = Filter { is_estimate: call.query_bool("estimated")?, ..filter(call)? };
    let (wants_csv, paging) = (call.wants_csv()?, call.paging(PAGE_SIZE_DEFAULT).await?);
    let page = call.service.activity(&call.caller, &filter, &paging).await?;
    if !wants_csv {
        return Answers::<Page<Activity>>::into_reply(Page::<Activity>::from(page), 200);
    }
    let (zone, chain) = call.service.activity_heading(&call.caller, &filter).await?;
    Ok(activity_csv::file(page, &paging.in_zone(&zone), &zone, chain))
}
