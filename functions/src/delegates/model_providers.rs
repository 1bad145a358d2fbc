//! `/v1/model-providers`.

use std::collections::{BTreeMap, BTreeSet};

use purser_domain::{
    models::{
        access::{MODEL_LIST_MAX, ModelList, ModelPattern},
        price::{Api, DEFAULT_OUTPUT_TOKENS, Price, Prices, StatedPrice, is_pattern},
        provider::{self, KEY_LENGTH_MAX, NAME_LENGTH_MAX, ProviderKey, ProviderName},
    },
    money::decimal,
};
use purser_service::{Error, Result, Thing, models::providers::ProviderPatch, platform::paging};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::wire::Page;
use crate::{
    excerpt,
    http::{
        Call,
        body::{Object, Unique},
        fields::{Dollars, Field, Time, Whole, choice, optional, required, text},
    },
};

/// Every call reads its provider's item, so these keep that small.
const PRICES_MAX: usize = 100;
const EXTRA_FIELDS_MAX: usize = 32;
const FIELD_LENGTH_MAX: usize = 64;

/// In a PATCH an absent field stays as it is, and `null` restores its default.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ModelProviderFields {
    /// Only on create, and required: up to 32 of `a-z`, `0-9` and `-`.
    name: Field<String>,
    /// Only on create, and required: `openai` or `anthropic`.
    api: Field<String>,
    /// Required on create, and with a new `base_url`.
    api_key: Field<String>,
    /// What the API's SDK would take. The default is the maker's own.
    base_url: Field<String>,
    enabled: Field<bool>,
    /// By a model's name, or a prefix that ends in `*`. They replace all that it had.
    prices: Field<Unique<Object<ModelPriceFields>>>,
    /// The cap on the output of a call that sets none.
    default_output_tokens: Field<Whole>,
    /// Top-level fields and kinds of tool to pass on, though Purser does not know them.
    extra_fields: Field<Vec<String>>,
}

/// Amounts are dollars for a million tokens.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct ModelPriceFields {
    input: Dollars,
    output: Dollars,
    /// The default is `input`.
    cache_read: Option<Dollars>,
    /// The default is `input`.
    cache_write: Option<Dollars>,
    /// A write that lasts an hour. The default is twice `input`, or `cache_write` if that is more.
    cache_write_1h: Option<Dollars>,
    context_tokens: Whole,
    max_output_tokens: Whole,
    /// The default is `context_tokens`.
    max_image_tokens: Option<Whole>,
}

impl ModelPriceFields {
    fn to_price(&self) -> Result<Price> {
        let stated = StatedPrice {
            input: self.input.amount("input")?,
            output: self.output.amount("output")?,
            cache_read: optional(&self.cache_read, "cache_read", Dollars::amount)?,
            cache_write: optional(&self.cache_write, "cache_write", Dollars::amount)?,
            cache_write_1h: optional(&self.cache_write_1h, "cache_write_1h", Dollars::amount)?,
            context_tokens: self.context_tokens.count("context_tokens")?,
            max_output_tokens: self.max_output_tokens.count("max_output_tokens")?,
            max_image_tokens: optional(&self.max_image_tokens, "max_image_tokens", Whole::count)?,
        };
        stated.checked().map_err(Error::invalid)
    }
}

fn at_most(most: usize, length: usize, name: &str) -> Result<()> {
    if length > most {
        return Err(Error::Invalid(format!("{name} may have at most {most} entries")));
    }
    Ok(())
}

fn prices(Unique(all): &Unique<Object<ModelPriceFields>>, name: &str) -> Result<Prices> {
    at_most(PRICES_MAX, all.len(), name)?;
    let priced = all.iter().map(|(model, Object(fields))| {
        let price = match is_pattern(model) {
            true => fields.to_price(),
            false => Err(Error::invalid("this is no model's name, nor a prefix that ends in *")),
        };
        let placed = |cause| Error::Invalid(format!("{name}[`{}`]: {cause}", excerpt(model)));
        Ok((model.clone(), price.map_err(placed)?))
    });
    priced.collect()
}

fn field_names(texts: &[String], name: &str) -> Result<BTreeSet<String>> {
    at_most(EXTRA_FIELDS_MAX, texts.len(), name)?;
    texts.iter().map(|it| text(it, &format!("each of {name}"), 1..=FIELD_LENGTH_MAX)).collect()
}

/// A delegate's `models`.
pub fn model_list(texts: &[String], name: &str) -> Result<ModelList> {
    at_most(MODEL_LIST_MAX, texts.len(), name)?;
    let patterns = texts.iter().enumerate().map(|(index, text)| {
        ModelPattern::parse(text).ok_or_else(|| {
            Error::Invalid(format!("{name}[{index}] must be provider/model, provider/prefix* or *"))
        })
    });
    patterns.collect()
}

fn provider_key(text: &str, name: &str) -> Result<ProviderKey> {
    ProviderKey::parse(text).ok_or_else(|| {
        Error::Invalid(format!(
            "{name} must be 1 to {KEY_LENGTH_MAX} ASCII characters with no space; for a server that takes no key, give any"
        ))
    })
}

