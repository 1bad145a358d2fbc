//! Clients of the outside world: Stripe, Braintree, the chain, x402's sellers, webhooks' receivers
//! and model providers.
//!
//! They speak a provider's protocol and say what is known of a payment. They know nothing of the
//! table, and decide nothing about a budget.

mod braintree;
mod credentials;
pub mod evm;
mod http;
pub mod models;
pub mod rail;
mod stripe;
pub mod webhook;
pub mod x402;

pub use crate::{
    credentials::RealRails, http::checked_base_url, stripe::RESEND_WINDOW as STRIPE_RESEND_WINDOW,
};
