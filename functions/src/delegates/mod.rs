//! The delegate-key dialect, and Purser's own controls, which follow its conventions: snake_case
//! fields, amounts in micro-units, and lower-case error codes.

pub mod activity;
mod activity_csv;
pub mod approvals;
pub mod events;
pub mod holds;
pub mod keys;
pub mod model_providers;
pub mod paying;
pub mod refusals;
pub mod reports;
pub mod reveal;
pub mod sessions;
pub mod wire;
pub mod x402;

use purser_domain::{rules::limits::Term, spending::decide::Refusal};
use purser_service::Error;
use serde_json::json;

use crate::{
    http::{
        limits::LimitForm,
        problem::{Problem, figures},
    },
    wallets::rule_name,
};

pub fn field_name(bound: Term) -> String {
    match bound {
        Term::Limit(limit) => return wire::Form::name(limit),
        Term::Payees => "allowed_payees",
        Term::ApprovalAbove => "approval_above",
        Term::Expiry => "expires_at",
        Term::CanDelegate => "can_delegate",
        Term::Models => "models",
    }
    .into()
}

pub fn problem(error: &Error) -> Problem {
    let plain = Problem::plain(error);
    match error {
        Error::InvalidAmount(_) => Problem { code: "invalid_quote_amount".into(), ..plain },
        Error::NoAcceptableOffer(reasons) => {
            let offers = reasons
                .iter()
                .enumerate()
                .map(|(index, reason)| json!({ "index": index, "reason": reason }));
            plain.with(json!({ "offers": Vec::from_iter(offers) }))
        }
        Error::WiderThanParent(bound) => {
            let field = field_name(*bound);
            Problem {
                message: format!("{field} is wider than a grant above this key allows"),
                ..plain
            }
            .with(json!({ "limit": field }))
        }
        Error::ApprovalRequired { approval, grant } => {
            plain.with(json!({ "approval_id": approval, "delegate_id": grant }))
        }
        Error::ApprovalDenied(approval) => plain.with(json!({ "approval_id": approval })),
        Error::Refused(Refusal::OverLimit(over)) => {
            let mut details = figures::<wire::Form>(over);
            details["resets_at"] = json!(over.resets_at);
            details["delegate_id"] = json!(over.grant);
            plain.with(details)
        }
        Error::Refused(Refusal::Paused { grant }) => plain.with(json!({ "delegate_id": grant })),
        Error::Refused(Refusal::PayeeNotAllowed { grant }) => {
            plain.with(json!({ "limit": field_name(Term::Payees), "delegate_id": grant }))
        }
        Error::Refused(Refusal::Policy { policy, rule }) => {
            plain.with(json!({ "policy_id": policy, "rule": rule_name(*rule) }))
        }
        _ => plain,
    }
}
