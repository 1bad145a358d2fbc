//! Random work on random trees of grants, compared with the model after every step.

use std::collections::BTreeSet;

use jiff::SignedDuration;

use super::model::{CHAIN_LENGTH_MAX, Grant, Limit, Model, Spend, State};
use crate::support::*;

const STEPS: usize = 100;
/// Amounts are a few micro-units, so that payments often land exactly on a limit.
const AMOUNT_MAX: u64 = 10;
/// By turns, a wallet that runs dry and one that leaves the refusing to the limits.
const DEPOSITS: [u64; 2] = [50, 1000];

struct Run {
    dice: fastrand::Rng,
    world: World,
    owner: Account,
    seller: Account,
    model: Model,
    /// By grant.
    keys: Vec<Delegate>,
    /// Each hold, and its place among the model's spends.
    holds: Vec<(Value, usize)>,
}

#[tokio::test]
async fn the_service_agrees_with_the_model_at_every_step() {
    let seeds = seeds(4);
    let mut outcomes = BTreeSet::new();
    for &seed in &seeds {
        println!("replay with PURSER_SEED={seed}");
        let mut run = Run::start(seed).await;
        for _ in 0..STEPS {
            let reply = run.step().await;
            let limit = reply.error()["details"]["limit"].as_str().filter(|_| reply.status == 403);
            outcomes.insert(limit.unwrap_or(reply.outcome().1).to_owned());
            run.compare().await;
        }
    }
    let others = [
        "insufficient_balance",
        "invalid_token",
        "hold_not_open",
        "wider_than_parent",
        "chain_too_deep",
    ];
    for refusal in Limit::ALL.map(Limit::field).into_iter().chain(others) {
        assert!(seeds.len() == 1 || outcomes.contains(refusal), "no step met {refusal}");
    }
}

impl Run {
    async fn start(seed: u64) -> Self {
        let world = World::start().await;
        let deposited = DEPOSITS[seed as usize % DEPOSITS.len()];
        let (owner, seller) = (world.account(deposited).await, world.account(0).await);
        let now = NOON.parse().unwrap();
        let model = Model { now, deposited, grants: Vec::new(), spends: Vec::new() };
        let dice = fastrand::Rng::with_seed(seed);
        Self { dice, world, owner, seller, model, keys: Vec::new(), holds: Vec::new() }
    }

    async fn step(&mut self) -> Reply {
        let living: Vec<_> =
            (0..self.keys.len()).filter(|grant| !self.model.has_ended(*grant)).collect();
        let Some(mut grant) = self.dice.choice(living) else { return self.create(None).await };
        if self.dice.u8(..10) == 0 {
            grant = self.dice.usize(..self.keys.len());
        }
        let reply = match self.dice.u8(..100) {
            0..2 => self.create(None).await,
            2..18 => self.create(Some(grant)).await,
            18..26 => self.patch(grant).await,
            26..28 => self.revoke(grant).await,
            28..34 => self.pass_time().await,
            34..54 if !self.holds.is_empty() => self.end_hold().await,
            _ => self.spend(grant).await,
        };
        println!("{:.200}", reply.to_string());
        reply
    }

    fn key(&mut self, grant: Option<usize>) -> Client {
        let key: &Client = grant.map_or(&self.owner, |grant| &self.keys[grant]);
        key.via(self.world.instance(self.dice.usize(..2)))
    }

    fn some_limit(&mut self) -> (Limit, u64) {
        let limit = self.dice.choice(Limit::ALL).unwrap();
        let range = match limit {
            Limit::PerPayment => 5..12,
            Limit::DailyCount => 1..8,
            Limit::DailyAmount => 10..35,
            Limit::MonthlyAmount => 20..60,
            Limit::TotalAmount => 30..90,
        };
        (limit, self.dice.u64(range))
    }

    async fn create(&mut self, parent: Option<usize>) -> Reply {
        let mut grant = Grant { parent, ..Grant::default() };
        let mut fields = json!({"can_delegate": true});
        let mut refusals = Vec::new();
        let (first, second) = (self.some_limit(), self.some_limit());
        for (limit, value) in [first].into_iter().chain((second.0 != first.0).then_some(second)) {
            grant.limits[limit as usize] = Some(value);
            fields[limit.field()] = value.into();
            refusals.extend(
                self.model.is_wider_than(parent, limit, value).then_some("wider_than_parent"),
            );
        }
        refusals.extend(
            (self.model.chain(parent).len() == CHAIN_LENGTH_MAX).then_some("chain_too_deep"),
        );
        if parent.is_some_and(|parent| self.model.has_ended(parent)) {
            refusals = vec!["invalid_token"];
        }
        let reply = self.key(parent).try_delegate(fields).await;
        if is_accepted(&reply, &refusals) {
            self.keys.push(Delegate::from_reply(&self.owner, &reply.body));
            self.model.grants.push(grant);
        }
        reply
    }

    async fn patch(&mut self, grant: usize) -> Reply {
        let (limit, value) = self.some_limit();
        let value = (self.dice.u8(..4) > 0).then_some(value);
        let parent = self.model.grants[grant].parent;
        let mut refusals = Vec::new();
        refusals.extend(self.model.has_ended(grant).then_some("delegate_not_active"));
        let is_wider = value.is_some_and(|value| self.model.is_wider_than(parent, limit, value));
        refusals.extend(is_wider.then_some("wider_than_parent"));
        let reply =
            self.key(None).patch(&self.keys[grant].path, json!({limit.field(): value})).await;
        if is_accepted(&reply, &refusals) {
            self.model.grants[grant].limits[limit as usize] = value;
        }
        reply
    }

