//! `purser audit` names each kind of damage to a chain wallet's books.

use super::*;
use crate::audit::{
    assert_named,
    damage::{Damage::*, string},
    trade::operate,
};

#[tokio::test]
async fn damage_to_an_authorization_or_its_wallet_is_named() {
    let scene = Scene::start().await;
    let Scene { world, owner, .. } = &scene;
    let bot = scene.key(merged(daily(9), json!({"expires_at": after(LIFE)}))).await;
    let (taken, left) = (buy(&bot, DOLLAR).await.expect(201), buy(&bot, 2 * DOLLAR).await.body);
    scene.submit(&taken).unwrap();
    scene.node.set(NodeFaults { state_blocks: Some(128), ..NodeFaults::default() });
    scene.finalize(LIFE).await;
    assert_eq!(scene.sweep().await, [1, 1, 0]);
    operate(world, &format!("wallet export --wallet {}", owner.wallet)).await.unwrap();
    let partner = world.account(DOLLAR).await;

    let (taken, left, wallet) = (taken.text("id"), left.text("id"), owner.wallet.as_str());
    let (settled, lapsed): (&[&str], &[&str]) = (&["x402#", taken], &["x402#", left]);
    let (place, not_final) = ("another address, network or account", "evidence that is not final");
    let time = |seconds| string(&after(seconds));
    let yes = json!({"BOOL": true});
    #[rustfmt::skip]
    assert_named(world, &[
        (Set(settled, "transfer.from", string(OTHER)), &[taken, place]),
        (Set(settled, "network", string("eip155:8453")), &[taken, place]),
        (Set(settled, "payer.account", string(&partner.id)), &[taken, place]),
        (Add(settled, "reservation.amount", 1), &[taken, "another amount than was counted"]),
        (Set(settled, "transfer.nonce", string(&format!("0x{:064}", 1))), &[taken, "nonce"]),
        (Set(settled, "transfer.valid_before", time(601)), &[taken, "valid for too long"]),
        (Set(settled, "transfer.valid_before", time(LIFE + 1)), &[taken, "outlives it"]),
        (Set(settled, "is_withdrawal", yes.clone()), &[taken, "other than the owner"]),
        (Set(lapsed, "evidence.finalized.time", time(LIFE - 1)), &[left, not_final]),
        (Set(settled, "evidence.finalized.time", time(LIFE - 1)), &[taken, not_final]),
        (Set(lapsed, "evidence.asked_at", time(LIFE - 1)), &[left, "before its deadline"]),
        (Set(settled, "evidence.asked_at", time(LIFE - 61)), &[taken, "from the future"]),
        (Add(lapsed, "evidence.read_at.number", -601), &[left, not_final]),
        (Set(lapsed, "evidence.is_used", yes), &[&bot.id, "amount is 1.00", "give 3.00"]),
        (Delete(settled), &[&bot.id, "amount is 1.00", "give 0.00"]),
        (Set(&["funding#", &partner.wallet], "wallet.wallet", string(wallet)), &[wallet, "ledger money"]),
        (Set(&["wallet#", &scene.address.to_lowercase()], "frozen_by", json!({"NULL": true})), &[wallet, "not frozen"]),
    ]).await;
}
