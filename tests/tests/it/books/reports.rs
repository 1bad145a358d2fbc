//! `GET /v1/reports/spend`.

use purser_tests::{calendar::Zone, costs};

use super::*;
use crate::audit::{
    assert_clean, assert_named,
    damage::{Damage, string},
    trade::{card_claim, operate},
};
use crate::notifications::Function;

fn named(name: &str) -> Value {
    merged(parent(50), json!({"name": name}))
}

#[tokio::test]
async fn it_groups_by_team_and_key_for_each_reader() {
    let world = following_world().await;
    let (owner, seller) = (world.account(100 * DOLLAR).await, world.account(0).await);
    let company = owner.delegate(named("company")).await;
    let (red, blue) = (company.delegate(named("red")).await, company.delegate(named("blue")).await);
    let worker = red.delegate(named("worker")).await;
    let (agency, delegation) = grantee(&world, &owner, json!({})).await;
    let theirs = agency.delegate(merged(named("theirs"), json!({"wallet_id": owner.wallet}))).await;
    for (key, amount) in
        [(&worker, 16), (&worker, 16), (&red, 8), (&blue, 4), (&company, 2), (&theirs, 64)]
    {
        key.buy(&seller, amount).await.expect(200);
    }
    owner.pay(&owner.wallet, &seller.wallet, "0.000001").await.expect(201);
    worker.hold(1_000, json!({})).await.expect(201);
    world.a.sweep().await;

    report(&owner, "").await.has(json!({"total": "111", "currency": "USD", "as_of": NOON}));
    let agency_name = agency.get("/v1/account").await.expect(200)["name"].clone();
    let top = [
        format!("{} 64 x1", agency_name.as_str().unwrap()),
        "company 46 x5".into(),
        "- 1 x1".into(),
    ];
    let (bookkeeper, _) = owner.new_key(json!({"permissions": ["payments:read"]})).await;
    assert_eq!(summary(&bookkeeper, "group_by=team").await, top);
    assert_eq!(summary(&agency, &format!("group_by=team&wallet_id={}", owner.wallet)).await, top);
    let teams = format!("group_by=TEAM&delegate_id={}", company.id);
    for reader in [&*owner, &company] {
        assert_eq!(summary(reader, &teams).await, ["red 40 x3", "blue 4 x1", "company 2 x1"]);
    }
    assert_eq!(summary(&red, "group_by=key,team").await, ["worker red 32 x2", "red red 8 x1"]);
    let below = format!("delegation_id={delegation}");
    assert_eq!(summary(&agency, &format!("group_by=team&{below}")).await, ["theirs 64 x1"]);
    assert_eq!(
        column(&owner.list(&format!("/v1/activity?{below}")).await, "delegate_name"),
        ["theirs"]
    );

    let elsewhere = owner.new_wallet().await;
    let confined = json!({"permissions": ["payments:read"], "walletIds": [elsewhere]});
    for reader in [&*seller, &agency, &owner.new_key(confined).await.0] {
        report(reader, "group_by=key").await.has(json!({"data": [], "total": "0"}));
    }
    report(&red, &format!("wallet_id={elsewhere}")).await.has(json!({"total": "0"}));
    for (reader, query) in
        [(&*red, teams), (&seller, format!("wallet_id={}", owner.wallet)), (&seller, below)]
    {
        assert!(
            [403, 404].contains(&reader.get(&format!("/v1/reports/spend?{query}")).await.status)
        );
    }
}

#[tokio::test]
async fn each_thing_is_booked_on_its_own_day_in_its_wallets_zone() {
    let world = following_world().await;
    let owner = Account::open_in(&world.a, 100 * DOLLAR, Zone::LOS_ANGELES).await;
    let (seller, key) = (world.account(0).await, owner.delegate(daily(50)).await);
    world.set_clock("2031-04-01T06:30:00Z").await;
    let paid = key.buy(&seller, 5).await.expect(200);
    let for_seller = json!({"payee_wallet_id": seller.wallet, "expires_in_seconds": DAY});
    let hold = key.hold(80, for_seller).await.expect(201);
    let estimate = json!({"vendor": "lab", "model": "large", "expires_in_seconds": 60});
    let estimate = key.hold(900, estimate).await.expect(201);
    world.set_clock("2031-04-01T06:59:59Z").await;
    world.a.sweep().await;
    let (march, by_day) = ("since=2031-03-01&until=2031-04-01", "group_by=day,kind");
    let closed = report(&owner, &format!("{march}&{by_day}")).await;
    closed["data"][0].has(json!({"amount": "900", "estimated_amount": "900"}));

    world.set_clock("2031-04-01T07:00:00Z").await;
    capture(&key, &hold, 60).await.expect(200);
    capture(&key, &estimate, 200).await.expect(200);
    reverse(&seller, paid.text("settlement_id"), json!({"amount": "0.000002"})).await.expect(200);
    world.a.sweep().await;
    assert_eq!(report(&owner, &format!("{march}&{by_day}")).await["data"], closed["data"]);
    assert_eq!(
        summary(&owner, &format!("since=2031-04-01&{by_day}")).await,
        ["2031-04-01 reversal -2 x0", "2031-04-01 hold -640 x1"]
    );
    assert_eq!(summary(&owner, "group_by=model,payee&payee=lab").await, ["large lab 200 x1"]);

    let rows = async |query: &str| owner.list(&format!("/v1/activity?{query}")).await;
    assert_eq!(sum(&rows(march).await, "balance_change"), (100 * DOLLAR - 5).cast_signed());
    let april =
        format!("since=2031-04-01&kind=hold&delegate_id={}&payee={}", key.id, seller.wallet);
    let id = format!("{}:capture", hold.text("hold_id"));
    json!(rows(&april).await)[0]
        .has(json!({"id": id, "balance_change": "-60", "budget_used": "0"}));
    assert_eq!(column(&rows("model=large&estimated=false").await, "amount"), ["200"]);
    assert_eq!(rows("estimated=true").await.len(), 0);
    assert_clean(&world).await;
}

