//! `purser report`.

use anyhow::{Context, Result};
use clap::Args;
use jiff::Timestamp;
use purser_domain::calendar::{Day, Zone};
use serde_json::Value;

use super::{
    export::export,
    name_of,
    selection::{Scope, Spends},
};
use crate::owner::{
    api::Api,
    input::words,
    output::{Format, moment, money, note, table, text},
};

#[derive(Args)]
pub struct Report {
    /// One or two of these, with a comma between. A team is a key with all below it
    #[arg(
        long,
        value_name = "GROUPS",
        default_value = "key",
        value_delimiter = ',',
        ignore_case = true
    )]
    #[arg(value_parser = ["key", "team", "payee", "model", "kind", "day"])]
    by: Vec<String>,
    #[command(flatten)]
    scope: Scope,
    #[command(flatten)]
    spends: Spends,
    /// The one currency that it adds up [default: USD]
    #[arg(long, value_name = "CODE", value_parser = words)]
    currency: Option<String>,
    #[command(flatten)]
    format: Format,
}

impl Report {
    pub async fn run(self, api: &Api) -> Result<()> {
        const PATH: &str = "/v1/reports/spend";
        let by = self.by.join(",").to_lowercase();
        let mut selection = self.scope.select(api, &self.spends).await?;
        selection.filters.extend([("group_by", Some(by.clone())), ("currency", self.currency)]);
        let report = api.query(PATH, &selection.filters).await?;
        let rows = report["data"].as_array().context("the reply is no report")?;
        match self.spends.csv {
            Some(file) => export(api, PATH, &selection.filters, file).await?,
            None => self.format.print(&report, || sums(&report, rows.clone(), &by))?,
        }
        if !self.format.json {
            note(&coverage(&report, &selection.zone, selection.other_zones(api).await?));
        }
        if rows.is_empty() {
            selection.explain_nothing();
        }
        Ok(())
    }
}

fn sums(report: &Value, mut rows: Vec<Value>, by: &str) -> String {
    let (first, second) = by.split_once(',').unwrap_or((by, ""));
    if first == "day" {
        rows.sort_by_key(|row| text(&row["group"]["day"]));
    }
    let amount = |micros| money(micros, &report["currency"]);
    let lines = rows.iter().map(|row| {
        let name = |group: &str| match (group, &row["group"][group]) {
            ("", _) => String::new(),
            ("key" | "team", Value::Null) => "(account keys)".into(),
            (_, Value::Null) => "(none)".into(),
            (_, member) => name_of(member),
        };
        let parts = [("estimated_amount", "in estimates"), ("uncounted_amount", "past the limits")];
        let parts = parts.iter().filter(|(field, _)| row[field] != "0");
        let remarks = parts.map(|(field, remark)| format!("{} {remark}", amount(&row[field])));
        let remarks = Vec::from_iter(remarks).join(", ");
        [name(first), name(second), amount(&row["amount"]), text(&row["count"]), remarks]
    });
    let count: i64 = rows.iter().filter_map(|row| row["count"].as_i64()).sum();
    let total =
        ["Total".into(), String::new(), amount(&report["total"]), count.to_string(), String::new()];
    table(
        [&first.to_uppercase(), &second.to_uppercase(), ">SPENT", ">COUNT", ""],
        lines.chain([total]),
    )
}

/// What the figures cover, and what they leave out.
fn coverage(report: &Value, zone: &Zone, other_zones: Option<Vec<Zone>>) -> String {
    let mut line = match (report["since"].as_str(), report["until"].as_str()) {
        (Some(since), Some(until)) => format!("From {since}, and before {until}."),
        (Some(since), None) => format!("From {since}."),
        (None, Some(until)) => format!("Before {until}."),
        (None, None) => "Over all time.".into(),
    };
    line += &match &report["as_of"] {
        Value::Null => " The newest spends may be missing.".into(),
        time => format!(" Complete up to {}.", moment(time, zone)),
    };
    if let (Ok(until), Ok(as_of)) = (text(&report["until"]).parse(), text(&report["as_of"]).parse())
    {
        line += &closing(Day(until), as_of, zone, other_zones);
    }
    let others = text(&report["other_currencies"]);
    if others.is_empty() { line } else { format!("{line} Spends in {others} need --currency.") }
}

fn closing(until: Day, as_of: Timestamp, zone: &Zone, others: Option<Vec<Zone>>) -> String {
    let mut zones = [zone].into_iter().chain(others.iter().flatten());
    match zones.find(|it| as_of < it.start_of(until)) {
        Some(open) => format!(" These days are still open in {}.", open.name()),
        None if others.is_none() && as_of < Zone::default().start_of(until.plus(1)) => {
            " These days may still be open in another wallet's zone.".into()
        }
        None => " These days are closed.".into(),
    }
}
