pub mod braintree;
mod http;
pub mod rail;
pub mod stripe;
