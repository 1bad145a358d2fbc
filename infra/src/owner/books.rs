//! `purser activity`, `purser refusals` and `purser report`.

use std::{
    fs::File,
    io::{self, IsTerminal, Read, Seek, Write, stdout},
    path::PathBuf,
};

use anyhow::{Context, Result, ensure};
use clap::Args;
use purser_domain::{books::activity::Kind, calendar::Zone, money::signed_decimal};
use purser_service::platform::paging::PAGE_SIZE_MAX;
use reqwest::header::CONTENT_TYPE;
use serde_json::Value;

use super::{
    api::{Api, Query},
    input::{Month, month, words},
    lookup::{KEYS, WALLETS, wallet_zone, zone_at},
    output::{self, Format, clock, escaped, first_of, moment, money, note, priced, table, text},
};

const ROWS_DEFAULT: usize = 50;
const CSV_BYTES_IN_MEMORY: usize = 8 << 20;

#[derive(Args)]
struct Scope {
    /// Only this key, with the keys below it
    #[arg(long, value_parser = words)]
    key: Option<String>,
    /// A whole month: 2027-01, `this` or `last`
    #[arg(long, value_parser = month, conflicts_with_all = ["since", "until"])]
    month: Option<Month>,
    /// The first day, such as 2027-01-01
    #[arg(long, value_name = "DATE", value_parser = words)]
    since: Option<String>,
    /// The first day to leave out
    #[arg(long, value_name = "DATE", value_parser = words)]
    until: Option<String>,
}

#[derive(Args, Default)]
struct Spends {
    /// Only this wallet
    #[arg(long, value_parser = words)]
    wallet: Option<String>,
    /// Only this wallet delegation, with the keys below it
    #[arg(long, value_name = "ID", value_parser = words)]
    delegation: Option<String>,
    /// Only this kind
    #[arg(long, ignore_case = true, value_parser = Kind::ALL.map(Kind::name))]
    kind: Option<String>,
    /// Only this wallet id, address, provider or vendor
    #[arg(long, value_parser = words)]
    payee: Option<String>,
    /// Only this model
    #[arg(long, value_parser = words)]
    model: Option<String>,
    /// Print every row as CSV, in dollars, or save them in FILE
    #[arg(long, value_name = "FILE", conflicts_with = "json")]
    csv: Option<Option<PathBuf>>,
}

/// The filters as the API names them, and the zone in which it reads their dates.
struct Selection {
    filters: Vec<(&'static str, Option<String>)>,
    zone: Zone,
    is_dated: bool,
}

impl Scope {
    async fn select(self, api: &Api, spends: &Spends) -> Result<Selection> {
        let key = KEYS.optional_id(api, &self.key).await?;
        let wallet = WALLETS.optional_id(api, &spends.wallet).await?;
        let zone = match (&wallet, &key, &spends.delegation) {
            (None, Some(id), _) => zone_at(api, &KEYS.at(id)).await?,
            // A card's is not there, and goes by the first wallet.
            (None, None, Some(id)) => {
                zone_at(api, &format!("/v1/delegations/{id}")).await.ok().flatten()
            }
            _ => wallet_zone(api, wallet.as_deref()).await?,
        };
        let zone = match zone {
            Some(zone) => zone,
            None => wallet_zone(api, None).await?.unwrap_or_default(),
        };
        let [since, until] = match self.month {
            Some(month) => month.days(&zone).map(|day| Some(day.to_string())),
            None => [self.since, self.until],
        };
        let is_dated = since.is_some();
        let filters = vec![
            ("delegate_id", key),
            ("since", since),
            ("until", until),
            ("wallet_id", wallet),
            ("delegation_id", spends.delegation.clone()),
            ("kind", spends.kind.clone()),
            ("payee", spends.payee.clone()),
            ("model", spends.model.clone()),
        ];
        Ok(Selection { filters, zone, is_dated })
    }
}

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

/// Nothing is written until the last page has come, since part of the books would pass for all.
async fn export(api: &Api, path: &str, filters: &Query, file: Option<PathBuf>) -> Result<()> {
    let is_shown = file.is_none() && stdout().is_terminal();
    let (mut all, mut cursor) = (tempfile::spooled_tempfile(CSV_BYTES_IN_MEMORY), None);
    loop {
        let headings = usize::from(cursor.is_some());
        let page = [("format", Some("csv".into())), ("cursor", cursor)];
        let reply = api.fetch(path, &[filters, &page].concat()).await?;
        let header = |name: &str| reply.headers.get(name).and_then(|it| it.to_str().ok());
        if !header(CONTENT_TYPE.as_str()).is_some_and(|it| it.starts_with("text/csv")) {
            return Err(reply.foreign());
        }
        for line in reply.body.split_inclusive("\r\n").skip(headings) {
            let line = if is_shown { escaped(line.trim_end()) + "\n" } else { line.into() };
            all.write_all(line.as_bytes()).context("cannot keep the rows in a temporary file")?;
        }
        cursor = header("purser-cursor").map(str::to_owned);
        if cursor.is_none() {
            break;
        }
    }
    all.rewind()?;
    let Some(file) = file else { return output::copy(all) };
    // Without a byte-order mark, Excel misreads every name that is not ASCII.
    let mut marked = "\u{feff}".as_bytes().chain(all);
    let saved = File::create(&file).and_then(|mut file| io::copy(&mut marked, &mut file));
    saved.map(drop).with_context(|| format!("cannot write {}", file.display()))
}

fn name_of(party: &Value) -> String {
    first_of([&party["name"], &party["id"], party])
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
        if let Some(file) = self.spends.csv {
            ensure!(self.length.limit.is_none(), "--csv has every row, so it takes no --limit");
            selection.filters.push(("limit", Some(PAGE_SIZE_MAX.to_string())));
            return export(api, PATH, &selection.filters, file).await;
        }
        let rows = self.length.rows(api, PATH, &selection).await?;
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
        let Selection { mut filters, zone, .. } = self.scope.select(api, &self.spends).await?;
        filters.extend([("group_by", Some(by.clone())), ("currency", self.currency)]);
        if let Some(file) = self.spends.csv {
            return export(api, PATH, &filters, file).await;
        }
        let report = api.query(PATH, &filters).await?;
        let rows = report["data"].as_array().context("the reply is no report")?;
        self.format.print(&report, || sums(&report, rows.clone(), &by))?;
        if !self.format.json {
            note(&coverage(&report, &zone));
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
            ("key" | "team", Value::Null) => "(your own keys)".into(),
            (_, Value::Null) => "(none)".into(),
            (_, member) => name_of(member),
        };
        let parts =
            [("estimated_amount", "is an estimate"), ("uncounted_amount", "passed the limits")];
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
fn coverage(report: &Value, zone: &Zone) -> String {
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
    let others = text(&report["other_currencies"]);
    if others.is_empty() { line } else { format!("{line} Spends in {others} need --currency.") }
}
