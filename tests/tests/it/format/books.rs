//! The books of a table that format 1 wrote.

use super::*;
use crate::books::assert_books_add_up;

#[tokio::test]
async fn the_books_add_up_before_and_after_a_reversal() {
    let (world, service, names) = migrated("1").await;
    let [owner, seller] = ["owner_key", "seller_key"].map(|key| service.with_key(names.text(key)));
    let reversal = format!("/v1/payments/{}/reverse", names["settled"].text("settlement_id"));

    for _ in 0..2 {
        assert_eq!((assert_books_add_up(&owner).await, assert_books_add_up(&seller).await), (6, 2));
        act(&seller, &reversal).await.expect(200).has(json!({"status": "REVERSED"}));
    }
    assert_eq!(owner.list("/v1/activity?kind=card").await.len(), 4);
    assert_eq!(column(&owner.list("/v1/activity?kind=payout").await, "reference"), ["bank-1"]);
    assert_clean(&world).await;
}
