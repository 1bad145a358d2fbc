//! DynamoDB's answers on the wire, real and made up.

use axum::body::Bytes;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};

use crate::server;

pub(super) const CONTENT_TYPE: &str = "application/x-amz-json-1.0";

pub(super) struct Answer {
    /// 0 breaks the connection.
    pub status: u16,
    pub body: Bytes,
}

impl Answer {
    pub fn ok(body: &Value) -> Self {
        Self { status: 200, body: body.to_string().into() }
    }

    pub fn error(status: u16, exception: &str) -> Self {
        Self { status, body: exception_body(exception).to_string().into() }
    }

    pub fn internal_error() -> Self {
        Self::error(500, "InternalServerError")
    }

    pub fn broken_connection() -> Self {
        Self { status: 0, body: Bytes::new() }
    }

    /// A cancelled transaction, with `reason` at each position that is at fault.
    pub fn cancelled(reason: &str, at_fault: impl IntoIterator<Item = bool>) -> Self {
        let mut body = exception_body("TransactionCanceledException");
        body["CancellationReasons"] = at_fault
            .into_iter()
            .map(|at_fault| json!({"Code": if at_fault { reason } else { "None" }}))
            .collect();
        Self { status: 400, body: body.to_string().into() }
    }

    pub fn is_ok(&self) -> bool {
        self.status == 200
    }

    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap_or_default()
    }
}

fn exception_body(exception: &str) -> Value {
    json!({
        "__type": format!("com.amazonaws.dynamodb.v20120810#{exception}"),
        "Message": "made by the fault harness",
    })
}

impl IntoResponse for Answer {
    fn into_response(self) -> Response {
        let Ok(status) = StatusCode::from_u16(self.status) else {
            return server::broken_connection();
        };
        (status, [(header::CONTENT_TYPE, CONTENT_TYPE)], self.body).into_response()
    }
}
