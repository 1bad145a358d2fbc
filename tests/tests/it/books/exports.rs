//! The activity and the reports as CSV, and how a chain wallet reconciles.

use purser_tests::calendar::Zone;

use super::*;

/// Each row by its columns' names, read as RFC 4180 says.
fn rows_of(reply: &Reply) -> Vec<Value> {
    assert_eq!(reply.header("content-type"), Some("text/csv; charset=utf-8"), "{reply}");
    let (mut lines, mut cells) = (Vec::new(), vec![String::new()]);
    let (mut is_quoted, mut last) = (false, ' ');
    for c in reply.text.chars() {
        is_quoted ^= c == '"';
        match c {
            '"' if is_quoted && last == '"' => cells.last_mut().unwrap().push(c),
            '"' => {}
            '\r' if !is_quoted => {}
            '\n' if !is_quoted => lines.push(std::mem::replace(&mut cells, vec![String::new()])),
            ',' if !is_quoted => cells.push(String::new()),
            _ => cells.last_mut().unwrap().push(c),
        }
        last = c;
    }
    assert!(lines.iter().all(|cells| cells.len() == lines[0].len()), "{reply}");
    lines[1..].iter().map(|cells| lines[0].iter().cloned().zip(cells.clone()).collect()).collect()
}

#[track_caller]
fn assert_file_name(reply: &Reply, name: &str) {
    let expected = format!("attachment; filename=\"purser-{name}.csv\"");
    assert_eq!(reply.header("content-disposition"), Some(&*expected));
}

#[tokio::test]
async fn users_text_stays_text() {
    let world = following_world().await;
    let owner = world.account(DOLLAR).await;
    let key = owner.delegate(merged(daily(1), json!({"name": "=SUM(A1)"}))).await;
    let texts = [
        ("+1", "'+1"),
        ("-2+3", "'-2+3"),
        (" @cmd", "' @cmd"),
        ("＝1", "'＝1"),
        ("a\",\"=b;=c", "a\",\"=b;=c"),
        ("café\r\n=1,2", "café\r\n=1,2"),
    ];
    for (text, _) in texts {
        let hold =
            key.hold(1_500, json!({"description": text, "vendor": "@lab"})).await.expect(201);
        capture(&key, &hold, 1_500).await.expect(200);
    }
    let rows = rows_of(&owner.get("/v1/activity?format=csv&kind=hold").await);
    assert!(column(&rows, "description").into_iter().rev().eq(texts.map(|it| it.1)), "{rows:#?}");
    rows[0].has(json!({"delegate_name": "'=SUM(A1)", "vendor": "'@lab", "amount": "0.0015"}));

    world.a.sweep().await;
    let query = "format=CSV&group_by=key,payee&since=2031-03-01&until=2031-04-01";
    let file = owner.get(&format!("/v1/reports/spend?{query}")).await;
    assert_file_name(&file, "spend-2031-03-01-to-2031-03-31");
    rows_of(&file)[0].has(json!({
        "key_id": key.id, "key_name": "'=SUM(A1)", "payee_name": "'@lab", "amount": "0.009",
        "count": "6", "currency": "USD",
    }));
}

#[tokio::test]
async fn a_bookkeeper_and_a_grantee_page_through_the_owners_names() {
    let world = World::start().await;
    let owner = Account::open_in(&world.a, DOLLAR, Zone::LOS_ANGELES).await;
    let spare = owner.post("/v1/wallets", json!({"name": "Spare"})).await.expect(201);
    let (agency, _) = grantee(&world, &owner, json!({})).await;
    world.set_clock("2031-04-01T06:00:00Z").await;
    owner.pay(&owner.wallet, spare.text("id"), "0.25").await.expect(201);
    let (bookkeeper, _) = owner.new_key(json!({"permissions": ["payments:read"]})).await;
    bookkeeper
        .get("/v1/account")
        .await
        .expect(200)
        .has(json!({"time_zone": "America/Los_Angeles"}));

    let first =
        bookkeeper.get("/v1/activity?format=csv&limit=1&since=2031-03-31&until=2031-04-01").await;
    assert_file_name(&first, "activity-2031-03-31-to-2031-03-31");
    let cursor = first.header("purser-cursor").unwrap();
    let second = bookkeeper.get(&format!("/v1/activity?cursor={cursor}")).await;
    assert_eq!(second.header("purser-cursor"), None);
    let rows = [rows_of(&first), rows_of(&second)].concat();
    assert_eq!(column(&rows, "balance_change"), ["-0.25", "0.25"]);
    for row in rows {
        row.has(json!({"direction": "internal", "to_wallet_name": "Spare", "date": "2031-03-31"}));
    }
    let path = format!("/v1/activity?wallet_id={}&kind=transfer", owner.wallet);
    let seen = agency.list(&path).await;
    assert_eq!(seen, owner.list(&path).await);
    let name = &owner.get(&wallet_path(&owner, "")).await.expect(200)["name"];
    seen[0].has(json!({"is_internal": true, "wallet_name": name}));
}

#[tokio::test]
async fn a_chain_wallet_reconciles_and_its_withdrawals_are_no_spends() {
    let world = following_world().await;
    let owner = world.account(0).await;
    let wallet = &chain_wallet(&owner, "5").await;
    let agent = owner.delegate(merged(daily(5), json!({"wallet_id": wallet}))).await;
    buy_from_paywall(&agent, 1_280_000, true).await;
    buy_from_paywall(&agent, 7, false).await;
    world.set_clock(&after(2 * HOUR)).await;
    world.a.sweep().await;
    let signed = withdraw(&owner, wallet, 3 * DOLLAR).await;
    world.a.sweep().await;

    let read = owner.get(&format!("/v1/wallets/{wallet}")).await.expect(200);
    let explorer = format!("https://sepolia.basescan.org/address/{}", read.text("address"));
    read["reconciliation"].has(json!({
        "paid": "1.28", "signed": "3.00", "balance": "3.72", "received": "5.00", "explorerUrl": explorer,
    }));
    let path = format!("/v1/activity?wallet_id={wallet}");
    let rows = owner.list(&path).await;
    assert_eq!(sum(&rows, "chain_change"), 3_720_000);
    rows[0].has(json!({"is_withdrawal": true, "chain_change": "0"}));
    let file = rows_of(&owner.get(&format!("{path}&format=csv")).await);
    assert_eq!(column(&file, "chain_received"), ["5.00", "", "", ""]);
    let empty = rows_of(&owner.get(&format!("{path}&format=csv&since=2040-01-01")).await);
    assert_eq!(column(&empty, "chain_signed"), ["3.00"]);
    assert_eq!(summary(&owner, "group_by=kind").await, ["x402 1280000 x1"]);

    let open = owner.list(&format!("/v1/x402/payments?wallet_id={wallet}&kind=withdrawal")).await;
    assert_eq!(column(&open, "id"), [signed.text("id")]);
    let again = json!({
        "to": open[0]["pay_to"], "amount": open[0]["amount"],
        "payment_attempt_id": open[0]["payment_attempt_id"],
    });
    let shown = owner.post(&format!("/v1/wallets/{wallet}/withdrawals"), again).await.expect(201);
    assert_eq!(shown["transaction"].text("data"), signed["transaction"].text("data"));
}
