use proptest::{option, prelude::*, sample::select};

use super::*;
use crate::models::price::Rates;

fn micros(micros: u64) -> Amount {
    Amount::from_micros(micros).unwrap()
}

fn rates(tier: Tier, from_tokens: u64, prices: [u64; 5]) -> Rates {
    let [input, output, cache_read, cache_write, cache_write_1h] = prices.map(micros);
    Rates { tier, from_tokens, input, output, cache_read, cache_write, cache_write_1h }
}

/// A token costs 2 micro-units in, 10 out, 1 from the cache, and 3 or 4 to cache. It costs twice
/// that in a long context, and three times that in the fast tier.
fn pricing() -> Pricing {
    let times = |factor: u64| [2, 10, 1, 3, 4].map(|price| price * factor * 1_000_000);
    Pricing {
        rates: vec![
            rates(Tier::Standard, 0, times(1)),
            rates(Tier::Standard, 10_001, times(2)),
            rates(Tier::Fast, 0, times(3)),
        ],
        regional_percent: Some(110),
        context_tokens: 50_000,
        max_output_tokens: 4000,
        max_image_tokens: 2000,
    }
}

/// 1,000 tokens in with the allowance, and 500 out.
fn demand() -> Demand {
    Demand {
        input: Input::Prompt { tokens: 744, images: 0 },
        output: Some(Output::capped_at(Some(500))),
        caches_for_an_hour: false,
        tier: Some(Tier::Standard),
        is_regional: Some(false),
    }
}

fn with_input(input: Input) -> Demand {
    Demand { input, ..demand() }
}

fn with_output(cap: Option<u64>, cap_min: u64, choices: u64, beyond_cap: u64) -> Demand {
    Demand { output: Some(Output { cap, cap_min, choices, beyond_cap }), ..demand() }
}

fn bound(demand: &Demand) -> Bound {
    Bound::new(pricing(), demand, 16_384).unwrap()
}

#[test]
fn a_call_is_reserved_at_the_dearest_price_that_could_apply() {
    for (demand, expected) in [
        (demand(), 3000 + 5000),
        (Demand { caches_for_an_hour: true, ..demand() }, 4000 + 5000),
        (Demand { tier: Some(Tier::Fast), ..demand() }, 24_000),
        (Demand { tier: None, ..demand() }, 24_000),
        (Demand { is_regional: None, ..demand() }, 8800),
        (with_input(Input::Prompt { tokens: 744, images: 2 }), 15_000 + 5000),
        (with_input(Input::Prompt { tokens: 9744, images: 0 }), 30_000 + 5000),
        (with_input(Input::Prompt { tokens: 9745, images: 0 }), 60_006 + 10_000),
        (with_input(Input::Prompt { tokens: u64::MAX, images: u64::MAX }), 300_000 + 10_000),
        (with_input(Input::Unbounded), 300_000 + 10_000),
        (Demand { output: None, ..with_input(Input::Each(vec![96, 96])) }, 400),
        (Demand { output: None, ..with_input(Input::Each(vec![70_000; 2])) }, 400_000),
        (with_output(None, 0, 1, 0), 3000 + 40_000),
        (with_output(None, 5000, 1, 0), 3000 + 50_000),
        (with_output(Some(500), 0, 3, 100), 3000 + 18_000),
        (with_output(Some(u64::MAX), 0, u64::MAX, 1), Amount::MAX.micros()),
    ] {
        assert_eq!(bound(&demand).wanted().amount, micros(expected), "{demand:?}");
    }
}

#[test]
fn what_has_no_price_is_refused() {
    let refusal = |pricing, demand| Bound::new(pricing, &demand, 1).unwrap_err();
    let flex = Demand { tier: Some(Tier::Flex), ..demand() };
    assert_eq!(refusal(pricing(), flex), NotPriceable::Tier);
    let regional = Demand { is_regional: Some(true), ..demand() };
    let global = Pricing { regional_percent: None, ..pricing() };
    assert_eq!(refusal(global, regional), NotPriceable::Region);
    let embedder = Pricing { max_output_tokens: 0, ..pricing() };
    assert_eq!(refusal(embedder, demand()), NotPriceable::Output);
}

#[test]
fn a_cap_is_lowered_to_what_fits_but_not_below_its_floor() {
    for (demand, room, expected) in [
        (demand(), 8000, Some((500, true))),
        (demand(), 7999, Some((499, false))),
        (demand(), 5560, Some((256, false))),
        (demand(), 5559, None),
        (with_output(Some(10), 0, 1, 0), 3100, Some((10, true))),
        (with_output(Some(10), 0, 1, 0), 3099, None),
        (with_output(None, 0, 1, 0), 1_000_000, Some((4000, false))),
        (with_output(None, 0, 2, 0), 13_000, Some((500, false))),
        (with_output(Some(2000), 1025, 1, 0), 13_250, Some((1025, false))),
        (with_output(Some(2000), 1025, 1, 0), 13_249, None),
    ] {
        let ceiling = bound(&demand).within(micros(room));
        let cap = ceiling.map(|it| (it.output_cap.unwrap(), it.is_callers_cap));
        assert_eq!(cap, expected, "{demand:?} in {room}");
    }
}

#[test]
fn a_count_gets_a_margin_and_only_the_count_itself_can_raise_the_bound() {
    for (input, count, expected) in [
        (Input::Unbounded, 2000, 2356),
        (Input::Unbounded, 49_000, 50_000),
        (Input::Unbounded, 60_000, 60_000),
        (demand().input, 900, 1000),
    ] {
        let mut bound = bound(&with_input(input.clone()));
        assert_eq!(bound.needs_count(), input == Input::Unbounded);
        bound.set_count(count);
        assert_eq!((bound.input_tokens, bound.needs_count()), (expected, false));
    }
}

