//! Invoices, from draft to paid or void.

use super::INVALID;
use crate::support::*;

#[tokio::test]
async fn an_invoice_adds_up_its_lines_and_is_paid_by_an_ordinary_payment() {
    let (_world, owner, seller) = market().await;
    let labels = json!({"walletId": seller.wallet, "customerId": "c1", "memo": "March", "dueDate": "2031-04-01"});
    let lines = json!({"lineItems": [
        {"description": "Calls", "unitPrice": 0.1, "quantity": 3},
        {"description": "Setup", "unitPrice": "2"},
    ]});
    let invoice = seller.post("/v1/invoices", merged(labels.clone(), lines)).await.expect(201);
    invoice.has(labels);
    invoice.has(json!({
        "status": "DRAFT", "total": "2.30", "currency": "USD", "paidAt": null, "paymentId": null,
        "lineItems": [
            {"description": "Calls", "unitPrice": "0.10", "quantity": 3, "total": "0.30"},
            {"description": "Setup", "unitPrice": "2.00", "quantity": 1, "total": "2.00"},
        ],
    }));
    assert!(invoice.text("id").starts_with("ainv_"));
    let path = format!("/v1/invoices/{}", invoice.text("id"));
    act(&seller, &format!("{path}/finalize")).await.expect(200).has(json!({"status": "FINALIZED"}));

    let pay = async |amount| {
        let body = json!({"from": owner.wallet, "amount": amount, "idempotencyKey": "k"});
        owner.post(&format!("{path}/pay"), body).await
    };
    pay("2.29").await.refused(400, "INVALID_AMOUNT");
    pay("2.31").await.refused(400, "INVALID_AMOUNT");
    let payment = pay("2.3").await.expect(201);
    payment.has(json!({"invoiceId": invoice["id"], "to": seller.wallet, "amount": "2.30"}));
    assert_eq!(pay("2.30").await.expect(200), payment);
    let paid = seller.get(&path).await.expect(200);
    paid.has(json!({"status": "PAID", "paymentId": payment["id"]}));
    assert_time(&paid["paidAt"], NOON);
    assert_eq!(seller.balance().await, 2_300_000);
}

#[tokio::test]
async fn an_invoice_moves_only_forwards() {
    let (_world, owner, seller) = market().await;
    let step = async |invoice: &str, action: &str| {
        let caller = if action == "pay" { &owner } else { &seller };
        caller
            .post(&format!("{invoice}/{action}"), json!({"from": owner.wallet, "amount": "5"}))
            .await
    };
    let stuck = (409, "INVALID_STATE");
    for (history, outcomes) in [
        (&[][..], [(200, ""), (200, ""), (404, "NOT_FOUND")]),
        (&["finalize"], [stuck, (200, ""), (201, "")]),
        (&["finalize", "pay"], [stuck, stuck, stuck]),
        (&["finalize", "void"], [stuck, stuck, stuck]),
    ] {
        for (action, outcome) in ["finalize", "void", "pay"].into_iter().zip(outcomes) {
            let invoice = draft_invoice(&seller).await;
            for earlier in history {
                assert!(step(&invoice, earlier).await.is_success());
            }
            assert_eq!(
                step(&invoice, action).await.outcome(),
                outcome,
                "{action} after {history:?}"
            );
        }
    }
}

#[tokio::test]
async fn a_refused_payment_leaves_the_invoice_payable() {
    let (world, owner, seller) = market().await;
    let invoice = format!("{}/pay", open_invoice(&seller).await);
    let pay = async |payer: &Account| {
        payer.post(&invoice, json!({"from": payer.wallet, "amount": 5})).await
    };
    pay(&world.account(DOLLAR).await).await.refused(402, "INSUFFICIENT_FUNDS");
    assert_eq!(pay(&seller).await.outcome(), INVALID);
    pay(&owner).await.expect(201);
}

#[tokio::test]
async fn a_bad_invoice_is_refused() {
    let (world, _, seller) = market().await;
    let line = |fields| merged(json!({"description": "d", "unitPrice": "1"}), fields);
    let amount = (400, "INVALID_AMOUNT");
    for (fields, outcome, named) in [
        (json!({"lineItems": []}), INVALID, "lineItems"),
        (json!({"lineItems": vec![line(json!({})); 101]}), INVALID, "lineItems"),
        (json!({"lineItems": [line(json!({"quantity": 0}))]}), INVALID, "quantity"),
        (json!({"lineItems": [line(json!({"quantity": 1.5}))]}), INVALID, "quantity"),
        (json!({"lineItems": [line(json!({"unitPrice": "-1"}))]}), amount, "unitPrice"),
        (
            json!({"lineItems": [line(json!({"unitPrice": 1_000_000_000, "quantity": 2_000_000_000}))]}),
            amount,
            "",
        ),
        (json!({"lineItems": vec![line(json!({"unitPrice": 600_000_000})); 2]}), amount, ""),
        (json!({"dueDate": "soon"}), INVALID, "dueDate"),
        (json!({"walletId": null}), INVALID, "walletId"),
    ] {
        let request = seller.post("/v1/invoices", merged(invoice_request(&seller), fields));
        assert_names(changes_nothing(&world, request).await, outcome, named);
    }
}

#[tokio::test]
async fn the_list_is_filtered_before_it_is_cut_into_pages() {
    let (world, _, seller) = market().await;
    for (second, customer) in (1..).zip(["a", "b", "a", "b", "b", "b"]) {
        world.set_clock(&after(second)).await;
        let labels = json!({"customerId": customer, "memo": second.to_string()});
        let invoice = seller.post("/v1/invoices", merged(invoice_request(&seller), labels)).await;
        if second <= 2 {
            act(&seller, &format!("/v1/invoices/{}/void", invoice.body.text("id")))
                .await
                .expect(200);
        }
    }
    for (query, memos, has_more) in [
        ("customerId=a&limit=2", &["3", "1"][..], false),
        ("customerId=b&limit=2", &["6", "5"], true),
        ("status=DRAFT&limit=4", &["6", "5", "4", "3"], false),
        ("status=VOID&customerId=b&limit=1", &["2"], false),
    ] {
        let page = seller.get(&format!("/v1/invoices?{query}")).await.expect(200);
        assert_eq!(column(page.items("data"), "memo"), memos, "{query}");
        assert_eq!(
            (&page["hasMore"], page["cursor"].is_string()),
            (&json!(has_more), has_more),
            "{query}"
        );
    }
}
