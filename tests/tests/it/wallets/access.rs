//! Who may use each route on a wallet.

use super::DENIED;
use crate::support::*;

struct Row {
    method: &'static str,
    path: String,
    body: Value,
    needs: &'static str,
    owner_only: bool,
    /// The code for a caller with no tie to the wallet.
    hidden_as: &'static str,
}

impl Row {
    fn new(method: &'static str, path: &str, needs: &'static str) -> Self {
        let (path, body) = (path.to_owned(), Value::Null);
        Self { method, path, body, needs, owner_only: false, hidden_as: "WALLET_NOT_FOUND" }
    }

    fn with(self, body: Value) -> Self {
        Self { body, ..self }
    }

    fn owner_only(self) -> Self {
        Self { owner_only: true, ..self }
    }

    fn by_id(self) -> Self {
        Self { hidden_as: "NOT_FOUND", ..self }
    }

    async fn call(&self, caller: &Client) -> Reply {
        caller.call(self.method, &self.path, self.body.clone()).await
    }
}

/// One request for each route, on fresh objects, in an order in which all can succeed.
async fn rows(world: &World, owner: &Account, seller: &Account, policy_maker: &Client) -> Vec<Row> {
    let at = |rest| wallet_path(owner, rest);
    let of_wallet = |list| format!("/v1/{list}?walletId={}", owner.wallet);
    let payment = owner.pay(&owner.wallet, &seller.wallet, "1").await.expect(201);
    let policy = add_policy(policy_maker, owner, json!({"maxTransactionAmount": "50"})).await;
    let (invoice, bill) = (draft_invoice(owner).await, open_invoice(seller).await);
    let transfer = json!({"from": owner.wallet, "to": seller.wallet, "amount": "5"});
    let funding = json!({"walletId": owner.wallet, "amount": "1"});
    let third = world.account(0).await;
    let grant = json!({"walletId": owner.wallet, "granteeOrgId": third.id, "permissions": ["wallets:read"]});
    vec![
        Row::new("GET", &at(""), "wallets:read"),
        Row::new("GET", &at("/balance"), "wallets:read"),
        Row::new("PATCH", &at(""), "wallets:write").with(json!({"name": "Renamed"})),
        Row::new("POST", &at("/freeze"), "wallets:write"),
        Row::new("POST", &at("/unfreeze"), "wallets:write"),
        Row::new("POST", &at("/fund"), "wallets:write").with(json!({"amount": "1"})).owner_only(),
        Row::new("POST", "/v1/sandbox/fund", "wallets:write").with(funding).owner_only(),
        Row::new("POST", "/v1/payments", "payments:write").with(transfer.clone()),
        Row::new("POST", &format!("{bill}/pay"), "payments:write").with(transfer),
        Row::new("GET", &of_wallet("payments"), "payments:read"),
        Row::new("GET", &format!("/v1/payments/{}", payment.text("id")), "payments:read").by_id(),
        Row::new("POST", &at("/policies"), "policies:write").with(json!({"name": "New"})),
        Row::new("GET", &at("/policies"), "policies:read"),
        Row::new("PATCH", &policy, "policies:write").with(json!({"name": "Renamed"})),
        Row::new("DELETE", &policy, "policies:write").owner_only(),
        Row::new("POST", "/v1/invoices", "invoices:write").with(invoice_request(owner)),
        Row::new("GET", &of_wallet("invoices"), "invoices:read"),
        Row::new("GET", &invoice, "invoices:read").by_id(),
        Row::new("POST", &format!("{invoice}/finalize"), "invoices:write").by_id(),
        Row::new("POST", &format!("{invoice}/void"), "invoices:write").by_id(),
        Row::new("POST", "/v1/delegations", "delegations:write").with(grant).owner_only(),
    ]
}

fn all_but(permission: &str) -> Vec<&'static str> {
    DELEGABLE.into_iter().filter(|other| *other != permission).collect()
}

#[tokio::test]
async fn the_owner_and_a_grantee_with_just_the_needed_permission_are_let_in() {
    let (world, owner, seller) = market().await;
    for row in rows(&world, &owner, &seller, &owner).await {
        let reply = row.call(&owner).await;
        assert!(reply.is_success(), "{reply}");
    }
    for permission in DELEGABLE {
        let (agency, _) = grantee(&world, &owner, json!({"permissions": [permission]})).await;
        let policy_maker = if permission == "policies:write" { &agency } else { &owner };
        let rows = rows(&world, &owner, &seller, policy_maker).await;
        let opened: Vec<_> =
            rows.iter().filter(|r| r.needs == permission && !r.owner_only).collect();
        assert!(!opened.is_empty(), "{permission} guards nothing");
        for row in opened {
            let reply = row.call(&agency).await;
            assert!(reply.is_success(), "with {permission}: {reply}");
        }
    }
}

