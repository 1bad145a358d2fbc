//! No false refusal: the reason given for each refusal can have been true while it was decided.

use std::iter::successors;

use jiff::Timestamp;

use super::Findings;
use super::ledger::{Entry, Ledger};
use crate::limits::Limit;
use crate::simulation::history::{Attempt, Exchange, Span, Verdicts, Way};
use crate::simulation::terms::{DAY, Subject};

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
        let is_true = |told @ Exchange { code, span, .. }: &Exchange| {
            let claim = match ending.capture {
                _ if code == "hold_not_open" || ending.by.is_some() && told.is_shut_out() => {
                    return true;
                }
                Some(amount) if amount > held && !ending.is_spent => Claim::Overrun,
                Some(_) if attempt.bill.payee.is_some() => Claim::Capture,
                _ => return false,
            };
            let amount = ending.capture.unwrap_or_default();
            Case { attempt, ledger, claim, amount, exchanges, verdicts, span: *span }.explains(code)
        };
        findings.require(exchanges.iter().filter(|it| it.is_refusal()).all(is_true), || {
            format!("no false refusal: nothing explains {ending:?} of {attempt}")
        });
    }
}

/// What `already_spent` leaves uncounted is refused too: one more micro-unit cannot have been allowed.
pub fn check_uncounted(hold: &Entry, ledger: &Ledger, findings: &mut Findings) {
    let (attempt, Some(span)) = (hold.attempt, hold.end.asked.filter(|_| hold.uncounted > 0))
    else {
        return;
    };
    let own = ledger.entries.iter().filter(|entry| entry.attempt.id == attempt.id);
    let (amount, verdicts) = (own.map(|entry| entry.amount).sum::<u64>() + 1, &Verdicts::default());
    let case = Case {
        attempt,
        ledger,
        claim: Claim::Cost { held: hold.amount },
        amount,
        exchanges: &[],
        verdicts,
        span,
    };
    let codes =
        ["delegate_not_active", "delegate_paused", "wallet_frozen", "spending_limit_exceeded"];
    let is_explained =
        codes.iter().any(|code| case.explains(code)) || attempt.spender.needs_approval(amount);
    findings.require(is_explained, || {
        format!("no false refusal: nothing explains the {} uncounted of {attempt}", hold.uncounted)
    });
}

#[derive(Clone, Copy, PartialEq)]
enum Claim {
    Spend,
    /// For a payee, and of no more than is held, which only a stop can forbid.
    Capture,
    Overrun,
    /// An overrun that is already spent, to which calls in flight leave no room either.
    Cost {
        held: u64,
    },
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
                spender.chain.iter().any(|grant| grant.may_have(span, |terms| terms.paused))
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

    /// An attempt's own twin is no reason to refuse it. An overrun's own hold is.
    fn others(&self) -> impl Iterator<Item = &Entry<'_>> {
        self.ledger.entries.iter().filter(|entry| {
            entry.attempt.id != self.attempt.id || self.held() > 0 && !entry.is_overrun
        })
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
            Claim::Capture => subject.may_bar(self.span, payee),
            // No payee list binds a call, and a threshold is a cap on its reservation.
            claim if self.attempt.bill.way == Way::Call => {
                claim == Claim::Spend && subject.terms().needs_approval(self.amount)
                    || self.may_not_fit(subject)
            }
            _ => subject.may_bar(self.span, payee) || self.may_not_fit(subject),
        }
    }

    /// The part of its amount that is counted already.
    fn held(&self) -> u64 {
        match self.claim {
            Claim::Spend | Claim::Capture => 0,
            Claim::Overrun => self.attempt.bill.amount,
            Claim::Cost { held } => held,
        }
    }

    /// What it would add to a counter.
    fn extra(&self) -> u64 {
        self.amount - self.held()
    }

    fn may_not_fit(&self, subject: &Subject) -> bool {
        let (span, ledger) = (self.span, self.ledger);
        let may_pass = |limit: Limit| {
            let next = |at: &Timestamp| ledger.zone.end(limit.window()?, *at);
            let mut windows =
                successors(Some(span.from.earliest), next).take_while(|at| *at <= span.to.latest);
            let cost = |it: &Entry| match self.claim {
                Claim::Cost { .. } => it.most_cost(limit, span),
                _ => it.most_settled(limit, span),
            };
            windows.any(|at| {
                let beside = |it: &&Entry| {
                    it.counts_on(subject) && ledger.may_share(it.when, [at; 2], limit)
                };
                let used: u64 = self.others().filter(beside).map(cost).sum();
                subject.may_forbid(span, limit, used + limit.cost(self.extra()))
            })
        };
        let binds = |limit: &Limit| {
            (self.claim == Claim::Spend || !limit.is_count())
                && subject.may_forbid(span, *limit, u64::MAX)
        };
        subject.may_forbid(span, Limit::PerPayment, self.amount)
            || Limit::counted().into_iter().filter(binds).any(may_pass)
    }

    fn may_overdraw(&self, wallet: &Subject) -> bool {
        let spends = self.others().filter(|entry| entry.counts_on(wallet));
        let spent: u64 = spends.map(|entry| entry.most_cost(Limit::TOTAL, self.span)).sum();
        let income = self.ledger.income(wallet, |payout| payout.to.precedes(self.span.from));
        spent + self.extra() > income
    }

    /// The owner had said yes, and that cannot have lapsed.
    fn is_approved(&self) -> bool {
        let asked = Span::covering(self.exchanges).from.earliest;
        let said_yes = |it: &Exchange| it.is_success() && it.span.to.precedes(self.span.from);
        self.span.to.latest < asked + DAY && self.verdicts.approvals.iter().any(said_yes)
    }
}
