//! Why something about a card, a plan or a token was not done.

use purser_domain::{accounts::provider::Provider, cards::selection::SelectionError};
use purser_rails::rail::EnrolError;

/// No message quotes a card's id, in case a card's number was sent in its place.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum CardError {
    #[error("{}", match .0 {
        Provider::Visa => "Visa needs credentials that only Visa grants, so it exists only in test mode".into(),
        other => format!("this deployment has no credentials for {other}"),
    })]
    ProviderMissing(Provider),
    #[error("{0}")]
    Unsupported(String),
    #[error("{0} is required")]
    Missing(&'static str),
    #[error(transparent)]
    Enrolment(EnrolError),
    #[error("the card is unknown, removed or not yours")]
    UnknownCard,
    #[error("several cards fit; name one in providerPaymentMethodId")]
    SeveralCards,
    #[error("provider must be stripe, braintree or visa")]
    UnknownProvider,
    #[error("the card belongs to another provider")]
    OtherProvider,
    #[error(
        "a Visa delegation needs consumerPrompt and assuranceData, and is used only by its delegationId"
    )]
    VisaNeedsConsent,
    #[error("a Visa delegation needs planId")]
    VisaNeedsPlan,
    #[error("the assurance data has been used")]
    AssuranceUsed,
    #[error("apiKeyId is not one of your keys")]
    UnknownKey,
    #[error("apiKeyId is revoked or expired, or is a session")]
    KeyUnusable,
    #[error("the delegation was not found")]
    UnknownDelegation,
    #[error("no delegation can be used")]
    Selection(SelectionError),
    #[error("the delegation is bound to another plan, or has another currency than the plan")]
    WrongPlan,
    #[error("{0}")]
    Incomplete(&'static str),
    #[error("the plan was not found")]
    UnknownPlan,
    #[error("the plan is another account's")]
    PlanNotYours,
    #[error("the price is below 1.00")]
    PriceTooLow,
    #[error("the price is above 999999.99")]
    PriceTooHigh,
    #[error("the agent was not found")]
    UnknownAgent,
    #[error("the agent does not offer this plan")]
    PlanNotOffered,
    #[error("this single-use token has been spent")]
    TokenSpent,
    #[error(
        "the buyer's credits are reserved for requests that are being served; try again shortly"
    )]
    Reserved,
    /// The caller of a verify or a settle gets this as a verdict, not as an error.
    #[error("the token was refused")]
    Refused(Reason),
}

/// Why a token does not pay.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    InvalidPayload,
    InvalidToken,
    ExpiredToken,
    TokenSpent,
    DelegationNotFound,
    DelegationInactive,
    BudgetExceeded,
    TransactionLimitReached,
    CardDeclined,
    PaymentFailed,
}
