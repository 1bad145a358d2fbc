//! No false refusal: the reason given for each refusal can have been true while it was decided.

use super::Findings;
use super::ledger::{Entry, Ledger};
use crate::simulation::history::{Attempt, Exchange, Span};
use crate::simulation::terms::{DAY, Limit, Subject, day_of};

pub fn check(attempt: &Attempt, ledger: &Ledger, findings: &mut Findings) {
    for refusal in attempt.exchanges.borrow().iter().filter(|it| it.is_refusal()) {
        findings
            .require(Case { attempt, ledger, span: refusal.span }.explains(&refusal.code), || {
                format!("no false refusal: nothing explains {refusal:?} to {attempt}")
            });
    }
    for ending in attempt.endings.borrow().iter() {
        // Whether a hold was still open is judged with the books' record of it.
        let is_true = |told: &Exchange| match told.code.as_str() {
            "delegate_not_active" | "wallet_frozen" if ending.capture.is_some() => {
                Case { attempt, ledger, span: told.span }.explains(&told.code)
            }
            code => code == "hold_not_open",
        };
        findings.require(ending.exchanges.iter().filter(|it| it.is_refusal()).all(is_true), || {
            format!("no false refusal: nothing explains {ending:?} of {attempt}")
        });
    }
}

struct Case<'a> {
    attempt: &'a Attempt,
    ledger: &'a Ledger<'a>,
    span: Span,
}

impl Case<'_> {
    fn explains(&self, code: &str) -> bool {
        let (Attempt { spender, bill, .. }, span) = (self.attempt, self.span);
        let has_ended = || spender.chain.iter().any(|grant| grant.may_be_closed(span));
        match code {
            "invalid_token" => has_ended() || self.key_may_be_dead(),
            "wallet_not_found" | "delegate_not_active" => has_ended(),
            "wallet_frozen" => spender.wallet.may_be_closed(span),
            "spending_limit_exceeded" => spender.chain.iter().any(|grant| self.may_not_fit(grant)),
            "policy_denied" => bill.payee.is_some() && self.may_not_fit(&spender.wallet),
            "insufficient_balance" | "insufficient_funds" => {
                bill.payee.is_some() && self.may_overdraw(&spender.wallet)
            }
            "quote_expired" => bill.expires_at.is_some_and(|expiry| expiry <= span.to.latest),
            "quote_already_paid" | "invalid_state" => self.others().any(|other| {
                bill.paper.is_some()
                    && other.attempt.bill.paper == bill.paper
                    && other.commit.from.precedes(span.to)
            }),
            "approval_required" => {
                spender.chain.iter().any(|grant| grant.terms().needs_approval(bill.amount))
                    && !self.is_approved()
            }
            "approval_denied" => Span::of_effect(&self.attempt.denials.borrow())
                .is_some_and(|denial| denial.from.precedes(span.to)),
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

    fn may_not_fit(&self, subject: &Subject) -> bool {
        let (span, amount) = (self.span, self.attempt.bill.amount);
        let days = day_of(span.from.earliest).series(jiff::Span::new().days(1));
        let mut days = days.take_while(|day| *day <= day_of(span.to.latest));
        let may_pass = |limit: Limit, day| {
            let beside =
                |it: &&Entry| it.counts_on(subject) && limit.window(it.day) == limit.window(day);
            let used: u64 = self.others().filter(beside).map(|it| it.most_cost(limit, span)).sum();
            subject.may_forbid(span, limit, used + limit.cost(amount))
        };
        subject.may_forbid(span, Limit::PerPayment, amount)
            || days.any(|day| Limit::COUNTED.into_iter().any(|limit| may_pass(limit, day)))
    }

    fn may_overdraw(&self, wallet: &Subject) -> bool {
        let spends = self.others().filter(|entry| entry.counts_on(wallet));
        let spent: u64 = spends.map(|entry| entry.most_cost(Limit::TotalAmount, self.span)).sum();
        let income = self.ledger.income(wallet, |payout| payout.to.precedes(self.span.from));
        spent + self.attempt.bill.amount > income
    }

    /// The owner had said yes, and that cannot have lapsed.
    fn is_approved(&self) -> bool {
        let asked = Span::covering(&self.attempt.exchanges.borrow()).from.earliest;
        let said_yes = |it: &Exchange| it.is_success() && it.span.to.precedes(self.span.from);
        self.span.to.latest < asked + DAY && self.attempt.approvals.borrow().iter().any(said_yes)
    }
}
