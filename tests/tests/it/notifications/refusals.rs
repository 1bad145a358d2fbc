//! Refusals: which are kept, who reads them, and when the owner is told.

use futures_util::{StreamExt, stream};
use purser_tests::harness::{Faults, Outage};

use super::*;
use crate::audit::assert_clean;

const REFUSALS: &str = "/v1/refusals";

#[tokio::test]
async fn a_key_that_is_refused_ten_thousand_times_in_a_minute_writes_one_record() {
    let (world, owner, _) = market().await;
    let bot = owner.delegate(daily(1)).await;
    act(&owner, &format!("{}/pause", bot.path)).await.expect(200);
    let before = world.table().scan().await;
    let (world, bot) = (&world, &bot);
    let refuse = |turn| async move {
        bot.via(world.instance(turn)).hold(1, json!({})).await.refused(403, "delegate_paused");
    };
    stream::iter(0..9_900).for_each_concurrent(8, refuse).await;
    let last = stream::iter(9_900..10_000).for_each(refuse);
    let (_, log) = world.a.front.record(last).await;
    assert!(log.len() == 50 && !log.iter().any(|it| it.call.is_write()), "{} calls", log.len());

    let mut added = world.table().scan().await;
    added.retain(|item| !before.contains(item));
    assert_eq!(added.len(), 1, "{added:?}");
    assert_eq!(owner.list(REFUSALS).await.len(), 1);
}

#[tokio::test]
async fn a_keys_dates_are_in_its_wallets_zone() {
    let (world, owner, _) = market().await;
    let western = json!({"name": "West", "timeZone": "America/Los_Angeles"});
    let wallet = owner.post("/v1/wallets", western).await.expect(201);
    let bot = owner.delegate(merged(daily(1), json!({"wallet_id": wallet["id"]}))).await;
    world.set_clock("2031-04-01T02:00:00Z").await;
    bot.hold(2 * DOLLAR, json!({})).await.expect(403);
    for (bound, count) in [("since", 0), ("until", 1)] {
        let path = format!("{REFUSALS}?delegate_id={}&{bound}=2031-04-01", bot.id);
        assert_eq!(owner.list(&path).await.len(), count, "{bound}");
    }
}

#[tokio::test]
async fn users_text_adds_no_line_to_the_mail() {
    let (world, owner, _) = market().await;
    let function = Function::start(&world).await;
    let bot = owner.delegate(merged(daily(1), json!({"name": "Bot\u{2028}Forged"}))).await;
    bot.hold(2 * DOLLAR, json!({"description": "Maps\r\nForged\u{1b}"})).await.expect(403);
    function.catch_up().await;
    let [mail] = &world.mail_to(&owner).await[..] else { panic!("one mail") };
    let text = mail.text("text");
    assert_eq!(text.matches("Forged").count(), 2, "{text}");
    assert!(!text.contains("\nForged") && !text.contains(['\r', '\u{1b}', '\u{2028}']), "{text:?}");
}

#[tokio::test]
async fn each_cause_is_listed_with_what_was_asked_and_a_dry_run_is_not() {
    let (world, owner, seller) = market().await;
    let newest = async |fields: Value| {
        let row = owner.list(REFUSALS).await.remove(0);
        row.has(fields);
        row
    };
    let team = owner.delegate(merged(parent(5), json!({"name": "Team"}))).await;
    let bot = team.delegate(json!({"name": "Bot", "daily_tx_limit": 9})).await;
    bot.post("/v1/settle/check", json!({"amount": usd(6)})).await.expect(200);
    assert!(owner.list(REFUSALS).await.is_empty());

    let asked = json!({"payee_wallet_id": seller.wallet, "description": "Maps"});
    bot.hold(6 * DOLLAR, asked).await.expect(403);
    let row = newest(json!({
        "delegate_id": bot.id, "delegate_name": "Bot", "code": "spending_limit_exceeded",
        "limit": "daily_amount_limit", "refused_by": team.id, "refused_by_name": "Team",
        "amount": usd(6), "description": "Maps", "kind": "hold", "wallet_id": owner.wallet,
    }))
    .await;
    assert!(row["counterparty"]["id"] == seller.wallet && row["counterparty"]["name"].is_string());

    let hold = bot.hold(1, json!({})).await.expect(201);
    owner.patch(&bot.path, json!({"max_amount_per_tx": usd(1)})).await.expect(200);
    let overrun = json!({"amount": usd(2), "allow_overrun": true});
    bot.post(&hold_path(&hold, "/capture"), overrun).await.expect(403);
    newest(json!({"limit": "max_amount_per_tx", "amount": usd(2)})).await;

    add_policy(&owner, &owner, json!({"blockedRecipients": [seller.wallet]})).await;
    bot.buy(&seller, 1).await.expect(403);
    newest(json!({"code": "policy_denied", "limit": "blockedRecipients", "kind": "payment"})).await;
    owner.patch(&bot.path, json!({"allowed_payees": []})).await.expect(200);
    bot.buy(&seller, 1).await.expect(403);
    newest(json!({"limit": "allowed_payees"})).await;
    owner.pay(&owner.wallet, &owner.new_wallet().await, "101").await.expect(402);
    newest(json!({"code": "insufficient_balance", "delegate_id": null})).await;
    act(&owner, &wallet_path(&owner, "/freeze")).await.expect(200);
    bot.buy(&seller, 1).await.expect(403);
    newest(json!({"code": "wallet_frozen"})).await;
    assert_clean(&world).await;

    world.set_clock(&after(30 * DAY - 1)).await;
    assert_eq!(owner.list(REFUSALS).await.len(), 6);
    world.set_clock(&after(30 * DAY)).await;
    assert!(owner.list(REFUSALS).await.is_empty());
}