impl ModelProviderFields {
    fn to_patch(&self) -> Result<ProviderPatch> {
        let output = self
            .default_output_tokens
            .read("default_output_tokens", |tokens, name| tokens.within(name, 256..=10_000_000))?;
        let extra = self.extra_fields.read("extra_fields", |it, name| field_names(it, name))?;
        Ok(ProviderPatch {
            api_key: self.api_key.read_not_null("api_key", |it, name| provider_key(it, name))?,
            base_url: self.base_url.read("base_url", |url, _| Ok(url.clone()))?,
            enabled: self.enabled.read_not_null("enabled", |enabled, _| Ok(*enabled))?,
            prices: self.prices.read("prices", prices)?.map(Option::unwrap_or_default),
            default_output_tokens: output.map(|it| it.unwrap_or(DEFAULT_OUTPUT_TOKENS)),
            extra_fields: extra.map(Option::unwrap_or_default),
        })
    }
}

#[derive(Serialize, JsonSchema)]
struct ModelPrice {
    input: String,
    output: String,
    cache_read: String,
    cache_write: String,
    cache_write_1h: String,
    context_tokens: u64,
    max_output_tokens: u64,
    max_image_tokens: u64,
}

impl From<Price> for ModelPrice {
    fn from(price: Price) -> Self {
        Self {
            input: decimal(price.input),
            output: decimal(price.output),
            cache_read: decimal(price.cache_read),
            cache_write: decimal(price.cache_write),
            cache_write_1h: decimal(price.cache_write_1h),
            context_tokens: price.context_tokens,
            max_output_tokens: price.max_output_tokens,
            max_image_tokens: price.max_image_tokens,
        }
    }
}

#[derive(Serialize, JsonSchema)]
pub struct ProviderSettings {
    name: String,
    api: &'static str,
    base_url: String,
    /// Empty for a key of under eight characters.
    api_key_last4: String,
    enabled: bool,
    /// The account's own, without those that Purser ships.
    prices: BTreeMap<String, ModelPrice>,
    default_output_tokens: u64,
    extra_fields: BTreeSet<String>,
}

impl From<provider::ModelProvider> for ProviderSettings {
    fn from(provider: provider::ModelProvider) -> Self {
        Self {
            name: provider.name.to_string(),
            api: provider.api.name(),
            base_url: provider.base_url,
            api_key_last4: provider.key_last4,
            enabled: provider.enabled,
            prices: provider.prices.into_iter().map(|(model, it)| (model, it.into())).collect(),
            default_output_tokens: provider.default_output_tokens,
            extra_fields: provider.extra_fields,
        }
    }
}

#[derive(Serialize, JsonSchema)]
pub struct ModelProvider {
    id: String,
    /// The base URL to give the SDK, with a delegate key as its API key.
    url: String,
    created_by_key_id: String,
    created_at: Time,
    #[serde(flatten)]
    settings: ProviderSettings,
}

fn present(call: &Call, provider: provider::ModelProvider) -> ModelProvider {
    let origin = call.service.gateway_origin();
    ModelProvider {
        id: provider.id.to_string(),
        url: format!("{origin}/models/{}{}", provider.name, provider.api.url_suffix()),
        created_by_key_id: provider.created_by.to_string(),
        created_at: Time(provider.created_at),
        settings: provider.into(),
    }
}

fn name_in_path(call: &Call) -> Result<ProviderName> {
    Ok(ProviderName::parse(&call.path("name").to_ascii_lowercase()).ok_or(Thing::ModelProvider)?)
}

pub async fn create(call: &Call) -> Result<ModelProvider> {
    let fields: ModelProviderFields = call.body()?;
    let name = fields.name.read_not_null("name", |text, _| {
        ProviderName::parse(text).ok_or_else(|| {
            Error::Invalid(format!("name must be 1 to {NAME_LENGTH_MAX} of a-z, 0-9 and -"))
        })
    })?;
    let api = fields.api.read_not_null("api", |it, name| choice(it, name, &Api::ALL, Api::name))?;
    let (name, api, settings) =
        (required(name, "name")?, required(api, "api")?, fields.to_patch()?);
    Ok(present(
        call,
        call.service.create_model_provider(&call.caller, &name, api, &settings).await?,
    ))
}

pub async fn list(call: &Call) -> Result<Page<ModelProvider>> {
    let all = call.service.model_providers(&call.caller).await?;
    let items = all.into_iter().map(|provider| present(call, provider)).collect();
    Ok(paging::Page::<ModelProvider> { items, cursor: None }.into())
}

pub async fn get(call: &Call) -> Result<ModelProvider> {
    Ok(present(call, call.service.model_provider(&call.caller, &name_in_path(call)?).await?))
}

pub async fn patch(call: &Call) -> Result<ModelProvider> {
    let (name, fields) = (name_in_path(call)?, call.body::<ModelProviderFields>()?);
    if fields.name.is_present() || fields.api.is_present() {
        return Err(Error::invalid("name and api cannot be changed; add another provider"));
    }
    let edit = fields.to_patch()?;
    Ok(present(call, call.service.update_model_provider(&call.caller, &name, &edit).await?))
}

pub async fn delete(call: &Call) -> Result<()> {
    call.service.delete_model_provider(&call.caller, &name_in_path(call)?).await
}
