//! Writes the dump of a new format: the trade of format 1, and an account that uses what came since.

use std::io::Write;

use purser_tests::cards::{AGENTS, PLANS};

use super::*;
use crate::audit::trade::{card_claim, operate, trade};
use crate::chain::{
    chain_owner,
    stand_in::{present, sign_for},
};
use crate::notifications::Function;

#[tokio::test]
#[ignore = "writes the dump of a new format version"]
async fn dump_the_current_format() {
    let world = World::start().await;
    let (newcomer, shop) = (world.account(20 * DOLLAR).await, world.account(0).await);
    let (on_chain, buyer) = chain_business(&world).await;
    let mut names = vec![
        json!({"now": after(END), "newcomer_key": newcomer.key(), "shop_key": shop.key()}),
        on_chain,
        budget_business(&world, &newcomer, &shop).await,
        trade(&world).await,
    ];
    // These are still open when the dump is taken.
    names.push(json!({"signed": sign_for(&world.a, &buyer, "300").await.expect(201)}));
    names.push(maker_business(&newcomer).await);
    card_business(&world, &newcomer, &shop).await;
    assert_clean(&world).await;

    let mut items = world.table().scan().await;
    items.sort_by_key(|item| [&item["pk"], &item["sk"]].map(Value::to_string));
    let format = items.iter().find(|item| item["pk"]["S"] == "format").unwrap();
    let mut dump = fs::File::create_new(dump_path(format["version"].text("N")))
        .expect("this format has no dump yet");
    for line in [names.into_iter().fold(json!({}), merged)].iter().chain(&items) {
        writeln!(dump, "{line}").unwrap();
    }
}

/// Of $5 of play USDC, a key pays one cent, and signs for an amount that is never taken.
async fn chain_business(world: &World) -> (Value, Delegate) {
    let (owner, address) = chain_owner(world).await;
    owner.post(&wallet_path(&owner, "/fund"), json!({"amount": "5"})).await.expect(200);
    let limits = json!({"wallet_id": owner.wallet, "total_amount_limit": usd(1)});
    let buyer = owner.delegate(limits).await;
    let taken = sign_for(&world.a, &buyer, "10000").await.expect(201);
    present(&world.a, &taken, "10000").await.expect(200);
    sign_for(&world.a, &buyer, "7").await.expect(201);
    let names = json!({
        "chain_owner_key": owner.key(), "chain_wallet": owner.wallet, "address": address,
        "chain_key": buyer.key(),
    });
    (names, buyer)
}

/// A widened key spends $9 of its $10, gets $1 back, and its alert waits for a dead receiver.
async fn budget_business(world: &World, owner: &Account, shop: &Account) -> Value {
    let function = Function::start(world).await;
    let dead = json!({"url": "http://127.0.0.1:1/", "events": ["budget.threshold"]});
    let webhook = owner.post("/v1/webhooks", dead).await.expect(201);
    let busy = owner.delegate(json!({"total_amount_limit": usd(10)})).await;
    for counter in [&busy.id, &owner.wallet] {
        world.table().widen(counter, 4).await;
    }
    busy.buy(shop, 2 * DOLLAR).await.expect(200);
    let large = busy.buy(shop, 7 * DOLLAR).await.expect(200);
    function.catch_up().await;
    let reversal = format!("/v1/payments/{}/reverse", large.text("settlement_id"));
    shop.post(&reversal, json!({"amount": "1"})).await.expect(200);
    json!({"webhook": webhook["id"], "busy_key": busy.key(), "reversal": reversal})
}

/// A key that expires makes a delegate under an `Idempotency-Key`, whose hold is kept on expiry.
async fn maker_business(owner: &Account) -> Value {
    let rights = ["delegations:write", "payments:write", "payments:receive"];
    let (maker, id) =
        owner.new_key(json!({"permissions": rights, "expiresAt": after(9 * DAY)})).await;
    let made = make_once(&maker).await.expect(201);
    let made = Delegate::from_reply(owner, &made);
    made.hold(DOLLAR, json!({"on_expiry": "capture"})).await.expect(201);
    json!({"maker": id, "maker_key": maker.key(), "made_key": made.key()})
}

pub async fn make_once(maker: &Client) -> Reply {
    let terms =
        merged(daily(3), json!({"name": "Made", "alerts": false, "expires_at": after(DAY)}));
    post_under(maker, "once", "/v1/delegates", &terms).await
}

/// The shop has a card charge refunded, and takes the plan from an agent.
async fn card_business(world: &World, buyer: &Account, shop: &Account) {
    let (claim, _) = card_claim(world, [buyer, shop], "approve", "USD").await;
    shop.post(SETTLE, claim).await.expect(200).has(json!({"success": true}));
    let charges = buyer.list("/v1/activity?kind=card").await;
    let refund = format!("charges reverse --charge {} --reference re_1", charges[0].text("id"));
    operate(world, &refund).await.unwrap();
    let (agent, plan) = (shop.get(AGENTS).await.expect(200), shop.get(PLANS).await.expect(200));
    let (agent, plan) = (agent["agents"][0].text("id"), plan["plans"][0].text("id"));
    shop.delete(&format!("{AGENTS}/{agent}/plan/{plan}")).await.expect(200);
}
