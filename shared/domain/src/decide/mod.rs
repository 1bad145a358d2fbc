//! Whether a spend fits. Every rule about spending is here, for all three dialects.

use jiff::Timestamp;

use crate::{
    calendar::{Day, Period},
    grant::{Metered, Status, chain_status},
    id::{GrantId, PolicyId, WalletId},
    limits::Limit,
    money::{Amount, Total},
    permission::Permission,
    wallet::{Funds, Policy, Rule},
};

#[cfg(test)]
mod tests;

/// Everything that binds a spender.
#[derive(Clone, Debug)]
pub struct Budget {
    /// Root first. Empty for a wallet's owner.
    pub chain: Vec<Metered>,
    /// `None` for a card.
    pub funds: Option<Funds>,
}

#[derive(Clone, Debug)]
pub struct Spend {
    pub amount: Amount,
    /// Without one no wallet money moves, so neither the balance nor the policies apply.
    pub payee: Option<WalletId>,
}

/// A spend that fits every limit.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Decision {
    Allowed,
    /// It is above this grant's threshold, so it also needs the owner's approval.
    NeedsApproval(GrantId),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// A grant in the chain is revoked or expired.
    Ended,
    SelfTransfer,
    Frozen,
    OverLimit(OverLimit),
    PayeeNotAllowed {
        grant: GrantId,
    },
    Policy {
        policy: PolicyId,
        rule: Rule,
    },
    InsufficientBalance,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OverLimit {
    pub grant: GrantId,
    pub limit: Limit,
    pub allowed: Total,
    pub used: Total,
    pub requested: Total,
    pub resets_at: Option<Timestamp>,
}

/// The guards run in a fixed order, and the first that fails is the answer.
pub fn decide(budget: &Budget, spend: &Spend, now: Timestamp) -> Result<Decision, Refusal> {
    check_open(budget, now)?;
    let wallet_payment = budget.funds.as_ref().zip(spend.payee.as_ref());
    if wallet_payment.is_some_and(|(funds, payee)| funds.wallet.id == *payee) {
        return Err(Refusal::SelfTransfer);
    }
    // Nearest first: the spender's own limit is the one that it can best make sense of.
    for metered in budget.chain.iter().rev() {
        check_grant(metered, spend, now)?;
    }
    if let Some((funds, payee)) = wallet_payment {
        for policy in funds.wallet.enabled_policies() {
            if let Some(rule) = broken_rule(policy, funds, spend.amount, payee, now) {
                return Err(Refusal::Policy { policy: policy.id.clone(), rule });
            }
        }
        if spend.amount.total() > funds.available() {
            return Err(Refusal::InsufficientBalance);
        }
    }
    let mut grants = budget.chain.iter().rev().map(|metered| &metered.grant);
    let asking =
        grants.find(|grant| grant.limits.approval_above.is_some_and(|above| spend.amount > above));
    Ok(asking.map_or(Decision::Allowed, |grant| Decision::NeedsApproval(grant.id.clone())))
}

/// The guards that also bind the capture of a hold.
pub fn check_open(budget: &Budget, now: Timestamp) -> Result<(), Refusal> {
    if chain_status(budget.chain.iter().map(|metered| &metered.grant), now) != Status::Active {
        return Err(Refusal::Ended);
    }
    if budget.funds.as_ref().is_some_and(|funds| funds.wallet.frozen_by.is_some()) {
        return Err(Refusal::Frozen);
    }
    Ok(())
}

fn check_grant(
    Metered { grant, usage }: &Metered,
    spend: &Spend,
    now: Timestamp,
) -> Result<(), Refusal> {
    if !grant.limits.allows_payee(spend.payee.as_ref()) {
        return Err(Refusal::PayeeNotAllowed { grant: grant.id.clone() });
    }
    for (limit, allowed) in grant.limits.iter() {
        let (used, requested) = (usage.of(limit), limit.cost(spend.amount));
        if used + requested > allowed {
            let (grant, resets_at) = (grant.id.clone(), limit.resets_at(now));
            return Err(Refusal::OverLimit(OverLimit {
                grant,
                limit,
                allowed,
                used,
                requested,
                resets_at,
            }));
        }
    }
    Ok(())
}

/// What each amount rule of a policy still allows.
fn policy_room(
    policy: &Policy,
    funds: &Funds,
    now: Timestamp,
) -> impl Iterator<Item = (Rule, Total)> {
    let room_in = |period| {
        Some(policy.rules.outflow_limit(period)?.total().saturating_sub(funds.outflow_in(period)))
    };
    let [daily, monthly] = Period::around(Day::of(now)).map(room_in);
    [
        (Rule::PerPayment, policy.rules.per_payment.map(Total::from)),
        (Rule::Daily, daily),
        (Rule::Monthly, monthly),
    ]
    .into_iter()
    .filter_map(|(rule, room)| Some((rule, room?)))
}

fn broken_rule(
    policy: &Policy,
    funds: &Funds,
    amount: Amount,
    payee: &WalletId,
    now: Timestamp,
) -> Option<Rule> {
    if policy.rules.blocked.as_ref().is_some_and(|blocked| blocked.contains(payee)) {
        return Some(Rule::Blocked);
    }
    if policy.rules.approved.as_ref().is_some_and(|approved| !approved.contains(payee)) {
        return Some(Rule::Approved);
    }
    policy_room(policy, funds, now).find(|(_, room)| amount.total() > *room).map(|(rule, _)| rule)
}

/// The largest payment that would go through now without an approval. The balance and the
/// policies are left out where a delegation in the chain may not read them.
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
        rooms.extend(may(Permission::WalletsRead).then(|| funds.available()));
        for policy in funds.wallet.enabled_policies().filter(|_| may(Permission::PoliciesRead)) {
            rooms.extend(policy_room(policy, funds, now).map(|(_, room)| room));
        }
    }
    rooms.into_iter().min().map_or(Amount::MAX, Amount::clamped)
}
