//! An answer claims only what the service knows.

use purser_tests::harness::{Call, Faults, Moment};

use crate::support::*;

fn confirms(call: &Call) -> bool {
    call.operation == "TransactGetItems"
}

#[tokio::test]
async fn a_limit_raised_while_a_refusal_is_being_confirmed_lets_the_payment_through() {
    let (world, owner, seller) = market().await;
    for (path, passed) in
        [("/v1/settle", json!({"amount": usd(2)})), ("/v1/settle/check", json!({"allowed": true}))]
    {
        let key = owner.delegate(daily(1)).await;
        let mut request = json!({"quote_token": seller.quote(2 * DOLLAR).await});
        if path == "/v1/settle" {
            request["payment_attempt_id"] = json!("attempt");
        }
        let (through_b, mut gate) =
            (key.via(&world.b), world.b.front.gate(Moment::Request, confirms));
        let (reply, ()) = tokio::join!(through_b.post(path, request), async {
            gate.reached().await;
            owner.patch(&key.path, daily(2)).await.expect(200);
            gate.release();
        });
        reply.expect(200).has(passed);
    }
}

#[tokio::test]
async fn a_change_that_was_made_is_never_answered_as_if_nothing_had_happened() {
    let (world, owner, _) = market().await;
    let key = owner.delegate(daily(1)).await;
    let raises_fence = |call: &Call| {
        call.is_write() && call.items.iter().all(|item| item.pk.starts_with("meter#"))
    };
    let mut gate = world.b.front.gate(Moment::Reply, raises_fence);
    let through_b = owner.via(&world.b);
    let (patched, ()) = tokio::join!(through_b.patch(&key.path, daily(2)), async {
        gate.reached().await;
        world.b.front.set(Faults { throttled: 1.0, ..Faults::default() });
        gate.release();
    });
    patched.refused(503, "unavailable");
    key.me().await.has(daily(2));
}
