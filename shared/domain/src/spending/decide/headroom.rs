//! How much could be spent now. The readings are those of [`Postings::probe`](crate::rules::posting::Postings::probe).

use jiff::Timestamp;

use super::{check_open, check_unstopped};
use crate::{
    accounts::permission::Permission,
    money::{Amount, Total},
    rules::{
        limits::Measure,
        payee::Payee,
        posting::{Figure, Reading, SetBy},
    },
    spending::terms::Terms,
};

/// The largest payment that would go through now without an approval. The balance and the
/// policies are left out where a delegation in the chain may not read them, and so is a
/// balance that is on a chain.
pub fn headroom(terms: &Terms, readings: &[Reading], now: Timestamp) -> Amount {
    if check_open(terms, now).is_ok() { room(terms, readings, true) } else { Amount::ZERO }
}

/// [`headroom`] for one payee, or for a spend that has none and so moves no wallet money.
pub fn headroom_for(
    terms: &Terms,
    readings: &[Reading],
    payee: Option<&Payee>,
    now: Timestamp,
) -> Amount {
    let is_own_wallet = terms.wallet.as_ref().zip(payee).is_some_and(|(wallet, it)| wallet.is(it));
    let is_listed = terms.chain.iter().all(|grant| grant.limits.allows_payee(payee));
    if is_own_wallet
        || !is_listed
        || payee.map_or(check_open(terms, now), |it| check_unstopped(terms, it, now)).is_err()
    {
        return Amount::ZERO;
    }
    room(terms, readings, payee.is_some())
}

/// The most that the chain's caps and thresholds allow in one payment, without an approval.
pub fn one_payment_max(terms: &Terms) -> Amount {
    let bounds =
        terms.chain.iter().flat_map(|it| [it.limits.per_payment, it.limits.approval_above]);
    bounds.flatten().min().unwrap_or(Amount::MAX)
}

fn room(terms: &Terms, readings: &[Reading], draws_on_wallet: bool) -> Amount {
    let shows = |permission| draws_on_wallet && terms.chain.iter().all(|it| it.permits(permission));
    let pays_nobody =
        terms.chain.iter().any(|it| it.limits.payees.as_ref().is_some_and(|it| it.is_empty()));
    let mut rooms = vec![Some(one_payment_max(terms)), pays_nobody.then_some(Amount::ZERO)];
    for wallet in terms.wallet.iter().filter(|_| shows(Permission::PoliciesRead)) {
        rooms.extend(wallet.enabled_policies().map(|policy| policy.rules.per_payment));
    }
    for reading in readings {
        let is_shown = match reading.posting.bound.as_ref().map(|bound| &bound.set_by) {
            Some(SetBy::Policy { .. }) => shows(Permission::PoliciesRead),
            Some(SetBy::Balance) => shows(Permission::WalletsRead),
            Some(SetBy::Grant { .. }) | None => true,
        };
        rooms.push(amount_left(reading).filter(|_| is_shown));
    }
    rooms.into_iter().flatten().min().unwrap_or(Amount::MAX)
}

/// `None` for a count that is not used up.
pub(super) fn amount_left(reading: &Reading) -> Option<Amount> {
    let is_count = matches!(reading.posting.figure, Figure::Used(_, Measure::Count));
    (!is_count || !reading.fits()).then(|| Amount::clamped(reading.room().try_into().unwrap_or(0)))
}

/// The most that a model call may reserve, once the calls in flight have ended.
pub fn call_room(terms: &Terms, readings: &[Reading]) -> Amount {
    let rooms = readings.iter().filter_map(|reading| amount_left(&reading.settled()));
    rooms.fold(one_payment_max(terms), Amount::min)
}

/// How many more times the bounds allow the spend that was read.
pub fn spends_left(readings: &[Reading]) -> Total {
    let times = readings.iter().filter_map(|it| it.room().checked_div(it.posting.delta.into()));
    times.min().and_then(|times| times.try_into().ok()).unwrap_or(0)
}
