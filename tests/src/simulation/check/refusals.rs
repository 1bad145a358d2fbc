//! No false refusal: the reason given for each refusal can have been true while it was decided.

use jiff::civil::Date;

use super::Findings;
use super::ledger::{Entry, Ledger};
use crate::simulation::history::{Attempt, Exchange, Span, Verdicts};
use crate::simulation::terms::{DAY, Limit, Subject, day_of};

pub fn check(attempt: &Attempt, ledger: &Ledger, findings: &mut Findings) {
    let (exchanges, verdicts) = (&attempt.exchanges.borrow(), &attempt.verdicts.borrow());
    let (held, claim) = (attempt.bill.amount, Claim::Spend);
    for refusal in exchanges.iter().filter(|it| it.is_refusal()) {
        let span = refusal.span;
        let case = Case { attempt, ledger, claim, amount: held, exchanges, verdicts, span };
        findings.require(case.explains(&refusal.code), || {
            format!("no false refusal: nothing explains {refusal:?} to {attempt}")
        });
    }
    for ending in attempt.endings.borrow().iter() {
        let (exchanges, verdicts) = (&ending.exchanges, &ending.verdicts);
        // Whether a hold was still open is judged with the books' record of it.
        let is_true = |Exchange { code, span, .. }: &Exchange| {
            code == "hold_not_open"
                || ending.capture.is_some_and(|amount| {
                    let claim = if amount > held { Claim::Overrun } else { Claim::Capture };
                    Case { attempt, ledger, claim, amount, exchanges, verdicts, span: *span }
                        .explains(code)
                })
        };
        findings.require(exchanges.iter().filter(|it| it.is_refusal()).all(is_true), || {
            format!("no false refusal: nothing explains {ending:?} of {attempt}")
        });
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Claim {
    Spend,
    /// Of no more than is held, which only a stop can forbid.
    Capture,
    Overrun,
}

struct Case<'a> {
    attempt: &'a Attempt,
    ledger: &'a Ledger<'a>,
    claim: Claim,
    /// For an overrun, the whole of it.
    amount: u64,
    /// Every try of the request, and the owner's say on it.
    exchanges: &'a [Exchange],
    verdicts: &'a Verdicts,
    span: Span,
}

impl Case<'_> {
    fn explains(&self, code: &str) -> bool {
        let (Attempt { spender, bill, .. }, span) = (self.attempt, self.span);
        let has_ended = || spender.may_have_ended(span);
        match code {
            "delegate_not_active" => has_ended(),
            "delegate_paused" | "delegation_paused" => {
                (self.claim != Claim::Capture || bill.payee.is_some())
                    && spender.chain.iter().any(|grant| grant.may_have(span, |terms| terms.paused))
            }
            "wallet_frozen" => spender.wallet.may_be_closed(span),
            "spending_limit_exceeded" => spender.chain.iter().any(|grant| self.may_refuse(grant)),
            "policy_denied" => bill.payee.is_some() && self.may_refuse(&spender.wallet),
            _ if self.claim == Claim::Capture => false,
            "insufficient_balance" | "insufficient_funds" => {
                bill.payee.is_some() && self.may_overdraw(&spender.wallet)
            }
            "approval_required" => spender.needs_approval(self.amount) && !self.is_approved(),
            "approval_denied" => Span::of_effect(&self.verdicts.denials)
                .is_some_and(|denial| denial.from.precedes(span.to)),
            _ if self.claim == Claim::Overrun => false,
            "invalid_token" => has_ended() || self.key_may_be_dead(),
            "wallet_not_found" | "api_key_revoked" => has_ended(),
            "quote_expired" => bill.expires_at.is_some_and(|expiry| expiry <= span.to.latest),
            "quote_already_paid" | "invalid_state" => self.others().any(|other| {
                bill.paper.is_some()
                    && other.attempt.bill.paper == bill.paper
                    && other.commit.from.precedes(span.to)
            }),
            _ => false,
        }
    }

    /// An attempt's own twin is no reason to refuse it.
    fn others(&self) -> impl Iterator<Item = &Entry<'_>> {
        self.ledger.0.iter().filter(|entry| entry.attempt.id != self.attempt.id)
    }

    fn key_may_be_dead(&self) -> bool {
        let (spender, now) = (&self.attempt.spender, self.span.to.latest);
        spender.chain.last().is_some_and(|grant| {
            grant.may_have(self.span, |terms| !terms.must_accept(spender.generation, now))
        })
    }

    fn may_refuse(&self, subject: &Subject) -> bool {
        let payee = self.attempt.bill.payee_id();
        match self.claim {
            Claim::Capture => payee.is_some() && subject.may_bar(self.span, payee),
            _ => subject.may_bar(self.span, payee) || self.may_not_fit(subject),
        }
    }

    /// The days on which it can have been counted.
    fn days(&self) -> Vec<Date> {
        if self.claim == Claim::Overrun {
            let own = self.ledger.0.iter().filter(|entry| entry.attempt.id == self.attempt.id);
            return own.map(|entry| entry.day).collect();
        }
        let days = day_of(self.span.from.earliest).series(jiff::Span::new().days(1));
        days.take_while(|day| *day <= day_of(self.span.to.latest)).collect()
    }

    fn may_not_fit(&self, subject: &Subject) -> bool {
        let (span, amount) = (self.span, self.amount);
        let may_pass = |limit: Limit, day| {
            let beside =
                |it: &&Entry| it.counts_on(subject) && limit.window(it.day) == limit.window(day);
            let used: u64 = self.others().filter(beside).map(|it| it.most_cost(limit, span)).sum();
            (self.claim == Claim::Spend || limit != Limit::DailyCount)
                && subject.may_forbid(span, limit, used + limit.cost(amount))
        };
        subject.may_forbid(span, Limit::PerPayment, amount)
            || self
                .days()
                .into_iter()
                .any(|day| Limit::COUNTED.into_iter().any(|limit| may_pass(limit, day)))
    }

    fn may_overdraw(&self, wallet: &Subject) -> bool {
        let spends = self.others().filter(|entry| entry.counts_on(wallet));
        let spent: u64 = spends.map(|entry| entry.most_cost(Limit::TotalAmount, self.span)).sum();
        let income = self.ledger.income(wallet, |payout| payout.to.precedes(self.span.from));
        spent + self.amount > income
    }

    /// The owner had said yes, and that cannot have lapsed.
    fn is_approved(&self) -> bool {
        let asked = Span::covering(self.exchanges).from.earliest;
        let said_yes = |it: &Exchange| it.is_success() && it.span.to.precedes(self.span.from);
        self.span.to.latest < asked + DAY && self.verdicts.approvals.iter().any(said_yes)
    }
}
