//! The card rails that this deployment has: a provider's own if its credentials are set, and
//! otherwise, in test mode, the test rail.

use std::sync::Arc;

use purser_domain::accounts::{
    account::Mode,
    provider::{Customer, Provider},
};
use purser_rails::{RealRails, rail::Rail};
use purser_store::Rights;

use super::{CardError, test_rail::TestRail};
use crate::{Error, Platform, Result, Service, platform::cached::SECRET_LIFE};

/// A provider that cards can be enrolled with.
pub struct Offered {
    pub provider: Provider,
    pub on_test_rail: bool,
    pub publishable_key: Option<String>,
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
    pub(super) async fn rail(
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

    pub(super) async fn rail_of(&self, customer: &Customer) -> Result<Arc<dyn Rail>> {
        self.rail(customer.provider, customer.on_test_rail).await
    }

    /// Whether a card enrolled now would be on the test rail.
    pub(super) async fn enrols_on_test_rail(&self, provider: Provider) -> Result<bool> {
        Ok(self.real_rails().await?.of(provider).is_none())
    }
}