#[tokio::test]
async fn a_cost_that_no_limit_had_room_for_is_listed_on_the_day_of_its_capture() {
    let world = following_world().await;
    let key = world.account(0).await.delegate(json!({"total_amount_limit": "10"})).await;
    let hold = key.hold(10, json!({"expires_in_seconds": DAY})).await.expect(201);
    world.set_clock(&after(13 * HOUR)).await;
    let cost = json!({"amount": "17", "already_spent": true});
    key.post(&hold_path(&hold, "/capture"), cost).await.expect(200);
    world.a.sweep().await;
    let rows = key.list("/v1/activity").await;
    let late = json!({"amount": "7", "uncounted_amount": "7", "budget_used": "0"});
    rows[0].has(merged(late, json!({"created_at": after(13 * HOUR)})));
    rows[1].has(json!({"amount": "10", "uncounted_amount": "0", "budget_used": "10"}));
    let booked = json!({"group": {"day": "2031-03-11"}, "amount": "17", "uncounted_amount": "7"});
    report(&key, "group_by=day").await["data"][0].has(booked);
}

#[tokio::test]
async fn a_card_counts_for_its_holder_in_its_own_currency_until_it_is_refunded() {
    let world = following_world().await;
    let (buyer, seller) = (world.account(0).await, world.account(0).await);
    let (claim, _) = card_claim(&world, [&buyer, &seller], "approve", "EUR").await;
    seller.post(purser_tests::cards::SETTLE, claim).await.expect(200);
    let charge = buyer.list("/v1/activity?kind=card").await.remove(0);
    let refund = format!("charges reverse --charge {} --reference r --amount 2", charge.text("id"));
    operate(&world, &refund).await.unwrap();
    world.a.sweep().await;
    report(&buyer, "").await.has(json!({"total": "0", "other_currencies": ["EUR"]}));
    let by_payee = report(&buyer, "currency=eur&group_by=payee").await;
    by_payee["data"][0]["group"]["payee"].has(charge["counterparty"].clone());
    by_payee.has(json!({"total": usd(5), "other_currencies": []}));
    report(&seller, "currency=EUR").await.has(json!({"total": "0"}));
}

#[tokio::test]
async fn a_question_that_it_cannot_answer_exactly_is_refused() {
    let (_world, owner, _) = market().await;
    for (query, cause) in [
        ("since=2031-03-10T00:00:00Z", "since"),
        ("until=2031-02-30", "until"),
        ("since=2031-03-10&until=2031-03-10", "earlier"),
        ("group_by=key,team,day", "group_by"),
        ("group_by=key,key", "group_by"),
        ("group_by=wallet", "group_by"),
        ("currency=GBP", "currency"),
        ("format=xml", "format"),
    ] {
        let reply = owner.get(&format!("/v1/reports/spend?{query}")).await;
        assert!(reply.status == 400 && reply.text.contains(cause), "{query}: {reply}");
    }
    report(&owner, "since=0001-01-01&until=9999-12-31&currency=usdc")
        .await
        .has(json!({"as_of": null}));
}

#[tokio::test]
async fn a_months_report_reads_the_same_with_ten_times_the_spends() {
    let [few, many] = costs::months_report([2, 20]).await;
    assert_eq!((few.calls, few.items), (many.calls, many.items));
}

#[tokio::test]
async fn payments_of_one_batch_share_the_write_of_their_sum() {
    let (world, owner, seller) = market().await;
    let (function, key) = (Function::start(&world).await, owner.delegate(daily(9)).await);
    for (payments, units) in [(1, 4), (19, 40)] {
        let fed = function.records().await.len();
        for _ in 0..payments {
            key.buy(&seller, 1).await.expect(200);
        }
        let records = function.records().await;
        let (_, log) = function.front.record(function.invoke(&records[fed..])).await;
        assert_eq!(costs::Bill::of(&log).write_units, units);
    }
}

#[tokio::test]
async fn the_audit_names_a_sum_that_is_not_that_of_the_records() {
    let world = following_world().await;
    let (owner, seller) = (world.account(DOLLAR).await, world.account(0).await);
    owner.pay(&owner.wallet, &seller.wallet, "0.25").await.expect(201);
    world.set_clock(&after(1)).await;
    world.a.sweep().await;
    let cases: [(_, &[_]); 4] = [
        (Damage::Set(&["sums#"], "figures.amount", string("1")), &["sums#", "0.000001", "0.25"]),
        (Damage::Delete(&["sums#"]), &["its count is 0"]),
        (Damage::Delete(&["receipt#"]), &["lack 1", "sums rebuild"]),
        (Damage::Add(&["payment#"], "amount", 1), &["pay_", "other figures"]),
    ];
    let World { a, b, .. } = &world;
    a.front.cut_off_after(0);
    b.front.cut_off_after(0);
    assert_named(&world, &cases).await;
}
