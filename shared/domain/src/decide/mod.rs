//! Whether a spend fits. Every rule about spending is here, for all three dialects.

use jiff::Timestamp;

use crate::{
    calendar::{Day, Period},
    grant::{Grant, Metered, chain_end, chain_status},
    id::{GrantId, PolicyId},
    limits::Limit,
    money::{Amount, Total},
    payee::Payee,
    permission::Permission,
    wallet::{Funds, Policy, Rule},
};

mod headroom;
#[cfg(test)]
mod tests;

pub use self::headroom::{headroom, headroom_for, spends_left};

/// Everything that binds a spender.
#[derive(Clone, Debug)]
pub struct Budget {
    /// Root first. Empty for a wallet's owner.
    pub chain: Vec<Metered>,
    /// `None` for a card.
    pub funds: Option<Funds>,
}

impl Budget {
    pub fn grants(&self) -> impl Iterator<Item = &Grant> + Clone {
        self.chain.iter().map(|link| &link.grant)
    }
}

#[derive(Clone, Debug)]
pub struct Spend {
    pub amount: Amount,
    /// Without one no wallet money moves, so neither the balance nor the policies apply.
    pub payee: Option<Payee>,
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
    Paused {
        grant: GrantId,
    },
    /// A delegation in the chain has lost `payments:write`.
    MayNotPay,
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

/// A hold that is captured for more than it holds.
#[derive(Clone, Debug)]
pub struct Overrun {
    /// All that is captured.
    pub whole: Spend,
    pub held: Amount,
    /// When the hold was made. The budget's usage must be that day's.
    pub made_at: Timestamp,
}

impl Overrun {
    pub fn extra(&self) -> Amount {
        Amount::clamped(self.whole.amount.total().saturating_sub(self.held.total()))
    }
}

/// What a spend asks of the limits.
struct Claim<'a> {
    whole: &'a Spend,
    /// The part that is not counted yet.
    extra: Amount,
    /// An overrun's count was taken by its hold.
    is_new: bool,
    counted_at: Timestamp,
}

impl Claim<'_> {
    /// `None` for a limit that does not bind it.
    fn cost(&self, limit: Limit) -> Option<Total> {
        match limit {
            Limit::PerPayment => Some(self.whole.amount.total()),
            _ => (self.is_new || !limit.is_count()).then(|| limit.cost(self.extra)),
        }
    }
}

/// The guards run in a fixed order, and the first that fails is the answer.
pub fn decide(budget: &Budget, spend: &Spend, now: Timestamp) -> Result<Decision, Refusal> {
    judge(budget, &Claim { whole: spend, extra: spend.amount, is_new: true, counted_at: now }, now)
}

/// The same guards. Only the caps on one payment and the approval threshold see the whole.
pub fn decide_overrun(
    budget: &Budget,
    overrun: &Overrun,
    now: Timestamp,
) -> Result<Decision, Refusal> {
    let Overrun { whole, made_at, .. } = overrun;
    judge(
        budget,
        &Claim { whole, extra: overrun.extra(), is_new: false, counted_at: *made_at },
        now,
    )
}

fn judge(budget: &Budget, claim: &Claim<'_>, now: Timestamp) -> Result<Decision, Refusal> {
    check_open(budget, now)?;
    let Spend { amount, payee } = claim.whole;
    let wallet_payment = budget.funds.as_ref().zip(payee.as_ref());
    if wallet_payment.is_some_and(|(funds, payee)| funds.wallet.is(payee)) {
        return Err(Refusal::SelfTransfer);
    }
    // Nearest first: the spender's own limit is the one that it can best make sense of.
    for metered in budget.chain.iter().rev() {
        check_grant_payee(&metered.grant, payee.as_ref())?;
        check_limits(metered, claim, chain_end(budget.grants()))?;
    }
    if let Some((funds, payee)) = wallet_payment {
        for policy in funds.wallet.enabled_policies() {
            check_policy_payee(policy, payee)?;
            let needed = |rule| if rule == Rule::PerPayment { *amount } else { claim.extra };
            let mut rooms = policy_room(policy, funds, claim.counted_at);
            if let Some((rule, _)) = rooms.find(|(rule, room)| needed(*rule).total() > *room) {
                return Err(Refusal::Policy { policy: policy.id.clone(), rule });
            }
        }
        // The chain keeps a chain wallet from being overdrawn.
        if funds.wallet.chain.is_none() && claim.extra.total() > funds.available() {
            return Err(Refusal::InsufficientBalance);
        }
    }
    let mut grants = budget.chain.iter().rev().map(|metered| &metered.grant);
    let asking =
        grants.find(|grant| grant.limits.approval_above.is_some_and(|above| *amount > above));
    Ok(asking.map_or(Decision::Allowed, |grant| Decision::NeedsApproval(grant.id.clone())))
}

