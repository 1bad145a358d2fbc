//! The wallet dialect: camelCase fields, amounts in decimal dollars, and upper-case error codes.

pub mod api_keys;
pub mod approvals;
pub mod delegations;
pub mod invoices;
pub mod organizations;
pub mod payments;
pub mod policies;
pub mod transactions;
pub mod wallet;
pub mod webhooks;
pub mod wire;

use purser_domain::{rules::policy::Rule, spending::decide::Refusal};
use purser_service::{Conflict, Error, Thing};
use serde_json::json;

use crate::http::problem::{Problem, figures};

pub fn rule_name(rule: Rule) -> &'static str {
    match rule {
        Rule::PerPayment => "maxTransactionAmount",
        Rule::Daily => "dailySpendingLimit",
        Rule::Monthly => "monthlyLimit",
        Rule::Approved => "approvedRecipients",
        Rule::Blocked => "blockedRecipients",
    }
}

pub fn problem(error: &Error) -> Problem {
    let plain = Problem::plain(error);
    let plain = Problem { code: plain.code.to_uppercase(), ..plain };
    let recoded = |status, code| Problem::new(status, code, &plain.message);
    // The ids also stand under the names that they have on a delegate key's refusal.
    match error {
        Error::Invalid(_) => recoded(400, "VALIDATION_ERROR"),
        Error::InvalidAmount(_) => recoded(400, "INVALID_AMOUNT"),
        Error::Unauthenticated => recoded(401, "UNAUTHORIZED"),
        Error::KeyRevoked => recoded(401, "API_KEY_REVOKED"),
        Error::Forbidden(_) => recoded(403, "PERMISSION_DENIED"),
        Error::NotFound(Thing::Approval) => recoded(404, "NOT_FOUND"),
        Error::Conflict(Conflict::AttemptReused | Conflict::SecretReplaced) => {
            recoded(409, "IDEMPOTENCY_KEY_REUSE")
        }
        Error::ApprovalRequired { approval, grant } => plain.with(
            json!({ "approvalId": approval, "approval_id": approval, "delegationId": grant }),
        ),
        Error::ApprovalDenied(approval) => {
            plain.with(json!({ "approvalId": approval, "approval_id": approval }))
        }
        Error::Refused(refusal) => match refusal {
            Refusal::Ended => problem(&Thing::Wallet.into()),
            Refusal::SelfTransfer => recoded(400, "VALIDATION_ERROR"),
            Refusal::InsufficientBalance => recoded(402, "INSUFFICIENT_FUNDS"),
            Refusal::Paused { grant } => Problem::new(
                403,
                "DELEGATION_PAUSED",
                "the wallet's owner has paused the delegation",
            )
            .with(json!({ "delegationId": grant })),
            Refusal::MayNotPay => recoded(403, "PERMISSION_DENIED"),
            Refusal::Frozen | Refusal::InFlight => plain,
            Refusal::Policy { policy, rule } => {
                plain.with(json!({ "policyId": policy, "rule": rule_name(*rule) }))
            }
            Refusal::PayeeNotAllowed { grant } => plain.with(
                json!({ "limit": "allowedPayees", "delegationId": grant, "delegate_id": grant }),
            ),
            Refusal::OverLimit(over) => {
                let mut details = figures::<delegations::Form>(over);
                details["resetsAt"] = json!(over.resets_at);
                details["delegationId"] = json!(over.grant);
                details["delegate_id"] = json!(over.grant);
                plain.with(details)
            }
        },
        _ => plain,
    }
}