#[tokio::test]
async fn a_reader_sees_its_own_and_those_below() {
    let (world, owner, stranger) = market().await;
    let (agency, delegation) = grantee(&world, &owner, json!({})).await;
    let theirs = agency.delegate(merged(daily(1), json!({"wallet_id": owner.wallet}))).await;
    let keys = chain(&owner, 4).await;
    for key in keys.iter().chain([&theirs]) {
        key.hold(11 * DOLLAR, json!({})).await.expect(403);
    }
    let elsewhere =
        json!({"permissions": ["payments:read"], "walletIds": [owner.new_wallet().await]});
    let (confined, _) = owner.new_key(elsewhere).await;
    let under = |id: &str| format!("{REFUSALS}?delegate_id={id}");
    let readers: [(&Client, String, usize); 9] = [
        (&owner, REFUSALS.into(), 5),
        (&owner, under(&keys[1].id), 3),
        (&owner, under(&delegation), 1),
        (&owner, format!("{REFUSALS}?since={}", after(1)), 0),
        (&keys[2], REFUSALS.into(), 2),
        (&keys[0], under(&keys[3].id), 1),
        (&agency, REFUSALS.into(), 1),
        (&confined, REFUSALS.into(), 0),
        (&stranger, REFUSALS.into(), 0),
    ];
    for (reader, path, count) in readers {
        assert_eq!(reader.list(&path).await.len(), count, "{path}");
    }
    for outsider in [&*keys[1], &stranger, &agency, &confined] {
        outsider.get(&under(&keys[0].id)).await.refused(404, "delegate_not_found");
    }
}

#[tokio::test]
async fn one_is_kept_each_minute_raised_each_hour_and_mailed_once_in_the_limits_window() {
    let (world, owner, seller) = market().await;
    let function = Function::start(&world).await;
    let receiver = Receiver::of(&owner, &["spend.refused"]).await;
    let bot = owner.delegate(daily(5)).await;
    let muted = owner.delegate(merged(daily(5), json!({"alerts": false}))).await;
    muted.buy(&seller, 20 * DOLLAR).await.expect(403);
    for (turn, (seconds, kept, raised, mailed)) in
        [(0, 2, 2, 1), (59, 2, 2, 1), (MINUTE, 3, 2, 1), (HOUR, 4, 3, 1), (DAY, 5, 4, 2)]
            .into_iter()
            .enumerate()
    {
        world.set_clock(&after(seconds)).await;
        bot.via(world.instance(turn)).buy(&seller, 20 * DOLLAR).await.expect(403);
        function.catch_up().await;
        let (rows, mail) = (owner.list(REFUSALS).await, world.mail_to(&owner).await);
        assert_eq!(
            (rows.len(), receiver.events().len(), mail.len()),
            (kept, raised, mailed),
            "{seconds}"
        );
        assert!(receiver.events().iter().all(|event| rows.contains(&event["data"])));
        assert!(mail[0].text("text").contains("20.00 USD: the daily limit has too little left"));
    }
}

#[tokio::test]
async fn failing_to_keep_one_does_not_change_the_answer() {
    let (world, owner, _) = market().await;
    let bot = owner.delegate(daily(1)).await;
    world.a.front.set(Faults { outage: Some(Outage::Writes), ..Faults::default() });
    over_limit(bot.hold(2 * DOLLAR, json!({})).await, "daily_amount_limit");
    world.a.front.set(Faults::default());
    assert!(owner.list(REFUSALS).await.is_empty());
    over_limit(bot.hold(2 * DOLLAR, json!({})).await, "daily_amount_limit");
    assert_eq!(owner.list(REFUSALS).await.len(), 1);
}

#[tokio::test]
async fn a_reversal_that_the_balance_refuses_is_listed_for_the_seller() {
    let (_world, owner, seller) = market().await;
    let paid = owner.pay(&owner.wallet, &seller.wallet, "5").await.expect(201);
    seller.pay(&seller.wallet, &owner.wallet, "1").await.expect(201);
    act(&seller, &format!("/v1/payments/{}/reverse", paid.text("id"))).await.expect(402);
    seller.list(REFUSALS).await[0].has(json!({"kind": "reversal", "amount": usd(5)}));
    assert!(owner.list(REFUSALS).await.is_empty());
}
