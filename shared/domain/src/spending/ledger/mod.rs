//! What each move of money posts to the counters, and the bounds that hold it.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{
    calendar::{LocalTime, Period, Window, Zone},
    grants::grant::{Grant, Metered, chain_end},
    id::{GrantId, WalletId},
    money::Amount,
    rules::{
        limits::{Limit, Measure},
        payee::Payee,
        policy::Rules,
        posting::{Bound, CounterId, Figure, Posting, Postings, Reading, SetBy},
    },
    spending::terms::{Spend, Terms, TermsSeen},
    wallets::wallet::Wallet,
};

#[cfg(test)]
mod tests;

/// A counted amount whose fate is open: a hold, a card charge on its way, or an authorization.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reservation {
    pub amount: Amount,
    pub made_at: Timestamp,
    pub terms: TermsSeen,
    /// The payee can take it without Purser. So it counts as spent from the start, nothing is set
    /// aside, and keeping it changes no counter.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_handed_over: bool,
    /// It is a model call's, and so is in flight until it is closed.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_in_flight: bool,
}

impl Reservation {
    pub fn counted_at(&self) -> LocalTime {
        self.terms.local(self.made_at)
    }

    /// Whether the counters show it as held while it is open. One from before format 3 has no offset, and is not.
    pub fn is_held(&self) -> bool {
        !self.is_handed_over && !self.is_in_flight && self.terms.utc_offset.is_some()
    }

    fn set_aside(&self) -> i64 {
        if self.is_handed_over { 0 } else { self.amount.signed() }
    }
}

/// The tightest of the wallet's policies in this window.
fn outflow_bound(wallet: &Wallet, window: Window) -> Option<Bound> {
    let bounds = wallet.enabled_policies().filter_map(|policy| {
        let (max, rule) = policy.rules.outflow_limit(window)?;
        let set_by = SetBy::Policy { policy: policy.id.clone(), rule };
        Some(Bound { max: max.signed().into(), set_by })
    });
    bounds.min_by_key(|bound| bound.max)
}

impl Postings {
    fn none(spent_at: LocalTime) -> Self {
        Self { spent_at, all: Vec::new(), fences: Vec::new() }
    }

    fn post(&mut self, counter: CounterId, figure: Figure, delta: i64, bound: Option<Bound>) {
        self.all.push(Posting { counter, figure, delta, bound });
    }

    /// Counts in every window of a grant, limited or not, since a limit may be set later.
    fn count(
        &mut self,
        grant: &GrantId,
        (amount, count): (i64, i64),
        bound: impl Fn(Limit, Period) -> Option<Bound>,
    ) {
        for (window, measure) in Limit::counted() {
            let delta = if measure == Measure::Count { count } else { amount };
            let is_posted = measure == Measure::Amount || count != 0;
            if let Some(period) = self.spent_at.period(window).filter(|_| is_posted) {
                let bound = bound(Limit::Over(window, measure), period);
                self.post(
                    CounterId::Grant(grant.clone()),
                    Figure::Used(period, measure),
                    delta,
                    bound,
                );
            }
        }
    }

    fn count_outflow(
        &mut self,
        wallet: &WalletId,
        amount: i64,
        bound: impl Fn(Window) -> Option<Bound>,
    ) {
        for window in Rules::WINDOWS {
            let figure = Figure::Used(Period::around(window, self.spent_at.day()), Measure::Amount);
            self.post(CounterId::Wallet(wallet.clone()), figure, amount, bound(window));
        }
    }

    fn debit(&mut self, wallet: &Wallet, amount: Amount) {
        // The chain keeps a chain wallet from being overdrawn.
        if wallet.chain.is_none() {
            let bound = Some(Bound { max: 0, set_by: SetBy::Balance });
            self.post(wallet.counter().id, Figure::Overdraft, amount.signed(), bound);
        }
    }

    fn set_aside(&mut self, terms: &TermsSeen, payer: Option<&WalletId>, amount: i64) {
        let grants = terms.lineage().into_iter().map(CounterId::Grant);
        for counter in grants.chain(payer.cloned().map(CounterId::Wallet)) {
            self.post(counter, Figure::Reserved, amount, None);
        }
    }

    /// Counts `amount` under every bound of `terms`.
    fn take(terms: &Terms, amount: Amount, count: i64, has_payee: bool, at: Timestamp) -> Self {
        let (zone, end) = (terms.zone(), chain_end(terms.chain.iter()));
        let mut postings = Self::none(zone.at(at)).under(terms);
        for Grant { id, limits, .. } in &terms.chain {
            postings.count(id, (amount.signed(), count), |limit, period| {
                let max = limits.get(limit)?.cast_signed();
                // No agent should wait for a window that its key will not see.
                let resets_at = period.end(&zone).filter(|at| end.is_none_or(|it| *at < it));
                Some(Bound { max, set_by: SetBy::Grant { grant: id.clone(), limit, resets_at } })
            });
        }
        if let Some(wallet) = terms.wallet.as_ref().filter(|_| has_payee) {
            postings.count_outflow(&wallet.id, amount.signed(), |it| outflow_bound(wallet, it));
            postings.debit(wallet, amount);
        }
        postings
    }

    /// The paying side of a spend.
    pub fn spend(terms: &Terms, spend: &Spend, now: Timestamp) -> Self {
        Self::take(terms, spend.amount, 1, spend.payee.is_some(), now)
    }

