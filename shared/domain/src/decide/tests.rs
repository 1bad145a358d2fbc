use std::collections::HashMap;

use jiff::SignedDuration;
use proptest::{
    prelude::*,
    test_runner::{Config, RngSeed},
};

use super::*;
use crate::{
    calendar::after,
    fixtures::*,
    grant::Holder,
    ledger::Changes,
    limits::{Limits, Usage},
    permission::Permission,
    wallet::Rules,
};

fn refused_by(budget: &Budget, spend: &Spend, now: Timestamp) -> Option<Limit> {
    match decide(budget, spend, now) {
        Ok(_) => None,
        Err(Refusal::OverLimit(over)) => Some(over.limit),
        Err(other) => panic!("refused as {other:?}"),
    }
}

#[test]
fn a_spend_may_reach_the_daily_limit_but_not_pass_it() {
    for (case, limit, used, asked, allowed) in [
        ("leaves one", 5_000, 3_200, 1_799, true),
        ("fills it", 5_000, 3_200, 1_800, true),
        ("one over", 5_000, 3_200, 1_801, false),
        ("limit lowered", 2_000, 3_200, 1, false),
        ("zero allows nothing", 0, 0, 1, false),
    ] {
        let mut key = metered(Limits { daily_amount: Some(micros(limit)), ..Limits::default() });
        key.usage.day_amount = used;
        let refusal = Refusal::OverLimit(OverLimit {
            grant: key.grant.id.clone(),
            limit: Limit::DailyAmount,
            allowed: limit.into(),
            used,
            requested: asked.into(),
            resets_at: Some(at("2027-01-31T00:00:00Z")),
        });
        let decision = decide(&budget(vec![key], funds(&[9_000])), &spend(asked), noon());
        assert_eq!(decision.err(), (!allowed).then_some(refusal), "{case}");
    }
}

#[test]
fn the_guards_answer_in_a_fixed_order() {
    let mut parent = metered(Limits { per_payment: Some(micros(9)), ..Limits::default() });
    parent.grant.expires_at = Some(noon());
    let child = metered(Limits {
        approval_above: Some(micros(9)),
        payees: Some([].into()),
        ..Limits::default()
    });
    let mut budget = budget(vec![parent, child], funds(&[4, 5]));
    let wallet = &mut budget.funds.as_mut().unwrap().wallet;
    wallet.frozen_by = Some(wallet.account.clone());
    wallet.policies.push(policy(Rules { daily: Some(micros(9)), ..Rules::default() }));

    type Mend = fn(&mut Budget);
    let steps: [(&str, Mend); 7] = [
        ("Ended", |budget| budget.chain[0].grant.expires_at = None),
        ("Frozen", |budget| budget.funds.as_mut().unwrap().wallet.frozen_by = None),
        ("PayeeNotAllowed", |budget| budget.chain[1].grant.limits.payees = None),
        ("OverLimit", |budget| budget.chain[0].grant.limits.per_payment = None),
        ("Policy", |budget| budget.funds.as_mut().unwrap().wallet.policies[0].enabled = false),
        ("InsufficientBalance", |budget| budget.funds.as_mut().unwrap().pockets[0].available += 1),
        ("NeedsApproval", |budget| budget.chain[1].grant.limits.approval_above = Some(micros(10))),
    ];
    for (expected, mend) in steps {
        let answer = format!("{:?}", decide(&budget, &spend(10), noon()));
        assert!(answer.contains(&format!("({expected}")), "{answer} should be {expected}");
        mend(&mut budget);
    }
    assert_eq!(decide(&budget, &spend(10), noon()), Ok(Decision::Allowed));
}

#[test]
fn a_spend_without_a_payee_needs_no_balance() {
    let budget = budget(vec![metered(Limits::default())], funds(&[0]));
    assert_eq!(decide(&budget, &Spend { payee: None, ..spend(10) }, noon()), Ok(Decision::Allowed));
}