#[tokio::test]
async fn everyone_else_is_kept_out_and_changes_nothing() {
    let (world, owner, seller) = market().await;
    let (expired, _) = grantee(&world, &owner, json!({"expiresAt": after(1)})).await;
    let (revoked, delegation) = grantee(&world, &owner, json!({})).await;
    owner.delete(&format!("/v1/delegations/{delegation}")).await.expect(200);
    let stranger = world.account(0).await;
    let (agency, _) = grantee(&world, &owner, json!({})).await;
    let everything = [&DELEGABLE[..], &KEY_ONLY].concat();
    let confined = |wallet| json!({"permissions": everything, "walletIds": [wallet]});
    let (confined_owner, _) = owner.new_key(confined(owner.new_wallet().await)).await;
    let (confined_agency, _) = agency.new_key(confined(agency.wallet.clone())).await;
    let bot = owner.delegate(parent(50)).await;
    world.set_clock(&after(1)).await;

    for row in rows(&world, &owner, &seller, &owner).await {
        let others = json!({"permissions": all_but(row.needs)});
        let (other_grantee, _) = grantee(&world, &owner, others.clone()).await;
        let (weak_key, _) = owner.new_key(others.clone()).await;
        let (weak_stranger, _) = stranger.new_key(others).await;
        let hidden = (404, row.hidden_as);
        let mut callers: Vec<(_, &Client, _)> = vec![
            ("no key", &world.a, (401, "UNAUTHORIZED")),
            ("the owner's key without the permission", &weak_key, DENIED),
            ("a stranger's key without the permission", &weak_stranger, DENIED),
            ("a grantee with all the others", &other_grantee, DENIED),
            ("an expired grantee", &expired, hidden),
            ("a revoked grantee", &revoked, hidden),
            ("a stranger", &stranger, hidden),
            ("the owner's key for another wallet", &confined_owner, DENIED),
            ("a grantee's key for another wallet", &confined_agency, DENIED),
            ("a delegate key", &bot, DENIED),
        ];
        callers.extend(row.owner_only.then_some(("a grantee with all eight", &*agency, DENIED)));
        changes_nothing(&world, async {
            for (who, caller, outcome) in callers {
                let reply = row.call(caller).await;
                assert_eq!(reply.outcome(), outcome, "{who}: {reply}");
            }
        })
        .await;
    }
}

#[tokio::test]
async fn access_is_judged_before_the_other_fields() {
    let (world, owner, stranger) = market().await;
    let (reader, _) = grantee(&world, &owner, json!({"permissions": ["wallets:read"]})).await;
    for (caller, outcome) in [(&stranger, (404, "WALLET_NOT_FOUND")), (&reader, DENIED)] {
        assert_eq!(caller.pay(&owner.wallet, "wal_unknown", "-1").await.outcome(), outcome);
        let renamed = caller.patch(&wallet_path(&owner, ""), json!({"name": ""})).await;
        assert_eq!(renamed.outcome(), outcome);
    }
}

#[tokio::test]
async fn a_grantee_with_all_eight_sees_nothing_else_of_the_owner_s() {
    let (world, owner, seller) = market().await;
    let (agency, delegation) = grantee(&world, &owner, json!({})).await;
    let private = owner.new_wallet().await;
    owner.pay(&owner.wallet, &private, "2").await.expect(201);
    let payment = owner.pay(&private, &seller.wallet, "1").await.expect(201);
    let bot = owner.delegate(daily(1)).await;

    agency.get(&format!("/v1/wallets/{private}")).await.refused(404, "WALLET_NOT_FOUND");
    agency.pay(&private, &agency.wallet, "1").await.refused(404, "WALLET_NOT_FOUND");
    agency.get(&format!("/v1/payments/{}", payment.text("id"))).await.refused(404, "NOT_FOUND");
    agency.delete(&format!("/v1/delegations/{delegation}")).await.refused(404, "NOT_FOUND");
    agency.delete(&bot.path).await.refused(404, "delegate_not_found");
    assert_eq!(column(&agency.list("/v1/wallets").await, "id"), [&agency.wallet]);
    for list in ["/v1/payments", "/v1/delegations", "/v1/delegates", "/v1/settlements"] {
        assert!(agency.list(list).await.is_empty(), "{list}");
    }
}

#[tokio::test]
async fn a_confined_key_lists_only_its_wallets_items() {
    let (world, owner, seller) = market().await;
    let second = owner.new_wallet().await;
    grantee(&world, &owner, json!({})).await;
    owner.pay(&owner.wallet, &seller.wallet, "1").await.expect(201);
    draft_invoice(&owner).await;
    let on_second = json!({"walletId": second, "permissions": ["wallets:read"]});
    let delegation = owner.grant(&seller, on_second).await;
    let payment = owner.pay(&owner.wallet, &second, "1").await.expect(201);
    let invoice = merged(invoice_request(&owner), json!({"walletId": second}));
    let invoice = owner.post("/v1/invoices", invoice).await.expect(201);
    let everything = [&DELEGABLE[..], &KEY_ONLY].concat();
    let (key, key_id) =
        owner.new_key(json!({"permissions": everything, "walletIds": [second]})).await;

    for (list, id) in [
        ("wallets", &*second),
        ("delegations", &delegation),
        ("payments", payment.text("id")),
        ("invoices", invoice.text("id")),
        ("api-keys", &key_id),
    ] {
        assert_eq!(column(&key.list(&format!("/v1/{list}")).await, "id"), [id], "{list}");
    }
    assert_eq!(key.post("/v1/wallets", json!({"name": "n"})).await.outcome(), DENIED);
}