/// Every way of stopping that is no amount. They also bind what is counted already, such as the
/// capture of a hold. But with no payee, work that is done is recorded unless its chain has ended
/// or its wallet is frozen.
pub fn check_unstopped(
    budget: &Budget,
    payee: Option<&Payee>,
    now: Timestamp,
) -> Result<(), Refusal> {
    let Some(payee) = payee else {
        return check_unended(budget.grants(), now).and(check_unfrozen(budget));
    };
    check_open(budget, now)?;
    budget.chain.iter().rev().try_for_each(|link| check_grant_payee(&link.grant, Some(payee)))?;
    let mut policies = budget.funds.iter().flat_map(|funds| funds.wallet.enabled_policies());
    policies.try_for_each(|policy| check_policy_payee(policy, payee))
}

/// Refuses a chain that may not pay, and a frozen wallet.
pub fn check_open(budget: &Budget, now: Timestamp) -> Result<(), Refusal> {
    check_may_pay(budget.grants(), now).and(check_unfrozen(budget))
}

pub fn check_may_pay<'a>(
    mut chain: impl Iterator<Item = &'a Grant> + Clone,
    now: Timestamp,
) -> Result<(), Refusal> {
    check_unended(chain.clone(), now)?;
    check_unpaused(chain.clone())?;
    chain.all(|it| it.permits(Permission::PaymentsWrite)).then_some(()).ok_or(Refusal::MayNotPay)
}

pub fn check_unpaused<'a>(chain: impl IntoIterator<Item = &'a Grant>) -> Result<(), Refusal> {
    let paused = chain.into_iter().find(|grant| grant.paused_by.is_some());
    paused.map_or(Ok(()), |grant| Err(Refusal::Paused { grant: grant.id.clone() }))
}

fn check_unended<'a>(
    chain: impl Iterator<Item = &'a Grant>,
    now: Timestamp,
) -> Result<(), Refusal> {
    if chain_status(chain, now).has_ended() { Err(Refusal::Ended) } else { Ok(()) }
}

fn check_unfrozen(budget: &Budget) -> Result<(), Refusal> {
    let is_frozen = budget.funds.as_ref().is_some_and(|funds| funds.wallet.frozen_by.is_some());
    if is_frozen { Err(Refusal::Frozen) } else { Ok(()) }
}

fn check_grant_payee(grant: &Grant, payee: Option<&Payee>) -> Result<(), Refusal> {
    let refusal = || Refusal::PayeeNotAllowed { grant: grant.id.clone() };
    grant.limits.allows_payee(payee).then_some(()).ok_or_else(refusal)
}

fn check_limits(
    Metered { grant, usage }: &Metered,
    claim: &Claim<'_>,
    end: Option<Timestamp>,
) -> Result<(), Refusal> {
    for (limit, allowed) in grant.limits.iter() {
        let used = usage.of(limit);
        if let Some(requested) = claim.cost(limit).filter(|cost| used + cost > allowed) {
            // No agent should wait for a window that its key will not see.
            let resets_at = limit.resets_at(claim.counted_at);
            let resets_at = resets_at.filter(|at| end.is_none_or(|end| *at < end));
            let grant = grant.id.clone();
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

fn check_policy_payee(policy: &Policy, payee: &Payee) -> Result<(), Refusal> {
    let refusal = |rule| Err(Refusal::Policy { policy: policy.id.clone(), rule });
    if policy.rules.blocked.as_ref().is_some_and(|blocked| blocked.contains(payee)) {
        return refusal(Rule::Blocked);
    }
    if policy.rules.approved.as_ref().is_some_and(|approved| !approved.contains(payee)) {
        return refusal(Rule::Approved);
    }
    Ok(())
}
