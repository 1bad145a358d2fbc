//! A short run of the seeded fault simulation. The `simulate` binary is the long one.

use purser_tests::simulation::Plan;

#[test]
fn clients_of_a_faulty_store_are_told_what_the_books_show() {
    let (totals, failures) = Plan { seeds: 1..4, operations: 105, parallel: 3 }.run(|_, _| {});
    if let Some(failure) = failures.first() {
        panic!("{failure}");
    }

    // A run in which nothing was paid, or nothing went wrong, would prove nothing.
    for fate in
        ["wallet: Settle booked", "wallet: Transfer booked", "wallet: Hold booked", "card: charged"]
    {
        assert!(totals.attempts.of(fate) > 0, "no {fate} in {totals}");
    }
    for sequel in [
        "overrun in a later hour",
        "already spent, and not all counted",
        "captured by an ancestor",
        "kept as an estimate",
        "call counted at its bill",
        "call estimated",
        "estimate replaced",
        "refused, and allowed in the next Hour",
        "refused, and allowed in the next Week",
    ] {
        assert!(totals.sequels.of(sequel) > 0, "none {sequel} in {totals}");
    }
    for fate in ["chain: settled", "chain: lapsed", "wallet: reversed"] {
        assert!(totals.attempts.of(fate) > 0, "no {fate} in {totals}");
    }
    for fate in ["card: verified in a crowd", "card: charged back"] {
        assert!(totals.attempts.of(fate) > 0, "no {fate} in {totals}");
    }
    for event in ["grant widened", "wallet widened", "recalls"] {
        assert!(totals.lanes.of(event) > 0, "no {event} in {totals}");
    }
    assert!(totals.faults.of("UndoneTransfer") > 0, "no reorganisation in {totals}");
    assert!(totals.faults.of("FutureBlock") > 0, "no lie about time in {totals}");
    for stop in ["revoked", "cascaded", "paused", "expired", "frozen", "forbidden its payee"] {
        assert!(totals.stopped.of(&format!("spend while {stop}")) > 0, "none {stop} in {totals}");
    }
    for fault in
        ["Conflict", "Throttled", "LostReply", "TornRead", "TornTwin", "CutOff", "DelayedWrite"]
    {
        assert!(totals.faults.of(fault) > 0, "no {fault} in {totals}");
    }
}
