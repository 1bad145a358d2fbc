//! Opening a chain wallet, its balance, and the wall between it and the ledger.

use purser_tests::world::Instance;

use super::*;
use crate::audit::trade::operate;

#[tokio::test]
async fn each_mode_has_one_network_and_each_wallet_its_own_address_in_a_mail() {
    for (live, own, other) in [(false, NETWORK, "eip155:8453"), (true, "eip155:8453", NETWORK)] {
        let node = Node::start(at(0)).await;
        let world = World::start_with(0, |it| (it.live, it.rpc) = (live, Some(node.url()))).await;
        let owner = world.account(0).await;
        for network in [other, "base", ""] {
            let reply = changes_nothing(&world, open(&owner, network)).await;
            assert_names(reply, (400, "VALIDATION_ERROR"), &format!("must be {own} "));
        }
        let wallets = [open(&owner, own).await.expect(201), open(&owner, own).await.expect(201)];
        assert_ne!(wallets[0].text("address"), wallets[1].text("address"));
        let mail = json!(world.mail_to(&owner).await).to_string();
        for wallet in wallets {
            wallet.has(json!({"network": own, "balance": "0.00"}));
            assert!(mail.contains(wallet.text("id")) && mail.contains(wallet.text("address")));
        }
        let ledger = wallet_path(&owner, "");
        owner.get(&ledger).await.expect(200).has(json!({"network": null, "address": null}));
        let changed = owner.patch(&ledger, json!({"network": own})).await;
        assert_names(changed, (400, "VALIDATION_ERROR"), "network");
    }
}

#[tokio::test]
async fn with_no_node_no_wallet_opens_and_only_withdrawals_are_signed() {
    let node = Node::start(at(0)).await;
    let world = World::start_with(0, |it| (it.live, it.rpc) = (true, Some(node.url()))).await;
    let (mut owner, base) = (world.account(0).await, "eip155:8453");
    owner.wallet = open(&owner, base).await.expect(201).text("id").to_owned();
    let key = owner.delegate(merged(daily(5), json!({"wallet_id": owner.wallet}))).await;
    // The stand-in for the chain exists only in test mode.
    let nodeless = Instance::start(&world.harness, |options| options.live = true).await.unwrap();
    nodeless.set_clock(NOON).await;
    let (caller, bot) = (nodeless.with_key(owner.key()), nodeless.with_key(key.key()));
    let usdc = "0x833589fCD6eDb6E08f4c7C32D4f71b54bdA02913";
    let on_base = merged(offer(SELLER, 1), json!({"network": base, "asset": usdc, "extra": {}}));

    changes_nothing(&world, async {
        assert_names(open(&caller, base).await, (409, "NO_NODE"), "NodeUrlArn");
        let refused = bot.post(PAYMENTS, order_for(demand([on_base]))).await;
        let check = bot.post("/v1/settle/check", json!({"amount": "1", "pay_to": SELLER})).await;
        check.expect(200).has(json!({"refusal": refused.error(), "max_amount": "0"}));
        assert_names(refused, (409, "no_node"), "NodeUrlArn");
    })
    .await;
    let withdrawn = withdraw(&caller, &owner, withdrawal(OTHER, 1)).await.expect(201);
    assert!(withdrawn["transaction"]["data"].is_string());
}

#[tokio::test]
async fn the_balance_is_the_chains_or_unavailable() {
    let scene = Scene::start().await;
    let owner = &scene.owner;
    let (balance, wallet) = (wallet_path(owner, "/balance"), wallet_path(owner, ""));
    let sound = NodeFaults::default();
    for faults in [
        NodeFaults { chain_id: Some(1), ..sound },
        NodeFaults { has_no_code: true, ..sound },
        outage(NodeOutage::Down),
        outage(NodeOutage::Empty),
    ] {
        scene.node.set(faults);
        owner.get(&balance).await.expect(503);
        assert_eq!(owner.get(&wallet).await.expect(200).get("balance"), None, "{faults:?}");
        assert_eq!(owner.list("/v1/wallets").await.len(), 2);
    }
    scene.node.set(sound);
    let payment = buy(&*scene.key(daily(1)).await, 1).await.expect(201);
    assert_eq!(owner.balance().await, FUNDS);
    scene.submit(&payment).unwrap();
    let expected = json!({"balance": "99.999999", "available": "99.999999", "pending": "0.00"});
    owner.get(&balance).await.expect(200).has(expected);
    owner.get(&wallet).await.expect(200).has(json!({"balance": "99.999999"}));
}

