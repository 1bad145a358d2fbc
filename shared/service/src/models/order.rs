//! A call as an order on the commit path: it is bounded, and its cap is fitted to the budget.

use std::sync::Mutex;

use purser_domain::{
    id::HoldId,
    models::{bound::Bound, provider::ModelProvider},
    money::Amount,
    spending::{decide::check_open, hold::Hold, refused::SpendKind},
};
use purser_rails::models::{self as wire, Endpoint, Failure, Rejection};

use super::gateway::{Connection, GatewayRequest, allowed_pricing};
use crate::{
    Error, Result, Service,
    accounts::auth::Access,
    platform::{locks::locked, random, work::Work},
    spending::spend::{Cleared, Order, Recipient, Request, Target},
};

/// A request that has been read and bounded. Later tries keep it, unless the provider has changed.
pub(super) struct Priced {
    pub connection: Connection,
    pub request: wire::Request,
    pub bound: Bound,
    /// What came of asking the count route, once it has been asked.
    pub counting: Option<Result<(), Failure>>,
}

pub(super) struct CallOrder<'a> {
    service: &'a Service,
    request: &'a GatewayRequest<'a>,
    endpoint: Endpoint,
    id: HoldId,
    pub priced: tokio::sync::Mutex<Option<Priced>>,
    /// The last hold that a try meant to commit.
    pub sent: Mutex<Option<Hold>>,
}

impl<'a> CallOrder<'a> {
    pub fn new(service: &'a Service, request: &'a GatewayRequest<'a>, endpoint: Endpoint) -> Self {
        let (priced, sent) = Default::default();
        Self { service, request, endpoint, id: random::id(), priced, sent }
    }

    async fn price(&self, work: &Work, access: &Access, provider: ModelProvider) -> Result<Priced> {
        let request =
            wire::Request::read(self.endpoint, self.request.body, &provider.extra_fields)?;
        let pricing = allowed_pricing(&access.chain, &provider, request.model(), work.now)?;
        let bound = Bound::new(pricing, request.demand(), provider.default_output_tokens)
            .map_err(Rejection::from)?;
        let connection = self.service.connect(provider).await?;
        Ok(Priced { connection, request, bound, counting: None })
    }
}

impl Priced {
    /// Asks the count route, once, if the bound is loose or too high for `room`. A key that has no
    /// room for even an empty input does not get to draw on the owner's rate limit.
    async fn tighten(&mut self, request: &GatewayRequest<'_>, room: Amount) {
        if self.counting.is_some()
            || !self.bound.needs_count() && self.bound.wanted().amount <= room
        {
            return;
        }
        let mut empty = self.bound.clone();
        empty.set_count(0);
        if empty.within(room).is_some() {
            let count = self.connection.upstream(request).count(&self.request).await;
            self.counting = Some(
                count.map(|tokens| tokens.into_iter().for_each(|it| self.bound.set_count(it))),
            );
        }
    }
}

impl Order for CallOrder<'_> {
    type Made = Hold;
    const KIND: SpendKind = SpendKind::Model;
    const ID_IS_RANDOM: bool = true;

    fn request(&self) -> Request<'_> {
        Request { model_provider: Some(&self.request.provider), ..Request::default() }
    }

    fn id(&self) -> &HoldId {
        &self.id
    }

    fn description(&self) -> Option<&str> {
        self.request.description.as_deref()
    }

    fn is_overestimated(&self) -> bool {
        let has_no_count = |it: &Priced| matches!(it.counting, Some(Err(_)));
        self.priced.try_lock().is_ok_and(|priced| priced.as_ref().is_some_and(has_no_count))
    }

    async fn target(&self, work: &Work, access: &Access) -> Result<Target> {
        let (provider, terms) = (work.provider_for(access, self.request).await?, access.terms());
        check_open(&terms, work.now)?;
        let mut kept = self.priced.lock().await;
        let priced = match &mut *kept {
            Some(priced) if priced.connection.provider == provider => {
                // The key's list may have been narrowed since.
                allowed_pricing(&access.chain, &provider, priced.request.model(), work.now)?;
                priced
            }
            kept => kept.insert(self.price(work, access, provider).await?),
        };
        let wanted = priced.bound.wanted().amount;
        let mut room = work.room_for_call(&terms, wanted).await?;
        priced.tighten(self.request, room).await;
        if priced.bound.wanted().amount > wanted {
            room = work.room_for_call(&terms, priced.bound.wanted().amount).await?;
        }
        // If even the least does not fit, the commit path names the limit that refuses it.
        let amount = priced.bound.within(room).unwrap_or_else(|| priced.bound.least()).amount;
        Ok(Target { amount, payee: Some(Recipient::ModelProvider) })
    }

    async fn write(&self, work: &Work, cleared: Cleared<'_>) -> Result<Hold> {
        let priced = self.priced.lock().await;
        let model = priced.as_ref().ok_or_else(Error::try_again)?.request.model();
        let GatewayRequest { provider, description, .. } = self.request;
        let hold =
            work.open_call(&self.id, cleared, (provider, model), description.as_deref()).await?;
        *locked(&self.sent) = Some(hold.clone());
        Ok(hold)
    }
}
