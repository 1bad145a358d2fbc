//! How a `/_local` route answers with an error.

use axum::{
    Json,
    body::Body,
    response::{IntoResponse, Response},
};
use purser_functions::Dialect;
use purser_service::Error;
use serde_json::Value;

pub(super) struct Failure(pub(super) Error);

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self(error)
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        Dialect::Delegates.problem(&self.0).to_response().map(|body| Body::from(body.to_vec()))
    }
}

pub(super) type Answer<T = Json<Value>> = Result<T, Failure>;
