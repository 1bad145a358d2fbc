//! The card dialect: camelCase fields, flat errors with dotted codes, and three units. Delegations
//! count cents, plan prices count millionths, and verify and settle count credits.

pub mod agents;
pub mod catalogue;
pub mod delegations;
pub mod methods;
pub mod plans;
pub mod tokens;
pub mod x402;

use purser_domain::cards::selection::SelectionError;
use purser_service::{Error, cards::CardError, rails::rail::EnrolError};

use crate::http::problem::Problem;

const TOKEN_SPENT: &str = "BCK.X402.0059";

pub fn problem(error: &Error) -> Problem {
    let plain = Problem::plain(error);
    match error {
        Error::Card(error) => card_problem(error, plain.message),
        Error::Unauthenticated | Error::KeyRevoked => {
            Problem { code: "BCK.AUTH.0002".into(), ..plain }
        }
        Error::Forbidden(_) => Problem { code: "BCK.AUTH.0003".into(), ..plain },
        _ => Problem { code: format!("BCK.HTTP.{}", plain.status), ..plain },
    }
}

/// The same two things have other codes on the routes under `/protocol`.
pub fn protocol_problem(error: &Error) -> Problem {
    match error {
        Error::Card(CardError::UnknownPlan) => {
            Problem { code: "BCK.PROTOCOL.0003".into(), ..problem(error) }
        }
        Error::Card(CardError::UnknownAgent) => {
            Problem { code: "BCK.PROTOCOL.0004".into(), ..problem(error) }
        }
        _ => problem(error),
    }
}

fn card_problem(error: &CardError, message: String) -> Problem {
    let (status, code) = match error {
        CardError::Selection(error) => return selection_problem(*error),
        CardError::ProviderMissing(_) | CardError::Unsupported(_) => (400, "BCK.X402.0034"),
        CardError::Missing(_) | CardError::SeveralCards => (400, "BCK.DELEGATION.0004"),
        CardError::Enrolment(EnrolError::NotYours) => (403, "BCK.X402.0037"),
        CardError::Enrolment(EnrolError::NotConfirmed) => (409, "BCK.X402.0038"),
        CardError::Enrolment(EnrolError::NoCard) => (422, "BCK.X402.0039"),
        CardError::Enrolment(EnrolError::Refused(_) | EnrolError::Unavailable(_)) => {
            (400, "BCK.HTTP.400")
        }
        CardError::UnknownCard => (404, "BCK.DELEGATION.0001"),
        CardError::UnknownDelegation => (404, "BCK.DELEGATION.0002"),
        CardError::UnknownProvider => (400, "BCK.DELEGATION.0003"),
        CardError::OtherProvider => (400, "BCK.DELEGATION.0007"),
        CardError::AssuranceUsed => (502, "BCK.VISA.0003"),
        CardError::VisaNeedsConsent => (400, "BCK.VISA.0014"),
        CardError::VisaNeedsPlan => (400, "BCK.VISA.0015"),
        CardError::UnknownAgent => (404, "BCK.X402.0001"),
        CardError::UnknownPlan => (404, "BCK.X402.0002"),
        CardError::PlanNotOffered => (400, "BCK.X402.0003"),
        CardError::WrongPlan => (400, "BCK.X402.0014"),
        CardError::Incomplete(_) => (400, "BCK.X402.0030"),
        CardError::UnknownKey => (404, "BCK.X402.0040"),
        CardError::KeyUnusable => (409, "BCK.X402.0041"),
        CardError::TokenSpent => (402, TOKEN_SPENT),
        CardError::Reserved => (429, "BCK.HTTP.429"),
        CardError::Refused(reason) => (402, x402::name(*reason)),
        CardError::PlanNotYours => (403, "BCK.PROTOCOL.0017"),
        CardError::PriceTooHigh => (400, "BCK.PROTOCOL.0046"),
        CardError::PriceTooLow => (400, "BCK.PROTOCOL.0047"),
    };
    Problem::new(status, code, message)
}

/// Clients match the first three messages word for word.
fn selection_problem(error: SelectionError) -> Problem {
    let (status, code, message) = match error {
        SelectionError::Several => (
            400,
            "PURSER.MULTIPLE_DELEGATIONS",
            "Multiple active delegations found. Pass a delegationId in delegationConfig, \
             or link a delegation to your API key.",
        ),
        SelectionError::NoneActive => (
            404,
            "PURSER.NO_ACTIVE_DELEGATION",
            "No active delegation found \
             (check remaining budget, expiry, status, and key restrictions)",
        ),
        SelectionError::LinkedToAnotherKey => {
            (403, "BCK.X402.0029", "This delegation is linked to a different API key")
        }
        SelectionError::KeyConfined => (
            403,
            "BCK.AUTH.0003",
            "this key is confined to wallets, so it has only the card delegations linked to it",
        ),
        SelectionError::AnotherAccount => {
            (403, "BCK.AUTH.0003", "the delegation is another account's")
        }
        SelectionError::Revoked => (400, "BCK.X402.0020", "the delegation is revoked"),
        SelectionError::Expired => (400, "BCK.X402.0021", "the delegation has expired"),
        SelectionError::Exhausted => (400, "BCK.X402.0022", "the delegation is exhausted"),
    };
    Problem::new(status, code, message)
}
