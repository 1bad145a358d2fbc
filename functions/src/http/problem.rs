//! An error as a client sees it. Each dialect starts from [`Problem::plain`] and changes what differs.

use lambda_http::{Body, Response};
use purser_domain::{
    rules::limits::Limit,
    spending::decide::{OverLimit, Refusal},
};
use purser_service::{Conflict, Error, Lapsed, ModelError, Thing};
use purser_store::Fault;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Value, json};

use super::{Reply, limits::LimitForm};

/// An error has at most two excerpts, and so repeats at most 200 characters.
const EXCERPT_LENGTH_MAX: usize = 100;

/// As much of a caller's text as an error may repeat.
pub fn excerpt(text: &str) -> String {
    match text.char_indices().nth(EXCERPT_LENGTH_MAX) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.into(),
    }
}

#[derive(Serialize, JsonSchema)]
pub struct Problem {
    #[serde(skip)]
    pub status: u16,
    pub code: String,
    pub message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub details: Option<Value>,
    /// Without the `error` object around it.
    #[serde(skip)]
    pub flat: bool,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Error")]
pub struct Envelope<'a> {
    error: &'a Problem,
}

impl Problem {
    pub fn new(status: u16, code: &str, message: impl Into<String>) -> Self {
        Self { status, code: code.into(), message: message.into(), details: None, flat: false }
    }

    pub fn with(self, details: Value) -> Self {
        Self { details: Some(details), ..self }
    }

    /// The status, a lower-case code and the message, with no details. A fault's cause stays in the log.
    pub fn plain(error: &Error) -> Self {
        let (status, code) = match error {
            Error::Invalid(_) | Error::InvalidAmount(_) | Error::Card(_) => {
                (400, "invalid_request")
            }
            Error::InvalidQuote => (400, "invalid_quote"),
            Error::NoAcceptableOffer(_) => (400, "no_acceptable_offer"),
            Error::WiderThanParent(_) => (400, "wider_than_parent"),
            Error::ChainTooDeep => (400, "chain_too_deep"),
            Error::Unauthenticated | Error::KeyRevoked => (401, "invalid_token"),
            Error::Forbidden(_) => (403, "forbidden"),
            Error::TestModeOnly => (403, "sandbox_only"),
            Error::WrongEnvironment => (403, "environment_mismatch"),
            Error::ApprovalRequired { .. } => (403, "approval_required"),
            Error::ApprovalDenied(_) => (403, "approval_denied"),
            Error::Refused(refusal) => return Self::refusal(refusal),
            Error::Model(ModelError::NotAllowed(_)) => (403, "model_not_allowed"),
            Error::Model(ModelError::NotPriced(_)) => (400, "model_not_priced"),
            Error::Model(ModelError::Rejected(why)) => (why.status().as_u16(), why.code()),
            Error::NotFound(thing) => (404, not_found_code(*thing)),
            Error::Conflict(conflict) => (409, conflict_code(*conflict)),
            Error::Lapsed(Lapsed::Quote) => (410, "quote_expired"),
            Error::Lapsed(Lapsed::Link) => (410, "link_expired"),
            Error::Lapsed(Lapsed::RedeemWindow) => (410, "settlement_expired"),
            Error::TooLarge => (413, "payload_too_large"),
            Error::TooMuchMail => (429, "too_much_mail"),
            Error::Store(Fault::Contended) => {
                return Self::new(
                    429,
                    "busy",
                    "too many requests met; nothing was spent or changed, so try again",
                );
            }
            Error::NoBalance(_) => {
                return Self::new(
                    503,
                    "unavailable",
                    "the chain's node does not answer, so the balance is unknown",
                );
            }
            Error::Store(Fault::WrongTable(_)) => (503, "unavailable"),
            Error::Store(Fault::Silent(_) | Fault::Broken(_)) | Error::Provider(_) => {
                return Self::new(
                    503,
                    "unavailable",
                    "the service could not finish; repeat the same request to learn the outcome",
                );
            }
        };
        Self::new(status, code, error.to_string())
    }

