//! The card rails that this deployment has: a provider's own if its credentials are set, and
//! otherwise, in test mode, the test rail.

mod braintree;
mod http;
pub mod rail;
mod stripe;
pub(crate) mod test_rail;

use std::sync::Arc;

use purser_domain::{
    account::Mode,
    card::{Customer, Provider},
};
use purser_store::Rights;
use serde::Deserialize;

pub use self::http::is_loopback;
use self::{
    braintree::{Braintree, BraintreeCredentials},
    rail::Rail,
    stripe::{Stripe, StripeCredentials},
    test_rail::TestRail,
};
use crate::{Error, Platform, Result, Service, cached::SECRET_LIFE, cards::CardError};

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Credentials {
    stripe: Option<StripeCredentials>,
    braintree: Option<BraintreeCredentials>,
}

pub(crate) struct RealRails {
    stripe: Option<Arc<dyn Rail>>,
    publishable_key: Option<String>,
    braintree: Option<Arc<dyn Rail>>,
}

/// A provider that cards can be enrolled with.
pub struct Offered {
    pub provider: Provider,
    pub on_test_rail: bool,
    pub publishable_key: Option<String>,
}

impl RealRails {
    fn new(json: Option<&str>, live: bool) -> Result<Self, String> {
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
    fn of(&self, provider: Provider) -> Option<&Arc<dyn Rail>> {
        match provider {
            Provider::Stripe => self.stripe.as_ref(),
            Provider::Braintree => self.braintree.as_ref(),
            Provider::Visa => None,
        }
    }
}

impl Service {
    async fn real_rails(&self) -> Result<Arc<RealRails>> {
        self.store.require(Rights::CARDS)?;
        let load = async {
            let json = match self.platform() {
                Platform::Local { card_credentials, .. } => card_credentials.clone(),
                Platform::Aws(aws) => match &aws.card_credentials_id {
                    Some(id) => Some(aws.secret(id).await?),
                    None => None,
                },
            };
            RealRails::new(json.as_deref(), self.mode() == Mode::Live).map_err(Error::Provider)
        };
        self.shared.rails.get(SECRET_LIFE, load).await
    }

    pub async fn card_providers(&self) -> Result<Vec<Offered>> {
        let real = self.real_rails().await?;
        let offered = Provider::ALL.map(|provider| Offered {
            provider,
            on_test_rail: real.of(provider).is_none(),
            publishable_key: real.publishable_key.clone().filter(|_| provider == Provider::Stripe),
        });
        Ok(offered
            .into_iter()
            .filter(|offered| !offered.on_test_rail || self.mode() == Mode::Test)
            .collect())
    }

    /// A card stays on the rail that it was enrolled on, whatever credentials are set later.
    pub(crate) async fn rail(
        &self,
        provider: Provider,
        on_test_rail: bool,
    ) -> Result<Arc<dyn Rail>> {
        let rail = if on_test_rail {
            (self.mode() == Mode::Test)
                .then(|| Arc::new(TestRail { service: self.clone(), provider }) as _)
        } else {
            self.real_rails().await?.of(provider).cloned()
        };
        rail.ok_or(CardError::ProviderMissing(provider).into())
    }

    pub(crate) async fn rail_of(&self, customer: &Customer) -> Result<Arc<dyn Rail>> {
        self.rail(customer.provider, customer.on_test_rail).await
    }

    /// Whether a card enrolled now would be on the test rail.
    pub(crate) async fn enrols_on_test_rail(&self, provider: Provider) -> Result<bool> {
        Ok(self.real_rails().await?.of(provider).is_none())
    }
}