    /// A payment of nothing, which meets every bound that a real one would. It is only read.
    pub fn probe(terms: &Terms, now: Timestamp) -> Self {
        Self::take(terms, Amount::ZERO, 1, true, now)
    }

    /// What a capture adds to its hold, which has taken the count already.
    pub fn overrun(terms: &Terms, extra: &Spend, now: Timestamp) -> Self {
        Self::take(terms, extra.amount, 0, extra.payee.is_some(), now)
    }

    pub fn reserve(terms: &Terms, spend: &Spend, now: Timestamp) -> (Self, Reservation) {
        Self::open(terms, spend, false, now)
    }

    pub fn reserve_call(terms: &Terms, amount: Amount, now: Timestamp) -> (Self, Reservation) {
        Self::open(terms, &Spend { amount, payee: None }, true, now)
    }

    fn open(terms: &Terms, spend: &Spend, is_call: bool, now: Timestamp) -> (Self, Reservation) {
        let reservation = Reservation {
            amount: spend.amount,
            made_at: now,
            terms: terms.seen(now),
            is_handed_over: matches!(spend.payee, Some(Payee::Address(_))),
            is_in_flight: is_call,
        };
        let payer = terms.wallet.as_ref().filter(|_| spend.payee.is_some()).map(|it| &it.id);
        let mut postings = Self::spend(terms, spend, now);
        postings.set_aside(&reservation.terms, payer, reservation.set_aside());
        postings.count_open(&reservation, 1);
        (postings, reservation)
    }

    /// `count` is 1 when the reservation opens, and -1 when it closes.
    fn count_open(&mut self, reservation: &Reservation, count: i64) {
        let figure: fn(_, _) -> Figure = match reservation {
            it if it.is_in_flight => Figure::InFlight,
            it if it.is_held() => Figure::Held,
            _ => return,
        };
        let amount = reservation.amount.signed() * count;
        for grant in reservation.terms.lineage() {
            for day in [None, Some(self.spent_at.day())] {
                for (measure, delta) in [(Measure::Amount, amount), (Measure::Count, count)] {
                    self.post(CounterId::Grant(grant.clone()), figure(day, measure), delta, None);
                }
            }
        }
    }

    /// Ends a reservation. What is not `kept` goes back to the windows in which it was counted, and
    /// `None` gives back the count as well. `payer` is the wallet that it drew on, if any.
    pub fn close(
        reservation: &Reservation,
        kept: Option<Amount>,
        payer: Option<&WalletId>,
    ) -> Self {
        let held = reservation.set_aside();
        let released = reservation.amount.signed() - kept.map_or(0, Amount::signed);
        let mut postings = Self::none(reservation.counted_at());
        for grant in &reservation.terms.lineage() {
            postings.count(grant, (-released, -i64::from(kept.is_none())), |_, _| None);
        }
        postings.set_aside(&reservation.terms, payer, -held);
        postings.count_open(reservation, -1);
        if let Some(payer) = payer {
            postings.count_outflow(payer, -released, |_| None);
            postings.post(
                CounterId::Wallet(payer.clone()),
                Figure::Overdraft,
                -released.min(held),
                None,
            );
        }
        postings
    }

    /// Gives `amount` and `count` back to the windows in which each grant counted them.
    pub fn refund(terms: &TermsSeen, counted_at: Timestamp, amount: Amount, count: i64) -> Self {
        let mut postings = Self::none(terms.local(counted_at));
        for grant in &terms.lineage() {
            postings.count(grant, (-amount.signed(), -count), |_, _| None);
        }
        postings
    }

    pub fn deposit(wallet: &WalletId, amount: Amount, now: Timestamp) -> Self {
        Self::none(Zone::default().at(now)).crediting(Some(wallet), amount)
    }

    /// A debit that is no spend, so that only the balance bounds it.
    pub fn payout(wallet: &Wallet, amount: Amount, now: Timestamp) -> Self {
        let mut postings =
            Self { fences: vec![wallet.counter()], ..Self::none(wallet.zone.at(now)) };
        postings.debit(wallet, amount);
        postings
    }

    /// Makes them fail once a change of `terms` has been fenced. So a freeze stops even a spend that
    /// moves no wallet money.
    pub fn under(self, terms: &Terms) -> Self {
        let grants = terms.chain.iter().rev().map(Grant::counter);
        Self { fences: grants.chain(terms.wallet.iter().map(Wallet::counter)).collect(), ..self }
    }

    pub fn crediting(mut self, payee: Option<&WalletId>, amount: Amount) -> Self {
        if let Some(payee) = payee {
            self.post(CounterId::Wallet(payee.clone()), Figure::Overdraft, -amount.signed(), None);
        }
        self
    }
}

impl Metered {
    /// For a card delegation, whose usage is always read whole: how a charge meets its bounds.
    pub fn readings(&self, amount: Amount, now: Timestamp) -> Vec<Reading> {
        let postings = Postings::take(&Terms::of_card(&self.grant), amount, 1, false, now);
        let read = |posting: Posting| match posting.bound.as_ref()?.set_by {
            SetBy::Grant { limit, .. } => {
                Some(Reading { used: self.usage.of(limit).cast_signed(), in_flight: 0, posting })
            }
            SetBy::Policy { .. } | SetBy::Balance => None,
        };
        postings.all.into_iter().filter_map(read).collect()
    }
}
