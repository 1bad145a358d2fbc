//! Why a use case did not do what was asked. Each dialect words these in its own way.

mod cards;
mod models;

use purser_domain::{
    grants::grant::{CHAIN_LENGTH_MAX, KEYS_IN_GRACE_MAX},
    id::{ApprovalId, GrantId},
    models::provider::PROVIDERS_MAX,
    notifications::webhook::WEBHOOKS_MAX,
    rules::limits::Term,
    spending::{
        approval::{PENDING_PER_GRANT_MAX, PENDING_PER_TREE_MAX},
        decide::Refusal,
    },
};
use purser_store::{Fault, MayRetry};

pub use self::cards::{CardError, Reason};
pub use self::models::ModelError;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The texts are written for the caller, except those of the last three, which are for the log.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Invalid(String),
    #[error("{0}")]
    InvalidAmount(String),
    #[error("the quote token was not signed by this service")]
    InvalidQuote,
    /// With the reason against each.
    #[error("none of the seller's offers can be paid")]
    NoAcceptableOffer(Vec<String>),
    #[error("the request body is larger than 256 KiB")]
    TooLarge,
    #[error(
        "the key or session is missing, unknown or expired; send it as `Authorization: Bearer KEY`"
    )]
    Unauthenticated,
    #[error("the key has been revoked")]
    KeyRevoked,
    #[error("{0}")]
    Forbidden(String),
    #[error("{0} was not found")]
    NotFound(Thing),
    #[error("the spend was refused")]
    Refused(Refusal),
    /// There is no approval yet when the caller only asked what would happen.
    #[error("this needs the owner's approval; repeat the same request once they have given it")]
    ApprovalRequired { approval: Option<ApprovalId>, grant: GrantId },
    #[error("the owner has denied this")]
    ApprovalDenied(ApprovalId),
    #[error("a key cannot be wider than the grants above it")]
    WiderThanParent(Term),
    #[error("a chain is at most {CHAIN_LENGTH_MAX} grants long")]
    ChainTooDeep,
    #[error("test funding does not exist in live mode")]
    TestModeOnly,
    #[error("this deployment has only the other environment")]
    WrongEnvironment,
    #[error("this account has been sent too much mail in the last hour")]
    TooMuchMail,
    #[error(transparent)]
    Conflict(#[from] Conflict),
    #[error(transparent)]
    Lapsed(#[from] Lapsed),
    #[error(transparent)]
    Card(#[from] CardError),
    #[error(transparent)]
    Model(#[from] ModelError),
    #[error(transparent)]
    Store(#[from] Fault),
    /// A secret, SES, KMS, the node or a card provider failed, or a charge's outcome is not known yet.
    #[error("{0}")]
    Provider(String),
    /// A chain wallet's balance was asked for, and the node did not give it.
    #[error("{0}")]
    NoBalance(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Thing {
    #[error("the account")]
    Account,
    #[error("the API key")]
    ApiKey,
    #[error("the approval")]
    Approval,
    #[error("the x402 payment")]
    Authorization,
    #[error("the dead letter")]
    DeadLetter,
    #[error("the delegate")]
    Delegate,
    #[error("the delegation")]
    Delegation,
    #[error("the hold")]
    Hold,
    #[error("the invoice")]
    Invoice,
    #[error("the model provider")]
    ModelProvider,
    #[error("the payment")]
    Payment,
    #[error("the policy")]
    Policy,
    #[error("the route")]
    Route,
    #[error("the settlement")]
    Settlement,
    #[error("the wallet")]
    Wallet,
    #[error("the webhook")]
    Webhook,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Conflict {
    #[error("this attempt id, idempotency key or reference was used for a different request")]
    AttemptReused,
    #[error("the first reply under this idempotency key held a secret that no longer works")]
    SecretReplaced,
    #[error("the quote was paid under another attempt id")]
    QuotePaid,
    #[error("the settlement has been redeemed")]
    Redeemed,
    #[error("the settlement has been reversed")]
    Reversed,
    #[error("the delegate, or a grant above it, is revoked or expired")]
    NotActive,
    #[error(
        "this organisation already has a delegation on the wallet; change it, or revoke it first"
    )]
    DelegationExists,
    #[error("the delegation is revoked or expired; grant a new one")]
    DelegationEnded,
    #[error(
        "this would leave the account with no key that can make keys; call with the key that is to stay, or add cascade=false"
    )]
    LastKey,
    #[error(
        "{KEYS_IN_GRACE_MAX} earlier keys are still in their grace period; wait for one to end, or set grace_period_seconds to 0"
    )]
    TooManyPreviousKeys,
    #[error("the wallet's key was exported, so it stays frozen for good")]
    WalletClosed,
    #[error(
        "this deployment has no node for the chain, so unused budget could never come back; the operator must set NodeUrlArn"
    )]
    NoNode,
    #[error(
        "the hold has ended in another way, its estimate is over 35 days old, or the key that made it was revoked"
    )]
    HoldNotOpen,
    #[error("this is a model call under way, and only its own end counts it")]
    CallUnderWay,
    #[error("the approval has been decided otherwise, or has lapsed")]
    ApprovalNotPending,
    #[error(
        "too many approvals are pending: {PENDING_PER_GRANT_MAX} for one grant, or {PENDING_PER_TREE_MAX} for a tree"
    )]
    TooManyApprovals,
    #[error("an account has at most {WEBHOOKS_MAX} webhooks; delete one first")]
    TooManyWebhooks,
    #[error("the webhook is turned off, so nothing would be sent; turn it on first")]
    WebhookDisabled,
    #[error("the account has a model provider of that name; change it, or choose another name")]
    ModelProviderExists,
    #[error("an account has at most {PROVIDERS_MAX} model providers; delete one first")]
    TooManyModelProviders,
    #[error("an invoice that is {0} cannot do that")]
    InvoiceState(&'static str),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Lapsed {
    #[error("the quote has expired")]
    Quote,
    #[error("the link has been used, has expired, or is for a key that was replaced")]
    Link,
    #[error("the time for redeeming the settlement has passed")]
    RedeemWindow,
}

impl Error {
    pub fn invalid(message: impl Into<String>) -> Self {
        Self::Invalid(message.into())
    }

    pub fn forbidden(message: impl Into<String>) -> Self {
        Self::Forbidden(message.into())
    }

    /// Start this try again, after a pause.
    pub(crate) fn try_again() -> Self {
        Self::Store(Fault::Contended)
    }

    /// For a failure after a request's first write, when "nothing happened" would be untrue. A
    /// repeat of the request finishes it.
    pub(crate) fn half_done(self) -> Self {
        match self {
            Self::Store(Fault::Contended) => {
                Fault::Silent("contention stopped the request halfway".into()).into()
            }
            other => other,
        }
    }

    /// A wallet that the caller has no tie to hides the thing in it as well.
    pub(crate) fn hiding(self, thing: Thing) -> Self {
        if matches!(self, Self::NotFound(_)) { Self::NotFound(thing) } else { self }
    }
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

impl From<Thing> for Error {
    fn from(thing: Thing) -> Self {
        Self::NotFound(thing)
    }
}

impl MayRetry for Error {
    fn fault(&self) -> Option<&Fault> {
        if let Self::Store(fault) = self { Some(fault) } else { None }
    }
}
