//! Why the gateway does not pass a request on, where no limit is the cause.

use purser_rails::models::Rejection;

use super::Error;

#[derive(Clone, Debug, thiserror::Error)]
pub enum ModelError {
    #[error("{0}")]
    NotAllowed(String),
    #[error("{0}")]
    NotPriced(String),
    #[error("{0}")]
    Rejected(Rejection),
}

impl From<Rejection> for Error {
    fn from(rejection: Rejection) -> Self {
        ModelError::Rejected(rejection).into()
    }
}
