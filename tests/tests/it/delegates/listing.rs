//! Finding keys and wallets, and what a key may really spend.

use crate::support::*;

#[tokio::test]
async fn keys_are_found_by_name_secret_parent_and_wallet() {
    let (world, owner, stranger) = market().await;
    let named = |name: &str, fields| merged(merged(parent(5), json!({"name": name})), fields);
    let team = owner.delegate(named("Équipe", json!({}))).await;
    let scout = team.delegate(named("Scout", json!({}))).await;
    scout.delegate(named("Cub scout", json!({}))).await;
    let wallet = owner.new_wallet().await;
    owner.delegate(named("Apart", json!({"wallet_id": wallet}))).await;
    let (agency, delegation) = grantee(&world, &owner, json!({})).await;
    agency.delegate(named("Hired", json!({"wallet_id": owner.wallet}))).await;

    let cases: [(&Client, String, &[&str]); 10] = [
        (&owner, "q=SCOUT".into(), &["Cub scout", "Scout"]),
        (&owner, "q=%C3%A9q".into(), &["Équipe"]),
        (&owner, "q=d".into(), &["Hired"]),
        (&owner, format!("q={}", scout.me().await.text("key_prefix")), &["Scout"]),
        (&owner, format!("parent_id={}", team.id), &["Scout"]),
        (&owner, format!("parent_id={delegation}"), &["Hired"]),
        (&owner, "parent_id=none".into(), &["Hired", "Apart", "Équipe"]),
        (&owner, format!("wallet_id={wallet}"), &["Apart"]),
        (&team, "parent_id=none".into(), &["Scout"]),
        (&stranger, format!("wallet_id={wallet}"), &[]),
    ];
    for (caller, query, names) in cases {
        let found = caller.list(&format!("/v1/delegates?limit=1&{query}")).await;
        assert_eq!(column(&found, "name"), names, "{query}");
    }
    for outsider in [&*stranger, &scout, &agency] {
        outsider.get(&format!("/v1/delegates?parent_id={}", team.id)).await.expect(404);
    }

    owner.patch(&format!("/v1/wallets/{wallet}"), json!({"name": "Travel"})).await.expect(200);
    assert_eq!(column(&owner.list("/v1/wallets?q=trav").await, "id"), [&wallet]);
}

#[tokio::test]
async fn a_key_shows_what_it_may_really_spend_and_what_stops_it() {
    let (world, _, seller) = market().await;
    let owner = world.account(8 * DOLLAR).await;
    let team = owner.delegate(merged(parent(10), json!({"name": "Team"}))).await;
    let bot = team.delegate(daily(9)).await;
    let expect = async |reader: &Client, [amount, budget]: [u64; 2], bound: Value| {
        let shown = reader.get(&bot.path).await.expect(200);
        assert!(reader.list("/v1/delegates").await.contains(&shown));
        shown.has(json!({"parent_name": "Team", "issuer_id": owner.id}));
        shown["spendable"].has(json!({"amount": usd(amount), "budget": usd(budget)}));
        shown["spendable"]["bound_by"].has(bound);
    };
    expect(&owner, [8, 9], json!({"code": "insufficient_balance"})).await;
    let (no_balance, _) = owner.new_key(json!({"permissions": ["delegations:read"]})).await;
    expect(&no_balance, [9, 9], json!({"delegate_id": bot.id})).await;

    add_policy(&owner, &owner, json!({"dailySpendingLimit": "7"})).await;
    team.buy(&seller, 2 * DOLLAR).await.expect(200);
    expect(&owner, [5, 8], json!({"code": "policy_denied"})).await;
    team.hold(8 * DOLLAR, json!({})).await.expect(201);
    expect(&owner, [0, 0], json!({"limit": "daily_amount_limit", "delegate_name": "Team"})).await;
    act(&owner, &wallet_path(&owner, "/freeze")).await.expect(200);
    expect(&owner, [0, 0], json!({"code": "wallet_frozen", "reason": "the wallet is frozen"}))
        .await;
}
