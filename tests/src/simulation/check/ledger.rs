//! The spends that the books hold, each with the bounds of when it took effect.

use jiff::Timestamp;

use crate::calendar::Zone;
use crate::limits::Limit;
use crate::simulation::history::{Attempt, Moment, Span, Way};
use crate::simulation::terms::{Kind, Subject};

/// How a hold or an authorization ended. Where its record fits both ways, both are given.
#[derive(Clone, Copy, Default)]
pub struct End {
    /// Captured or voided by a client.
    pub asked: Option<Span>,
    /// By some sweep after this expiry, or by a sweep or a cascade once its spender had ended.
    pub abandoned: Option<Timestamp>,
}

/// A spend. What a capture took past its hold is one of its own, at the time of the capture.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    pub attempt: &'a Attempt,
    pub is_overrun: bool,
    /// What it counted when it committed.
    pub amount: u64,
    pub commit: Span,
    pub approval: Option<Span>,
    /// The earliest and the latest time by which it can have been counted.
    pub when: [Timestamp; 2],
    /// What stays spent. `None` for a hold that was given back whole, or a lapse.
    pub kept: Option<u64>,
    /// What its capture reported with `already_spent`, and no limit had room for.
    pub uncounted: u64,
    /// How much of `kept` was reversed in the end.
    pub returned: u64,
    pub end: End,
}

impl Entry<'_> {
    pub fn counts_on(&self, subject: &Subject) -> bool {
        let Attempt { spender, bill, .. } = self.attempt;
        spender.chain.iter().any(|grant| grant.id == subject.id)
            || spender.wallet.id == subject.id && bill.payee.is_some()
    }

    /// What the per-payment caps and the thresholds for approval are compared with. They do not bind
    /// what a call costs above its reservation.
    pub fn whole(&self) -> u64 {
        match (self.is_overrun, self.attempt.bill.way) {
            (false, _) => self.amount,
            (true, Way::Call) => 0,
            (true, _) => self.amount + self.attempt.bill.amount,
        }
    }

    /// An overrun is no second payment.
    pub fn is_bound_by(&self, limit: Limit) -> bool {
        !(self.is_overrun && limit.is_count())
    }

    pub fn final_cost(&self, limit: Limit) -> u64 {
        self.cost(limit, true).saturating_sub(refund(limit, self.returned))
    }

    /// The most that reversals can have given back by then.
    fn most_returned(&self, until: Moment) -> u64 {
        let reversals = self.attempt.reversals.borrow();
        let begun = reversals.iter().filter(|it| {
            Span::of_effect(&it.exchanges).is_some_and(|span| span.from.precedes(until))
        });
        begun.map(|it| it.amount.unwrap_or(self.amount)).sum::<u64>().min(self.returned)
    }

    fn cost(&self, limit: Limit, has_ended: bool) -> u64 {
        let amount = if has_ended { self.kept } else { Some(self.amount) };
        amount.filter(|_| self.is_bound_by(limit)).map_or(0, |amount| limit.cost(amount))
    }

    /// The least that it counts for between its commit and `until`.
    pub fn least_cost(&self, limit: Limit, until: Moment) -> u64 {
        let may_have_ended = self.end.asked.is_some_and(|span| span.from.precedes(until))
            || self.end.abandoned.is_some_and(|it| may_be_abandoned(self.attempt, it, until));
        self.cost(limit, may_have_ended).saturating_sub(refund(limit, self.most_returned(until)))
    }

    /// The most that it counts for at any point of `span`.
    pub fn most_cost(&self, limit: Limit, span: Span) -> u64 {
        let has_ended = self.end.asked.is_some_and(|end| end.to.precedes(span.from));
        if self.commit.from.precedes(span.to) { self.cost(limit, has_ended) } else { 0 }
    }

    /// The same, but for what a call reserves while it is in flight. That refuses nothing.
    pub fn most_settled(&self, limit: Limit, span: Span) -> u64 {
        let most = self.most_cost(limit, span);
        if self.attempt.bill.way == Way::Call { most.min(self.cost(limit, true)) } else { most }
    }

    /// When a client captured it, if nothing else can have.
    pub fn capture(&self) -> Option<Span> {
        self.end.asked.filter(|_| self.kept.is_some() && self.end.abandoned.is_none())
    }

    /// When the payee was paid.
    fn payout(&self) -> Span {
        self.end.asked.unwrap_or(self.commit)
    }
}

/// A reversal gives back the amount, and not the count.
fn refund(limit: Limit, returned: u64) -> u64 {
    if limit.is_count() { 0 } else { returned }
}

/// The fastest clock bounds both the instance that answered and any sweep before it.
pub fn may_be_abandoned(hold: &Attempt, expiry: Timestamp, by: Moment) -> bool {
    expiry <= by.latest || hold.spender.may_have_ended(Span { from: by, to: by })
}

pub struct Ledger<'a> {
    pub entries: Vec<Entry<'a>>,
    pub zone: Zone,
}

impl<'a> Ledger<'a> {
    /// Whether all that happened in `when` was counted in that window of `at`.
    pub fn is_within(&self, when: [Timestamp; 2], limit: Limit, at: Timestamp) -> bool {
        limit.window().is_some_and(|window| when.iter().all(|it| self.zone.joins(window, *it, at)))
    }

    /// Whether some window of the limit has a part of both stretches.
    pub fn may_share(&self, one: [Timestamp; 2], other: [Timestamp; 2], limit: Limit) -> bool {
        let (start, end) = (one[0].max(other[0]), one[1].min(other[1]));
        start <= end || self.is_within([start; 2], limit, end)
    }

    pub fn on<'b>(&'b self, subject: &'b Subject) -> impl Iterator<Item = &'b Entry<'a>> {
        self.entries.iter().filter(|entry| entry.counts_on(subject))
    }

    /// A wallet's opening balance, and the payments into it whose time passes `test`.
    pub fn income(&self, wallet: &Subject, test: impl Fn(Span) -> bool) -> u64 {
        let Kind::Wallet { opening } = wallet.kind else { return 0 };
        let is_income = |entry: &&Entry| {
            entry.attempt.bill.payee.as_ref().is_some_and(|payee| payee.id == wallet.id)
                && test(entry.payout())
        };
        // Only the seller reverses, and it spends nothing, so when it did so does not matter.
        let kept = |entry: &Entry| entry.final_cost(Limit::TOTAL);
        opening + self.entries.iter().filter(is_income).map(kept).sum::<u64>()
    }
}
