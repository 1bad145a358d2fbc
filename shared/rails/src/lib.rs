//! Clients of the outside world: Stripe and Braintree.
//!
//! They speak a provider's protocol and say what is known of a charge. They know nothing of the
//! table, and decide nothing about a budget.

mod braintree;
mod credentials;
mod http;
pub mod rail;
mod stripe;

pub use crate::{
    credentials::RealRails, http::is_loopback, stripe::RESEND_WINDOW as STRIPE_RESEND_WINDOW,
};
