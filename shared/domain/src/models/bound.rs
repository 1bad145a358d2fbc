//! The most that a call can cost, the output cap that makes it fit, and what it did cost.

use crate::{
    models::{
        price::{Pricing, Tier},
        usage::{Outcome, Tokens, Usage},
    },
    money::{Amount, Total},
};

/// A shorter answer is of no use, so the call is refused instead.
const LOWERED_CAP_MIN: u64 = 256;
/// For what a provider adds to any prompt, such as a chat template's own text.
const PROMPT_ALLOWANCE: u64 = 256;
/// For the marks around one input of an embedding.
const EMBEDDING_ALLOWANCE: u64 = 4;
/// A provider's count is its estimate, so a twentieth is added.
const COUNT_MARGIN_DIVISOR: u64 = 20;

/// A request's input. No token is shorter than a byte, so text is given in bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Input {
    Prompt {
        tokens: u64,
        images: u64,
    },
    /// It holds or refers to something that its size does not bound.
    Unbounded,
    /// An embedding's inputs, each of which has the model's context to itself.
    Each(Vec<u64>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Output {
    /// The caller's, for each choice.
    pub cap: Option<u64>,
    /// What the request's other settings need the cap to be.
    pub cap_min: u64,
    pub choices: u64,
    /// Tokens of each choice that can be billed beyond the cap.
    pub beyond_cap: u64,
}

impl Output {
    pub fn capped_at(cap: Option<u64>) -> Self {
        Self { cap, cap_min: 0, choices: 1, beyond_cap: 0 }
    }

    fn tokens(self, cap: u64) -> u64 {
        cap.saturating_add(self.beyond_cap).saturating_mul(self.choices)
    }
}

/// All of a request that bears on its cost.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Demand {
    pub input: Input,
    /// An embedding has none.
    pub output: Option<Output>,
    pub caches_for_an_hour: bool,
    /// `None` leaves it to the owner's settings at the provider, which may choose the fast tier.
    pub tier: Option<Tier>,
    /// `None` likewise.
    pub is_regional: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NotPriceable {
    #[error("this model has no price for the service_tier or speed that was asked for")]
    Tier,
    #[error("this model has no price for the inference_geo that was asked for")]
    Region,
    #[error("this model's price has a max_output_tokens of 0, so it serves only embeddings")]
    Output,
}

/// An output cap, and the most that the call can cost under it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ceiling {
    pub amount: Amount,
    pub output_cap: Option<u64>,
    pub is_callers_cap: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cost {
    pub amount: Amount,
    pub tokens: Tokens,
    pub estimated: bool,
}

#[derive(Clone, Debug)]
pub struct Bound {
    pricing: Pricing,
    demand: Demand,
    input_tokens: u64,
    needs_count: bool,
    wanted_cap: u64,
}

impl Bound {
    pub fn new(
        pricing: Pricing,
        demand: &Demand,
        default_output_tokens: u64,
    ) -> Result<Self, NotPriceable> {
        if demand.tier.is_some_and(|tier| !pricing.has(tier)) {
            return Err(NotPriceable::Tier);
        }
        if demand.is_regional == Some(true) && pricing.regional_percent.is_none() {
            return Err(NotPriceable::Region);
        }
        if demand.output.is_some() && pricing.max_output_tokens == 0 {
            return Err(NotPriceable::Output);
        }
        // A provider refuses an input that passes the context, and bills nothing for it.
        let context = pricing.context_tokens;
        let input_tokens = match &demand.input {
            Input::Prompt { tokens, images } => {
                let images = images.saturating_mul(pricing.max_image_tokens);
                tokens.saturating_add(images).saturating_add(PROMPT_ALLOWANCE).min(context)
            }
            Input::Unbounded => context,
            Input::Each(inputs) => inputs
                .iter()
                .map(|tokens| tokens.saturating_add(EMBEDDING_ALLOWANCE).min(context))
                .fold(0, u64::saturating_add),
        };
        let default_cap = default_output_tokens.min(pricing.max_output_tokens);
        let wanted_cap =
            demand.output.map_or(0, |it| it.cap.unwrap_or(default_cap.max(it.cap_min)));
        let needs_count = demand.input == Input::Unbounded;
        Ok(Self { pricing, demand: demand.clone(), input_tokens, needs_count, wanted_cap })
    }

    /// Whether the input is taken to fill the model's context for want of the provider's count.
    pub fn needs_count(&self) -> bool {
        self.needs_count
    }

    pub fn set_count(&mut self, tokens: u64) {
        let margin = tokens / COUNT_MARGIN_DIVISOR + PROMPT_ALLOWANCE;
        self.input_tokens = tokens.saturating_add(margin).min(self.input_tokens).max(tokens);
        self.needs_count = false;
    }

    /// Under the caller's cap, or the default.
    pub fn wanted(&self) -> Ceiling {
        self.ceiling(self.wanted_cap)
    }

    /// Under the lowest cap that Purser would send.
    pub fn least(&self) -> Ceiling {
        self.ceiling(self.least_cap())
    }

    /// Under the highest cap that fits, up to the one that is wanted.
    pub fn within(&self, room: Amount) -> Option<Ceiling> {
        let fits = |cap| self.most(cap) <= room.total();
        if fits(self.wanted_cap) {
            return Some(self.wanted());
        }
        let (mut fitting, mut too_high) = (self.least_cap(), self.wanted_cap);
        if !fits(fitting) {
            return None;
        }
        while too_high - fitting > 1 {
            let middle = fitting.midpoint(too_high);
            if fits(middle) { fitting = middle } else { too_high = middle }
        }
        Some(self.ceiling(fitting))
    }

    /// `None` if nothing was billed. What a provider reports may pass what was reserved.
    pub fn cost(&self, reserved: Ceiling, outcome: &Outcome) -> Option<Cost> {
        let (usage, estimated) = match *outcome {
            Outcome::NotBilled => return None,
            // No call is empty, so these zeros come from a server that does not count.
            Outcome::Reported(usage) | Outcome::Interrupted { usage, .. }
                if usage.tokens == Tokens::default() =>
            {
                (None, true)
            }
            Outcome::Reported(usage) => (Some(usage), false),
            Outcome::Interrupted { mut usage, output_bytes } => {
                let most = self.output_tokens(reserved.output_cap.unwrap_or(0));
                usage.tokens.output = usage.tokens.output.max(output_bytes.min(most));
                (Some(usage), true)
            }
            Outcome::Unknown => (None, true),
        };
        let tokens = usage.map(|usage| usage.tokens).unwrap_or_default();
        Some(match usage.and_then(|usage| self.pricing.cost(&self.completed(usage))) {
            Some(micros) => Cost { amount: Amount::clamped(micros), tokens, estimated },
            None => Cost { amount: reserved.amount, tokens, estimated: true },
        })
    }

    /// With the request's settings for what the provider did not say, or said without a price.
    fn completed(&self, usage: Usage) -> Usage {
        let all_writes = self.demand.caches_for_an_hour.then_some(usage.tokens.cache_write);
        Usage {
            tokens: usage.tokens,
            cache_write_1h: usage.cache_write_1h.or(all_writes),
            tier: usage.tier.filter(|tier| self.pricing.has(*tier)).or(self.demand.tier),
            is_regional: usage.is_regional.or(self.demand.is_regional),
        }
    }

    fn least_cap(&self) -> u64 {
        let cap_min = self.demand.output.map_or(0, |output| output.cap_min);
        cap_min.max(LOWERED_CAP_MIN).min(self.wanted_cap)
    }

    fn output_tokens(&self, cap: u64) -> u64 {
        self.demand.output.map_or(0, |output| output.tokens(cap))
    }

    fn ceiling(&self, cap: u64) -> Ceiling {
        Ceiling {
            amount: Amount::clamped(self.most(cap)),
            output_cap: self.demand.output.map(|_| cap),
            is_callers_cap: self.demand.output.is_some_and(|output| output.cap == Some(cap)),
        }
    }

    /// At the dearest rates that could apply. Any tier may be served as the standard one.
    fn most(&self, cap: u64) -> Total {
        let Demand { output, caches_for_an_hour, tier, is_regional, .. } = self.demand;
        let tiers = [Tier::Standard, tier.unwrap_or(Tier::Fast)].into_iter();
        let costs = tiers.flat_map(|it| self.pricing.rates_within(it, self.input_tokens));
        let costs = costs.map(|rates| {
            let mut input = rates.input.max(rates.cache_read);
            if output.is_some() {
                input = input.max(rates.cache_write);
            }
            if caches_for_an_hour {
                input = input.max(rates.cache_write_1h);
            }
            let parts = [(self.input_tokens, input), (self.output_tokens(cap), rates.output)];
            self.pricing.sum(&parts, is_regional != Some(false))
        });
        costs.max().unwrap_or(Total::MAX)
    }
}

#[cfg(test)]
mod tests;
