//! `purser activity` and `purser refusals`.

use anyhow::{Result, ensure};
use clap::Args;
use purser_domain::money::signed_decimal;
use purser_service::platform::paging::PAGE_SIZE_MAX;
use serde_json::Value;

use super::{
    export::export,
    name_of,
    selection::{Scope, Selection, Spends},
};
use crate::owner::{
    api::Api,
    output::{Format, clock, first_of, money, note, priced, text},
};

const ROWS_DEFAULT: usize = 50;

#[derive(Args)]
struct Length {
    /// The most rows to show [default: 50, or all of them with --since or --month]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    limit: Option<u32>,
}

impl Length {
    async fn rows(&self, api: &Api, path: &str, selection: &Selection) -> Result<Vec<Value>> {
        let default = if selection.is_dated { usize::MAX } else { ROWS_DEFAULT };
        let most = self.limit.map_or(default, |it| it as usize);
        let mut rows = api.list(path, &selection.filters, most.saturating_add(1)).await?;
        if rows.len() > most {
            rows.truncate(most);
            note(&format!(
                "These are only the newest {most}. --since, with no --limit, gives all."
            ));
        }
        Ok(rows)
    }
}

fn spender(row: &Value) -> String {
    first_of([&row["delegate_name"], &row["delegate_id"], &row["delegation_id"], &row["key_id"]])
}

#[derive(Args)]
pub struct Activity {
    #[command(flatten)]
    scope: Scope,
    #[command(flatten)]
    spends: Spends,
    #[command(flatten)]
    length: Length,
    #[command(flatten)]
    format: Format,
}

impl Activity {
    pub async fn run(self, api: &Api) -> Result<()> {
        const PATH: &str = "/v1/activity";
        let mut selection = self.scope.select(api, &self.spends).await?;
        if let Some(other) = selection.other_zones(api).await?.unwrap_or_default().first() {
            note(&format!(
                "These dates are in {}, but a report goes by each wallet's zone, such as {}. To match it, give --wallet.",
                selection.zone.name(),
                other.name()
            ));
        }
        if let Some(file) = self.spends.csv {
            ensure!(self.length.limit.is_none(), "--csv has every row, so it takes no --limit");
            selection.filters.push(("limit", Some(PAGE_SIZE_MAX.to_string())));
            return export(api, PATH, &selection.filters, file).await;
        }
        let rows = self.length.rows(api, PATH, &selection).await?;
        if rows.is_empty() {
            selection.explain_nothing();
        }
        let time = &format!("TIME ({})", selection.zone.name());
        let headings =
            [time, "KIND", "STATUS", ">AMOUNT", ">BUDGET", ">BALANCE", "KEY", "WITH", "FOR"];
        self.format.list(&rows, headings, |row| {
            let sum = |fields: &[&str]| match fields
                .iter()
                .flat_map(|it| text(&row[it]).parse::<i128>())
                .sum()
            {
                0 => String::new(),
                micros => priced(&signed_decimal(micros), &row["currency"]),
            };
            let party = name_of(&row["counterparty"]);
            [
                clock(&row["created_at"], &selection.zone),
                if row["is_withdrawal"] == true { "withdrawal".into() } else { text(&row["kind"]) },
                if row["estimated"] == true { "estimated".into() } else { text(&row["status"]) },
                money(&row["amount"], &row["currency"]),
                sum(&["budget_used"]),
                sum(&["balance_change", "chain_change"]),
                spender(row),
                if party.is_empty() { text(&row["vendor"]) } else { party },
                first_of([&row["description"], &row["model"], &row["resource"]]),
            ]
        })
    }
}

#[derive(Args)]
pub struct Refusals {
    #[command(flatten)]
    scope: Scope,
    #[command(flatten)]
    length: Length,
    #[command(flatten)]
    format: Format,
}

impl Refusals {
    pub async fn run(self, api: &Api) -> Result<()> {
        let selection = self.scope.select(api, &Spends::default()).await?;
        let rows = self.length.rows(api, "/v1/refusals", &selection).await?;
        let time = &format!("TIME ({})", selection.zone.name());
        self.format.list(&rows, [time, "KEY", ">AMOUNT", "WHY", "PAYEE", "FOR"], |row| {
            let above =
                row["refused_by_name"].as_str().filter(|_| row["refused_by"] != row["delegate_id"]);
            [
                clock(&row["created_at"], &selection.zone),
                spender(row),
                money(&row["amount"], &row["currency"]),
                text(&row["reason"]) + &above.map(|name| format!(" ({name})")).unwrap_or_default(),
                name_of(&row["counterparty"]),
                text(&row["description"]),
            ]
        })
    }
}
