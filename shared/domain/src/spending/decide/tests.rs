use jiff::SignedDuration;
use proptest::{
    prelude::*,
    test_runner::{Config, RngSeed},
};

use super::*;
use crate::{
    calendar::{Window, after},
    fixtures::*,
    grants::grant::Holder,
    rules::{
        limits::{Limits, Measure},
        policy::Rules,
        posting::Postings,
    },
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
        let terms = terms([daily(limit)]);
        let mut books = Books::holding(9_000);
        books.book(Postings::spend(&terms, &spend(used), noon()));
        let refusal = Refusal::OverLimit(OverLimit {
            grant: terms.chain[0].id.clone(),
            limit: Limit::DAILY_AMOUNT,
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
        Limits { approval_above: nine, payees: Some([].into()), ..daily(9) },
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
        ("Over(Day, Amount)", |terms, _| terms.chain[1].limits.maxima = Default::default()),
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
fn calls_in_flight_delay_a_spend_and_only_what_they_cost_refuses_it() {
    let (terms, mut books) = (terms([daily(10)]), Books::holding(99));
    let (reserved, call) = Postings::reserve_call(&terms, micros(8), noon());
    books.book(reserved);
    let verdict = |books: &Books, amount| judge(&terms, books, &spend(amount), noon()).err();
    assert_eq!(
        [2, 3, 10].map(|it| verdict(&books, it)),
        [None, Some(Refusal::InFlight), Some(Refusal::InFlight)]
    );
    assert!(matches!(verdict(&books, 11), Some(Refusal::OverLimit(_))));
    books.book(Postings::close(&call, Some(micros(1)), None));
    assert_eq!(verdict(&books, 9), None);
    assert!(matches!(verdict(&books, 10), Some(Refusal::OverLimit(OverLimit { used: 1, .. }))));
}

#[test]
fn a_spend_without_a_payee_needs_no_balance() {
    let (terms, spend) = (terms([Limits::default()]), Spend { payee: None, ..spend(10) });
    assert_eq!(judge(&terms, &Books::holding(0), &spend, noon()), Ok(Decision::Allowed));
}

#[test]
fn headroom_hides_a_balance_that_the_delegation_may_not_read() {
    let mut terms = terms([daily(50)]);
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
    let most = [12, 20, 3, 40, 6, 120, 20, 400, 60].map(|most| prop::option::of(0..most as u64));
    let limits = most.prop_map(|maxima| {
        limits().zip(maxima).fold(Limits::default(), |all, ((limit, _), max)| all.with(limit, max))
    });
    prop_oneof![
        8 => (1..12u64).prop_map(Step::Spend),
        1 => limits.prop_map(Step::SetLimits),
        2 => (1..40i64).prop_map(|hours| Step::Wait { hours }),
    ]
}

/// Each with the length of the part of a UTC time that its spends share.
fn limits() -> impl Iterator<Item = (Limit, usize)> {
    let windows = [(Window::Hour, 13), (Window::Day, 10), (Window::Month, 7), (Window::Life, 0)];
    let both = |(window, prefix)| Measure::ALL.map(|it| (Limit::Over(window, it), prefix));
    [(Limit::PerPayment, 0)].into_iter().chain(windows.into_iter().flat_map(both))
}

/// Keeps no counters: it adds up the list of spends, and compares dates as text.
fn model(history: &[(String, u64)], set: &Limits, now: &str, asked: u64) -> Option<Limit> {
    limits().find_map(|(limit, prefix)| {
        let within = history.iter().filter(|(time, _)| time[..prefix] == now[..prefix]);
        let reached = match limit {
            Limit::PerPayment => asked,
            _ if limit.is_count() => within.count() as u64 + 1,
            _ => within.map(|(_, amount)| amount).sum::<u64>() + asked,
        };
        (Total::from(reached) > set.get(limit)?).then_some(limit)
    })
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
