//! The makers' list prices, as `scripts/renew_prices.py` writes them.
//!
//! Only the lines of the model that is asked for are parsed, so a cold start loads nothing.

use jiff::{Timestamp, tz::Offset};

use crate::{
    models::price::{Api, Pricing, Rates, Tier, closeness},
    money::Amount,
};

const LIST: &str = include_str!("list_prices.txt");

/// The day on which the list was renewed.
pub fn list_date() -> &'static str {
    LIST.lines().find_map(|line| line.strip_prefix("date ")).unwrap_or_default()
}

pub(super) fn find(maker: Api, model: &str, now: Timestamp) -> Option<Pricing> {
    let matches = LIST.lines().enumerate().filter_map(|(number, line)| {
        let (_, names) = line.strip_prefix(maker.name())?.rsplit_once(' ')?;
        Some((names.split(',').filter_map(|name| closeness(name, model)).max()?, number))
    });
    let mut lines = LIST.lines().skip(matches.max()?.1);
    let [_, context, output, image, regional, _] = words(lines.next()?)?;

    let rows = lines.take_while(|line| line.starts_with(' ')).map(row);
    let rows = rows.collect::<Option<Vec<_>>>()?;
    // Dates sort as text, after the `-` of prices that were in force when the list was made.
    let today = Offset::UTC.to_datetime(now).date().to_string();
    let latest = rows.iter().map(|(since, _)| *since).filter(|since| **since <= *today).max()?;
    Some(Pricing {
        rates: rows.iter().filter(|(since, _)| *since == latest).map(|(_, it)| *it).collect(),
        regional_percent: regional.parse().ok(),
        context_tokens: context.parse().ok()?,
        max_output_tokens: output.parse().ok()?,
        max_image_tokens: image.parse().ok()?,
    })
}

fn words<const N: usize>(line: &str) -> Option<[&str; N]> {
    line.split_ascii_whitespace().collect::<Vec<_>>().try_into().ok()
}

fn row(line: &str) -> Option<(&str, Rates)> {
    let [since, tier, from_tokens, input, output, read, write, write_1h] = words(line)?;
    let amount = |text| Amount::parse_decimal(text).ok();
    let rates = Rates {
        tier: Tier::parse(tier)?,
        from_tokens: from_tokens.parse().ok()?,
        input: amount(input)?,
        output: amount(output)?,
        cache_read: amount(read)?,
        cache_write: amount(write)?,
        cache_write_1h: amount(write_1h)?,
    };
    Some((since, rates))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::models::usage::{Tokens, Usage};

    #[test]
    fn every_listed_name_has_a_standard_price_now_and_later() {
        assert!(list_date().parse::<jiff::civil::Date>().is_ok());
        let models = LIST.lines().filter(|line| !line.starts_with(['#', ' '])).skip(1);
        let mut count = 0;
        for line in models {
            let [maker, _, _, _, _, names] = words(line).unwrap();
            for name in names.split(',') {
                for now in [Timestamp::UNIX_EPOCH, Timestamp::MAX] {
                    let found = find(Api::parse(maker).unwrap(), &name.replace('*', "0"), now);
                    assert!(found.is_some_and(|it| it.has(Tier::Standard)), "{name}");
                }
                count += 1;
            }
        }
        assert!(count > 100);
    }

    /// `tests/e2e/test_model_tables.py` shows that the costs in the table are the calculator's.
    #[test]
    fn costs_agree_with_the_calculator_of_genai_prices() {
        let cases = include_str!("list_cases.txt").lines().filter(|line| !line.starts_with('#'));
        for case in cases {
            let [maker, model, day, tier, numbers @ ..] = words::<10>(case).unwrap();
            let [input, cache_read, cache_write, for_an_hour, output, cost] =
                numbers.map(|number| number.parse::<u64>().unwrap());
            let usage = Usage {
                tokens: Tokens { input, cache_read, cache_write, output },
                cache_write_1h: Some(for_an_hour),
                tier: Tier::parse(tier),
                is_regional: None,
            };
            let now = format!("{day}T00:00:00Z").parse().unwrap();
            let pricing = find(Api::parse(maker).unwrap(), model, now).unwrap();
            assert_eq!(pricing.cost(&usage), Some(cost.into()), "{case}");
        }
    }
}
