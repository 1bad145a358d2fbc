//! One owner's random business, with every kind of spend that a wallet can make.

use fastrand::Rng;
use purser_tests::{
    calendar::Zone,
    model_provider::{Ending, FakeProvider, Route, Script},
};

use super::*;

pub struct Mix {
    pub owner: Account,
    pub seller: Account,
    spare: String,
    agency: Account,
    keys: [Delegate; 4],
    on_chain: String,
    agent: Delegate,
    /// Open ones and estimates, each with who may end it.
    holds: Vec<(Client, Value)>,
    _provider: FakeProvider,
}

impl Mix {
    pub async fn open(service: &Client, zone: Zone) -> Self {
        let owner = Account::open_in(service, 900 * DOLLAR, zone).await;
        let (seller, agency) =
            (Account::open(service, 50 * DOLLAR).await, Account::open(service, 0).await);
        let provider = FakeProvider::start().await;
        provider.add_to(&owner, "gpt", "openai").await;
        owner.grant(&agency, json!({"permissions": DELEGABLE})).await;
        let root = owner.delegate(merged(parent(900), json!({"models": ["*"]}))).await;
        let child = root.delegate(parent(900)).await;
        let agencys = agency.delegate(merged(daily(900), json!({"wallet_id": owner.wallet}))).await;
        let on_chain = chain_wallet(&owner, "900").await;
        Self {
            keys: [child.delegate(daily(900)).await, child, root, agencys],
            agent: owner.delegate(merged(daily(900), json!({"wallet_id": on_chain}))).await,
            spare: owner.new_wallet().await,
            holds: Vec::new(),
            _provider: provider,
            owner,
            seller,
            agency,
            on_chain,
        }
    }

    pub async fn step(&mut self, dice: &mut Rng) {
        let Self { owner, seller, spare, agency, keys, holds, .. } = self;
        let (key, amount) = (&keys[dice.usize(..keys.len())], dice.u64(2..DOLLAR));
        let dollars = format!("0.{amount:06}");
        match dice.u8(..17) {
            0 => drop(key.buy(seller, amount).await.expect(200)),
            1 => drop(agency.pay(&owner.wallet, &seller.wallet, &dollars).await.expect(201)),
            2 => drop(owner.pay(&owner.wallet, spare, &dollars).await.expect(201)),
            3 => {
                let payment = json!({"from": owner.wallet, "amount": "5"});
                owner
                    .post(&format!("{}/pay", open_invoice(seller).await), payment)
                    .await
                    .expect(201);
            }
            4..8 => {
                let kinds = [
                    json!({"payee_wallet_id": seller.wallet, "expires_in_seconds": DAY}),
                    json!({"payee_wallet_id": spare, "expires_in_seconds": DAY}),
                    json!({"vendor": "lab", "model": "large"}),
                    json!({"on_expiry": "release", "expires_in_seconds": DAY}),
                ];
                let hold = key.hold(amount, kinds[dice.usize(..4)].clone()).await.expect(201);
                holds.push(((**key).clone(), hold));
            }
            8..11 if !holds.is_empty() => {
                let (key, hold) = holds.swap_remove(dice.usize(..holds.len()));
                let ending = hold_path(&hold, if dice.u8(..4) == 0 { "/void" } else { "/capture" });
                let fields = if hold["payee_wallet_id"].is_null() && dice.bool() {
                    json!({"amount": amount.to_string(), "already_spent": true})
                } else {
                    json!({"amount": amount.to_string(), "allow_overrun": true})
                };
                let reply = key.post(&ending, fields).await;
                assert!([200, 409].contains(&reply.status), "{reply}");
            }
            11 => buy_from_paywall(&self.agent, amount, dice.bool()).await,
            12 => drop(withdraw(owner, &self.on_chain, amount).await),
            13 | 14 => {
                let side = if dice.bool() { &*seller } else { &*owner };
                let mut received = side.list("/v1/payments?status=completed").await;
                received.retain(|payment| !payment["from"].is_null());
                received.retain(|payment| (payment["to"] == *spare) != (side.id == seller.id));
                if let Some(payment) = dice.choice(&received) {
                    let part = if dice.bool() { json!({}) } else { json!({"amount": "0.000001"}) };
                    reverse(side, payment.text("id"), part).await.expect(200);
                }
            }
            _ => {
                let mut script = Script::default();
                if let Some(status) = [None, None, Some(500), Some(504)][dice.usize(..4)] {
                    script.ending = Ending::Status(status);
                }
                let request = script.request(Route::Chat, false);
                let reply = keys[dice.usize(..3)].post(&Route::Chat.path("gpt"), request).await;
                let call = json!({"hold_id": reply.header("purser-call-id").unwrap()});
                holds.extend((reply.status == 504).then(|| ((**owner).clone(), call)));
            }
        }
    }
}
