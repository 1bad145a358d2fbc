//! How much could be spent now.

use jiff::Timestamp;

use super::{Budget, check_open, check_unstopped, policy_room};
use crate::{
    grant::Metered,
    money::{Amount, Total},
    payee::Payee,
    permission::Permission,
};

/// The largest payment that would go through now without an approval. The balance and the
/// policies are left out where a delegation in the chain may not read them, and so is a
/// balance that is on a chain.
pub fn headroom(budget: &Budget, now: Timestamp) -> Amount {
    if check_open(budget, now).is_err() {
        return Amount::ZERO;
    }
    let mut rooms = Vec::new();
    for Metered { grant, usage } in &budget.chain {
        rooms.extend(grant.limits.approval_above.map(Total::from));
        rooms.extend(grant.limits.payees.as_ref().filter(|payees| payees.is_empty()).map(|_| 0));
        for (limit, allowed) in grant.limits.iter() {
            let room = allowed.saturating_sub(usage.of(limit));
            rooms.extend((!limit.is_count() || room == 0).then_some(room));
        }
    }
    if let Some(funds) = &budget.funds {
        let may = |permission| budget.chain.iter().all(|metered| metered.grant.permits(permission));
        let shows_balance = funds.wallet.chain.is_none() && may(Permission::WalletsRead);
        rooms.extend(shows_balance.then(|| funds.available()));
        for policy in funds.wallet.enabled_policies().filter(|_| may(Permission::PoliciesRead)) {
            rooms.extend(policy_room(policy, funds, now).map(|(_, room)| room));
        }
    }
    rooms.into_iter().min().map_or(Amount::MAX, Amount::clamped)
}

/// How many more times a card delegation's limits allow this charge.
pub fn spends_left(Metered { grant, usage }: &Metered, amount: Amount) -> Total {
    let times = grant.limits.iter().filter_map(|(limit, allowed)| {
        allowed.saturating_sub(usage.of(limit)).checked_div(limit.cost(amount))
    });
    times.min().unwrap_or(0)
}

/// [`headroom`] for one payee, or for a spend that has none and so moves no wallet money.
pub fn headroom_for(budget: &Budget, payee: Option<&Payee>, now: Timestamp) -> Amount {
    let is_own_wallet =
        budget.funds.as_ref().zip(payee).is_some_and(|(funds, it)| funds.wallet.is(it));
    let is_listed = budget.chain.iter().all(|link| link.grant.limits.allows_payee(payee));
    match payee {
        _ if is_own_wallet || !is_listed || check_unstopped(budget, payee, now).is_err() => {
            Amount::ZERO
        }
        Some(_) => headroom(budget, now),
        None => headroom(&Budget { chain: budget.chain.clone(), funds: None }, now),
    }
}
