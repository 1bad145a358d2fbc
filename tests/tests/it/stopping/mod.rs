//! What an owner stops stays stopped, and no caller learns or ends more than its key allows.

mod approvals;
mod cascade;
mod ends;
mod freezes;
mod keys;
mod leaked_delegates;
mod leaked_keys;
mod pausing;
mod privacy;
mod restores;
mod rotation;
mod terms;
mod traces;

use crate::audit::assert_clean;
use crate::support::*;

fn permitting(permissions: &[&str]) -> Value {
    json!({"permissions": permissions})
}

fn key_path(id: &str) -> String {
    format!("/v1/api-keys/{id}")
}

async fn pause(caller: &Client, path: &str) -> Reply {
    act(caller, &format!("{path}/pause")).await
}

async fn resume(caller: &Client, path: &str) -> Reply {
    act(caller, &format!("{path}/resume")).await
}

async fn statuses<const N: usize>(reader: &Client, keys: [&Delegate; N]) -> String {
    let mut all = Vec::new();
    for key in keys {
        all.push(reader.get(&key.path).await.expect(200).text("status").to_owned());
    }
    all.join(" ")
}

fn below(parent: &Delegate, fields: Value) -> Value {
    merged(fields, json!({"parent_id": parent.id}))
}

fn paying(payee: &Account) -> Value {
    json!({"payee_wallet_id": payee.wallet})
}
