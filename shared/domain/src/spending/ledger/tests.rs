use super::*;
use crate::{
    calendar::Day,
    fixtures::*,
    rules::{limits::Limits, policy::Rules},
};

#[test]
fn a_condition_leaves_room_for_exactly_this_spend_under_the_tightest_bound() {
    let mut terms = terms([daily(100).with(Limit::Over(Window::Day, Measure::Count), Some(5))]);
    for daily in [90, 80] {
        let rules = Rules { daily: Some(micros(daily)), ..Rules::default() };
        terms.wallet.as_mut().unwrap().policies.push(policy(rules));
    }
    let postings = Postings::spend(&terms, &spend(30), noon());
    let ceilings = postings.demands().flat_map(|demand| demand.postings);
    assert_eq!(
        Vec::from_iter(ceilings.map(|it| format!("{} {}", it.figure, it.ceiling(it.max())))),
        ["amount 2027-01-30 70", "count 2027-01-30 4", "amount 2027-01-30 50", "overdraft -30"]
    );
}

#[test]
fn closing_a_reservation_gives_back_what_was_not_kept() {
    let terms = terms([Limits::default()]);
    let (grant, wallet) = (&terms.chain[0].counter().id, wallet());
    for (kept, amount, count) in [(None, 0, 0), (Some(micros(0)), 0, 1), (Some(micros(12)), 12, 1)]
    {
        let (mut books, (made, reservation)) =
            (Books::holding(50), Postings::reserve(&terms, &spend(30), noon()));
        books.book(made);
        books.book(Postings::close(&reservation, kept, Some(&wallet.id)));
        let today = Figure::Used(Period::day(Day::in_utc(noon())), Measure::Amount);
        let of_grant = [today, Figure::Used(Period::LIFE, Measure::Count), Figure::Reserved]
            .map(|it| books.used(grant, it));
        assert_eq!(of_grant, [amount, count, 0], "{kept:?}");
        let of_wallet = [today, Figure::Overdraft, Figure::Reserved]
            .map(|it| books.used(&wallet.counter().id, it));
        assert_eq!(of_wallet, [amount, amount - 50, 0], "{kept:?}");
    }
}