    /// No message gives away a balance or a policy's limit.
    fn refusal(refusal: &Refusal) -> Self {
        match refusal {
            Refusal::Ended => Self::new(401, "invalid_token", "the grant is revoked or expired"),
            Refusal::Paused { .. } => {
                Self::new(403, "delegate_paused", "the key, or a grant above it, is paused")
            }
            Refusal::MayNotPay => {
                Self::new(403, "forbidden", "the delegation does not include payments:write")
            }
            Refusal::SelfTransfer => {
                Self::new(400, "self_transfer_blocked", "a wallet cannot pay itself")
            }
            Refusal::InsufficientBalance => {
                Self::new(400, "insufficient_balance", "the wallet does not hold enough")
            }
            Refusal::InFlight => Self::new(
                429,
                "busy",
                "model calls in flight have reserved the rest of the budget; nothing was spent, so try again",
            ),
            Refusal::Frozen => Self::new(403, "wallet_frozen", "the wallet is frozen"),
            Refusal::Policy { .. } => {
                Self::new(403, "policy_denied", "a policy of the wallet refuses this payment")
            }
            Refusal::PayeeNotAllowed { .. } => Self::new(
                403,
                "spending_limit_exceeded",
                "this needs a payee from the allowed list",
            ),
            Refusal::OverLimit(OverLimit { limit, .. }) => Self::new(
                403,
                "spending_limit_exceeded",
                format!("this would pass the limit on {}", describe(*limit)),
            ),
        }
    }

    fn to_json(&self) -> String {
        if self.flat { json!(self) } else { json!(Envelope { error: self }) }.to_string()
    }

    /// For a route outside the route table, whose requests have no id.
    pub fn to_response(&self) -> Response<Body> {
        self.to_reply().into_response(None)
    }

    pub(crate) fn to_reply(&self) -> Reply {
        let reply = Reply::json(self.status, self.to_json());
        match self.status {
            401 => reply.with_header("www-authenticate", "Bearer"),
            429 | 503 => reply.with_header("retry-after", "1"),
            _ => reply,
        }
    }
}

/// The figures of a refusal: counts as numbers, and amounts as the dialect writes them.
pub fn figures<F: LimitForm>(over: &OverLimit) -> Value {
    let figure = |total| F::figure(over.limit, total);
    json!({
        "limit": F::name(over.limit),
        "allowed": figure(over.allowed),
        "used": figure(over.used),
        "requested": figure(over.requested),
    })
}

fn describe(limit: Limit) -> String {
    let measure = if limit.is_count() { "number of payments" } else { "amount" };
    match limit {
        Limit::PerPayment => "one payment".into(),
        Limit::Over(window, _) => format!("the {} {measure}", window.name()),
    }
}

fn not_found_code(thing: Thing) -> &'static str {
    match thing {
        Thing::Approval => "approval_not_found",
        Thing::Authorization => "payment_not_found",
        Thing::Delegate => "delegate_not_found",
        Thing::Hold => "hold_not_found",
        Thing::ModelProvider => "model_provider_not_found",
        Thing::Policy => "policy_not_found",
        Thing::Settlement => "settlement_not_found",
        Thing::Wallet => "wallet_not_found",
        _ => "not_found",
    }
}

fn conflict_code(conflict: Conflict) -> &'static str {
    match conflict {
        Conflict::AttemptReused | Conflict::SecretReplaced => "idempotency_conflict",
        Conflict::QuotePaid => "quote_already_paid",
        Conflict::Redeemed => "settlement_already_redeemed",
        Conflict::Reversed => "settlement_reversed",
        Conflict::NotActive => "delegate_not_active",
        Conflict::DelegationExists => "delegation_exists",
        Conflict::WalletClosed => "wallet_closed",
        Conflict::NoNode => "no_node",
        Conflict::HoldNotOpen | Conflict::CallUnderWay => "hold_not_open",
        Conflict::ApprovalNotPending => "approval_not_pending",
        Conflict::TooManyApprovals => "too_many_approvals",
        Conflict::TooManyWebhooks => "too_many_webhooks",
        Conflict::WebhookDisabled => "webhook_disabled",
        Conflict::ModelProviderExists => "model_provider_exists",
        Conflict::TooManyModelProviders => "too_many_model_providers",
        Conflict::InvoiceState(_) | Conflict::DelegationEnded => "invalid_state",
        Conflict::LastKey => "last_key",
        Conflict::TooManyPreviousKeys => "too_many_previous_keys",
    }
}
