//! A wallet's pockets against its fundings, payments and holds.

use purser_domain::{
    calendar::Period,
    cards::charge::ChargeState,
    rules::{limits::Measure, policy::Rules},
    wallets::{funding::FundingKind, wallet::Wallet},
};

use super::{
    books::Book,
    conservation::Money,
    findings::Findings,
    lanes,
    spend::{Spend, Tally},
    sum::Sum,
    versions::check_fence,
};

pub fn check(wallet: &Wallet, book: &Book, money: &mut Money, findings: &mut Findings<'_>) {
    check_balance(wallet, book, money, findings);
    check_parties(wallet, book, findings);
    check_outflow(wallet, book, findings);
    lanes::check_wallet(wallet, book, findings);

    let fence = book.pockets.iter().map(|pocket| pocket.fence).max().unwrap_or(0);
    let spent_under =
        Spend::all_from(&wallet.id, book).map(|spend| spend.terms.wallet_version).max();
    check_fence("its pockets", fence, spent_under.unwrap_or(0), wallet.version, findings);
    if wallet.frozen_by.is_some() {
        check_freeze(wallet, book, findings);
    }
}

/// A freeze is answered only once every pocket is fenced, which also writes the empty ones.
fn check_freeze(wallet: &Wallet, book: &Book, findings: &mut Findings<'_>) {
    if book.pockets.iter().filter(|pocket| pocket.fence >= wallet.version).count()
        < wallet.counter().width()
    {
        findings.notice(format_args!(
            "its freeze stopped before every pocket was fenced; repeat the request to finish it"
        ));
    }
}

fn check_balance(wallet: &Wallet, book: &Book, money: &mut Money, findings: &mut Findings<'_>) {
    let funded = book.fundings.iter().fold(Sum::default(), |sum, funding| match funding.kind {
        FundingKind::Deposit | FundingKind::Sandbox => sum.plus(Sum::of(funding.amount)),
        FundingKind::StandIn => sum,
        FundingKind::Payout => sum.minus(Sum::of(funding.amount)),
    });
    let mut balance = funded;
    for payment in &book.payments {
        if payment.payee.wallet == wallet.id {
            balance = balance.plus(Sum::of(payment.amount));
        }
        if payment.payer.as_ref().is_some_and(|payer| payer.wallet == wallet.id) {
            balance = balance.minus(Sum::of(payment.amount));
        }
    }
    for reversal in &book.reversals {
        let amount = Sum::of(reversal.amount);
        balance = if reversal.from.wallet == wallet.id {
            balance.minus(amount)
        } else {
            balance.plus(amount)
        };
        if reversal.to.is_none() {
            money.add_inflow(reversal.currency, Sum::default().minus(amount));
        }
    }
    let setting_aside =
        Spend::all_from(&wallet.id, book).filter(|spend| spend.is_open && spend.payee.is_some());
    let set_aside = Sum::over(setting_aside.map(|spend| spend.asked));
    let available = Sum::of_lanes(book.pockets.iter().map(|pocket| pocket.available));
    let reserved = Sum::of_lanes(book.pockets.iter().map(|pocket| pocket.reserved));
    findings.compare("the available money", available, balance.minus(set_aside));
    findings.compare("the reserved money", reserved, set_aside);
    let refunded =
        Sum::over(book.reversals.iter().filter(|it| it.card.is_some()).map(|it| it.amount));
    if available.plus(refunded) < Sum::default() {
        findings.add(format_args!(
            "it has {available} available, so it owes more than the {refunded} of its card refunds"
        ));
    }

    money.add_held(wallet.currency, available.plus(reserved));
    money.add_inflow(wallet.currency, funded);
    for charge in &book.charges {
        if matches!(charge.state, ChargeState::Paid { .. }) {
            money.add_inflow(charge.currency, Sum::of(charge.reservation.amount));
        }
    }
}

/// A record's own word on the account decides who sees it, and its currency what it is worth.
fn check_parties(wallet: &Wallet, book: &Book, findings: &mut Findings<'_>) {
    let payments = book.payments.iter().flat_map(|payment| {
        let sides = payment.payer.iter().chain([&payment.payee]);
        sides.map(|side| (payment.id.as_str(), side, payment.currency))
    });
    let holds = book.holds.iter().map(|hold| (hold.id.as_str(), &hold.payer, hold.currency));
    for (id, side, currency) in payments.chain(holds) {
        if side.wallet == wallet.id
            && (&side.account, currency) != (&wallet.account, wallet.currency)
        {
            findings.add(format_args!(
                "it holds {} for {}, but {id} says {currency} for {}",
                wallet.currency, wallet.account, side.account
            ));
        }
    }
}

fn check_outflow(wallet: &Wallet, book: &Book, findings: &mut Findings<'_>) {
    let mut tally = Tally::default();
    let outgoing = Spend::all_from(&wallet.id, book).filter(|spend| spend.payee.is_some());
    outgoing.for_each(|spend| tally.add(&spend));
    let is_kept = |period: Period, measure| {
        measure == Measure::Amount
            && Rules::WINDOWS.contains(&period.window)
            && !tally.may_have_dropped(period)
    };
    let stored = book.pockets.iter().flat_map(|pocket| &pocket.outflow);
    tally.compare(stored, is_kept, |period, _| format!("the outflow of {period}"), findings);
}

/// Those who pay a wallet go by its summary alone.
pub fn check_summary(wallet: &Wallet, book: &Book, findings: &mut Findings<'_>) {
    match &book.summary {
        Some(summary) if *summary == wallet.summary() => {}
        Some(_) => findings.add(format_args!("its summary differs from it")),
        None => findings.add(format_args!("it has no summary, so nobody can pay it")),
    }
}
