//! Reports of what was spent, from sums that the stream keeps. No spend writes for them.

mod booking;
mod closing;

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet},
};

use jiff::Timestamp;
use purser_domain::{
    accounts::account::Account,
    books::{
        sum::{Category, Figures, Payee, Subject, Sum},
        watermark::Watermark,
    },
    calendar::Day,
    cards::plan::Plan,
    grants::grant::Grant,
    id::{AccountId, GrantId},
    money::Currency,
    wallets::wallet::WalletSummary,
};
use purser_store::{Fault, ItemKey, Record};

pub use self::booking::{RECORDS_PER_BOOKING, Tally};
use super::activity::{Filter, scope::Scope};
use crate::{Error, Result, Service, accounts::auth::Caller, platform::work::Work};

const SUMS_PER_READ: usize = 2_000;
/// More cannot be read in a function's time.
const SUMS_MAX: usize = 200_000;
/// More might not fit its reply.
const ROWS_MAX: usize = 10_000;
const NAMES_PER_READ: usize = 1_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Dimension {
    Key,
    Team,
    Payee,
    Model,
    Kind,
    Day,
}

impl Dimension {
    pub const ALL: [Self; 6] =
        [Self::Key, Self::Team, Self::Payee, Self::Model, Self::Kind, Self::Day];

    pub fn name(self) -> &'static str {
        match self {
            Self::Key => "key",
            Self::Team => "team",
            Self::Payee => "payee",
            Self::Model => "model",
            Self::Kind => "kind",
            Self::Day => "day",
        }
    }
}

pub struct Question {
    pub filter: Filter,
    /// From the first, and before the second.
    pub days: [Option<Day>; 2],
    pub group_by: Vec<Dimension>,
    pub currency: Currency,
}

/// What a row has in one dimension.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Value {
    Grant(GrantId),
    Payee(Payee),
    Text(String),
}

pub struct Label {
    pub name: Option<String>,
    pub type_name: &'static str,
}

/// By the question's dimensions. `None` where its spends had no such thing.
pub type Group = Vec<Option<Value>>;

#[derive(Default)]
pub struct Report {
    /// Dearest first.
    pub rows: Vec<(Group, Figures)>,
    /// Of each grant and payee in them.
    pub labels: BTreeMap<Value, Label>,
    pub other_currencies: BTreeSet<Currency>,
    pub as_of: Option<Timestamp>,
}

impl Question {
    fn takes(&self, scope: &Scope, it: &Category) -> bool {
        scope.has_wallet(it.wallet.as_ref())
            && scope.has_lineage(&it.lineage)
            && (self.filter.wallet.is_none() || self.filter.wallet == it.wallet)
            && self.filter.takes(it.kind, it.payee.as_ref(), it.model.as_ref())
    }

    /// A grant's own spends are a team beside those below it. A key sees nothing above itself.
    fn team<'a>(&self, scope: &Scope, lineage: &'a [GrantId]) -> Option<&'a GrantId> {
        let depth = |id: &GrantId| lineage.iter().position(|it| it == id);
        match self.filter.delegate.as_ref().or(self
            .filter
            .delegation
            .as_ref()
            .filter(|_| scope.under.is_none()))
        {
            Some(above) => lineage.get(depth(above)? + 1).or(lineage.last()),
            None => lineage.get(scope.under.as_ref().map_or(Some(0), |own| depth(&own.id))?),
        }
    }

    fn group(&self, scope: &Scope, day: Day, it: &Category) -> Group {
        let value = |dimension: &Dimension| match dimension {
            Dimension::Key => it.lineage.last().cloned().map(Value::Grant),
            Dimension::Team => self.team(scope, &it.lineage).cloned().map(Value::Grant),
            Dimension::Payee => it.payee.clone().map(Value::Payee),
            Dimension::Model => it.model.clone().map(Value::Text),
            Dimension::Kind => Some(Value::Text(it.kind.name().into())),
            Dimension::Day => Some(Value::Text(day.to_string())),
        };
        self.group_by.iter().map(value).collect()
    }
}