    async fn revoke(&mut self, grant: usize) -> Reply {
        let by = self.model.grants[grant].parent.filter(|parent| !self.model.has_ended(*parent));
        let reply = self.key(by).delete(&self.keys[grant].path).await;
        self.model.grants[grant].revoked = is_accepted(&reply, &[]);
        reply
    }

    async fn pass_time(&mut self) -> Reply {
        let hours = self.dice.choice([6, 12, 24, 24 * 15]).unwrap();
        self.model.now += SignedDuration::from_hours(hours);
        self.world.set_clock(&self.model.now.to_string()).await;
        self.model.sweep();
        let reply = act(&self.world.b, "/_local/sweep").await;
        assert!(reply.is_success(), "{reply}");
        reply
    }

    async fn spend(&mut self, grant: usize) -> Reply {
        let (amount, is_hold) = (self.dice.u64(1..=AMOUNT_MAX), self.dice.bool());
        let has_payee = !is_hold || self.dice.bool();
        let breaches = self.model.breaches(grant, amount);
        let mut refusals = vec!["spending_limit_exceeded"; breaches.len()];
        refusals.extend(
            (has_payee && amount > self.model.available()).then_some("insufficient_balance"),
        );
        if self.model.has_ended(grant) {
            refusals = vec!["invalid_token"];
        }

        let key = self.key(Some(grant));
        let (reply, state) = if is_hold {
            let seconds = self.dice.choice([12 * HOUR, 7 * DAY]).unwrap();
            let payee = has_payee.then_some(&self.seller.wallet);
            let reply = key
                .hold(amount, json!({"payee_wallet_id": payee, "expires_in_seconds": seconds, "on_expiry": "release"}))
                .await;
            (reply, State::Held { until: self.model.now + SignedDuration::from_secs(seconds) })
        } else {
            (key.buy(&self.seller, amount).await, State::Paid(amount))
        };
        if is_accepted(&reply, &refusals) {
            self.holds.extend(is_hold.then(|| (reply.body.clone(), self.model.spends.len())));
            self.model.spends.push(Spend {
                grant,
                day: self.model.today(),
                amount,
                has_payee,
                state,
            });
        } else if reply.status == 403 {
            let details = &reply.error()["details"];
            let is_named = |&(link, limit): &(usize, Limit)| {
                details["delegate_id"] == self.keys[link].id && details["limit"] == limit.field()
            };
            assert!(breaches.iter().any(is_named), "not one of {breaches:?}: {reply}");
        }
        reply
    }

    async fn end_hold(&mut self) -> Reply {
        let recent = self.holds.len().saturating_sub(4)..self.holds.len();
        let (hold, index) = self.holds[self.dice.usize(recent)].clone();
        let owner = self.key(None);
        let spend = &self.model.spends[index];
        let (reply, ending) = if self.dice.bool() {
            let amount = self.dice.u64(1..=spend.amount);
            (capture(&owner, &hold, amount).await, State::Paid(amount))
        } else {
            (act(&owner, &hold_path(&hold, "/void")).await, State::Voided)
        };
        let is_open = matches!(spend.state, State::Held { .. });
        let mut refusals = Vec::new();
        refusals.extend((!is_open && spend.state != ending).then_some("hold_not_open"));
        if is_open
            && spend.has_payee
            && ending != State::Voided
            && self.model.has_ended(spend.grant)
        {
            refusals = vec!["hold_not_open", "delegate_not_active", "forbidden"];
        }
        if is_accepted(&reply, &refusals) {
            self.model.spends[index].state = ending;
        }
        reply
    }

    async fn compare(&self) {
        let model = &self.model;
        let shown = self.owner.list("/v1/delegates?limit=100").await;
        assert_eq!(shown.len(), self.keys.len());
        for (grant, key) in self.keys.iter().enumerate() {
            let used = |limit| model.used(grant, limit);
            shown.iter().find(|shown| shown["id"] == key.id).unwrap().has(json!({
                "status": if model.has_ended(grant) { "revoked" } else { "active" },
                "daily_tx_used": used(Limit::DailyCount),
                "daily_amount_used": used(Limit::DailyAmount).to_string(),
                "monthly_amount_used": used(Limit::MonthlyAmount).to_string(),
                "total_amount_used": used(Limit::TotalAmount).to_string(),
            }));
        }
        let wallet = self.owner.get(&wallet_path(&self.owner, "/balance")).await.expect(200);
        let (available, pending) =
            (micros(wallet.text("available")), micros(wallet.text("pending")));
        assert_eq!((available, pending), (model.available(), model.pending()));
        assert_eq!(self.seller.balance().await, model.deposited - available - pending);
    }
}

/// Asserts success if the model knows no reason to refuse, and otherwise one of its reasons.
#[track_caller]
fn is_accepted(reply: &Reply, refusals: &[&str]) -> bool {
    let agrees = if reply.is_success() {
        refusals.is_empty()
    } else {
        refusals.contains(&reply.outcome().1)
    };
    assert!(agrees, "the model's refusals are {refusals:?}, but {reply}");
    reply.is_success()
}
