use jiff::SignedDuration;
use proptest::{
    prelude::*,
    test_runner::{Config, RngSeed},
};

use super::*;
use crate::{
    calendar::after,
    fixtures::*,
    grants::grant::Holder,
    money::Amount,
    rules::{limits::Limits, policy::Rules, posting::Postings},
};

fn judge(terms: &Terms, books: &Books, spend: &Spend, now: Timestamp) -> Result<Decision, Refusal> {
    let decision = decide(terms, spend, now)?;
    first_unmet(&books.read(&Postings::spend(terms, spend, now))).map_or(Ok(decision), Err)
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
        let terms = terms([Limits { daily_amount: Some(micros(limit)), ..Limits::default() }]);
        let mut books = Books::holding(9_000);
        books.book(Postings::spend(&terms, &spend(used), noon()));
        let refusal = Refusal::OverLimit(OverLimit {
            grant: terms.chain[0].id.clone(),
            limit: Limit::DailyAmount,
            allowed: limit.into(),
            used: used.into(),
            requested: asked.into(),
            resets_at: Some(at("2027-01-31T00:00:00Z")),
        });
        let decision = judge(&terms, &books, &spend(asked), noon());
        assert_eq!(decision.err(), (!allowed).then_some(refusal), "{case}");
    }
}

#[test]
fn the_guards_answer_in_a_fixed_order() {
    let (nine, none) = (Some(micros(9)), Limits::default);
    let mut terms = terms([
        Limits { per_payment: nine, ..none() },
        Limits { approval_above: nine, daily_amount: nine, payees: Some([].into()), ..none() },
    ]);
    terms.chain[0].expires_at = Some(noon());
    let wallet = terms.wallet.as_mut().unwrap();
    wallet.frozen_by = Some(wallet.account.clone());
    wallet.policies.push(policy(Rules { daily: nine, ..Rules::default() }));

    type Mend = fn(&mut Terms, &mut Books);
    let steps: [(&str, Mend); 8] = [
        ("(Ended", |terms, _| terms.chain[0].expires_at = None),
        ("(Frozen", |terms, _| terms.wallet.as_mut().unwrap().frozen_by = None),
        ("(PayeeNotAllowed", |terms, _| terms.chain[1].limits.payees = None),
        ("PerPayment", |terms, _| terms.chain[0].limits.per_payment = None),
        ("DailyAmount", |terms, _| terms.chain[1].limits.daily_amount = None),
        ("(Policy", |terms, _| terms.wallet.as_mut().unwrap().policies[0].enabled = false),
        ("(InsufficientBalance", |_, books| *books = Books::holding(10)),
        ("(NeedsApproval", |terms, _| terms.chain[1].limits.approval_above = Some(micros(10))),
    ];
    let mut books = Books::holding(9);
    for (expected, mend) in steps {
        let answer = format!("{:?}", judge(&terms, &books, &spend(10), noon()));
        assert!(answer.contains(expected), "{answer} should have {expected}");
        mend(&mut terms, &mut books);
    }
    assert_eq!(judge(&terms, &books, &spend(10), noon()), Ok(Decision::Allowed));
}

#[test]
fn a_spend_without_a_payee_needs_no_balance() {
    let (terms, spend) = (terms([Limits::default()]), Spend { payee: None, ..spend(10) });
    assert_eq!(judge(&terms, &Books::holding(0), &spend, noon()), Ok(Decision::Allowed));
}

#[test]
fn headroom_hides_a_balance_that_the_delegation_may_not_read() {
    let mut terms = terms([Limits { daily_amount: Some(micros(50)), ..Limits::default() }]);
    let readings = Books::holding(7).read(&Postings::probe(&terms, noon()));
    for (permission, expected) in [(Permission::WalletsRead, 7), (Permission::PaymentsWrite, 50)] {
        let (account, permissions) =
            (terms.chain[0].owner.clone(), [permission, Permission::PaymentsWrite].into());
        terms.chain[0].holder = Holder::Organisation { account, permissions };
        assert_eq!(headroom(&terms, &readings, noon()), micros(expected));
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
        let (mut now, mut history) = (noon(), Vec::new());
        let (mut terms, mut books) = (terms([Limits::default()]), Books::holding(10_000));
        for step in steps {
            match step {
                Step::SetLimits(new) => terms.chain[0].limits = new,
                Step::Wait { hours } => now = after(now, SignedDuration::from_hours(hours)),
                Step::Spend(asked) => {
                    let refused = judge(&terms, &books, &spend(asked), now).err().map(|it| match it {
                        Refusal::OverLimit(over) => over.limit,
                        other => panic!("refused as {other:?}"),
                    });
                    let limits = &terms.chain[0].limits;
                    prop_assert_eq!(refused, model(&history, limits, &now.to_string(), asked));
                    let room = headroom(&terms, &books.read(&Postings::probe(&terms, now)), now);
                    prop_assert_eq!(refused.is_none(), micros(asked) <= room);
                    if refused.is_none() {
                        history.push((now.to_string(), asked));
                        books.book(Postings::spend(&terms, &spend(asked), now));
                    }
                }
            }
        }
    }
}