impl Value {
    /// The record that names it.
    fn record(&self) -> Option<ItemKey> {
        match self {
            Self::Grant(id) => Some(Grant::key_of(id)),
            Self::Payee(Payee::Wallet(id)) => Some(WalletSummary::key_of(id)),
            Self::Payee(Payee::Plan(id)) => Some(Plan::key_of(id)),
            Self::Payee(Payee::Address(_) | Payee::Vendor(_)) | Self::Text(_) => None,
        }
    }
}

impl Work {
    async fn add_up(&self, scope: &Scope, question: &Question) -> Result<Report> {
        let (mut report, mut groups) = (Report::default(), BTreeMap::<Group, Figures>::new());
        let (mut last, mut read) = (None::<Sum>, 0);
        loop {
            let mut sums =
                self.daily_sums(&scope.owner, question.days, last.as_ref(), SUMS_PER_READ).await?;
            for Sum { day, subject, figures, .. } in &sums {
                let Subject::Spent(category) = subject else { continue };
                if *figures == Figures::default() || !question.takes(scope, category) {
                    continue;
                }
                if category.currency == question.currency {
                    *groups.entry(question.group(scope, *day, category)).or_default() += *figures;
                } else {
                    report.other_currencies.insert(category.currency);
                }
            }
            read += sums.len();
            if groups.len() > ROWS_MAX {
                return Err(Error::Invalid(format!(
                    "the report has more than {ROWS_MAX} rows: ask for fewer days, or group by less"
                )));
            } else if read > SUMS_MAX {
                return Err(Error::Invalid(format!(
                    "these days have more than {SUMS_MAX} combinations of day, key, payee, model and kind: ask for fewer days"
                )));
            } else if sums.len() < SUMS_PER_READ {
                break;
            }
            last = sums.pop();
        }
        report.rows.extend(groups.into_iter().filter(|(_, it)| *it != Figures::default()));
        report.rows.sort_by_key(|(_, figures)| Reverse(figures.amount));
        Ok(report)
    }

    async fn label(&self, value: &Value, owner: &AccountId) -> Result<Option<(Value, Label)>> {
        let (name, type_name) = match value {
            Value::Text(_) => return Ok(None),
            Value::Grant(id) => {
                let is_key = self.follow::<Grant>(id).await?.key_holder().is_some();
                (self.holder_name(id).await?, if is_key { "delegate" } else { "delegation" })
            }
            Value::Payee(payee) => {
                let name = match payee {
                    Payee::Wallet(id) => Some(self.name_of(id, owner).await?),
                    Payee::Plan(id) => Some(self.follow::<Plan>(id).await?.offer.name),
                    Payee::Vendor(name) => Some(name.clone()),
                    Payee::Address(_) => None,
                };
                (name, payee.type_name())
            }
        };
        Ok(Some((value.clone(), Label { name, type_name })))
    }
}

impl Service {
    pub async fn spend_report(&self, caller: &Caller, question: &Question) -> Result<Report> {
        if matches!(question.days, [Some(since), Some(until)] if since >= until) {
            return Err(Error::invalid("since must be earlier than until, which is not included"));
        }
        self.act(caller, |work, who| async move {
            let scope = work.scope_of(&who, &question.filter).await?;
            // Before the sums, so that they are no older.
            let watermark: Watermark = work.get(&()).await?.unwrap_or_default();
            if watermark.is_unfilled {
                let cause = "reports wait until `purser migrate` has added up the older records";
                return Err(Fault::WrongTable(cause.into()).into());
            }
            let mut report = work.add_up(&scope, question).await?;
            let values = report.rows.iter().flat_map(|(group, _)| group).flatten();
            for values in Vec::from_iter(BTreeSet::from_iter(values)).chunks(NAMES_PER_READ) {
                work.prefetch(values.iter().filter_map(|it| it.record()).collect()).await?;
                let mut sellers = Vec::new();
                for value in values {
                    if let Value::Payee(Payee::Wallet(id)) = value {
                        sellers.push(Account::key_of(
                            &work.follow::<WalletSummary>(id).await?.account,
                        ));
                    }
                }
                work.prefetch(sellers).await?;
                for value in values {
                    report.labels.extend(work.label(value, &scope.owner).await?);
                }
            }
            Ok(Report { as_of: watermark.as_of, ..report })
        })
        .await
    }
}
