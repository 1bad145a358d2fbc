//! The same promises for cards, where the books are the credits, the delegations and the rail.

use std::collections::HashSet;
use std::rc::Rc;

use jiff::SignedDuration;
use serde_json::Value;

use super::Findings;
use super::once::refused_after;
use crate::account::DOLLAR;
use crate::simulation::books::Books;
use crate::simulation::cast::{PLAN_CENTS, PLAN_CREDITS};
use crate::simulation::history::{Card, Exchange, History, Sale, Span};
use crate::simulation::tally::Counts;

/// The test rail gives up on a charge that has not arrived in this time.
const ARRIVAL_TIME: SignedDuration = SignedDuration::from_mins(1);

/// A sale with what its answers say of it. Every 503 was retried, so they say all.
struct Told<'a> {
    sale: &'a Sale,
    exchanges: Vec<Exchange>,
    receipt: Option<Value>,
}

impl<'a> Told<'a> {
    fn of(sale: &'a Sale) -> Self {
        let exchanges = sale.exchanges.borrow().clone();
        let receipt = exchanges.iter().find(|it| it.is_success()).map(|it| it.body.clone());
        Self { sale, exchanges, receipt }
    }

    fn burn(&self) -> Option<Span> {
        self.receipt.as_ref().and(Span::of_effect(&self.exchanges))
    }

    fn was_charged(&self) -> bool {
        self.receipt.as_ref().is_some_and(|receipt| receipt["orderTx"].is_string())
    }

    fn explains(&self, refusal: &Exchange, all: &[Self]) -> bool {
        let (card, span) = (&self.sale.card, refusal.span);
        let mut others =
            all.iter().filter(|it| Rc::ptr_eq(&it.sale.card, card) && !std::ptr::eq(*it, self));
        let had_begun = |other: &Self| other.burn().is_some_and(|it| it.from.precedes(span.to));
        match refusal.code.as_str() {
            "card_declined" => card.declines,
            "delegation_inactive" => card.delegation.may_be_closed(span),
            "payment_failed" => {
                Span::covering(&self.exchanges).from.earliest + ARRIVAL_TIME <= span.to.latest
            }
            "bck.x402.0059" => others.any(|other| {
                let token = &self.sale.single_use_token;
                token.is_some() && other.sale.single_use_token == *token && had_begun(other)
            }),
            // A charge that fails holds its share of the budget until then.
            "budget_exceeded" | "transaction_limit_reached" => {
                let may_count = |other: &&Self| {
                    other.was_charged() && had_begun(other)
                        || other.burn().is_none_or(|burn| span.from.precedes(burn.to))
                            && Span::covering(&other.exchanges).overlaps(span)
                };
                others.filter(may_count).count() as u64 >= card.charges_max
            }
            _ => false,
        }
    }

    fn check(&self, all: &[Self], findings: &mut Findings) {
        let exchanges = &self.exchanges;
        for refusal in exchanges.iter().filter(|it| it.is_refusal()) {
            findings.require(self.explains(refusal, all), || {
                format!("no false refusal: nothing explains {refusal:?} among {exchanges:?}")
            });
        }
        let Some(burn) = self.burn() else { return };
        let mut receipts = exchanges.iter().filter(|it| it.is_success());
        let is_one = receipts.all(|it| Some(&it.body) == self.receipt.as_ref());
        findings.require(is_one && !refused_after(exchanges, burn), || {
            format!("once: one card settle was told {exchanges:?}")
        });
        findings.require(self.sale.card.delegation.may_be_open(burn), || {
            format!("at once: a revoked card delegation was told {exchanges:?}")
        });
    }
}

/// Gives what the delegation has charged, in cents.
fn check_card(card: &Rc<Card>, all: &[Told], books: &Books, findings: &mut Findings) -> u64 {
    let id = &card.delegation.id;
    let charges =
        all.iter().filter(|it| Rc::ptr_eq(&it.sale.card, card) && it.was_charged()).count();
    let (told, counted) = (charges as u64 * PLAN_CENTS, books.figures[id]);
    let charged = books.charged.get(&card.handle).copied().unwrap_or_default();
    findings.require(told == counted && counted == charged, || {
        format!("conserved: {id} gave receipts for {told}, counted {counted} and charged {charged}")
    });
    findings.require(charged <= card.charges_max * PLAN_CENTS, || {
        format!("no overspend: {id} charged {charged}, in more than {} charges", card.charges_max)
    });
    for reading in card.delegation.versions.borrow().iter().filter_map(|version| version.reading) {
        findings.require(charged <= reading.value, || {
            format!(
                "at once: {id} had counted {} when revoked, and charged {charged}",
                reading.value
            )
        });
    }
    charged
}

/// Gives the seller's takings in micro-units.
pub fn check(
    history: &History,
    books: &Books,
    findings: &mut Findings,
    attempts: &mut Counts,
) -> u64 {
    let all: Vec<Told> = history.sales.iter().map(|sale| Told::of(sale)).collect();
    let burns = || all.iter().filter(|told| told.receipt.is_some());
    for told in &all {
        told.check(&all, findings);
        let fate = match told.receipt {
            Some(_) if told.was_charged() => "card: charged",
            Some(_) => "card: paid in credits",
            None => "card: not booked",
        };
        attempts.add(fate, 1);
    }
    let mut spent_tokens = HashSet::new();
    for token in burns().filter_map(|told| told.sale.single_use_token.as_ref()) {
        findings.require(spent_tokens.insert(token), || "once: a token was spent twice".into());
    }
    for ((plan, buyer), held) in &books.credits {
        let own = || burns().filter(|it| it.sale.plan == *plan && it.sale.card.address == *buyer);
        let bought = own().filter(|told| told.was_charged()).count() as u64 * PLAN_CREDITS;
        let burnt: u64 = own().map(|told| told.sale.credits).sum();
        findings.require(bought == burnt + held, || {
            format!("conserved: {buyer} bought {bought} credits, burnt {burnt} and holds {held}")
        });
    }
    let cents: u64 = history.cards.iter().map(|card| check_card(card, &all, books, findings)).sum();
    cents * (DOLLAR / 100)
}
