//! Each paid charge, captured hold and paid invoice against its one payment, and the reverse.

use std::fmt;

use purser_domain::{
    calendar::has_passed,
    cards::charge::{Charge, ChargeState},
    id::PaymentId,
    money::{Amount, Currency, decimal},
    spending::{
        hold::{Hold, HoldStatus, OnExpiry},
        invoice::{Invoice, InvoiceStatus},
        payment::{Payment, Purpose},
    },
    wallets::wallet::Party,
};

use super::{books::Book, findings::Findings, sum::Sum};

#[derive(PartialEq)]
struct Movement<'a> {
    /// The id of the thing paid.
    thing: &'a str,
    amount: Amount,
    currency: Currency,
    payer: Option<&'a Party>,
    payee: &'a Party,
}

impl fmt::Display for Movement<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { thing, amount, currency, payer, payee } = self;
        let payer = payer.map_or("a card", |payer| payer.wallet.as_str());
        write!(f, "{} {currency} from {payer} to {} for {thing}", decimal(*amount), payee.wallet)
    }
}

impl<'a> Movement<'a> {
    /// `None` for a transfer or a quote, which leave no record but the payment.
    fn made_by(payment: &'a Payment) -> Option<Self> {
        let thing = match &payment.purpose {
            Purpose::Transfer { .. } | Purpose::Quote(_) => return None,
            Purpose::Invoice(invoice) => invoice.as_str(),
            Purpose::Capture(hold) => hold.as_str(),
            Purpose::Card(charge) => charge.as_str(),
        };
        let Payment { amount, currency, payer, payee, .. } = payment;
        Some(Self { thing, amount: *amount, currency: *currency, payer: payer.as_ref(), payee })
    }

    fn due_for_charge(charge: &'a Charge) -> Option<Self> {
        matches!(charge.state, ChargeState::Paid { .. }).then_some(Self {
            thing: charge.id.as_str(),
            amount: charge.reservation.amount,
            currency: charge.currency,
            payer: None,
            payee: &charge.seller,
        })
    }

    fn due_for_hold(hold: &'a Hold) -> Option<Self> {
        Some(Self {
            thing: hold.id.as_str(),
            amount: hold.captured.filter(|amount| *amount > Amount::ZERO)?,
            currency: hold.currency,
            payer: Some(&hold.payer),
            payee: hold.payee.as_ref()?,
        })
    }

    /// Any wallet may pay an invoice.
    fn due_for_invoice(invoice: &'a Invoice, payer: Option<&'a Party>) -> Option<Self> {
        (invoice.status == InvoiceStatus::Paid).then_some(Self {
            thing: invoice.id.as_str(),
            amount: invoice.bill.total,
            currency: invoice.currency,
            payer,
            payee: &invoice.payee,
        })
    }
}

pub fn check(id: &PaymentId, book: &Book, findings: &mut Findings<'_>) {
    let payment = book.payment.as_ref();
    let payer = payment.and_then(|payment| payment.payer.as_ref());
    let due = (book.charges.first().and_then(Movement::due_for_charge))
        .or(book.holds.first().and_then(Movement::due_for_hold))
        .or(book.invoices.first().and_then(|invoice| Movement::due_for_invoice(invoice, payer)));
    match (payment.and_then(Movement::made_by), due) {
        (Some(made), Some(due)) => findings.compare("it", made, due),
        (Some(made), None) => findings.add(format_args!("it is {made}, which is not due")),
        (None, Some(Movement { thing, amount, .. })) => findings
            .add(format_args!("it is missing, though {thing} is paid with {}", decimal(amount))),
        (None, None) => {}
    }
    if let Some(settlement) = payment.and_then(Payment::settlement)
        && PaymentId::paying(&settlement.quote) != *id
    {
        findings.add(format_args!("it is not the one payment for {}", settlement.quote));
    }
    for hold in &book.holds {
        check_capture(hold, payment, findings);
        check_kept_on_expiry(hold, findings);
    }
    check_reversals(book, findings);
}

fn check_reversals(book: &Book, findings: &mut Findings<'_>) {
    for it in &book.reversals {
        let mirrors = |payment: &Payment| {
            (&it.from, &it.to, it.currency) == (&payment.payee, &payment.payer, payment.currency)
        };
        if !book.payment.as_ref().is_some_and(mirrors) {
            findings.add(format_args!("{} reverses it, but not between the same two sides", it.id));
        }
    }
    let Some(Payment { amount, reversed, .. }) = &book.payment else { return };
    let returned: u128 = book.reversals.iter().map(|it| it.amount.total()).sum();
    findings.compare("the reversed amount", Sum::of(*reversed), Sum::of(returned));
    let copies = (book.charges.iter().map(|it| (it.id.as_str(), it.reversed)))
        .chain(book.holds.iter().map(|it| (it.id.as_str(), it.reversed)))
        .chain(book.invoices.iter().map(|it| (it.id.as_str(), it.reversed)));
    for (thing, shown) in copies {
        findings.compare(
            format_args!("what {thing} shows as given back"),
            Sum::of(shown),
            Sum::of(returned),
        );
    }
    let refunds = book.reversals.iter().filter_map(|it| it.card.as_ref());
    let taken: u128 = refunds.map(|refund| u128::from(refund.credits)).sum();
    let bought: u128 = book.charges.iter().map(|charge| u128::from(charge.credits)).sum();
    if taken.saturating_mul(amount.total()) > bought.saturating_mul(returned) {
        findings
            .add(format_args!("its refunds took {taken} credits, more than its share of {bought}"));
    }
    if returned > amount.total() {
        findings.add(format_args!(
            "{} was given back, but it paid {}",
            decimal(returned),
            decimal(*amount)
        ));
    }
}

fn check_kept_on_expiry(hold: &Hold, findings: &mut Findings<'_>) {
    let Hold { id, on_expiry: OnExpiry::Capture, .. } = hold else { return };
    if hold.payee.is_some() {
        findings.add(format_args!("{id} is to be captured on expiry, but has a payee"));
    }
    if hold.status == HoldStatus::Expired {
        findings.add(format_args!("{id} was to be captured on expiry, but was released"));
    }
}

fn check_capture(hold: &Hold, payment: Option<&Payment>, findings: &mut Findings<'_>) {
    let Hold { id, status, captured, reservation, expires_at, .. } = hold;
    if (*status == HoldStatus::Captured) != captured.is_some() {
        let has = if captured.is_some() { "a" } else { "no" };
        findings.add(format_args!("{id} is {}, but has {has} captured amount", status.name()));
    }
    let excess = hold.overrun_amount().total() + hold.uncounted.total();
    if let Some(captured) = captured.filter(|it| it.total() > reservation.amount.total() + excess) {
        let (captured, held) = (decimal(captured), decimal(reservation.amount));
        findings.add(format_args!("{captured} of {id} was captured, but it held {held}"));
    }
    if excess > captured.map_or(0, Amount::total) {
        findings
            .add(format_args!("{id} overran by {}, which is more than it cost", decimal(excess)));
    }
    if hold.payee.is_some() && (hold.estimated_at.is_some() || !hold.uncounted.is_zero()) {
        findings.add(format_args!("{id} has a payee, but is estimated or partly uncounted"));
    }
    if let Some(at) = payment.map(|it| it.created_at).filter(|at| has_passed(*expires_at, *at)) {
        findings.add(format_args!("{id} was captured at {at}, but expired at {expires_at}"));
    }
}
