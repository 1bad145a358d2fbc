//! What Braintree's transactions say became of a charge.

use purser_domain::cards::decline::DO_NOT_TRY_AGAIN;
use purser_domain::money::{Amount, Currency};
use serde::Deserialize;
use serde_json::Value;

use crate::http;
use crate::rail::{ChargeRequest, Outcome};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Matches {
    edges: Option<Vec<Edge>>,
    page_info: PageInfo,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct PageInfo {
    has_next_page: bool,
}

#[derive(Deserialize)]
struct Edge {
    node: Transaction,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Transaction {
    id: String,
    legacy_id: Option<String>,
    status: String,
    order_id: Option<String>,
    amount: Option<Sum>,
    status_history: Option<Vec<StatusEvent>>,
    retried_transactions: Option<Vec<Transaction>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Sum {
    value: String,
    currency_code: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct StatusEvent {
    gateway_rejection_reason: Option<String>,
    duplicate_of: Option<Transaction>,
    #[serde(default)]
    processor_response: Value,
    decline_type: Option<String>,
    #[serde(default)]
    merchant_advice_code_response: Value,
}

impl Matches {
    pub fn outcome(&self, request: &ChargeRequest, error_free: bool) -> Outcome {
        let found = self.edges.iter().flatten().map(|edge| &edge.node);
        let ours = found.filter(|transaction| transaction.is_for(request));
        let complete = error_free && !self.page_info.has_next_page;
        overall(ours.map(|transaction| transaction.outcome(request)), complete)
    }
}

impl StatusEvent {
    /// The card network's advice 03 is "do not try again", and 21 is "stop recurring payments".
    fn advice(&self) -> Option<&'static str> {
        let is_final = self.decline_type.as_deref() == Some("HARD")
            || matches!(self.merchant_advice_code_response["code"].as_str(), Some("03" | "21"));
        is_final.then_some(DO_NOT_TRY_AGAIN)
    }

    fn code(&self) -> Option<&str> {
        self.gateway_rejection_reason.as_deref().or(self.processor_response["legacyCode"].as_str())
    }
}

impl Transaction {
    /// Braintree's control panel and reports know a transaction by its legacy id.
    fn reference(&self) -> String {
        self.legacy_id.as_ref().unwrap_or(&self.id).clone()
    }

    fn is_for(&self, request: &ChargeRequest) -> bool {
        self.order_id.as_ref() == Some(&request.id)
    }

    /// Braintree may retry a declined transaction by itself, and the retry may be paid.
    pub fn outcome(&self, request: &ChargeRequest) -> Outcome {
        let tries = std::iter::once(self).chain(self.retried_transactions.iter().flatten());
        overall(tries.map(|transaction| transaction.own_outcome(request)), true)
    }

    fn own_outcome(&self, request: &ChargeRequest) -> Outcome {
        let event = self.status_history.iter().flatten().find(|event| event.code().is_some());
        let code = event.and_then(StatusEvent::code);
        let original = event.and_then(|event| event.duplicate_of.as_ref());
        let reference = Some(self.reference());
        let reason =
            http::codes([Some(self.status.as_str()), code, event.and_then(StatusEvent::advice)]);
        match self.status.as_str() {
            "SUBMITTED_FOR_SETTLEMENT" | "SETTLING" | "SETTLED" | "SETTLEMENT_CONFIRMED" => {
                self.captured(request)
            }
            "PROCESSOR_DECLINED" | "SETTLEMENT_DECLINED" => Outcome::Declined { reference, reason },
            "GATEWAY_REJECTED" => match (original, code) {
                (Some(original), _) if original.is_for(request) => original.outcome(request),
                // It may be the duplicate of a paid transaction, which a search will show.
                (None, None | Some("DUPLICATE")) => Outcome::Unknown { reason },
                _ => Outcome::Failed { reference, reason },
            },
            "FAILED" | "VOIDED" | "AUTHORIZATION_EXPIRED" => Outcome::Failed { reference, reason },
            _ => Outcome::Unknown { reason },
        }
    }

    /// A merchant account listed under the wrong currency takes another sum than was counted.
    fn captured(&self, request: &ChargeRequest) -> Outcome {
        let differs = self.amount.as_ref().is_some_and(|sum| {
            Amount::parse_decimal(&sum.value) != Ok(request.amount)
                || Currency::parse(&sum.currency_code) != Some(request.currency)
        });
        if differs {
            return Outcome::Unknown { reason: "Braintree took another amount or currency".into() };
        }
        Outcome::Paid { reference: self.reference() }
    }
}

/// One outcome from all the transactions of an order. Unpaid takes `complete` results to prove.
fn overall(outcomes: impl Iterator<Item = Outcome>, complete: bool) -> Outcome {
    let weightiest = outcomes.min_by_key(|outcome| match outcome {
        Outcome::Paid { .. } => 0,
        Outcome::Unknown { .. }
        | Outcome::NotFound
        | Outcome::NotAccepted { .. }
        | Outcome::Invalid { .. } => 1,
        Outcome::Declined { .. } | Outcome::Failed { .. } => 2,
    });
    match weightiest {
        Some(outcome) if complete || matches!(outcome, Outcome::Paid { .. }) => outcome,
        None if complete => Outcome::NotFound,
        _ => Outcome::Unknown { reason: "Braintree's search was incomplete".into() },
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn transaction(status: &str) -> Value {
        let amount = json!({"value": "7.00", "currencyCode": "USD"});
        json!({"id": "t", "status": status, "orderId": "order", "amount": amount})
    }

    fn with(mut transaction: Value, field: &str, value: Value) -> Value {
        transaction[field] = value;
        transaction
    }

    fn duplicate_of(original: Value) -> Value {
        let event = json!({"gatewayRejectionReason": "DUPLICATE", "duplicateOf": original});
        with(transaction("GATEWAY_REJECTED"), "statusHistory", json!([event]))
    }

    fn judged(found: &[Value], complete: bool) -> &'static str {
        let request = ChargeRequest {
            id: "order".into(),
            customer: "customer".into(),
            card: "card".into(),
            amount: Amount::from_cents(700).unwrap(),
            currency: Currency::Usd,
            created_at: jiff::Timestamp::UNIX_EPOCH,
        };
        let edges: Vec<_> = found.iter().map(|node| json!({"node": node})).collect();
        let matches = json!({"edges": edges, "pageInfo": {"hasNextPage": !complete}});
        match Matches::deserialize(matches).unwrap().outcome(&request, true) {
            Outcome::Paid { .. } => "paid",
            Outcome::Declined { .. } => "declined",
            Outcome::Failed { .. } => "failed",
            Outcome::NotFound => "not found",
            Outcome::NotAccepted { .. } | Outcome::Invalid { .. } | Outcome::Unknown { .. } => {
                "unknown"
            }
        }
    }

    #[test]
    fn the_status_decides_and_an_unfamiliar_one_stays_open() {
        for (expected, statuses) in [
            ("paid", "SUBMITTED_FOR_SETTLEMENT SETTLING SETTLED SETTLEMENT_CONFIRMED"),
            ("unknown", "AUTHORIZING AUTHORIZED SETTLEMENT_PENDING SOMETHING_NEW"),
            ("declined", "PROCESSOR_DECLINED SETTLEMENT_DECLINED"),
            ("failed", "FAILED VOIDED AUTHORIZATION_EXPIRED"),
        ] {
            for status in statuses.split(' ') {
                assert_eq!(judged(&[transaction(status)], true), expected, "{status}");
            }
        }
    }

    #[test]
    fn an_order_is_unpaid_only_when_all_its_transactions_are() {
        let paid = || transaction("SETTLED");
        let declined = || transaction("PROCESSOR_DECLINED");
        let other_order = || with(paid(), "orderId", json!("another"));
        let euros = with(paid(), "amount", json!({"value": "7.00", "currencyCode": "EUR"}));
        let retried = with(declined(), "retriedTransactions", json!([paid()]));
        for (case, found, complete, expected) in [
            ("nothing", vec![], true, "not found"),
            ("nothing, and more to see", vec![], false, "unknown"),
            ("another order", vec![other_order()], true, "not found"),
            ("declined, then paid", vec![declined(), paid()], true, "paid"),
            ("declined, then open", vec![declined(), transaction("AUTHORIZED")], true, "unknown"),
            ("declined, and more to see", vec![declined()], false, "unknown"),
            ("paid, and more to see", vec![paid()], false, "paid"),
            ("paid when Braintree retried", vec![retried], true, "paid"),
            ("paid in another currency", vec![euros], true, "unknown"),
            ("duplicate of a paid one", vec![duplicate_of(paid())], true, "paid"),
            ("duplicate of a declined one", vec![duplicate_of(declined())], true, "declined"),
            ("duplicate of another order", vec![duplicate_of(other_order())], true, "failed"),
            ("duplicate of one unseen", vec![duplicate_of(Value::Null)], true, "unknown"),
        ] {
            assert_eq!(judged(&found, complete), expected, "{case}");
        }
    }
}
