//! Managing model providers. Every call reads its provider, so a change needs no fence.

use std::collections::BTreeSet;

use purser_domain::{
    accounts::account::Actor,
    books::event::Subject,
    cascades::made::Creation,
    id::{AccountId, ModelProviderId},
    models::{
        price::{Api, DEFAULT_OUTPUT_TOKENS, Prices},
        provider::{ModelProvider, PROVIDERS_MAX, ProviderKey, ProviderName, ProviderNames},
    },
    patch::{Patch, patch},
};
use purser_store::Record;

use crate::{
    Conflict, Error, Platform, Result, Service, Thing,
    accounts::{
        auth::{Caller, Member},
        events::DELETED,
    },
    platform::{random, work::Work},
};

/// The fields of a create or a patch.
#[derive(Default)]
pub struct ProviderPatch {
    pub api_key: Option<ProviderKey>,
    /// Cleared, it is the maker's own.
    pub base_url: Patch<String>,
    pub enabled: Option<bool>,
    pub prices: Option<Prices>,
    pub default_output_tokens: Option<u64>,
    pub extra_fields: Option<BTreeSet<String>>,
}

/// Every dollar wallet of the account uses its providers.
fn whole_account(member: &Member) -> Result<&AccountId> {
    member.unconfined_account("model providers")
}

impl Work {
    async fn provider_names(&self, account: &AccountId) -> Result<ProviderNames> {
        let none = || ProviderNames { account: account.clone(), names: BTreeSet::new() };
        Ok(self.get(account).await?.unwrap_or_else(none))
    }

    async fn own_provider(&self, member: &Member, name: &ProviderName) -> Result<ModelProvider> {
        let id = (whole_account(member)?.clone(), name.clone());
        Ok(self.get(&id).await?.ok_or(Thing::ModelProvider)?)
    }

    /// `None` once it is deleted, even if another has taken its name.
    pub(crate) async fn made_provider(
        &self,
        account: &AccountId,
        name: &ProviderName,
        id: &ModelProviderId,
    ) -> Result<Option<ModelProvider>> {
        let named = self.get::<ModelProvider>(&(account.clone(), name.clone())).await?;
        Ok(named.filter(|provider| provider.id == *id))
    }

    /// Whoever sets a provider up can read the prompts, write the answers or price calls at nothing.
    /// So it is on record for a cascade, and a key that expires cannot leave a server of its own behind.
    async fn note_set_up_by(
        &self,
        member: &Member,
        before: Option<&ModelProvider>,
        after: &ModelProvider,
    ) -> Result<()> {
        let was_called = before.is_some_and(|it| it.enabled && it.base_url == after.base_url);
        if !was_called && !after.is_makers_own() {
            member.require_outlasting(None)?;
        }
        let creation = Creation::ModelProvider { id: after.id.clone(), name: after.name.clone() };
        self.note_maker(member.key(), creation).await
    }

    pub(crate) fn amend_provider(
        &self,
        actor: &Actor,
        before: &ModelProvider,
        after: &ModelProvider,
    ) -> Result<()> {
        if after == before {
            return Ok(());
        }
        self.save(after)?;
        let [was, is] = [before, after].map(Subject::model_provider);
        self.log(actor, "updated", Some(was), is)
    }

    pub(crate) async fn remove_provider(
        &self,
        actor: &Actor,
        provider: &ModelProvider,
    ) -> Result<()> {
        let mut all = self.provider_names(&provider.account).await?;
        all.names.remove(&provider.name);
        self.save(&all)?;
        self.delete(provider.key());
        let removed = Subject::model_provider(provider);
        self.log(actor, DELETED, Some(removed.clone()), removed)
    }
}

impl Service {
    /// Where the gateway is reached, with no slash at the end.
    pub fn gateway_origin(&self) -> &str {
        match self.platform() {
            Platform::Aws(aws) => aws.gateway_url.as_deref().unwrap_or_default(),
            Platform::Local { public_url, .. } => public_url,
        }
        .trim_end_matches('/')
    }

    fn checked_base_url(&self, text: &str) -> Result<String> {
        let checked = self.outbound_reach().check(text);
        let url = checked.map_err(|cause| Error::Invalid(format!("base_{cause}")))?;
        // The API's own path and query go after it.
        if url.query().is_some() || url.fragment().is_some() {
            return Err(Error::invalid("base_url may have no query or fragment"));
        }
        Ok(url.as_str().trim_end_matches('/').into())
    }

