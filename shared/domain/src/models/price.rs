//! What a model's tokens cost. Every price is an amount for a million tokens.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

pub use crate::models::list::list_date;
use crate::{
    models::{list, usage::Usage},
    money::{Amount, Total},
};

pub const DEFAULT_OUTPUT_TOKENS: u64 = 16_384;
const NAME_BYTES_MAX: usize = 200;
const TOKENS_PER_PRICE: Total = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Api {
    OpenAi,
    Anthropic,
}

impl Api {
    pub const ALL: [Self; 2] = [Self::OpenAi, Self::Anthropic];

    /// In any letter case.
    pub fn parse(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|api| name.eq_ignore_ascii_case(api.name()))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::OpenAi => "openai",
            Self::Anthropic => "anthropic",
        }
    }

    pub fn makers_base_url(self) -> &'static str {
        match self {
            Self::OpenAi => "https://api.openai.com/v1",
            Self::Anthropic => "https://api.anthropic.com",
        }
    }

    /// The part of each path that this API's SDK expects in its base URL.
    pub fn url_suffix(self) -> &'static str {
        match self {
            Self::OpenAi => "/v1",
            Self::Anthropic => "",
        }
    }
}

/// An owner's price for a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Price {
    pub input: Amount,
    pub output: Amount,
    pub cache_read: Amount,
    pub cache_write: Amount,
    pub cache_write_1h: Amount,
    pub context_tokens: u64,
    pub max_output_tokens: u64,
    pub max_image_tokens: u64,
}

/// By a model's name, or by a prefix that ends in `*`.
pub type Prices = BTreeMap<String, Price>;

/// A price as the owner wrote it.
#[derive(Clone, Copy, Debug, Default)]
pub struct StatedPrice {
    pub input: Amount,
    pub output: Amount,
    pub cache_read: Option<Amount>,
    pub cache_write: Option<Amount>,
    pub cache_write_1h: Option<Amount>,
    pub context_tokens: u64,
    pub max_output_tokens: u64,
    pub max_image_tokens: Option<u64>,
}

impl StatedPrice {
    pub fn checked(self) -> Result<Price, &'static str> {
        if self.context_tokens == 0 {
            return Err("context_tokens must be above zero");
        }
        if self.max_image_tokens == Some(0) {
            return Err("max_image_tokens must be above zero");
        }
        if self.max_output_tokens == 0 && !self.output.is_zero() {
            return Err("max_output_tokens must be above zero, since output has a price");
        }
        let cache_write = self.cache_write.unwrap_or(self.input);
        // Anthropic's rule, and only its API reports such writes.
        let for_an_hour = Amount::clamped(2 * self.input.total()).max(cache_write);
        Ok(Price {
            input: self.input,
            output: self.output,
            cache_read: self.cache_read.unwrap_or(self.input),
            cache_write,
            cache_write_1h: self.cache_write_1h.unwrap_or(for_an_hour),
            context_tokens: self.context_tokens,
            max_output_tokens: self.max_output_tokens,
            max_image_tokens: self.max_image_tokens.unwrap_or(self.context_tokens),
        })
    }
}

pub fn is_model_name(text: &str) -> bool {
    (1..=NAME_BYTES_MAX).contains(&text.len())
        && text.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'*')
}

pub fn is_pattern(text: &str) -> bool {
    text == "*" || is_model_name(text.strip_suffix('*').unwrap_or(text))
}

/// How closely the pattern names the model, if it does. A whole name is closer than any prefix.
pub(super) fn closeness(pattern: &str, model: &str) -> Option<usize> {
    match pattern.strip_suffix('*') {
        Some(prefix) => model.starts_with(prefix).then_some(prefix.len()),
        None => (pattern == model).then_some(usize::MAX),
    }
}

/// OpenAI's `service_tier`, or Anthropic's `speed`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tier {
    Standard,
    Flex,
    Fast,
    Ultrafast,
}

impl Tier {
    pub fn parse(name: &str) -> Option<Self> {
        match name {
            "default" | "standard" => Some(Self::Standard),
            "flex" => Some(Self::Flex),
            "fast" | "priority" => Some(Self::Fast),
            "ultrafast" => Some(Self::Ultrafast),
            _ => None,
        }
    }
}

/// The prices of a whole call in one tier, once its input has reached `from_tokens`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Rates {
    pub tier: Tier,
    pub from_tokens: u64,
    pub input: Amount,
    pub output: Amount,
    pub cache_read: Amount,
    pub cache_write: Amount,
    pub cache_write_1h: Amount,
}

/// All that is known of one model's price.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pricing {
    pub(super) rates: Vec<Rates>,
    /// Of the usual price, for a call that is kept in one region.
    pub(super) regional_percent: Option<u8>,
    pub(super) context_tokens: u64,
    pub(super) max_output_tokens: u64,
    pub(super) max_image_tokens: u64,
}

