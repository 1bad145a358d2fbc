//! `since` and `until`.

use super::*;

const LISTS: [&str; 5] = ["activity", "payments", "settlements", "holds", "events"];

/// Adds at least one row to each of [`LISTS`].
async fn do_business(owner: &Account, seller: &Account) {
    let bot = owner.delegate(daily(9)).await;
    bot.buy(seller, 1).await.expect(200);
    bot.hold(1, json!({})).await.expect(201);
}

#[tokio::test]
async fn since_is_inclusive_and_until_is_not_on_every_list() {
    let (world, owner, seller) = market().await;
    let midnight = 12 * HOUR;
    for seconds in [midnight - 1, midnight, midnight + DAY - 1, midnight + DAY] {
        world.set_clock(&after(seconds)).await;
        do_business(&owner, &seller).await;
    }
    for list in LISTS {
        let each = if list == "activity" { 2 } else { 1 };
        for (query, times) in [
            ("since=2031-03-11&until=2031-03-12", 2),
            ("since=2031-03-11&until=2031-03-12&limit=1", 2),
            ("since=2031-03-11", 3),
            ("since=2031-03-11T01:00:00+01:00", 3),
            ("since=2031-03-11T00:00:00.0000001Z", 2),
            ("since=2031-03-10T13:00:00Z&until=2031-03-11", 1),
            ("since=2031-03-11&until=9999-12-31", 3),
            ("since=2031-03-11&until=9999-12-31T23:59:59-12:00", 3),
            ("since=9999-12-31", 0),
            ("until=1900-01-01", 0),
        ] {
            assert_eq!(
                owner.list(&format!("/v1/{list}?{query}")).await.len(),
                each * times,
                "{list}?{query}"
            );
        }
        for (query, cause) in [
            ("since=yesterday", "since"),
            ("until=2031-03-11T00:00:00", "until"),
            ("until=2031-02-30", "until"),
            ("since=2031-03-12&until=2031-03-11", "earlier than"),
            ("since=2031-03-11&until=2031-03-11T01:00:00+01:00", "earlier than"),
            ("until=9999-12-32", "until"),
        ] {
            let reply = owner.get(&format!("/v1/{list}?{query}")).await;
            assert!(reply.status == 400 && reply.text.contains(cause), "{reply}");
        }
    }
    let first = owner.get("/v1/settlements?since=2031-03-12&limit=1").await.expect(200);
    assert_eq!(first["has_more"], false);
    let first = owner.get("/v1/settlements?since=2031-03-11&limit=1").await.expect(200);
    let rest =
        owner.get(&format!("/v1/settlements?cursor={}", first.text("cursor"))).await.expect(200);
    assert_eq!(rest["data"].as_array().unwrap().len(), 2);
}

#[tokio::test]
async fn a_days_page_reads_the_same_with_ten_times_the_history() {
    let (world, owner, seller) = market().await;
    let cost = async || {
        let reading = owner.get("/v1/activity?since=2031-03-15&until=2031-03-16");
        let (page, log) = world.a.front.record(reading).await;
        assert_eq!(page.expect(200)["data"].as_array().unwrap().len(), 2);
        let items =
            log.iter().flat_map(|logged| &logged.call.items).filter(|item| item.pk != "format");
        (log.len(), items.count())
    };
    world.set_clock(&after(5 * DAY)).await;
    do_business(&owner, &seller).await;
    let alone = cost().await;
    for day in (0..=10).filter(|day| *day != 5) {
        world.set_clock(&after(day * DAY)).await;
        do_business(&owner, &seller).await;
    }
    assert_eq!(cost().await, alone);
}
