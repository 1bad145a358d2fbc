//! What each record adds to the sums, and when.
//!
//! A record's later states only append to its entries. So a count of those that were added is all
//! that it takes to add each one once.

use jiff::Timestamp;

use crate::{
    books::{
        activity::Kind,
        reversal::Reversal,
        sum::{Category, Figures, Payee, Subject},
    },
    cards::charge::Charge,
    id::{AccountId, WalletId},
    money::{Amount, Currency},
    spending::{
        authorization::Authorization,
        hold::{Estimate, Hold},
        payment::Payment,
    },
};

/// An authorization has the most.
pub const ENTRIES_MAX: usize = 4;

pub struct Entry {
    pub at: Timestamp,
    pub subject: Subject,
    pub figures: Figures,
}

/// One record's, oldest first.
pub struct Entries {
    pub record: String,
    /// Whose money it spent.
    pub account: AccountId,
    /// `None` for a card.
    pub wallet: Option<WalletId>,
    pub all: Vec<Entry>,
}

impl Entries {
    fn new(record: &str, account: &AccountId, category: &Category) -> Self {
        let (account, wallet) = (account.clone(), category.wallet.clone());
        Self { record: record.into(), account, wallet, all: Vec::new() }
    }

    fn add(&mut self, at: Timestamp, subject: Subject, figures: Figures) {
        self.all.push(Entry { at, subject, figures });
    }

    /// `charge` is the one behind a card's payment.
    pub fn of_payment(payment: &Payment, charge: Option<&Charge>) -> Self {
        let Payment { id, payer, payee, spender, .. } = payment;
        let plan = charge.map(|it| Payee::Plan(it.holding.plan.clone()));
        let category = Category {
            wallet: payer.as_ref().map(|it| it.wallet.clone()),
            currency: payment.currency,
            lineage: payment.terms.lineage(),
            payee: plan.or(Some(Payee::Wallet(payee.wallet.clone()))),
            model: None,
            kind: Kind::of(&payment.purpose),
        };
        let account = payer.as_ref().map_or(&spender.account, |it| &it.account);
        let mut entries = Self::new(id.as_str(), account, &category);
        entries.add(payment.created_at, Subject::Spent(category), Figures::of(payment.amount));
        entries
    }

    pub fn of_reversal(reversal: &Reversal) -> Self {
        let Reversal { id, from, to, spender, card, .. } = reversal;
        let plan = card.as_ref().map(|it| Payee::Plan(it.holding.plan.clone()));
        let category = Category {
            wallet: to.as_ref().map(|it| it.wallet.clone()),
            currency: reversal.currency,
            lineage: reversal.terms.lineage(),
            payee: plan.or(Some(Payee::Wallet(from.wallet.clone()))),
            model: None,
            kind: Kind::Reversal,
        };
        let account = to.as_ref().map_or(&spender.account, |it| &it.account);
        let mut entries = Self::new(id.as_str(), account, &category);
        let figures = Figures { count: 0, ..-Figures::of(reversal.amount) };
        entries.add(reversal.created_at, Subject::Spent(category), figures);
        entries
    }

    /// One with a payee has none: its payment stands for it.
    pub fn of_hold(hold: &Hold) -> Self {
        let category = Category {
            wallet: Some(hold.payer.wallet.clone()),
            currency: hold.currency,
            lineage: hold.reservation.terms.lineage(),
            payee: hold.vendor.clone().map(Payee::Vendor),
            model: hold.model.clone(),
            kind: if hold.call.is_some() { Kind::Model } else { Kind::Hold },
        };
        let mut entries = Self::new(hold.id.as_str(), &hold.payer.account, &category);
        if hold.payee.is_some() {
            return entries;
        }
        let cost = |amount: Amount, uncounted: Amount, is_estimate| Figures {
            estimated: if is_estimate { amount.signed().into() } else { 0 },
            uncounted: uncounted.signed().into(),
            ..Figures::of(amount)
        };
        let mut last =
            hold.captured.map(|it| cost(it, hold.uncounted, hold.estimated_at.is_some()));
        if let Some(Estimate { amount, uncounted, at }) = hold.replaced {
            let estimate = cost(amount, uncounted, true);
            entries.add(at, Subject::Spent(category.clone()), estimate);
            *last.get_or_insert_default() += -estimate;
        }
        if let Some(figures) = last {
            entries.add(hold.spent_at(), Subject::Spent(category), figures);
        }
        entries
    }

    pub fn of_authorization(it: &Authorization) -> Self {
        let Authorization { payer, transfer, reservation, .. } = it;
        let category = Category {
            wallet: Some(payer.wallet.clone()),
            currency: Currency::Usd,
            lineage: reservation.terms.lineage(),
            payee: Some(Payee::Address(transfer.to)),
            model: None,
            kind: Kind::X402,
        };
        let mut entries = Self::new(it.id.as_str(), &payer.account, &category);
        let spent = (!it.is_withdrawal).then_some(Subject::Spent(category));
        let (signed, figures) =
            (Subject::Signed(payer.wallet.clone()), Figures::of(transfer.value));
        for subject in spent.iter().chain([&signed]) {
            entries.add(reservation.made_at, subject.clone(), figures);
        }
        if let Some(evidence) = it.evidence {
            let at = evidence.asked_at.unwrap_or(evidence.finalized.time).max(reservation.made_at);
            entries.add(at, signed, -figures);
            match (evidence.is_used, spent) {
                (true, _) => entries.add(at, Subject::Paid(payer.wallet.clone()), figures),
                (false, Some(spent)) => entries.add(at, spent, -figures),
                (false, None) => {}
            }
        }
        entries
    }
}