    async fn edited_provider(
        &self,
        before: &ModelProvider,
        edit: &ProviderPatch,
    ) -> Result<ModelProvider> {
        let mut after = before.clone();
        match &edit.base_url {
            Some(Some(url)) => after.base_url = self.checked_base_url(url)?,
            Some(None) => after.base_url = after.api.makers_base_url().into(),
            None => {}
        }
        patch(&mut after.enabled, &edit.enabled);
        patch(&mut after.prices, &edit.prices);
        patch(&mut after.default_output_tokens, &edit.default_output_tokens);
        patch(&mut after.extra_fields, &edit.extra_fields);
        match &edit.api_key {
            Some(key) => self.seal_provider_key(&mut after, key).await?,
            None if after.sealed_key.is_empty() => {
                return Err(Error::invalid("api_key is required"));
            }
            None if after.base_url != before.base_url => {
                return Err(Error::invalid(
                    "a new base_url needs api_key again: a stored key is sent only where it was meant to go",
                ));
            }
            None => {}
        }
        Ok(after)
    }

    pub async fn create_model_provider(
        &self,
        caller: &Caller,
        name: &ProviderName,
        api: Api,
        fields: &ProviderPatch,
    ) -> Result<ModelProvider> {
        let id: &ModelProviderId = &random::id();
        self.act_once_as_member(caller, |work, member| async move {
            let account = whole_account(&member)?;
            // An earlier try may have landed, and been written over by another request.
            if let Some(made) = work.made_provider(account, name, id).await? {
                return Ok(made.without_key());
            }
            let mut all = work.provider_names(account).await?;
            if !all.names.insert(name.clone()) {
                return Err(Conflict::ModelProviderExists.into());
            } else if all.names.len() > PROVIDERS_MAX {
                return Err(Conflict::TooManyModelProviders.into());
            }
            let defaults = ModelProvider {
                id: id.clone(),
                account: account.clone(),
                name: name.clone(),
                api,
                base_url: api.makers_base_url().into(),
                sealed_key: String::new(),
                key_last4: String::new(),
                enabled: true,
                prices: Prices::default(),
                default_output_tokens: DEFAULT_OUTPUT_TOKENS,
                extra_fields: BTreeSet::new(),
                created_by: member.key().id.clone(),
                created_at: work.now,
            };
            let provider = self.edited_provider(&defaults, fields).await?;
            work.note_set_up_by(&member, None, &provider).await?;
            work.save(&all)?;
            work.save(&provider)?;
            work.log(&member.actor(), "created", None, Subject::model_provider(&provider))?;
            Ok(provider.without_key())
        })
        .await
    }

    /// In the order of their names.
    pub async fn model_providers(&self, caller: &Caller) -> Result<Vec<ModelProvider>> {
        self.act_as_member(caller, |work, member| async move {
            let ProviderNames { account, names } =
                work.provider_names(whole_account(&member)?).await?;
            let ids = Vec::from_iter(names.into_iter().map(|name| (account.clone(), name)));
            Ok(work.follow_all(&ids).await?)
        })
        .await
    }

    pub async fn model_provider(
        &self,
        caller: &Caller,
        name: &ProviderName,
    ) -> Result<ModelProvider> {
        self.act_as_member(
            caller,
            |work, member| async move { work.own_provider(&member, name).await },
        )
        .await
    }

    pub async fn update_model_provider(
        &self,
        caller: &Caller,
        name: &ProviderName,
        edit: &ProviderPatch,
    ) -> Result<ModelProvider> {
        self.act_as_member(caller, |work, member| async move {
            let before = work.own_provider(&member, name).await?;
            let after = self.edited_provider(&before, edit).await?;
            // Anything but turning it off is as good as making it.
            if after != before && after != (ModelProvider { enabled: false, ..before.clone() }) {
                work.note_set_up_by(&member, Some(&before), &after).await?;
            }
            work.amend_provider(&member.actor(), &before, &after).map(|()| after)
        })
        .await
    }

    pub async fn delete_model_provider(&self, caller: &Caller, name: &ProviderName) -> Result<()> {
        self.act_as_member(caller, |work, member| async move {
            work.remove_provider(&member.actor(), &work.own_provider(&member, name).await?).await
        })
        .await
    }
}
