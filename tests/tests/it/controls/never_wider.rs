//! Keys create, patch, rotate and reveal at random. None ends up with more than its ancestors.

use crate::support::*;

const STEPS: usize = 60;
const ROOT_DAILY: u64 = 50;
const ROOT_PER_PAYMENT: u64 = 10;

struct Holder {
    key: Delegate,
    /// The ids of the delegates above it, the root first.
    ancestors: Vec<String>,
}

/// Fields that are narrower than the root's, wider, or removed.
fn some_fields(dice: &mut fastrand::Rng, friend: &Account, foe: &Account) -> Value {
    let choices = [
        ("max_amount_per_tx", [json!(5), json!(ROOT_PER_PAYMENT + 1)]),
        ("daily_amount_limit", [json!(20), json!(ROOT_DAILY + 1)]),
        ("allowed_payees", [json!([friend.wallet]), json!([friend.wallet, foe.wallet])]),
        ("expires_at", [json!(after(HOUR)), json!(after(DAY))]),
    ];
    let mut fields = json!({"can_delegate": true, "daily_tx_limit": 1000});
    for (field, [narrower, wider]) in choices {
        match dice.u8(..8) {
            0 => fields[field] = wider,
            1 | 2 => fields[field] = narrower,
            3..6 => fields[field] = Value::Null,
            _ => {}
        }
    }
    fields
}

/// Gives every key that came into anyone's hands.
async fn shuffle_keys(
    seed: u64,
    world: &World,
    root: Delegate,
    owner: &Account,
    payees: [&Account; 2],
) -> Vec<Holder> {
    let mut dice = fastrand::Rng::with_seed(seed);
    let mut holders = vec![Holder { key: root, ancestors: Vec::new() }];
    for _ in 0..STEPS {
        let actor = &holders[dice.usize(..holders.len())];
        let target = &holders[dice.usize(..holders.len())];
        let fields = some_fields(&mut dice, payees[0], payees[1]);
        let path = &target.key.path;
        let (reply, ancestors) = match dice.u8(..8) {
            0..3 => {
                let ancestors =
                    [&actor.ancestors[..], std::slice::from_ref(&actor.key.id)].concat();
                (actor.key.try_delegate(fields).await, ancestors)
            }
            3..6 => (actor.key.patch(path, fields).await, target.ancestors.clone()),
            6 => (act(&actor.key, &format!("{path}/key/rotate")).await, target.ancestors.clone()),
            _ => {
                let by_key = act(&actor.key, &format!("{path}/key/reveal")).await;
                assert!(matches!(by_key.status, 401 | 403 | 404), "{by_key}");
                let mut revealed =
                    act(&world.a, &reveal_link(world, owner, &target.key).await).await;
                revealed.body["id"] = json!(target.key.id);
                let key = Delegate::from_reply(owner, &revealed.expect(200));
                key.me().await.has(json!({"id": target.key.id}));
                holders.push(Holder { key, ancestors: target.ancestors.clone() });
                continue;
            }
        };
        assert!(reply.status < 500, "{reply}");
        assert!(
            !reply.is_success() || ancestors.contains(&actor.key.id),
            "not its descendant: {reply}"
        );
        if reply.body.get("api_key").is_some() {
            holders.push(Holder { key: Delegate::from_reply(owner, &reply.body), ancestors });
        }
    }
    holders
}

#[tokio::test]
async fn no_sequence_of_create_patch_rotate_and_reveal_widens_a_key() {
    for seed in seeds(3) {
        println!("replay with PURSER_SEED={seed}");
        let (world, owner, friend) = market().await;
        let foe = world.account(0).await;
        let terms = json!({
            "max_amount_per_tx": ROOT_PER_PAYMENT, "daily_amount_limit": ROOT_DAILY,
            "allowed_payees": [friend.wallet], "expires_at": after(2 * HOUR), "can_delegate": true,
        });
        let holders =
            shuffle_keys(seed, &world, owner.delegate(terms).await, &owner, [&friend, &foe]).await;
        assert!(holders.iter().any(|holder| holder.ancestors.len() > 1), "the tree stayed flat");

        for holder in &holders {
            assert!(!holder.key.buy(&foe, 1).await.is_success());
            assert!(!holder.key.buy(&friend, ROOT_PER_PAYMENT + 1).await.is_success());
        }
        // The root goes last, and takes what its descendants have left.
        for holder in holders.iter().rev() {
            for _ in 0..=ROOT_DAILY / 5 {
                if !holder.key.buy(&friend, 5).await.is_success() {
                    break;
                }
            }
        }
        assert_eq!(friend.balance().await, ROOT_DAILY);
        for shown in owner.list("/v1/delegates").await {
            let number =
                |field: &str| shown[field].as_str().map(|text| text.parse::<u64>().unwrap());
            assert!(
                number("daily_amount_used") <= number("daily_amount_limit").or(Some(ROOT_DAILY)),
                "{shown}"
            );
        }
        world.set_clock(&after(2 * HOUR)).await;
        for holder in &holders {
            holder.key.get("/v1/delegates/me").await.refused(401, "invalid_token");
        }
    }
}
