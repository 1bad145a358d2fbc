//! What an owner stops stays stopped, and no caller learns or ends more than its key allows.

mod approvals;
mod cascade;
mod freezes;
mod keys;
mod privacy;

use crate::support::*;

fn permitting(permissions: &[&str]) -> Value {
    json!({"permissions": permissions})
}

fn key_path(id: &str) -> String {
    format!("/v1/api-keys/{id}")
}
