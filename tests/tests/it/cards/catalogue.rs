//! The lists of a seller's plans and agents, and of an agent's plans.

use super::market::*;

#[tokio::test]
async fn the_lists_page_by_number_from_either_end() {
    let market = Market::on_test_rail().await;
    let seller = &market.seller;
    let stranger = market.account(0).await;
    new_agent(&stranger, &new_plan(&stranger, plan_request()).await).await;
    let (mut plans, mut agents) = (vec![market.plan.clone()], Vec::new());
    for _ in 0..2 {
        plans.push(new_plan(seller, plan_request()).await);
    }
    for plan in &plans {
        agents.push(new_agent(seller, plan).await);
    }
    for plan in &plans {
        act(seller, &format!("{AGENTS}/{}/plan/{plan}", agents[0])).await.expect(200);
    }
    let confined = json!({"permissions": ["payments:receive"], "walletIds": [seller.wallet]});
    let (confined, _) = seller.new_key(confined).await;

    for (path, field, made) in [(PLANS, "plans", &plans), (AGENTS, "agents", &agents)] {
        for (query, expected) in [
            ("", &[2, 1, 0][..]),
            ("offset=2&sortOrder=desc&sortBy=createdAt", &[2, 1]),
            ("offset=2&page=2", &[0]),
            ("offset=2&page=3", &[]),
            ("offset=2&sortOrder=asc", &[0, 1]),
            (&format!("offset=2&page=2&sortOrder=asc&orgId={}", seller.id), &[2]),
        ] {
            for key in [&**seller, &confined] {
                let page = key.get(&format!("{path}?{query}")).await.expect(200);
                let expected = Vec::from_iter(expected.iter().map(|at| made[*at].as_str()));
                assert_eq!(column(page.items(field), "id"), expected, "{path}?{query}");
                assert_eq!(page.whole("total"), 3);
            }
        }
        for bad in ["page=0", "offset=101", "sortBy=name", "sortOrder=up", "org_id=1"] {
            let name = bad.split_once('=').unwrap().0;
            assert_names(seller.get(&format!("{path}?{bad}")).await, (400, "BCK.HTTP.400"), name);
        }
        seller.get(&format!("{path}?orgId={}", stranger.id)).await.refused(403, "BCK.AUTH.0003");
    }

    let offered = format!("{AGENTS}/{}/plans?offset=2&page=2", agents[0]);
    let last = market.b.get(&format!("{PLANS}/{}", plans[2])).await.expect(200);
    let page = market.b.get(&offered).await.expect(200);
    assert_eq!(page, json!({"plans": [last], "total": 3, "page": 2, "offset": 2}));
    market.b.get(&format!("{AGENTS}/1/plans")).await.refused(404, "BCK.PROTOCOL.0004");
}
