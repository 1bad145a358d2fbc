//! `purser activity`, `purser refusals` and `purser report`.

mod export;
mod lists;
mod report;
mod selection;

use serde_json::Value;

pub use self::{
    lists::{Activity, Refusals},
    report::Report,
};
use super::output::first_of;

fn name_of(party: &Value) -> String {
    first_of([&party["name"], &party["id"], party])
}
