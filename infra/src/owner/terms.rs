//! What a key may do: the flags that say it, and the lines that show it.

use anyhow::{Context, Result, ensure};
use clap::{
    Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches, builder::BoolishValueParser,
};
use purser_domain::{
    calendar::Zone,
    rules::limits::{Limit, MaximaPatch, Measure, Term},
};
use purser_functions::field_name;
use serde_json::{Value, json};

use super::{
    api::Api,
    input::{self, Expiry, count, dollars, unless, words},
    lookup::WALLETS,
    output::{money, table, text},
};

pub fn flag_of(limit: Limit) -> String {
    match limit {
        Limit::PerPayment => "per-payment".into(),
        Limit::Over(window, Measure::Amount) => window.name().into(),
        Limit::Over(window, Measure::Count) => format!("{}-count", window.name()),
    }
}

pub fn field_of(limit: Limit) -> String {
    field_name(Term::Limit(limit))
}

/// A flag for every [`Limit`], so a new window needs nothing here.
struct Maxima(MaximaPatch);

impl Args for Maxima {
    fn augment_args(command: Command) -> Command {
        command.args(Limit::all().map(|limit| {
            let (unit, read): (_, fn(&str) -> Result<u64>) = match limit.is_count() {
                true => ("N", count),
                false => ("DOLLARS", |text| Ok(dollars(text)?.micros())),
            };
            let help = match limit {
                Limit::PerPayment => "The most for one payment or model call".into(),
                Limit::Over(window, measure) => {
                    format!("Its {} {}, with the keys below it", window.name(), measure.name())
                }
            };
            // Clap wants names that last as long as the program.
            let name: &'static str = flag_of(limit).leak();
            let flag = Arg::new(name).long(name).value_name(unit).help(help);
            flag.help_heading("Limits (at least one; `unlimited` removes one)")
                .allow_negative_numbers(true)
                .value_parser(move |text: &str| unless("unlimited", text, read))
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Maxima {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = |limit| Some((limit, *matches.get_one::<Option<u64>>(&flag_of(limit))?));
        Ok(Self(Limit::all().filter_map(given).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        self.0.extend(Self::from_arg_matches(matches)?.0);
        Ok(())
    }
}

#[derive(Args)]
pub struct Terms {
    #[command(flatten)]
    maxima: Maxima,
    /// A larger payment waits for your approval. `never` removes this
    #[arg(long, value_name = "DOLLARS", value_parser = threshold, allow_negative_numbers = true)]
    approval_above: Option<Value>,
    /// All whom it may pay: addresses, wallets' ids or your wallets' names. Or `anyone`, or `nobody`
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = words)]
    payees: Vec<String>,
    /// All that it may call, such as 'openai/gpt-5-mini,anthropic/*'. Or `none`, or `inherit` for its parent's
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = words)]
    models: Vec<String>,
    /// 12h, 30d, the start of a date such as 2027-03-01, a time with an offset, or `never`
    #[arg(long, value_name = "WHEN", value_parser = input::expiry)]
    expires: Option<Expiry>,
    /// Whether it may make narrower keys
    #[arg(long, value_name = "yes|no", num_args = 0..=1, default_missing_value = "yes")]
    #[arg(action = ArgAction::Set, value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    can_delegate: Option<bool>,
    /// Whether you are told at 80% and 100% of a limit
    #[arg(long, value_name = "on|off", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    alerts: Option<bool>,
}

fn threshold(text: &str) -> Result<Value> {
    Ok(json!(unless("never", text, dollars)?))
}

/// Null or an empty list, if `list` is the word for one of them.
fn by_word(list: &[String], null: &str, empty: &str) -> Result<Option<Value>> {
    for (word, meaning) in [(null, Value::Null), (empty, json!([]))] {
        if list.iter().any(|it| it.eq_ignore_ascii_case(word)) {
            ensure!(list.len() == 1, "`{word}` cannot stand in a list with others");
            return Ok(Some(meaning));
        }
    }
    Ok(None)
}

impl Terms {
    async fn payees(&self, api: &Api) -> Result<Value> {
        if let Some(meaning) = by_word(&self.payees, "anyone", "nobody")? {
            return Ok(meaning);
        }
        let mut payees = Vec::new();
        for payee in &self.payees {
            let is_address = payee.to_ascii_lowercase().starts_with("0x");
            payees.push(if is_address { payee.clone() } else { WALLETS.id(api, payee).await? });
        }
        Ok(json!(payees))
    }

    /// The API's fields for the flags that were given. `zone` is the wallet's, and is read only for a date.
    pub async fn fields(
        &self,
        api: &Api,
        zone: impl AsyncFnOnce() -> Result<Option<Zone>>,
    ) -> Result<Value> {
        let maxima = self.maxima.0.iter().map(|(limit, max)| (field_of(*limit), json!(max)));
        let mut fields = Value::Object(maxima.collect());
        let mut set = |field: &str, value: Option<Value>| {
            value.into_iter().for_each(|value| fields[field] = value);
        };
        set("approval_above", self.approval_above.clone());
        set("can_delegate", self.can_delegate.map(Value::Bool));
        set("alerts", self.alerts.map(Value::Bool));
        if !self.payees.is_empty() {
            set("allowed_payees", Some(self.payees(api).await.context("--payees")?));
        }
        if !self.models.is_empty() {
            let meaning = by_word(&self.models, "inherit", "none").context("--models")?;
            set("models", meaning.or(Some(json!(self.models))));
        }
        let expiry = match self.expires {
            None => None,
            Some(Expiry::Never) => Some(Value::Null),
            Some(Expiry::At(time)) => Some(json!(time)),
            Some(Expiry::On(day)) => {
                let zone = zone().await?.context(
                    "PURSER_API_KEY may not read the wallet's time zone, so give --expires a time with an offset",
                )?;
                Some(json!(zone.start_of(day)))
            }
        };
        set("expires_at", expiry);
        Ok(fields)
    }
}

fn figure(key: &Value, limit: Limit, value: &Value) -> String {
    if limit.is_count() { text(value) } else { money(value, &key["currency"]) }
}

/// Such as `per-payment $1.00, daily $2.50`.
pub fn summary(key: &Value) -> String {
    let set = Limit::all().map(|limit| (limit, figure(key, limit, &key[field_of(limit)])));
    let set = set.filter(|(_, most)| !most.is_empty());
    Vec::from_iter(set.map(|(limit, most)| format!("{} {most}", flag_of(limit)))).join(", ")
}

/// Each limit that is set, and each amount that was spent.
pub fn usage(key: &Value) -> String {
    let rows = Limit::all().filter_map(|limit| {
        let most = &key[field_of(limit)];
        let used = match limit {
            Limit::PerPayment => &Value::Null,
            Limit::Over(..) => &key[field_of(limit).replace("_limit", "_used")],
        };
        let was_spent = used.as_str().is_some_and(|it| it != "0");
        (was_spent || !most.is_null())
            .then(|| [flag_of(limit), figure(key, limit, most), figure(key, limit, used)])
    });
    table(["LIMIT", ">ALLOWED", ">USED"], rows)
}
