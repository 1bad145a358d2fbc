use super::*;
use crate::{fixtures::*, limits::Limits, wallet::Rules};

fn moves(changes: &Changes, wallet: &str) -> Vec<(usize, i64)> {
    let own = changes.pockets.0.iter().filter(|((id, _), _)| *id == wallet_id(wallet));
    own.map(|((_, index), change)| (*index, change.available)).collect()
}

#[test]
fn a_debit_takes_one_pocket_that_has_enough_or_else_the_fullest() {
    for (pockets, dice, expected) in [
        (&[1, 20, 3, 10][..], 0, &[(1, -10)][..]),
        (&[1, 20, 3, 10], 1, &[(3, -10)]),
        (&[1, 20, 3, 10], 2, &[(1, -10)]),
        (&[1, 6, 0, 5], 3, &[(1, -6), (3, -4)]),
    ] {
        let changes = Changes::pay(&budget(vec![], funds(pockets)), &spend(10), noon(), dice);
        assert_eq!(moves(&changes, "payer"), expected, "{pockets:?}");
        assert_eq!(moves(&changes, "payee"), [(0, 10)]);
    }
}

#[test]
fn a_deposit_is_spread_evenly_and_whole() {
    let changes = Changes::deposit(&wallet_id("payer"), micros(19), noon());
    let shares: Vec<i64> = moves(&changes, "payer").into_iter().map(|(_, share)| share).collect();
    assert_eq!(shares, [3, 3, 3, 2, 2, 2, 2, 2]);
}

#[test]
fn a_condition_leaves_room_for_exactly_this_spend() {
    let key = metered(Limits {
        daily_amount: Some(micros(100)),
        daily_count: Some(5),
        ..Limits::default()
    });
    let changes = Changes::pay(&budget(vec![key], funds(&[50])), &spend(30), noon(), 0);
    assert_eq!(changes.meters[0].ceilings, [(Limit::DailyAmount, 70), (Limit::DailyCount, 4)]);
    assert_eq!(changes.meters[0].fence, Some(1));
}

#[test]
fn a_daily_policy_counts_in_one_pocket_and_remembers_the_others() {
    let today = Period::Day(Day::of(noon()));
    let mut funds = funds(&[0, 50]);
    funds.wallet.policies.push(policy(Rules { daily: Some(micros(100)), ..Rules::default() }));
    funds.pockets[0].outflow.insert(today, 5);
    funds.pockets[1].outflow.insert(today, 40);
    let changes = Changes::pay(&budget(vec![], funds), &spend(30), noon(), 0);
    let pocket = |index| &changes.pockets.0[&(wallet_id("payer"), index)];
    assert_eq!(pocket(0).outflow[0], Outflow { period: today, change: 30, ceiling: Some(30) });
    assert_eq!((pocket(1).available, pocket(1).outflow.len()), (-30, 0));
}

#[test]
fn a_pocket_forgets_all_but_its_latest_days() {
    let mut funds = funds(&[50]);
    let days_ago = |days: i16| Period::Day(Day::of(noon()).plus(-days));
    funds.pockets[0].outflow.extend((0..12).map(|days| (days_ago(days), 1)));
    let changes = Changes::pay(&budget(vec![], funds), &spend(1), noon(), 0);
    assert_eq!(changes.pockets.0[&(wallet_id("payer"), 0)].forget, [days_ago(10), days_ago(11)]);
}

#[test]
fn closing_a_reservation_gives_back_what_was_not_kept() {
    let budget = budget(vec![metered(Limits::default())], funds(&[50]));
    let (_, reservation) = Changes::reserve(&budget, &spend(30), noon(), 0);
    for (kept, amount, count) in
        [(None, -30, -1), (Some(micros(0)), -30, 0), (Some(micros(12)), -18, 0)]
    {
        let changes = Changes::close(&reservation, kept, budget.funds.as_ref());
        let meter = &changes.meters[0];
        assert_eq!((meter.amount, meter.count, meter.reserved), (amount, count, -30), "{kept:?}");
        assert_eq!(moves(&changes, "payer"), [(0, -amount)]);
    }
}