#[test]
fn headroom_hides_a_balance_that_the_delegation_may_not_read() {
    let mut delegation = metered(Limits { daily_amount: Some(micros(50)), ..Limits::default() });
    for (permission, expected) in [(Permission::WalletsRead, 7), (Permission::PaymentsWrite, 50)] {
        let account = delegation.grant.owner.clone();
        delegation.grant.holder =
            Holder::Organisation { account, permissions: [permission].into() };
        assert_eq!(
            headroom(&budget(vec![delegation.clone()], funds(&[7])), noon()),
            micros(expected)
        );
    }
}

#[derive(Clone, Debug)]
enum Step {
    Spend(u64),
    SetLimits(Limits),
    Wait { hours: i64 },
}

fn step() -> impl Strategy<Value = Step> {
    let amount = |most: u64| prop::option::of((0..most).prop_map(micros));
    let count = |most: u64| prop::option::of(0..most);
    let limits = (amount(12), amount(40), count(6), amount(120), amount(400), count(60)).prop_map(
        |(per_payment, daily_amount, daily_count, monthly_amount, total_amount, total_count)| {
            Limits {
                per_payment,
                daily_amount,
                daily_count,
                monthly_amount,
                total_amount,
                total_count,
                ..Limits::default()
            }
        },
    );
    prop_oneof![
        8 => (1..12u64).prop_map(Step::Spend),
        1 => limits.prop_map(Step::SetLimits),
        2 => (1..40i64).prop_map(|hours| Step::Wait { hours }),
    ]
}

/// Keeps no counters: it adds up the list of spends, and compares dates as text.
fn model(history: &[(String, u64)], limits: &Limits, now: &str, asked: u64) -> Option<Limit> {
    let within =
        |prefix: usize| history.iter().filter(move |(time, _)| time[..prefix] == now[..prefix]);
    let sum = |prefix| within(prefix).map(|(_, amount)| amount).sum::<u64>() + asked;
    let count = |prefix| within(prefix).count() as u64 + 1;
    [
        (Limit::PerPayment, limits.per_payment.map(Amount::micros), asked),
        (Limit::DailyAmount, limits.daily_amount.map(Amount::micros), sum(10)),
        (Limit::DailyCount, limits.daily_count, count(10)),
        (Limit::MonthlyAmount, limits.monthly_amount.map(Amount::micros), sum(7)),
        (Limit::TotalAmount, limits.total_amount.map(Amount::micros), sum(0)),
        (Limit::TotalCount, limits.total_count, count(0)),
    ]
    .into_iter()
    .find_map(|(limit, allowed, reached)| (reached > allowed?).then_some(limit))
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(20_270_130), failure_persistence: None, ..Config::default() })]

    #[test]
    fn decide_agrees_with_a_list_of_spends(steps in prop::collection::vec(step(), 1..120)) {
        let (mut now, mut limits, mut history) = (noon(), Limits::default(), Vec::new());
        let mut counters: HashMap<Option<Period>, (Total, Total)> = HashMap::new();
        for step in steps {
            match step {
                Step::SetLimits(new) => limits = new,
                Step::Wait { hours } => now = after(now, SignedDuration::from_hours(hours)),
                Step::Spend(asked) => {
                    let [day, month] = Period::around(Day::of(now));
                    let windows = [Some(day), Some(month), None];
                    let [(day_amount, day_count), (month_amount, _), (total_amount, total_count)] =
                        windows.map(|window| counters.get(&window).copied().unwrap_or_default());
                    let usage = Usage { day_amount, day_count, month_amount, total_amount, total_count, ..Usage::default() };
                    let budget = budget(vec![Metered { usage, ..metered(limits.clone()) }], funds(&[1_000]));

                    let refused = refused_by(&budget, &spend(asked), now);
                    prop_assert_eq!(refused, model(&history, &limits, &now.to_string(), asked));
                    prop_assert_eq!(refused.is_none(), micros(asked) <= headroom(&budget, now));
                    if refused.is_none() {
                        history.push((now.to_string(), asked));
                        let change = &Changes::pay(&budget, &spend(asked), now, 0).meters[0];
                        prop_assert!(change.ceilings.iter().all(|(limit, ceiling)| usage.of(*limit) <= *ceiling));
                        for window in windows {
                            let (amount, count) = counters.entry(window).or_default();
                            *amount += change.amount as Total;
                            *count += change.count as Total;
                        }
                    }
                }
            }
        }
    }
}
