//! When a provider cannot be charged, for a cause that is the operator's and not the buyer's.
//!
//! Sellers serve whatever verifies, so no top-up verifies while that lasts.

use jiff::SignedDuration;
use purser_domain::{
    accounts::provider::Customer,
    cards::{charge::Marker, plan::Offer},
    id::fingerprint,
};

use crate::{Error, Result, Service, platform::work::Work};

const OUTAGE: SignedDuration = SignedDuration::from_mins(1);
/// A mark this fresh is not renewed, so that throttled settles do not also contend for it.
const RENEWAL: SignedDuration = SignedDuration::from_secs(1);

fn mark_id(customer: &Customer) -> String {
    fingerprint(&["outage", customer.provider.name(), &customer.on_test_rail.to_string()])
}

pub(super) fn raise_alarm(customer: &Customer, reason: &str) {
    tracing::error!(provider = %customer.provider, reason, "a card provider cannot be charged");
    tracing::info!(target: "metric", name = "ProviderOutages", value = 1);
}

pub(super) fn outage(customer: &Customer) -> Error {
    Error::Provider(format!("{} is not taking charges", customer.provider))
}

impl Work {
    async fn is_out_after(&self, customer: &Customer, span: SignedDuration) -> Result<bool> {
        let mark = self.get::<Marker>(&mark_id(customer)).await?;
        Ok(mark.and_then(|mark| mark.expires_at).is_some_and(|end| end > self.after(span)))
    }

    pub(super) async fn mark_outage(&self, customer: &Customer) -> Result<()> {
        if !self.is_out_after(customer, OUTAGE - RENEWAL).await? {
            let expires_at = Some(self.after(OUTAGE));
            self.save(&Marker { id: mark_id(customer), burn: None, expires_at })?;
        }
        Ok(())
    }
}

impl Service {
    /// Whether the card's rail could ever charge this price. Missing credentials are an outage.
    pub(super) async fn can_charge(&self, customer: &Customer, offer: &Offer) -> Result<bool> {
        let rail = self.rail_of(customer).await.map_err(|error| match error {
            Error::Card(_) | Error::Provider(_) => {
                raise_alarm(customer, &error.to_string());
                outage(customer)
            }
            fault => fault,
        })?;
        let verdict = rail.check_chargeable(offer.price, offer.currency);
        Ok(verdict.inspect_err(|reason| raise_alarm(customer, reason)).is_ok())
    }

    /// For verify alone. A settle's goods have been served, so its charge is always worth a try.
    pub(super) async fn require_provider(
        &self,
        work: &Work,
        customer: &Customer,
        offer: &Offer,
    ) -> Result<()> {
        if self.can_charge(customer, offer).await?
            && !work.is_out_after(customer, SignedDuration::ZERO).await?
        {
            return Ok(());
        }
        Err(outage(customer))
    }
}
