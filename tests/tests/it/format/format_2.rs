//! A table that format 2 wrote, with each kind of item that it added.

use super::{dumping::make_once, migration::migrate, *};
use crate::books::assert_books_add_up;
use crate::chain::stand_in::{present, sign_for};
use crate::notifications::Receiver;

const ADDED_KINDS: &str = "alert alert-mails delivery made play-balance play-nonce reversal shares webhooks withdrawal x402";

#[tokio::test]
async fn it_reads_pays_and_refuses_as_format_1_does() {
    let (world, service, names) = restore("2").await;
    let stored = stored_kinds(&world).await;
    assert!(stored.is_superset(&words(ADDED_KINDS)), "{stored:?}");
    migrate(&world).await;
    assert_reads_as_written(&world, &service, &names).await;
    assert_pays_and_refuses(&world, &service, &names).await;
}

#[tokio::test]
async fn a_chain_wallet_keeps_its_key_and_its_authorizations() {
    let (world, service, names) = migrated("2").await;
    let [owner, buyer] =
        ["chain_owner_key", "chain_key"].map(|key| service.with_key(names.text(key)));
    let wallet = owner.get(&format!("/v1/wallets/{}", names.text("chain_wallet"))).await;
    wallet.expect(200).has(json!({"address": names["address"], "balance": "4.99"}));
    let payments = buyer.list("/v1/x402/payments").await;
    let named = |it: &Value| format!("{} {}", it.text("amount"), it.text("status"));
    assert_eq!(
        BTreeSet::from_iter(payments.iter().map(named)),
        ["10000 settled", "300 signed", "7 lapsed"].map(String::from).into()
    );

    present(&service, &names["signed"], "300").await.expect(200);
    over_limit(sign_for(&service, &buyer, "989701").await, "total_amount_limit");
    let rest = sign_for(&service, &buyer, "989700").await.expect(201);
    present(&service, &rest, "989700").await.expect(200);
    service.sweep().await.has(json!({"authorizations_settled": 2}));
    assert_clean(&world).await;
}

#[tokio::test]
async fn a_widened_key_has_exactly_what_its_spends_and_reversal_left() {
    let (world, service, names) = migrated("2").await;
    let [owner, shop, busy] =
        ["newcomer_key", "shop_key", "busy_key"].map(|key| service.with_key(names.text(key)));
    assert_eq!((assert_books_add_up(&owner).await, assert_books_add_up(&shop).await), (3, 1));
    over_limit(busy.hold(2 * DOLLAR + 1, json!({})).await, "total_amount_limit");
    busy.hold(2 * DOLLAR, json!({})).await.expect(201);
    act(&shop, names.text("reversal")).await.expect(200).has(json!({"reversedAmount": "7.00"}));
    busy.get("/v1/delegates/me").await.expect(200).has(json!({"total_amount_used": usd(4)}));
    assert_clean(&world).await;
}

#[tokio::test]
async fn an_event_that_was_waiting_is_delivered() {
    let (_world, service, names) = migrated("2").await;
    let owner = service.with_key(names.text("newcomer_key"));
    let receiver = Receiver::answering(200).await;
    let webhook = format!("/v1/webhooks/{}", names.text("webhook"));
    owner.patch(&webhook, receiver.request(&["budget.threshold"])).await.expect(200);
    service.set_clock(&after(END + 4 * HOUR)).await;
    service.sweep().await.has(json!({"events_sent": 1}));
    receiver.distinct()[0]["data"].has(json!({"percent": 80, "used": usd(9)}));
}

#[tokio::test]
async fn what_a_key_made_is_replayed_kept_on_expiry_and_ended_with_it() {
    let (world, service, names) = migrated("2").await;
    let [owner, maker, made] =
        ["newcomer_key", "maker_key", "made_key"].map(|key| service.with_key(names.text(key)));
    let replayed = changes_nothing(&world, make_once(&maker)).await;
    replayed.expect(201).has(json!({"api_key": names["made_key"], "alerts": false}));
    service.set_clock(&after(END + HOUR)).await;
    service.sweep().await;
    assert_eq!(column(&made.list("/v1/holds").await, "status"), ["captured"]);
    owner.delete(&format!("/v1/api-keys/{}?cascade=true", names.text("maker"))).await.expect(204);
    made.get("/v1/delegates/me").await.expect(401);
    assert_clean(&world).await;
}

#[tokio::test]
async fn a_card_that_was_removed_is_taken_out_of_the_vault() {
    let (world, service, _) = restore("2").await;
    let is_card = |item: &Value| item["pk"].text("S").starts_with("cards#");
    let card = world.table().scan().await.into_iter().find(is_card).unwrap();
    crate::audit::damage::put(&world, &merged(card, json!({"removed": {"BOOL": true}}))).await;
    migrate(&world).await;
    for forgotten in [1, 0] {
        service.sweep().await.has(json!({"cards_forgotten": forgotten}));
    }
}
