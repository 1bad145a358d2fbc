//! `/v1/reports/spend`.

use std::collections::BTreeMap;

use purser_domain::money::Currency;
use purser_service::{
    Error, Result,
    spending::reports::{Dimension, Question, Report, Value},
};
use schemars::JsonSchema;
use serde::Serialize;

use super::activity;
use crate::http::{
    Answers, Call, Reply,
    csv::{self, Cell},
    fields::{Time, choice},
};

#[derive(Serialize, JsonSchema)]
pub struct SpendReport {
    /// Dearest first.
    data: Vec<SpendRow>,
    total: String,
    currency: &'static str,
    /// Those in which something else was spent, which is left out.
    other_currencies: Vec<&'static str>,
    since: Option<String>,
    until: Option<String>,
    /// All that was spent before this is in it, and no day that had ended by then will change.
    as_of: Option<Time>,
}

#[derive(Serialize, JsonSchema)]
struct SpendRow {
    /// A member for each name in `group_by`. It is null where the spends had no such thing.
    group: BTreeMap<&'static str, Option<GroupMember>>,
    /// Signed micro-units: what came back is booked on its own day.
    amount: String,
    count: i64,
    /// This and the next are parts of `amount`.
    estimated_amount: String,
    uncounted_amount: String,
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
enum GroupMember {
    /// A key, a team or a payee.
    Named {
        id: String,
        name: Option<String>,
        /// `delegate` or `delegation`; for a payee `wallet`, `address`, `vendor` or `plan`.
        r#type: &'static str,
    },
    /// A model, a kind or a day.
    Plain(String),
}

fn member(report: &Report, value: &Value) -> GroupMember {
    let id = match value {
        Value::Grant(id) => id.to_string(),
        Value::Payee(payee) => payee.to_string(),
        Value::Text(text) => text.clone(),
    };
    match report.labels.get(value) {
        Some(label) => GroupMember::Named { id, name: label.name.clone(), r#type: label.type_name },
        None => GroupMember::Plain(id),
    }
}

fn group_by(call: &Call) -> Result<Vec<Dimension>> {
    let text = call.query("group_by")?;
    let names = text.iter().flat_map(|text| text.split(','));
    let read = |name: &str| choice(name.trim(), "group_by", &Dimension::ALL, Dimension::name);
    let dimensions = names.map(read).collect::<Result<Vec<_>>>()?;
    if dimensions.len() > 2 || matches!(dimensions[..], [first, second] if first == second) {
        return Err(Error::invalid("group_by takes one name, or two different ones with a comma"));
    }
    Ok(dimensions)
}

fn as_json(question: &Question, report: &Report) -> SpendReport {
    let rows = report.rows.iter().map(|(group, figures)| {
        let members = group.iter().map(|value| value.as_ref().map(|it| member(report, it)));
        SpendRow {
            group: question.group_by.iter().map(|it| it.name()).zip(members).collect(),
            amount: figures.amount.to_string(),
            count: figures.count,
            estimated_amount: figures.estimated.to_string(),
            uncounted_amount: figures.uncounted.to_string(),
        }
    });
    let [since, until] = question.days.map(|day| day.map(|it| it.to_string()));
    SpendReport {
        data: rows.collect(),
        total: report.rows.iter().map(|(_, figures)| figures.amount).sum::<i128>().to_string(),
        currency: question.currency.code(),
        other_currencies: report.other_currencies.iter().map(|it| it.code()).collect(),
        since,
        until,
        as_of: report.as_of.map(Time),
    }
}

fn as_csv(question: &Question, report: &Report) -> Reply {
    let is_named =
        |it: &Dimension| matches!(it, Dimension::Key | Dimension::Team | Dimension::Payee);
    let mut columns = Vec::new();
    for dimension in &question.group_by {
        let suffixes: &[_] = if is_named(dimension) { &["_id", "_name"] } else { &[""] };
        columns.extend(suffixes.iter().map(|suffix| format!("{}{suffix}", dimension.name())));
    }
    let figures = ["amount", "count", "estimated_amount", "uncounted_amount"];
    columns.extend(
        figures.into_iter().chain(["currency", "other_currencies", "as_of"]).map(String::from),
    );
    let others = Vec::from_iter(report.other_currencies.iter().map(|it| it.code())).join(" ");
    let rows = report.rows.iter().map(|(group, figures)| {
        let mut row = Vec::new();
        for (dimension, value) in question.group_by.iter().zip(group) {
            let (id, name) = match value.as_ref().map(|it| member(report, it)) {
                Some(GroupMember::Named { id, name, .. }) => (Some(id), name),
                Some(GroupMember::Plain(text)) => (Some(text), None),
                None => (None, None),
            };
            row.push(Cell::optional(id));
            row.extend(is_named(dimension).then(|| Cell::optional(name)));
        }
        row.extend([
            Cell::dollars(figures.amount),
            Cell::number(figures.count),
            Cell::dollars(figures.estimated),
            Cell::dollars(figures.uncounted),
            Cell::text(question.currency),
            Cell::text(&others),
            Cell::optional(report.as_of),
        ]);
        row
    });
    let [since, until] = question.days;
    csv::file(("spend", [since, until.map(|day| day.plus(-1))]), &columns, rows)
}

pub async fn spend(call: &Call) -> Result<Reply> {
    let currency = match call.query("currency")? {
        Some(code) if code.eq_ignore_ascii_case("USDC") => None,
        _ => call.query_choice("currency", &Currency::ALL, Currency::code)?,
    };
    let question = Question {
        filter: activity::filter(call)?,
        days: [call.query_day("since")?, call.query_day("until")?],
        group_by: group_by(call)?,
        currency: currency.unwrap_or(Currency::Usd),
    };
    let wants_csv = call.wants_csv()?;
    let report = call.service.spend_report(&call.caller, &question).await?;
    if wants_csv {
        return Ok(as_csv(&question, &report));
    }
    Answers::<SpendReport>::into_reply(as_json(&question, &report), 200)
}
