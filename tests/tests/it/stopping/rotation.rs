//! Each superseded secret keeps its own deadline.

use super::*;

fn grace(seconds: i64) -> Value {
    json!({"grace_period_seconds": seconds})
}

async fn works(key: &Delegate) -> bool {
    key.get("/v1/delegates/me").await.is_success()
}

#[tokio::test]
async fn a_repeated_rotation_leaves_the_secret_in_use_its_grace() {
    let (world, owner, _) = market().await;
    let in_use = owner.delegate(daily(5)).await;
    in_use.me().await.has(json!({"previous_key_expires_at": null}));
    let lost = rotate(&owner, &in_use, json!({})).await;
    world.set_clock(&after(HOUR)).await;
    let newest = rotate(&owner, &in_use, json!({})).await;
    assert_time(&newest.me().await["previous_key_expires_at"], &after(DAY + HOUR));

    for (seconds, expected) in
        [(DAY - 1, [true, true]), (DAY, [false, true]), (DAY + HOUR, [false, false])]
    {
        world.set_clock(&after(seconds)).await;
        assert_eq!([works(&in_use).await, works(&lost).await], expected);
        world.a.sweep().await;
    }
    newest.me().await.has(json!({"previous_key_expires_at": null}));
    assert_clean(&world).await;
}

#[tokio::test]
async fn a_shorter_grace_shortens_all_and_five_are_the_most() {
    let (world, owner, _) = market().await;
    let mut secrets = vec![owner.delegate(daily(5)).await];
    for seconds in [DAY, DAY, DAY, DAY, HOUR] {
        secrets.push(rotate(&owner, &secrets[0], grace(seconds)).await);
    }
    let sixth = owner.post(&format!("{}/key/rotate", secrets[0].path), grace(1)).await;
    assert_names(sixth, (409, "too_many_previous_keys"), "grace_period_seconds");
    world.set_clock(&after(HOUR)).await;
    assert!(!works(&secrets[0]).await);
    for _ in 0..5 {
        secrets.push(rotate(&owner, &secrets[0], grace(DAY)).await);
    }
    let last = rotate(&owner, &secrets[0], grace(0)).await;
    for secret in &secrets {
        assert!(!works(secret).await);
    }
    assert!(works(&last).await);
    assert_clean(&world).await;
}
