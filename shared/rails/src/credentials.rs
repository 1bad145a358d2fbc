//! The rails that a deployment's credentials open.

use std::sync::Arc;

use purser_domain::accounts::provider::Provider;
use serde::Deserialize;

use crate::{
    braintree::{Braintree, BraintreeCredentials},
    rail::Rail,
    stripe::{Stripe, StripeCredentials},
};

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Credentials {
    stripe: Option<StripeCredentials>,
    braintree: Option<BraintreeCredentials>,
}

pub struct RealRails {
    stripe: Option<Arc<dyn Rail>>,
    pub publishable_key: Option<String>,
    braintree: Option<Arc<dyn Rail>>,
}

impl RealRails {
    /// `json` is the secret that holds the credentials, if there is one.
    pub fn new(json: Option<&str>, live: bool) -> Result<Self, String> {
        // The parser's own message could quote a secret.
        let malformed = |error: serde_json::Error| {
            format!(
                "the card credentials are malformed at line {}, column {}",
                error.line(),
                error.column()
            )
        };
        let parsed = json.map(|json| {
            serde_json::from_str(json.trim_start_matches('\u{feff}')).map_err(malformed)
        });
        let Credentials { stripe, braintree } = parsed.transpose()?.unwrap_or_default();
        Ok(Self {
            publishable_key: stripe.as_ref().and_then(|stripe| stripe.publishable_key.clone()),
            stripe: stripe
                .map(|stripe| Stripe::new(stripe, live))
                .transpose()?
                .map(|rail| Arc::new(rail) as _),
            braintree: braintree
                .map(|braintree| Braintree::new(braintree, live))
                .transpose()?
                .map(|rail| Arc::new(rail) as _),
        })
    }

    /// Only Visa can grant the credentials that a real Visa rail would need.
    pub fn of(&self, provider: Provider) -> Option<&Arc<dyn Rail>> {
        match provider {
            Provider::Stripe => self.stripe.as_ref(),
            Provider::Braintree => self.braintree.as_ref(),
            Provider::Visa => None,
        }
    }
}