#[tokio::test]
async fn ledger_money_neither_enters_nor_leaves() {
    let scene = Scene::start().await;
    let Scene { world, owner, .. } = &scene;
    let (partner, bot) = (world.account(100 * DOLLAR).await, scene.key(daily(50)).await);
    let (ours, theirs) = (&owner.wallet, &partner.wallet);
    let settling = json!({"quote_token": partner.quote(1).await, "payment_attempt_id": "a"});
    let holding =
        |payee| json!({"amount": "1", "payee_wallet_id": payee, "payment_attempt_id": "b"});
    let bill = format!("{}/pay", open_invoice(&partner).await);
    let requests: [(&Client, &str, Value); 12] = [
        (owner, "/v1/quote", scene.on_wallet(json!({"quote_amount": "1"}))),
        (owner, "/v1/settle", scene.on_wallet(settling.clone())),
        (&bot, "/v1/settle", settling),
        (owner, "/v1/payments", json!({"from": ours, "to": theirs, "amount": "1"})),
        (&partner, "/v1/payments", json!({"from": theirs, "to": ours, "amount": "1"})),
        (owner, "/v1/invoices", invoice_request(owner)),
        (owner, &bill, json!({"from": ours, "amount": "5.00"})),
        (&bot, "/v1/holds", holding(theirs)),
        (owner, "/v1/holds", scene.on_wallet(holding(theirs))),
        (&partner, "/v1/holds", holding(ours)),
        (owner, &wallet_path(owner, "/fund"), json!({"amount": "1"})),
        (owner, "/v1/sandbox/fund", json!({"walletId": ours, "amount": "1"})),
    ];
    changes_nothing(world, async {
        for (caller, path, body) in requests {
            let reply = caller.post(path, body).await;
            assert!(reply.status == 400 && reply.text.contains("is a chain wallet"), "{reply}");
        }
        for command in ["deposit", "payout"] {
            let words = format!("{command} --wallet {ours} --amount 1 --reference bank-1");
            let error = operate(world, &words).await.unwrap_err().to_string();
            assert!(error.contains("is a chain wallet"), "{error}");
        }
        let refused = withdraw(&partner, &partner, withdrawal(OTHER, 1)).await;
        assert_names(refused, (400, "invalid_request"), "is a ledger wallet");
    })
    .await;
}

#[tokio::test]
async fn an_exported_wallet_is_closed_for_good_but_its_payments_still_end() {
    let scene = Scene::start().await;
    let Scene { world, owner, .. } = &scene;
    let (bot, request) = (scene.key(daily(5)).await, order(SELLER, DOLLAR));
    bot.post(PAYMENTS, request.clone()).await.expect(201);
    operate(world, &format!("wallet export --wallet {}", owner.wallet)).await.unwrap();
    let mut mails = world.mail_to(owner).await.into_iter();
    let mail = mails.find(|it| it["subject"] == "A chain wallet's key was exported").unwrap();
    assert!([&owner.wallet, &scene.address].iter().all(|it| mail.text("text").contains(*it)));
    act(owner, &wallet_path(owner, "/unfreeze")).await.expect(409);
    buy(&bot, 1).await.refused(403, "wallet_frozen");
    assert_eq!(bot.post(PAYMENTS, request).await.expect(201).get("payload"), None);
    scene.finalize(LIFE).await;
    assert_eq!(scene.sweep().await, [0, 1, 0]);
    assert_clean(world).await;
}
