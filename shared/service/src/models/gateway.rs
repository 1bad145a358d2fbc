//! What every request to the gateway shares: its route, its provider, and the provider's failures.

use http::{HeaderMap, Method};
use jiff::{SignedDuration, Timestamp};
use purser_domain::{
    grants::grant::Grant,
    id::{HoldId, Id, MailId},
    models::{
        access::{chain_may_call, chain_may_use},
        price::{Api, Pricing, list_date},
        provider::{ModelProvider, ProviderKey, ProviderName},
    },
    notifications::mail::Mail,
};
use purser_rails::models::{Client, Failure, Reply, Route, Upstream};
use tokio::time::Instant;

use super::RunningCall;
use crate::{
    Error, ModelError, Result, Service, Thing,
    accounts::auth::{Access, Caller},
    platform::{mail::Letter, work::Work},
};

const MAIL_LIFE: SignedDuration = SignedDuration::from_hours(24);

pub struct GatewayRequest<'a> {
    pub provider: ProviderName,
    pub method: &'a Method,
    /// What follows the provider's name.
    pub path: &'a str,
    pub query: Option<&'a str>,
    pub headers: &'a HeaderMap,
    pub body: &'a [u8],
    pub description: Option<String>,
    /// For the end of the provider's answer.
    pub deadline: Instant,
}

pub struct Served {
    /// Of a running call, only the status and the headers.
    pub reply: Reply,
    pub call: Option<HoldId>,
    /// One that the caller did not set.
    pub output_cap: Option<u64>,
    pub running: Option<RunningCall>,
}

/// Of a request for which nothing was reserved.
impl From<Reply> for Served {
    fn from(reply: Reply) -> Self {
        Self { reply, call: None, output_cap: None, running: None }
    }
}

/// A provider that the caller may use, and the way to it.
pub(super) struct Connection {
    pub provider: ModelProvider,
    client: Client,
    key: ProviderKey,
}

impl Connection {
    pub fn upstream<'a>(&'a self, request: &'a GatewayRequest<'_>) -> Upstream<'a> {
        Upstream {
            client: &self.client,
            api: self.provider.api,
            base_url: &self.provider.base_url,
            is_makers_own: self.provider.is_makers_own(),
            key: self.key.expose(),
            headers: request.headers,
            query: request.query,
            deadline: request.deadline,
        }
    }
}

impl Work {
    /// The wallet owner's provider, if the caller may use it and it has the request's route.
    pub(super) async fn provider_for(
        &self,
        access: &Access,
        request: &GatewayRequest<'_>,
    ) -> Result<ModelProvider> {
        let name = &request.provider;
        if !chain_may_use(&access.chain, name) {
            let refusal = format!("this key's `models` allow no model of {name}");
            return Err(ModelError::NotAllowed(refusal).into());
        }
        let id = (access.wallet.account.clone(), name.clone());
        let provider = self.get::<ModelProvider>(&id).await?.ok_or(Thing::ModelProvider)?;
        if !provider.enabled {
            return Err(ModelError::NotAllowed(format!("the provider {name} is turned off")).into());
        }
        Route::find(provider.api, request.method, request.path).ok_or(Thing::Route)?;
        Ok(provider)
    }
}

/// The price of a model that the chain may call.
pub(super) fn allowed_pricing(
    chain: &[Grant],
    provider: &ModelProvider,
    model: &str,
    now: Timestamp,
) -> Result<Pricing> {
    let name = &provider.name;
    if !chain_may_call(chain, name, model) {
        let refusal = format!("this key's `models` do not allow {name}/{model}");
        return Err(ModelError::NotAllowed(refusal).into());
    }
    let maker = provider.is_makers_own().then_some(provider.api);
    Pricing::find(&provider.prices, maker, model, now).ok_or_else(|| {
        let list = maker.map(|_| format!(" in the list of {}", list_date())).unwrap_or_default();
        Error::from(ModelError::NotPriced(format!(
            "{model} has no price{list}; the owner can add one to `prices` with PATCH /v1/model-providers/{name}"
        )))
    })
}

impl Service {
    /// The caller must run it to its end, and then any [`RunningCall`] that it gives.
    pub async fn serve_model(
        &self,
        caller: &Caller,
        request: &GatewayRequest<'_>,
    ) -> Result<Served> {
        let mut routes = Api::ALL.into_iter();
        let route = routes.find_map(|api| Route::find(api, request.method, request.path));
        Ok(match route.ok_or(Thing::Route)? {
            Route::Call(endpoint) => self.call_model(caller, request, endpoint).await?,
            Route::Count(endpoint) => self.count_tokens(caller, request, endpoint).await?.into(),
            Route::Models => self.list_models(caller, request).await?.into(),
        })
    }

    pub(super) async fn connect(&self, provider: ModelProvider) -> Result<Connection> {
        let building = || async { Client::new(self.outbound_reach()).map_err(Error::Provider) };
        let client = self.shared.model_client.get_or_try_init(building);
        let (key, client) = tokio::try_join!(self.provider_key(&provider), client)?;
        Ok(Connection { provider, client: client.clone(), key })
    }

    /// What the caller is told of it.
    pub(super) async fn report_failure(&self, provider: &ModelProvider, failure: Failure) -> Reply {
        tracing::warn!(provider = %provider.id, %failure, "a model provider failed");
        if matches!(failure, Failure::KeyRejected)
            && let Err(error) = self.mail_rejected_key(provider).await
        {
            tracing::warn!(provider = %provider.id, %error, "the owner is not told of a rejected key");
        }
        failure.into_reply(provider.api)
    }

    /// The gateway can neither seal mail nor send it. This one holds no secret, and the sweep sends it.
    async fn mail_rejected_key(&self, provider: &ModelProvider) -> Result<()> {
        let ModelProvider { name, account, .. } = provider;
        self.transact(|work| async move {
            let today = work.today_in_utc().to_string();
            let id = MailId::derive(&["rejected key", provider.id.as_str(), &today]);
            if work.get::<Mail>(&id).await?.is_some() {
                return Ok(());
            }
            let letter = Letter {
                subject: "A model provider rejects its key",
                text: format!(
                    "Your model provider {name} answered 401, so calls to it are failing.\n\n\
                     Give it a new api_key in the console, or with PATCH /v1/model-providers/{name}.\n\
                     You get at most one such mail a day for each provider.\n"
                ),
                expires_at: work.after(MAIL_LIFE),
                per_hour_max: 1,
            };
            let mail = work.new_mail(account, letter).await?;
            Ok(work.save(&Mail { id, retry_at: Some(work.now), ..mail })?)
        })
        .await
    }
}
