//! A good request for each route of the wallet dialect.

use super::*;

pub async fn rows(world: &World, owner: &Account, partner: &Account) -> Vec<Row> {
    let row = rows_of(owner);
    let wallet = &owner.wallet;
    let (_, delegation) = grantee(world, owner, json!({})).await;
    let (_, key) = owner.new_key(json!({"permissions": ["wallets:read"]})).await;
    let payment = owner.pay(wallet, &partner.wallet, "1").await.expect(201);
    let income = partner.pay(&partner.wallet, wallet, "1").await.expect(201);
    let policy = add_policy(owner, owner, json!({})).await;
    let (invoice, bill) = (draft_invoice(owner).await, open_invoice(partner).await);
    let (policy, invoice, bill) =
        (last_segment(&policy), last_segment(&invoice), last_segment(&bill));
    let named = json!({"name": "n"});
    let transfer = json!({"from": wallet, "to": partner.wallet, "amount": "5"});
    let funding = json!({"walletId": wallet, "amount": "1"});
    let grant = json!({"walletId": wallet, "granteeOrgId": partner.id, "permissions": ["read"]});
    let bot = owner.delegate(merged(daily(5), json!({"approval_above": "0"}))).await;
    let approval = approval_id(bot.hold(1, json!({})).await);
    let (webhook, letter) = crate::notifications::managing::failed_delivery(world, owner).await;
    let hook = json!({"url": world.a.base_url(), "events": ["*"], "enabled": false});
    vec![
        row("POST /v1/webhooks", MAKES_OWN).with(hook.clone()),
        row("GET /v1/webhooks", READS_OWN),
        row("GET /v1/webhooks/dlq", READS_OWN),
        row("POST /v1/webhooks/dlq/{}/retry", OWNED).on(&letter),
        row("POST /v1/webhooks/dlq/{}/discard", OWNED).on(&letter),
        row("GET /v1/webhooks/{}", OWNED).on(&webhook),
        row("PATCH /v1/webhooks/{}", OWNED).on(&webhook).with(hook),
        row("POST /v1/webhooks/{}/test", OWNED).on(&webhook),
        row("DELETE /v1/webhooks/{}", OWNED).on(&webhook),
        row("POST /v1/delegations", OWNED).with(grant),
        row("GET /v1/delegations", READS_OWN),
        row("GET /v1/delegations/{}", OWNED).on(&delegation),
        row("PATCH /v1/delegations/{}", OWNED)
            .on(&delegation)
            .with(json!({"permissions": ["read"], "limits": {"dailyCount": 1}})),
        row("POST /v1/delegations/{}/pause", OWNED).on(&delegation),
        row("POST /v1/delegations/{}/resume", OWNED).on(&delegation),
        row("DELETE /v1/delegations/{}", OWNED).on(&delegation),
        row("POST /v1/wallets", MAKES_OWN).with(named.clone()),
        row("GET /v1/wallets", READS_OWN),
        row("GET /v1/wallets/{}", OWNED).on(wallet),
        row("GET /v1/wallets/{}/balance", OWNED).on(wallet),
        row("PATCH /v1/wallets/{}", OWNED).on(wallet).with(named.clone()),
        row("POST /v1/wallets/{}/freeze", OWNED).on(wallet),
        row("POST /v1/wallets/{}/unfreeze", OWNED).on(wallet),
        row("POST /v1/wallets/{}/fund", OWNED).on(wallet).with(funding.clone()),
        row("POST /v1/sandbox/fund", OWNED).with(funding),
        row("POST /v1/payments", OWNED).with(transfer.clone()),
        row("GET /v1/payments", READS_OWN),
        row("GET /v1/payments/{}", OWNED).on(payment.text("id")),
        row("POST /v1/payments/{}/reverse", OWNED)
            .on(income.text("id"))
            .with(json!({"amount": "0.5", "reason": "r"})),
        row("GET /v1/wallets/{}/transactions", OWNED).on(wallet),
        row("POST /v1/wallets/{}/policies", OWNED).on(wallet).with(named.clone()),
        row("GET /v1/wallets/{}/policies", OWNED).on(wallet),
        row("GET /v1/wallets/{}/policies/{}", OWNED).on(wallet).on(policy),
        row("PATCH /v1/wallets/{}/policies/{}", OWNED).on(wallet).on(policy).with(named),
        row("DELETE /v1/wallets/{}/policies/{}", OWNED).on(wallet).on(policy),
        row("POST /v1/invoices", OWNED).with(invoice_request(owner)),
        row("GET /v1/invoices", READS_OWN),
        row("GET /v1/invoices/{}", OWNED).on(invoice),
        row("POST /v1/invoices/{}/finalize", OWNED).on(invoice),
        row("POST /v1/invoices/{}/void", OWNED).on(invoice),
        row("POST /v1/invoices/{}/pay", OWNED).on(bill).with(transfer),
        row("POST /v1/api-keys", OWNED)
            .with(json!({"name": "n", "permissions": ["wallets:read"], "walletIds": [wallet]})),
        row("GET /v1/api-keys", READS_OWN),
        row("GET /v1/api-keys/{}/cascade", OWNED).on(&key),
        row("GET /v1/api-keys/{}", OWNED).on(&key),
        row("DELETE /v1/api-keys/{}", OWNED).on(&key),
        row("GET /v1/organizations/me", READS_OWN),
        row("GET /v1/approvals/{}", OWNED_OR_MADE).on(&approval),
        row("POST /v1/approvals/{}/reject", OWNED).on(&approval).with(json!({"reason": "No"})),
    ]
}