#[test]
fn each_outcome_has_its_cost() {
    let tokens = Tokens { input: 100, cache_read: 10, cache_write: 20, output: 5 };
    let usage = Usage { tokens, ..Usage::default() };
    let reported = Outcome::Reported;
    let hourly = Demand { caches_for_an_hour: true, ..demand() };
    let fast = Demand { tier: Some(Tier::Fast), ..demand() };
    for (demand, outcome, expected) in [
        (demand(), Outcome::NotBilled, None),
        (demand(), Outcome::Unknown, Some((8000, true))),
        (demand(), reported(Usage::default()), Some((8000, true))),
        (demand(), reported(usage), Some((320, false))),
        (hourly.clone(), reported(usage), Some((340, false))),
        (hourly, reported(Usage { cache_write_1h: Some(5), ..usage }), Some((325, false))),
        (fast.clone(), reported(usage), Some((960, false))),
        (fast, reported(Usage { tier: Some(Tier::Standard), ..usage }), Some((320, false))),
        (demand(), reported(Usage { tier: Some(Tier::Flex), ..usage }), Some((320, false))),
        (demand(), reported(Usage { is_regional: Some(true), ..usage }), Some((352, false))),
        (demand(), Outcome::Interrupted { usage, output_bytes: 2 }, Some((320, true))),
        (demand(), Outcome::Interrupted { usage, output_bytes: 50 }, Some((770, true))),
        (demand(), Outcome::Interrupted { usage, output_bytes: 9000 }, Some((5270, true))),
    ] {
        let bound = bound(&demand);
        let cost = bound.cost(bound.wanted(), &outcome);
        assert_eq!(cost.map(|it| (it.amount.micros(), it.estimated)), expected, "{outcome:?}");
    }
}

#[test]
fn a_cost_is_rounded_up_once_and_cannot_overflow() {
    let cost = |price, count| {
        let pricing = Pricing { rates: vec![rates(Tier::Standard, 0, [price; 5])], ..pricing() };
        let bound = Bound::new(pricing, &demand(), 1).unwrap();
        let tokens = Tokens { input: count, cache_read: count, cache_write: count, output: count };
        let outcome = Outcome::Reported(Usage { tokens, ..Usage::default() });
        bound.cost(bound.wanted(), &outcome).unwrap().amount
    };
    assert_eq!(
        [cost(0, 1), cost(1, 1), cost(250_000, 1), cost(250_001, 1)],
        [0, 1, 1, 2].map(micros)
    );
    assert_eq!(cost(Amount::MAX.micros(), u64::MAX), Amount::MAX);
}

proptest! {
    #[test]
    fn usage_within_the_bounds_costs_no_more_than_was_reserved(
        prices in any::<[[u32; 5]; 4]>(),
        (tokens, images, count) in (0..20_000u64, 0..3u64, option::of(0..20_000u64)),
        (cap, cap_min, choices) in (option::of(1..9000u64), 0..2000u64, 1..4u64),
        (caches_for_an_hour, is_regional) in any::<(bool, Option<bool>)>(),
        tier in option::of(select(vec![Tier::Standard, Tier::Flex, Tier::Fast])),
        room in 0..200_000_000u64,
        shares in any::<[u8; 5]>(),
        (is_served_as_asked, is_silent) in any::<(bool, bool)>(),
    ) {
        let steps = [(Tier::Standard, 0), (Tier::Standard, 10_001), (Tier::Flex, 0), (Tier::Fast, 0)];
        let all = steps.into_iter().zip(prices);
        let all = all.map(|((tier, from), prices)| rates(tier, from, prices.map(u64::from)));
        let demand = Demand {
            input: Input::Prompt { tokens, images },
            output: Some(Output { cap, cap_min, choices, beyond_cap: 0 }),
            caches_for_an_hour,
            tier,
            is_regional,
        };
        let mut bound = Bound::new(Pricing { rates: all.collect(), ..pricing() }, &demand, 3000)?;
        if let Some(count) = count {
            bound.set_count(count);
        }
        let Some(reserved) = bound.within(micros(room)) else {
            prop_assert!(bound.least().amount > micros(room));
            return Ok(());
        };
        prop_assert!(reserved.amount <= micros(room));

        // Half of the shares are the whole, where a bound that is too low shows.
        let part = |whole: u64, index: usize| whole * u64::from(shares[index].min(128)) / 128;
        let all_input = count.unwrap_or(tokens + images * 2000);
        let cache_write = part(all_input, 0);
        let cache_read = part(all_input - cache_write, 1);
        let input = part(all_input - cache_write - cache_read, 2);
        let output = part(reserved.output_cap.unwrap() * choices, 3);
        let tokens = Tokens { input, cache_read, cache_write, output };
        let usage = if is_silent { Usage { tokens, ..Usage::default() } } else { Usage {
            tokens,
            cache_write_1h: Some(if caches_for_an_hour { part(cache_write, 4) } else { 0 }),
            tier: Some(if is_served_as_asked { tier.unwrap_or(Tier::Fast) } else { Tier::Standard }),
            is_regional: Some(is_regional.unwrap_or(true)),
        }};
        let interrupted = Outcome::Interrupted { usage, output_bytes: u64::MAX };
        for outcome in [Outcome::Reported(usage), interrupted, Outcome::Unknown] {
            prop_assert!(bound.cost(reserved, &outcome).unwrap().amount <= reserved.amount);
        }
    }
}
