//! The spends that the books hold, each with the bounds of when it took effect.

use jiff::Timestamp;
use jiff::civil::Date;

use crate::simulation::history::{Attempt, Moment, Span};
use crate::simulation::terms::{Kind, Limit, Subject};

/// How a hold ended.
#[derive(Clone, Copy)]
pub enum End {
    /// Captured or voided.
    Asked(Span),
    /// Released by some sweep after this time.
    Expired(Timestamp),
}

pub struct Entry<'a> {
    pub attempt: &'a Attempt,
    pub commit: Span,
    pub day: Date,
    /// What stays spent. `None` for a hold that was given back whole.
    pub kept: Option<u64>,
    pub end: Option<End>,
}

impl Entry<'_> {
    pub fn counts_on(&self, subject: &Subject) -> bool {
        let Attempt { spender, bill, .. } = self.attempt;
        spender.chain.iter().any(|grant| grant.id == subject.id)
            || spender.wallet.id == subject.id && bill.payee.is_some()
    }

    pub fn final_cost(&self, limit: Limit) -> u64 {
        self.kept.map_or(0, |kept| limit.cost(kept))
    }

    fn cost(&self, limit: Limit, has_ended: bool) -> u64 {
        if has_ended { self.final_cost(limit) } else { limit.cost(self.attempt.bill.amount) }
    }

    /// The least that it counts for between its commit and `until`.
    pub fn least_cost(&self, limit: Limit, until: Moment) -> u64 {
        let may_have_ended = self.end.is_some_and(|end| match end {
            End::Asked(span) => span.from.precedes(until),
            End::Expired(time) => time <= until.latest,
        });
        self.cost(limit, may_have_ended)
    }

    /// The most that it counts for at any point of `span`.
    pub fn most_cost(&self, limit: Limit, span: Span) -> u64 {
        let has_ended = matches!(self.end, Some(End::Asked(end)) if end.to.precedes(span.from));
        if self.commit.from.precedes(span.to) { self.cost(limit, has_ended) } else { 0 }
    }

    /// When the payee was paid.
    fn payout(&self) -> Span {
        if let Some(End::Asked(capture)) = self.end { capture } else { self.commit }
    }
}

pub struct Ledger<'a>(pub Vec<Entry<'a>>);

impl<'a> Ledger<'a> {
    pub fn on<'b>(&'b self, subject: &'b Subject) -> impl Iterator<Item = &'b Entry<'a>> {
        self.0.iter().filter(|entry| entry.counts_on(subject))
    }

    /// A wallet's opening balance, and the payments into it whose time passes `test`.
    pub fn income(&self, wallet: &Subject, test: impl Fn(Span) -> bool) -> u64 {
        let Kind::Wallet { opening } = wallet.kind else { return 0 };
        let is_income = |entry: &&Entry| {
            entry.attempt.bill.payee.as_ref().is_some_and(|payee| payee.id == wallet.id)
                && test(entry.payout())
        };
        opening + self.0.iter().filter(is_income).filter_map(|entry| entry.kept).sum::<u64>()
    }
}
