//! `purser audit` passes honest books, and names each kind of damage.

pub mod damage;
mod holds;
mod keys;
pub mod trade;

use std::time::Duration;

use purser::audit::{Report, run_local};
use purser_tests::harness::{Fault, Faults, Outage};

use self::damage::{
    Damage::{self, *},
    number, put, string,
};
use self::trade::{operate, trade};
use crate::support::*;

pub async fn assert_clean(world: &World) -> Report {
    let report = run_local(world.store_url()).await.unwrap();
    assert!(report.discrepancies.is_empty() && report.notices.is_empty(), "{report:#?}");
    report
}

/// Each damage, alone, must give a discrepancy that has all of its texts.
pub async fn assert_named(world: &World, cases: &[(Damage<'_>, &[&str])]) {
    for (damage, texts) in cases {
        let found = damage.audit(world).await.unwrap().discrepancies;
        let names_it = |line: &String| texts.iter().all(|text| line.contains(text));
        assert!(found.iter().any(names_it), "no line has {texts:?}: {found:#?}");
    }
    assert_clean(world).await;
}

/// The damage must give no discrepancy, and one notice that has the text.
async fn assert_noted(world: &World, damage: Damage<'_>, text: &str) {
    let report = damage.audit(world).await.unwrap();
    assert_eq!((report.discrepancies.len(), report.notices.len()), (0, 1), "{report:#?}");
    assert!(report.notices[0].contains(text), "{report:#?}");
}

/// What a spend does to a meter if it lands after a revocation.
const LATE_SPEND: &[(&str, i64)] = &[("fence", -1), ("passes", 1)];

async fn traded() -> (World, Value) {
    let world = World::start().await;
    let names = trade(&world).await;
    (world, names)
}

#[tokio::test]
async fn honest_books_pass_and_the_command_fails_on_any_others() {
    let (world, _) = traded().await;
    let report = changes_nothing(&world, assert_clean(&world)).await;
    assert_eq!((report.wallets, report.grants, report.payments), (4, 8, 9));
    assert_eq!(report.items, world.table().scan().await.len() as u64);
    operate(&world, "audit").await.unwrap();

    let pk = string(&format!("credits#plan_1#0x{:040}", 1));
    put(&world, &json!({"pk": pk, "sk": string("-"), "credits": number(1)})).await;
    let error = operate(&world, "audit").await.unwrap_err().to_string();
    assert!(error.starts_with("1 discrepancy."), "{error}");
}

#[tokio::test]
async fn a_counter_that_differs_from_its_records_is_named() {
    let (world, names) = traded().await;
    let [wallet, parent, revoked] = ["wallet", "parent", "revoked"].map(|name| names.text(name));
    let pocket: &[&str] = &[&format!("pocket#{wallet}#0")];
    let (meter, day): (&[&str], &[&str]) = (&["meter#", parent], &["day#", parent, "2031-03-10"]);
    #[rustfmt::skip]
    assert_named(&world, &[
        (Add(pocket, "available", 1), &[wallet, "available money is 85.000001", "give 85.00"]),
        (Add(pocket, "available", 1), &["USD", "not conserved", "115.000001", "are 115.00"]),
        (Add(pocket, "reserved", -1), &[wallet, "reserved money is 1.999999", "give 2.00"]),
        (Add(pocket, "2031-03-10", -1), &[wallet, "outflow of 2031-03-10 is 20.999999", "21.00"]),
        (Add(pocket, "2031-03", 1), &[wallet, "outflow of 2031-03 is 23.000001", "23.00"]),
        (Add(pocket, "fence", 1), &[wallet, "fence of its pockets is 7", "version, 6"]),
        (Add(meter, "amount", 1), &[parent, "amount is 14.000001", "give 14.00"]),
        (Add(meter, "count", 1), &[parent, "count is 6", "give 5"]),
        (Add(meter, "reserved", 1), &[parent, "reserved amount is 2.000001", "give 2.00"]),
        (Add(meter, "2031-04", 1), &[parent, "for 2031-04 is 0.000001", "give 0.00"]),
        (Add(meter, "fence", -1), &[parent, "fence of its meter is 3", "under version 4"]),
        (Delete(meter), &[parent, "amount is 0.00", "give 14.00"]),
        (Add(day, "amount", -1), &[parent, "for 2031-03-10 is 11.999999", "give 12.00"]),
        (Add(day, "count", 1), &[parent, "count for 2031-03-10 is 5", "give 4"]),
        (Add(&["credits#", "\"4\""], "credits", 1), &["credits of 0x", "is 5", "give 4"]),
        (Add(&["length#carded"], "count", 1), &["acct_", "card delegations is 5", "give 4"]),
        (Delete(&["length#charges"]), &["deleg-", "number of charges is 0", "give 1"]),
        (Add(&["meter#", revoked], "passes", 1), &[revoked, "after its revocation: 3", "2 had"]),
        (AddEach(&["meter#", revoked], LATE_SPEND), &[revoked, "after its revocation: 3", "2 had"]),
    ]).await;
}

#[tokio::test]
async fn a_record_that_is_missing_stray_or_unreadable_is_named() {
    let (world, names) = traded().await;
    let [wallet, seller, bot, transfer, invoice, hold] =
        ["wallet", "seller", "bot", "transfer", "invoice", "captured_hold"]
            .map(|it| names.text(it));
    let pending = names.text("pending_card_delegation");
    let capture: &[&str] = &["payment#", hold];
    #[rustfmt::skip]
    assert_named(&world, &[
        (Delete(&["payment#", transfer]), &[wallet, "available money is 85.00", "give 88.00"]),
        (Delete(&["funding#", "payout"]), &["USD", "hold 115.00", "are 117.00"]),
        (Delete(capture), &[hold, "is missing", "3.00"]),
        (Delete(&["payment#", invoice]), &[invoice, "is missing", "5.00"]),
        (Delete(&["payment#", "chg_", "EUR"]), &["chg_", "is missing", "7.00"]),
        (Delete(&["charge#", "EUR"]), &["EUR", "hold 7.00", "are 0.00"]),
        (Add(capture, "amount", 1), &[hold, "is 3.000001 USD", "give 3.00 USD"]),
        (Set(capture, "created_at", string(&after(DAY))), &[hold, "but expired at"]),
        (Set(&["hold#", hold], "captured", number(usd(5))), &["5.00 of", hold, "held 4.00"]),
        (Set(&["hold#", hold], "status", string("voided")), &[hold, "has a captured amount"]),
        (Set(&["invoice#"], "status", string("finalized")), &[invoice, "not due"]),
        (Set(&["payment#", "quo_"], "purpose.quote.quote", string("quo_1")), &["one payment for quo_1"]),
        (Set(&["payment#", transfer], "currency", string("EUR")), &[wallet, transfer, "says EUR"]),
        (Delete(&["top-up#"]), &["chg_", "does not hold the top-up slot"]),
        (Delete(&["burn#", "awaiting"]), &["chg_", "is not waiting for it"]),
        (Delete(&["charge#", pending]), &["chg_", "holds the top-up slot, but is not pending"]),
        (Delete(&["charge#", pending]), &["burn_", "which is not pending"]),
        (Delete(&[&format!("wallet-summary#{wallet}")]), &[wallet, "no summary"]),
        (Set(&[&format!("wallet-summary#{wallet}")], "lanes", json!({"N": "4"})), &[wallet, "summary differs"]),
        (Delete(&[&format!("account#{seller}")]), &[seller, "does not exist", "wallet#"]),
        (Delete(&[&format!("grant#{bot}")]), &[bot, "does not exist", "delegate-key#"]),
        (Delete(&["format"]), &["the table", "no format item"]),
        (Copy(&["meter#"], "meter#del_1"), &["grant del_1", "does not exist", "meter#del_1"]),
        (Copy(&["pocket#"], "pocket#wal_1#0"), &["wallet wal_1", "does not exist"]),
        (Copy(&["pocket#"], &format!("pocket#{wallet}#64")), &["#64 has a key that"]),
        (Copy(&["pocket#"], &format!("pocket#{wallet}#1")), &[wallet, "nothing reads its lane 1"]),
        (Copy(&["payment#"], "payment#pay_1"), &["payment#pay_1 has a key that"]),
        (Set(&["session#"], "expires_at", string("soon")), &["session#", "unreadable"]),
        (Set(&["meter#", bot], "count", number("1.5")), &["`count`", bot, "unreadable"]),
    ]).await;
}

#[tokio::test]
async fn a_spend_that_its_terms_forbade_is_named() {
    let (world, names) = traded().await;
    let [wallet, seller_wallet, parent, bot, transfer, delegation, card] =
        ["wallet", "seller_wallet", "parent", "bot", "transfer", "delegation", "card_delegation"]
            .map(|name| names.text(name));
    // Only the event that lowered the limit to 9.00 has both of these.
    let lowered: &[&str] = &["event#", parent, "\"version\":{\"N\":\"1\"}", "\"9000000\""];
    let created: &[&str] = &["event#", "delegate.created", &format!("\"id\":{}", string(parent))];
    let card_created: &[&str] = &["event#", card];
    let policy: &[&str] = &["event#", "policy.created", "\"60000000\""];
    let limit = |name| format!("subject.grant.limits.{name}");
    let rule = |name| format!("subject.policy.policy.rules.{name}");
    let nobody = || json!({"L": []});
    #[rustfmt::skip]
    assert_named(&world, &[
        (Add(lowered, &limit("daily_amount"), -1), &[parent, "2031-03-10 had reached 9.00", "8.999999"]),
        (Set(lowered, &limit("daily_count"), number(2)), &[parent, "count", "reached 3", "allows 2"]),
        (Set(lowered, &limit("monthly_amount"), number(usd(8))), &[parent, "in 2031-03 had reached 9.00"]),
        (Set(created, &limit("total_amount"), number(usd(7))), &[parent, "in all had reached 8.00"]),
        (Set(created, &limit("per_payment"), number(usd(5))), &[parent, "for 6.00", "allows 5.00"]),
        (Set(created, &limit("payees"), nobody()), &[parent, "pays", seller_wallet]),
        (Set(created, "subject.grant.status", string("revoked")), &[parent, "1 was revoked"]),
        (Set(created, "subject.grant.expires_at", string(NOON)), &[parent, "1 was expired"]),
        (Set(created, "subject.grant.source.wallet", string("wal_1")), &[parent, "another source"]),
        (Set(created, &limit("approval_above"), number(usd(1))), &[bot, "2.00 needed approval"]),
        (Delete(&["event#", "approval.used"]), &[bot, "6.00 needed approval", "0 used"]),
        (Add(lowered, &limit("daily_amount"), 1), &[parent, "records of version 2 differ"]),
        (Add(&[&format!("grant#{parent}")], "limits.daily_amount", 1), &["records of version 4 differ"]),
        (Delete(lowered), &[parent, "no event records version 2 of 4"]),
        (Delete(lowered), &[parent, "under version 2, which is unknown"]),
        (Set(&["event#", delegation], "subject.grant.holder.organisation.permissions", nobody()), &[transfer, "may not pay"]),
        (Set(card_created, &limit("total_count"), number(0)), &[card, "reached 1", "allows 0"]),
        (Set(&["charge#", card], "card", string("pm_1")), &[card, "from pm_1"]),
        (Set(policy, &rule("daily"), number(usd(2))), &[wallet, "3.00 had left in 2031-03-10", "2.00"]),
        (Set(policy, &rule("monthly"), number(usd(2))), &[wallet, "3.00 had left in 2031-03 ", "2.00"]),
        (Set(policy, &rule("per_payment"), number(usd(2))), &[transfer, "for 3.00", "allows 2.00"]),
        (Set(policy, &rule("approved"), nobody()), &[transfer, seller_wallet, "does not allow"]),
        (Set(policy, &rule("blocked"), json!({"L": [string(seller_wallet)]})), &[transfer, "does not allow"]),
        (Add(&["payment#", transfer], "terms.wallet_version", 1), &[transfer, "2, which is frozen"]),
        (Delete(&["event#", "wallet.frozen"]), &[wallet, "no event records version 2 of 6"]),
        (Add(&["event#", "wallet.frozen"], "subject.freeze.wallet_version", 1), &[wallet, "an event too many"]),
        (Set(&[&format!("wallet#{wallet}")], "policies", nobody()), &[wallet, "not those that its events give"]),
    ]).await;
}

#[tokio::test]
async fn a_revocation_that_stopped_before_its_fence_is_only_noted() {
    let (world, names) = traded().await;
    let meter = ["meter#", names.text("revoked")];
    assert_noted(&world, Add(&meter, "fence", -1), "its revocation stopped").await;
}

#[tokio::test]
async fn a_meter_without_a_fenced_version_is_judged_by_its_fence() {
    let (world, names) = traded().await;
    let pk = format!("meter#{}", names.text("revoked"));
    let items = world.table().scan().await;
    let mut item = items.into_iter().find(|item| item["pk"] == string(&pk)).unwrap();
    item.as_object_mut().unwrap().remove("fenced_version").unwrap();
    put(&world, &item).await;
    assert_noted(&world, AddEach(&[&pk], LATE_SPEND), "its revocation stopped").await;
    assert_named(&world, &[(Add(&[&pk], "passes", 1), &["after its revocation"])]).await;
}

#[tokio::test]
async fn a_freeze_that_stopped_before_its_last_fence_is_only_noted() {
    let (world, _, seller) = market().await;
    world.table().widen(&seller.wallet, 4).await;
    act(&seller, &wallet_path(&seller, "/freeze")).await.expect(200);
    assert_clean(&world).await;
    let pocket: &[&str] = &[&format!("pocket#{}#3", seller.wallet)];
    assert_noted(&world, Add(pocket, "fence", -1), "its freeze stopped").await;
    assert_noted(&world, Delete(pocket), "its freeze stopped").await;
}

#[tokio::test]
async fn lanes_that_could_pass_a_limit_or_lose_a_hold_are_named() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(daily(10)).await;

    world.table().widen(&bot.id, 2).await;
    bot.hold(DOLLAR, json!({"payee_wallet_id": seller.wallet})).await.expect(201);
    let caps = string(&format!("{} 1", usd(10)));
    let meter = format!("meter#{}#2", bot.id);
    #[rustfmt::skip]
    assert_named(&world, &[
        (Set(&["shares#"], "caps.amount 2031-03-10", caps), &[&bot.id, "pass the limit by 1"]),
        (Copy(&["meter#"], &meter), &[&bot.id, "nothing reads its lane 2"]),
        (Add(&["pocket#"], "reserved", -2_000_000), &[&owner.wallet, "a figure below zero"]),
    ]).await;
}

#[tokio::test]
async fn a_second_grantees_freeze_that_is_lost_is_named() {
    let (world, owner, _) = market().await;
    for _ in 0..2 {
        let (agency, _) = grantee(&world, &owner, json!({})).await;
        act(&agency, &wallet_path(&owner, "/freeze")).await.expect(200);
    }
    let wallet: &[&str] = &[&format!("wallet#{}", owner.wallet)];
    let lost = Set(wallet, "also_frozen_by", json!({"L": []}));
    assert_named(&world, &[(lost, &[&owner.wallet, "not those that its events give"])]).await;
}

#[tokio::test]
async fn the_list_of_pending_approvals_may_differ_only_in_lapsed_ones() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(merged(daily(10), json!({"approval_above": usd(1)}))).await;
    let id: &str = &approval_id(bot.buy(&seller, 2 * DOLLAR).await);
    let (list, approval): (&[&str], &[&str]) = (&["pending-approvals#"], &["approval#"]);
    #[rustfmt::skip]
    assert_named(&world, &[
        (Delete(list), &[id, "is not listed"]),
        (Delete(approval), &[id, "is listed as pending"]),
        (Set(approval, "status", string("denied")), &[id, "is listed as pending"]),
        (Set(list, &format!("expiries.{id}"), string(NOON)), &[id, "is listed as pending"]),
    ]).await;

    // The first leaves the list before the sweep sees it. The second is swept, and stays listed.
    world.set_clock(&after(DAY)).await;
    approval_id(bot.buy(&seller, 3 * DOLLAR).await);
    assert_clean(&world).await;
    world.set_clock(&after(3 * DAY)).await;
    world.a.sweep().await;
    assert_clean(&world).await;
}

