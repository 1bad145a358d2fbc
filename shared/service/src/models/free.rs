//! The routes that cost nothing. They need a key that could make a call now, since they draw on
//! the owner's rate limit.

use purser_domain::{
    grants::grant::Grant,
    models::{
        bound::{Bound, Demand, Input, Output},
        price::{DEFAULT_OUTPUT_TOKENS, Pricing, Tier},
        provider::ModelProvider,
    },
    money::Amount,
};
use purser_rails::models::{CountRequest, Endpoint, Reply};

use super::gateway::{Connection, GatewayRequest, allowed_pricing};
use crate::{Result, Service, accounts::auth::Caller};

/// What the cheapest call to a model reserves. An embedding can cost next to nothing.
fn least_call(pricing: Option<Pricing>) -> Amount {
    let empty = Demand {
        input: Input::Prompt { tokens: 0, images: 0 },
        output: Some(Output::capped_at(None)),
        caches_for_an_hour: false,
        tier: Some(Tier::Standard),
        is_regional: Some(false),
    };
    let bound = pricing.and_then(|it| Bound::new(it, &empty, DEFAULT_OUTPUT_TOKENS).ok());
    bound.map_or(Amount::clamped(1), |bound| bound.least().amount)
}

impl Service {
    /// `least` says what the cheapest call of the kind in question would reserve.
    async fn admit_free(
        &self,
        caller: &Caller,
        request: &GatewayRequest<'_>,
        least: impl Fn(&[Grant], &ModelProvider) -> Result<Amount>,
    ) -> Result<(Connection, Vec<Grant>)> {
        let least = &least;
        let admitting = self.act(caller, |work, who| async move {
            let access = work.reach_to_pay(&who, None).await?;
            let provider = work.provider_for(&access, request).await?;
            work.require_could_call(&access.terms(), least(&access.chain, &provider)?).await?;
            Ok((provider, access.chain))
        });
        let (provider, chain) = admitting.await?;
        Ok((self.connect(provider).await?, chain))
    }

    pub(super) async fn count_tokens(
        &self,
        caller: &Caller,
        request: &GatewayRequest<'_>,
        endpoint: Endpoint,
    ) -> Result<Reply> {
        let asked = CountRequest::read(endpoint, request.body);
        let least = |chain: &[Grant], provider: &ModelProvider| {
            let model = asked.as_ref().map_err(Clone::clone)?.model();
            Ok(least_call(Some(allowed_pricing(chain, provider, model, self.clock().now())?)))
        };
        let (connection, _) = self.admit_free(caller, request, least).await?;
        Ok(match connection.upstream(request).pass_count(asked?).await {
            Ok(reply) => reply,
            Err(failure) => self.report_failure(&connection.provider, failure).await,
        })
    }

    pub(super) async fn list_models(
        &self,
        caller: &Caller,
        request: &GatewayRequest<'_>,
    ) -> Result<Reply> {
        let now = self.clock().now();
        let least = |_: &[Grant], provider: &ModelProvider| {
            let own =
                provider.prices.keys().map(|it| Pricing::find(&provider.prices, None, it, now));
            let shipped = provider.is_makers_own().then_some(None);
            Ok(own.chain(shipped).map(least_call).min().unwrap_or(least_call(None)))
        };
        let (connection, chain) = self.admit_free(caller, request, least).await?;
        let provider = &connection.provider;
        let is_listed = |model: &str| allowed_pricing(&chain, provider, model, now).is_ok();
        Ok(match connection.upstream(request).list_models(is_listed).await {
            Ok(reply) => reply,
            Err(failure) => self.report_failure(provider, failure).await,
        })
    }
}
