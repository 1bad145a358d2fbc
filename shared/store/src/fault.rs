//! The ways in which the store can fail. None of them is ever a refusal.

use std::{
    error::Error,
    iter::{once, successors},
};

use aws_sdk_dynamodb::error::{ProvideErrorMetadata, SdkError};

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    /// A condition failed, transactions met, or the table throttled. Nothing was written.
    #[error("the items are contended")]
    Contended,
    /// No answer came. A write may or may not have happened.
    #[error("the store did not answer: {0}")]
    Silent(String),
    /// Trying again will not help: a missing table, a denied right, an unreadable item.
    #[error("{0}")]
    Broken(String),
    /// This release must not touch the table.
    #[error("{0}")]
    WrongTable(String),
}

/// An error that may be a passing [`Fault`].
pub trait MayRetry: From<Fault> {
    fn fault(&self) -> Option<&Fault>;
}

impl MayRetry for Fault {
    fn fault(&self) -> Option<&Fault> {
        Some(self)
    }
}

const CONTENTION_CODES: [&str; 5] = [
    "TransactionCanceledException",
    "TransactionConflictException",
    "ProvisionedThroughputExceededException",
    "RequestLimitExceeded",
    "ThrottlingException",
];

/// What went wrong in a call by any AWS client: the status, code and message of its answer, or the
/// chain of causes if there was none.
///
/// The SDK's short form says only "unhandled error". Its debug form quotes the raw reply, and so
/// the secret or the items in it.
pub fn describe_aws_error<E: ProvideErrorMetadata + Error + 'static>(
    error: &SdkError<E>,
) -> String {
    let SdkError::ServiceError(reply) = error else {
        let causes = successors(error.source(), |cause| (*cause).source()).map(ToString::to_string);
        return once(error.to_string()).chain(causes).collect::<Vec<_>>().join(": ");
    };
    let status = reply.raw().status();
    match (error.code(), error.message()) {
        (Some(code), Some(message)) => format!("{status} {code}: {message}"),
        (Some(text), None) | (None, Some(text)) => format!("{status} {text}"),
        (None, None) => format!("{status}: not a reply of the service's"),
    }
}

impl<E: ProvideErrorMetadata + Error + 'static> From<SdkError<E>> for Fault {
    fn from(error: SdkError<E>) -> Self {
        let cause = describe_aws_error(&error);
        let SdkError::ServiceError(reply) = &error else { return Self::Silent(cause) };
        let (status, code) = (reply.raw().status(), error.code().unwrap_or_default());
        if CONTENTION_CODES.contains(&code) {
            Self::Contended
        } else if code == "TransactionInProgressException"
            || code.is_empty()
            || !status.is_client_error()
        {
            Self::Silent(cause)
        } else {
            Self::Broken(cause)
        }
    }
}

impl From<aws_sdk_dynamodb::error::BuildError> for Fault {
    fn from(error: aws_sdk_dynamodb::error::BuildError) -> Self {
        Self::Broken(error.to_string())
    }
}