#[tokio::test]
async fn only_what_the_table_may_have_dropped_may_be_missing() {
    let (world, owner, seller) = market().await;
    add_policy(&owner, &owner, json!({"dailyLimit": "1.00"})).await;
    let bot = owner.delegate(daily(1)).await;
    let days = ["2001-01-01", "2998-12-22", "2998-12-23", "2999-01-01"];
    for day in days {
        world.set_clock(&format!("{day}T12:00:00Z")).await;
        bot.buy(&seller, DOLLAR).await.expect(200);
    }
    assert_clean(&world).await;
    let past_its_ttl = Delete(&["day#", "2001-01-01"]).audit(&world).await.unwrap();
    assert!(past_its_ttl.discrepancies.is_empty(), "{past_its_ttl:#?}");
    let pocket: &[&str] = &[&format!("pocket#{}#0", owner.wallet)];
    #[rustfmt::skip]
    assert_named(&world, &[
        (Delete(&["day#", "2999-01-01"]), &["amount for 2999-01-01 is 0.00", "give 1.00"]),
        (Add(&["day#", "2998-12-22"], "count", 1), &["count for 2998-12-22 is 2"]),
        (Add(&["day#", "2998-12-22"], "h720#", 1), &["count for 2998-12-22h720 is 2"]),
        (Add(&["meter#"], "2998-12#", 1), &["meter's count for 2998-12 is 3"]),
        (Add(pocket, "2998-12-23", -1), &["outflow of 2998-12-23 is 0.999999"]),
        (Add(pocket, "2998-12", -1), &["outflow of 2998-12 is 1.999999"]),
    ]).await;
}

