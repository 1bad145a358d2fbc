//! Whether a spend may be made, for all three dialects.
//!
//! [`decide`] applies every rule that reads no counter. All others are the bounds on the spend's
//! postings, and [`first_unmet`] names the one that refuses it.

use jiff::Timestamp;

use crate::{
    accounts::permission::Permission,
    grants::grant::{Grant, chain_status},
    id::{GrantId, PolicyId},
    money::{Amount, Total},
    rules::{
        limits::Limit,
        payee::Payee,
        policy::{Policy, Rule},
        posting::{Reading, SetBy},
    },
    spending::terms::{Spend, Terms},
    wallets::wallet::Wallet,
};

mod headroom;
mod spendable;
#[cfg(test)]
mod tests;

pub use self::headroom::{call_room, headroom, headroom_for, one_payment_max, spends_left};
pub use self::spendable::{Room, Spendable};

/// A spend that no rule forbids.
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
    /// It would fit but for model calls in flight, so it may be tried again soon.
    InFlight,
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
pub fn decide(terms: &Terms, spend: &Spend, now: Timestamp) -> Result<Decision, Refusal> {
    check_open(terms, now)?;
    let Spend { amount, payee } = spend;
    let wallet_payment = terms.wallet.as_ref().zip(payee.as_ref());
    if wallet_payment.is_some_and(|(wallet, payee)| wallet.is(payee)) {
        return Err(Refusal::SelfTransfer);
    }
    // Nearest first: the spender's own limit is the one that it can best make sense of.
    for grant in terms.chain.iter().rev() {
        check_grant_payee(grant, payee.as_ref())?;
        check_cap(grant, grant.limits.per_payment, *amount)?;
    }
    if let Some((wallet, payee)) = wallet_payment {
        for policy in wallet.enabled_policies() {
            check_policy_payee(policy, payee)?;
            if policy.rules.per_payment.is_some_and(|cap| *amount > cap) {
                return Err(Refusal::Policy { policy: policy.id.clone(), rule: Rule::PerPayment });
            }
        }
    }
    let asks = |grant: &&Grant| grant.limits.approval_above.is_some_and(|above| *amount > above);
    let asking = terms.chain.iter().rev().find(asks);
    Ok(asking.map_or(Decision::Allowed, |grant| Decision::NeedsApproval(grant.id.clone())))
}

/// [`decide`] for a model call. It has no payee to check, and cannot wait for an approval.
pub fn decide_call(terms: &Terms, amount: Amount, now: Timestamp) -> Result<(), Refusal> {
    check_open(terms, now)?;
    terms.chain.iter().rev().try_for_each(|grant| {
        let caps = [grant.limits.per_payment, grant.limits.approval_above];
        check_cap(grant, caps.into_iter().flatten().min(), amount)
    })
}

fn check_cap(grant: &Grant, cap: Option<Amount>, amount: Amount) -> Result<(), Refusal> {
    let Some(cap) = cap.filter(|cap| amount > *cap) else { return Ok(()) };
    Err(Refusal::OverLimit(OverLimit {
        grant: grant.id.clone(),
        limit: Limit::PerPayment,
        allowed: cap.total(),
        used: 0,
        requested: amount.total(),
        resets_at: None,
    }))
}

pub fn first_unmet(readings: &[Reading]) -> Option<Refusal> {
    let Some(Reading { posting, used, .. }) =
        readings.iter().map(Reading::settled).find(|it| !it.fits())
    else {
        return readings.iter().any(|reading| !reading.fits()).then_some(Refusal::InFlight);
    };
    let bound = posting.bound.clone()?;
    let total = |figure: i128| figure.try_into().unwrap_or(0);
    Some(match bound.set_by {
        SetBy::Grant { grant, limit, resets_at } => Refusal::OverLimit(OverLimit {
            grant,
            limit,
            allowed: total(bound.max),
            used: total(used),
            requested: total(posting.delta.into()),
            resets_at,
        }),
        SetBy::Policy { policy, rule } => Refusal::Policy { policy, rule },
        SetBy::Balance => Refusal::InsufficientBalance,
    })
}

/// Every way of stopping that is no amount. They also bind a payment that is counted already, such
/// as the capture of a hold.
pub fn check_unstopped(terms: &Terms, payee: &Payee, now: Timestamp) -> Result<(), Refusal> {
    check_open(terms, now)?;
    terms.chain.iter().rev().try_for_each(|grant| check_grant_payee(grant, Some(payee)))?;
    let mut policies = terms.wallet.iter().flat_map(Wallet::enabled_policies);
    policies.try_for_each(|policy| check_policy_payee(policy, payee))
}

/// Refuses a chain that may not pay, and a frozen wallet.
pub fn check_open(terms: &Terms, now: Timestamp) -> Result<(), Refusal> {
    check_may_pay(terms.chain.iter(), now).and(check_unfrozen(terms))
}

pub fn check_may_pay<'a>(
    mut chain: impl Iterator<Item = &'a Grant> + Clone,
    now: Timestamp,
) -> Result<(), Refusal> {
    if chain_status(chain.clone(), now).has_ended() {
        return Err(Refusal::Ended);
    }
    check_unpaused(chain.clone())?;
    chain.all(|it| it.permits(Permission::PaymentsWrite)).then_some(()).ok_or(Refusal::MayNotPay)
}

pub fn check_unpaused<'a>(chain: impl IntoIterator<Item = &'a Grant>) -> Result<(), Refusal> {
    let paused = chain.into_iter().find(|grant| grant.paused_by.is_some());
    paused.map_or(Ok(()), |grant| Err(Refusal::Paused { grant: grant.id.clone() }))
}

fn check_unfrozen(terms: &Terms) -> Result<(), Refusal> {
    let is_frozen = terms.wallet.as_ref().is_some_and(|wallet| wallet.frozen_by.is_some());
    if is_frozen { Err(Refusal::Frozen) } else { Ok(()) }
}

fn check_grant_payee(grant: &Grant, payee: Option<&Payee>) -> Result<(), Refusal> {
    let refusal = || Refusal::PayeeNotAllowed { grant: grant.id.clone() };
    grant.limits.allows_payee(payee).then_some(()).ok_or_else(refusal)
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
