//! Account keys against what they made and spent.

use purser_tests::harness::Moment;

use super::*;

fn list(texts: &[&str]) -> Value {
    json!({"L": Vec::from_iter(texts.iter().map(|text| string(text)))})
}

/// Finds a record by its own id, and not by one that it names.
fn own(id: &str) -> String {
    format!("\"id\":{}", string(id))
}

#[tokio::test]
async fn what_is_wider_or_later_than_its_key_is_named() {
    let (world, owner, seller) = market().await;
    let permissions = ["api_keys:write", "delegations:write", "payments:write"];
    let terms =
        json!({"permissions": permissions, "walletIds": [owner.wallet], "expiresAt": after(DAY)});
    let (maker, maker_id) = owner.new_key(terms).await;
    let (child, child_id) = maker.new_key(json!({"permissions": ["payments:write"]})).await;
    let bot = maker.delegate(daily(5)).await;
    // A key that lasts longer may extend it.
    owner.patch(&bot.path, json!({"expires_at": null})).await.expect(200);
    world.set_clock(&after(HOUR)).await;
    let payment = child.pay(&owner.wallet, &seller.wallet, "1").await.expect(201);
    let hold = child.hold(DOLLAR, json!({})).await.expect(201);

    let (of_maker, of_child): (&[&str], &[&str]) =
        (&["key#", &own(&maker_id)], &["key#", &own(&child_id)]);
    let wider: &[&str] = &[&maker_id, &child_id, "holds more or lasts longer"];
    let expired_at = |seconds| Set(of_child, "expires_at", string(&after(seconds)));
    #[rustfmt::skip]
    assert_named(&world, &[
        (Delete(of_maker), &[&maker_id, "does not exist, but is named as a maker"]),
        (Set(of_child, "permissions", list(&["cards:pay"])), wider),
        (Set(of_child, "wallets", list(&[&seller.wallet])), wider),
        (Set(of_child, "wallets", json!({"NULL": true})), wider),
        (expired_at(DAY + 1), wider),
        (Set(of_child, "expires_at", json!({"NULL": true})), wider),
        (Set(of_maker, "expires_at", string(&after(DAY - 1))), &[&maker_id, &bot.id, "lasts longer"]),
        (expired_at(HOUR), &[&child_id, payment.text("id"), "when the key had expired"]),
        (expired_at(HOUR), &[&child_id, hold.text("hold_id"), "when the key had expired"]),
    ]).await;
}

#[tokio::test]
async fn what_a_cascade_left_standing_is_named_and_a_half_done_one_is_only_noted() {
    let (world, owner, _) = market().await;
    let (leaked, id) = owner.new_key(everything()).await;
    let bot = leaked.delegate(daily(5)).await;
    let key: &[&str] = &["key#", &own(&id)];
    let cascaded = || Set(key, "cascade", string("end"));
    assert_named(&world, &[(cascaded(), &[&id, "it is not revoked"])]).await;
    owner.delete(&format!("/v1/api-keys/{id}?cascade=false")).await.expect(204);
    let withdrawn = Set(key, "cascade", string("pause"));
    assert_named(&world, &[(withdrawn, &[&id, &bot.id, "was never paused"])]).await;
    assert_named(&world, &[(cascaded(), &[&id, &bot.id, "is active"])]).await;

    let cascade = format!("/v1/api-keys/{id}?cascade=true");
    let grant = format!("grant#{}", bot.id);
    let mut revocation = world
        .b
        .front
        .gate(Moment::Request, move |call| call.items.iter().any(|item| item.pk == grant));
    let caller = owner.via(&world.b);
    let (reply, ()) = tokio::join!(caller.delete(&cascade), async {
        revocation.reached().await;
        world.b.front.cut_off_after(0);
        revocation.release();
    });
    reply.expect(503);
    assert_noted(&world, cascaded(), "a cascade stopped halfway").await;
    owner.delete(&cascade).await.expect(204);
    assert_clean(&world).await;
}

#[tokio::test]
async fn a_spend_during_a_pause_and_a_pause_lifted_by_another_are_named() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(daily(5)).await;
    for verb in ["pause", "resume"] {
        act(&owner, &format!("{}/{verb}", bot.path)).await.expect(200);
    }
    let paid = bot.buy(&seller, 1).await.expect(200);
    let paused = json!({"L": [{"L": [string(&bot.id), number(2)]}]});
    #[rustfmt::skip]
    assert_named(&world, &[
        (Set(&["payment#"], "terms.grants", paused), &[paid.text("settlement_id"), "was paused"]),
        (Set(&["event#", "delegate.resumed"], "actor.key", string(&bot.id)), &["the owner's pause"]),
    ]).await;
}