#[tokio::test]
async fn every_page_is_read_though_the_store_throttles() {
    let world = World::start().await;
    for id in 0..2_100 {
        let id = id.to_string();
        let claim =
            json!({"pk": string(&format!("claim#{id}")), "sk": string("-"), "id": string(&id)});
        put(&world, &claim).await;
    }
    world.set_faults(Faults { throttled: 0.5, ..Faults::default() });
    let report = run_local(world.a.front.url()).await.unwrap();
    assert_eq!(report.items, world.table().scan().await.len() as u64);
    assert!(world.count(Fault::Throttled) > 0);
}

#[tokio::test]
async fn throttling_that_outlasts_a_request_is_waited_out() {
    let (world, ..) = market().await;
    world.set_faults(Faults { throttled: 1.0, ..Faults::default() });
    let relent = async {
        tokio::time::sleep(Duration::from_secs(7)).await;
        world.set_faults(Faults::default());
    };
    let (report, ()) = tokio::join!(run_local(world.a.front.url()), relent);
    assert_eq!(report.unwrap().items, world.table().scan().await.len() as u64);
}

#[tokio::test]
async fn a_store_that_never_answered_is_not_waited_for() {
    let world = World::start().await;
    world.set_faults(Faults { outage: Some(Outage::Down), ..Faults::default() });
    let audit = tokio::time::timeout(Duration::from_secs(30), run_local(world.a.front.url()));
    audit.await.expect("it gives up within seconds").unwrap_err();
}

#[tokio::test]
async fn a_command_in_the_wrong_mode_is_refused_and_names_its_table() {
    let (world, ..) = market().await;
    for command in ["audit", "charges list"] {
        let error = operate(&world, &format!("{command} --mode live")).await.unwrap_err();
        let error = format!("{error:#}");
        assert!(error.contains(world.store_url()) && error.contains("holds test data"), "{error}");
    }
}

#[tokio::test]
async fn a_table_of_a_newer_format_is_refused() {
    let world = World::start().await;
    let error = Add(&["format"], "version", 1).audit(&world).await.unwrap_err();
    assert!(error.to_string().contains("upgrade Purser"), "{error}");
}