impl From<&Price> for Pricing {
    fn from(price: &Price) -> Self {
        let Price { input, output, cache_read, cache_write, cache_write_1h, .. } = *price;
        let (tier, from_tokens) = (Tier::Standard, 0);
        let rates =
            Rates { tier, from_tokens, input, output, cache_read, cache_write, cache_write_1h };
        Self {
            rates: vec![rates],
            regional_percent: None,
            context_tokens: price.context_tokens,
            max_output_tokens: price.max_output_tokens,
            max_image_tokens: price.max_image_tokens,
        }
    }
}

impl Pricing {
    /// The owner's closest match, or else the list price of `maker`, which is `None` for any
    /// server but the maker's own.
    pub fn find(own: &Prices, maker: Option<Api>, model: &str, now: Timestamp) -> Option<Self> {
        let matches = own.iter().filter_map(|(name, price)| Some((closeness(name, model)?, price)));
        match matches.max_by_key(|(closeness, _)| *closeness) {
            Some((_, price)) => Some(price.into()),
            None => list::find(maker?, model, now),
        }
    }

    /// Those that can apply to an input of up to that many tokens.
    pub(super) fn rates_within(&self, tier: Tier, tokens: u64) -> impl Iterator<Item = &Rates> {
        self.rates.iter().filter(move |rates| rates.tier == tier && rates.from_tokens <= tokens)
    }

    pub(super) fn has(&self, tier: Tier) -> bool {
        self.rates_within(tier, 0).next().is_some()
    }

    /// In micro-units. `None` if the usage's tier has no price.
    pub(super) fn cost(&self, usage: &Usage) -> Option<Total> {
        let tokens = usage.tokens;
        let rates = self.rates_within(usage.tier.unwrap_or(Tier::Standard), tokens.all_input());
        let rates = rates.max_by_key(|rates| rates.from_tokens)?;
        let for_an_hour = usage.cache_write_1h.unwrap_or(0).min(tokens.cache_write);
        let parts = [
            (tokens.input, rates.input),
            (tokens.cache_read, rates.cache_read),
            (tokens.cache_write - for_an_hour, rates.cache_write),
            (for_an_hour, rates.cache_write_1h),
            (tokens.output, rates.output),
        ];
        Some(self.sum(&parts, usage.is_regional == Some(true)))
    }

    /// Tokens at their prices, in micro-units, rounded up once.
    pub(super) fn sum(&self, parts: &[(u64, Amount)], is_regional: bool) -> Total {
        let percent = self.regional_percent.filter(|_| is_regional).unwrap_or(100);
        let products = parts.iter().map(|(tokens, price)| Total::from(*tokens) * price.total());
        let sum = products.fold(0, Total::saturating_add);
        sum.saturating_mul(percent.into()).div_ceil(100 * TOKENS_PER_PRICE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stated(input: &str) -> StatedPrice {
        let input = Amount::parse_decimal(input).unwrap();
        StatedPrice { input, context_tokens: 1000, ..StatedPrice::default() }
    }

    #[test]
    fn a_stated_price_gets_its_defaults_or_is_refused_by_field() {
        let price = stated("3").checked().unwrap();
        let cache = [price.cache_read, price.cache_write, price.cache_write_1h];
        assert_eq!(cache.map(Amount::micros), [3_000_000, 3_000_000, 6_000_000]);
        assert_eq!(price.max_image_tokens, 1000);
        for (price, field) in [
            (StatedPrice { context_tokens: 0, ..stated("1") }, "context_tokens"),
            (StatedPrice { max_image_tokens: Some(0), ..stated("1") }, "max_image_tokens"),
            (StatedPrice { output: Amount::LEAST, ..stated("1") }, "max_output_tokens"),
        ] {
            assert!(price.checked().unwrap_err().starts_with(field));
        }
    }

    #[test]
    fn the_owners_closest_price_wins_and_the_list_holds_only_at_the_maker() {
        let own = [("s*", "1"), ("small*", "2"), ("small", "3"), ("gpt-5-n*", "4")];
        let own = own.map(|(name, input)| (name.to_owned(), stated(input).checked().unwrap()));
        let own = Prices::from(own);
        for (maker, model, input) in [
            (None, "some", Some(1_000_000)),
            (None, "small-2", Some(2_000_000)),
            (None, "small", Some(3_000_000)),
            (None, "Small", None),
            (Some(Api::OpenAi), "gpt-5-nano", Some(4_000_000)),
            (Some(Api::OpenAi), "gpt-5-mini", Some(250_000)),
            (Some(Api::OpenAi), "gpt-5-mini-next", None),
            (Some(Api::Anthropic), "gpt-5-mini", None),
            (None, "gpt-5-mini", None),
        ] {
            let found = Pricing::find(&own, maker, model, Timestamp::UNIX_EPOCH);
            assert_eq!(found.map(|it| it.rates[0].input.micros()), input, "{model}");
        }
    }

    #[test]
    fn a_pattern_has_a_star_only_at_its_end() {
        assert!(["*", "a", "a*", "meta/llama-3.1:8b*"].into_iter().all(is_pattern));
        assert!(!["", "**", "*a", "a b", "é", &"a".repeat(201)].into_iter().any(is_pattern));
    }
}
