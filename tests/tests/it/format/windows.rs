//! The windows that an older format did not count.

use super::*;

#[tokio::test]
async fn longer_windows_are_seeded_from_the_days_and_an_hour_starts_empty() {
    for version in ["1", "2"] {
        let (world, service, names) = migrated(version).await;
        let [owner, seller, bot] =
            ["owner_key", "seller_key", "bot_key"].map(|key| service.with_key(names.text(key)));
        let me = async || bot.get("/v1/delegates/me").await.expect(200);
        me().await.has(json!({
            "hourly_amount_used": "0", "hourly_tx_used": 0, "daily_tx_used": 1,
            "monthly_amount_used": usd(14), "monthly_tx_used": 5,
            "weekly_amount_used": usd(14), "weekly_tx_used": 5, "time_zone": "UTC",
        }));

        // Neither of these was counted in an hour, so nothing goes back to one.
        let path = format!("/v1/delegates/{}", me().await.text("id"));
        owner.patch(&path, json!({"hourly_amount_limit": usd(1)})).await.expect(200);
        act(&bot, &format!("/v1/holds/{}/void", names.text("open_hold"))).await.expect(200);
        let reversal = format!("/v1/payments/{}/reverse", names["settled"].text("settlement_id"));
        act(&seller, &reversal).await.expect(200);
        me().await.has(json!({"hourly_amount_used": "0", "monthly_tx_used": 4}));
        over_limit(bot.hold(DOLLAR + 1, json!({})).await, "hourly_amount_limit");
        bot.hold(DOLLAR, json!({})).await.expect(201);
        assert_clean(&world).await;
    }
}

#[tokio::test]
async fn an_old_overrun_stays_in_the_windows_of_its_hold() {
    let (world, service, names) = restore("2").await;
    let is_paid =
        |item: &Value| item.get("captured_under").is_some() && item["payee"].get("M").is_some();
    let mut hold = world.table().scan().await.into_iter().find(is_paid).unwrap();
    hold["reservation"]["M"]["amount"] = json!({"N": "1"});
    put(&world, &merged(hold.clone(), json!({"overran": {"BOOL": true}}))).await;
    migration::migrate(&world).await;
    assert_clean(&world).await;

    let seller = service.with_key(names.text("seller_key"));
    let sales = seller.list("/v1/activity?kind=hold").await;
    act(&seller, &format!("/v1/payments/{}/reverse", sales[0].text("payment_id")))
        .await
        .expect(200);
    assert_clean(&world).await;
}
