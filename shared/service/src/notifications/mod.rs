//! Notifications for owners: webhooks and budget alerts. Both start from the table's stream, so no spend
//! writes or waits for them. The stream repeats and reorders, so every step here may be run again.
//!
//! Owns webhooks, their deliveries and budget alerts. May call `grants`, `accounts` and `platform`.

mod alerts;
mod dead_letters;
mod deliveries;
mod letters;
mod mailing;
mod sending;
mod turns;
mod webhooks;

pub use self::{
    alerts::Summed,
    mailing::Incident,
    sending::Tested,
    webhooks::{NewWebhook, WebhookPatch, WebhookRequest},
};
pub(crate) use self::{
    deliveries::{Laggards, TRY_TIME},
    turns::Turns,
};
pub use purser_rails::webhook::Headers;
