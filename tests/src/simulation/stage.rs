//! The deployment of one round: its instances, their clocks, and the ways to send them a request.

use std::cell::{Cell, RefCell};
use std::pin::pin;
use std::time::Duration;

use fastrand::Rng;
use jiff::{SignedDuration, Timestamp};
use purser::local::Options;
use purser_store::Tuning;
use serde_json::Value;
use tokio::sync::Mutex;
use tokio::time::{sleep, timeout};

use super::history::{Exchange, History, Moment, Request, Span};
use super::network::Network;
use super::tally::Tally;
use crate::account::unique;
use crate::calendar::{Window, Zone};
use crate::client::{Fields, Reply};
use crate::harness::{self, Gate};
use crate::model_provider::FakeProvider;
use crate::world::{Instance, World};

const SKEW_MAX: SignedDuration = SignedDuration::from_secs(20);
const LEAD: SignedDuration = SignedDuration::from_secs(30);
const CALL_LIFE: SignedDuration = SignedDuration::from_mins(17);
const RESENDS_MAX: usize = 200;
/// Less than an instance waits for the store, so that a delayed write is still expected.
const DELAY_MAX: Duration = Duration::from_millis(1_200);

pub struct Stage {
    pub world: World,
    pub network: Network,
    pub provider: FakeProvider,
    /// Of the cast's wallets. A grantee's own is UTC.
    pub zone: Zone,
    third: Instance,
    /// Meets conflicts and no other fault. It takes the requests that are not safe to repeat.
    pub steady: Instance,
    /// For a client that needs an instance to itself. Hold `spare_turn` to use it.
    pub spare: Instance,
    pub spare_turn: Mutex<()>,
    skews: [SignedDuration; 5],
    moment: Cell<Moment>,
    /// Where the clocks are to go next, if further than one step.
    pub leap_to: Cell<Option<Timestamp>>,
    pub history: RefCell<History>,
    pub tally: RefCell<Tally>,
}

impl Stage {
    pub async fn start(dice: &mut Rng, now: Timestamp) -> Self {
        let network = Network::start(now).await;
        let url = network.node.url();
        // Far keener than a deployment, and mostly narrower, so that spends still meet in their lanes.
        let tuning = Tuning {
            meetings_to_widen: dice.choice([1, 1, 2, 4]).unwrap_or(1),
            widest: dice.choice([2, 4, 4, 4, 8, 16, 16, 64]).unwrap_or(4),
            call_wait: Duration::from_millis(400),
            ..Tuning::default()
        };
        let on_node = |options: &mut Options| {
            (options.rpc, options.tuning) = (Some(url.clone()), tuning);
        };
        let world = World::start_with(dice.u64(..), on_node).await;
        let another =
            async || Instance::start(&world.harness, on_node).await.expect("an instance starts");
        let (third, steady, spare) = (another().await, another().await, another().await);
        let skew = SKEW_MAX.as_secs();
        let stage = Self {
            world,
            network,
            provider: FakeProvider::start().await,
            zone: dice.choice(Zone::ALL).expect("there are zones"),
            third,
            steady,
            spare,
            spare_turn: Mutex::default(),
            skews: std::array::from_fn(|_| SignedDuration::from_secs(dice.i64(-skew..=skew))),
            moment: Cell::new(Moment { tick: 0, earliest: now, latest: now }),
            leap_to: Cell::default(),
            history: RefCell::default(),
            tally: RefCell::default(),
        };
        stage.set_clocks(now).await;
        stage
    }

    /// The instances that the weather falls on.
    pub fn exposed(&self) -> [&Instance; 3] {
        [&self.world.a, &self.world.b, &self.third]
    }

    pub fn instances(&self) -> impl Iterator<Item = &Instance> {
        self.exposed().into_iter().chain([&self.steady, &self.spare])
    }

    pub fn any(&self, dice: &mut Rng) -> &Instance {
        dice.choice(self.exposed()).expect("there are instances")
    }

    /// The true time, which no instance need have.
    pub fn now(&self) -> Timestamp {
        self.moment.get().latest - SKEW_MAX
    }

    /// Moves every clock forward, each to its own skew from `now`. For one caller at a time.
    pub async fn set_clocks(&self, now: Timestamp) {
        self.moment.update(|moment| Moment { latest: now + SKEW_MAX, ..moment });
        self.network.advance(now);
        for (instance, skew) in self.instances().zip(self.skews) {
            instance.set_clock(&(now + skew).to_string()).await;
        }
        self.moment.update(|moment| Moment { earliest: now - SKEW_MAX, ..moment });
    }

    /// Waits until the clocks have moved.
    pub async fn next_step(&self) {
        let before = self.moment.get().earliest;
        while self.moment.get().earliest == before {
            sleep(Duration::from_millis(20)).await;
        }
    }

    /// Sends the clocks to just before its end, so that they cross it one by one. Gives the end.
    pub fn leap_to_end_of(&self, window: Window) -> Timestamp {
        let end = self.zone.end(window, self.now() + LEAD).expect("the window ends");
        self.leap_to.update(|leap| leap.max(Some(end - LEAD)));
        end
    }

    pub fn moment(&self) -> Moment {
        self.moment.update(|moment| Moment { tick: moment.tick + 1, ..moment });
        self.moment.get()
    }

    pub async fn send(&self, instance: &Instance, request: &Request) -> Exchange {
        let mut call = instance.with_key(&request.key).request(request.method, &request.path);
        if !request.body.is_null() {
            call = call.json(&request.body);
        }
        if let Some(key) = &request.idempotency_key {
            call = call.header("Idempotency-Key", key);
        }
        if let Some(description) = &request.description {
            call = call.header("Purser-Description", description);
        }
        let from = self.moment();
        let mut reply = Reply::to(call).await;
        if reply.header("purser-call-id").is_some() {
            // Purser served it, whatever the provider answered.
            (reply.status, reply.body) = (200, Value::Null);
        } else if request.description.is_some() {
            let code = reply.error().text("message").split(':').next().map(str::to_owned);
            reply.body["error"]["code"] = code.into();
        }
        let span = Span { from, to: self.moment() };
        let code = reply.body["errorReason"].as_str().unwrap_or(reply.outcome().1).to_lowercase();
        let replayed = reply.header("idempotent-replayed").is_some();
        let answer = match (code.as_str(), replayed) {
            ("", false) => "success".into(),
            ("", true) => "success, replayed".into(),
            _ => match reply.error()["details"]["limit"].as_str() {
                Some(limit) => format!("{} {code}: {limit}", reply.status),
                None => format!("{} {code}", reply.status),
            },
        };
        self.tally.borrow_mut().answers.add(answer, 1);
        Exchange { span, status: reply.status, code, replayed, body: reply.body }
    }

    /// Sends the request to one instance after another, until the answer is neither 429 nor 503.
    pub async fn insist(&self, dice: &mut Rng, request: &Request) -> Vec<Exchange> {
        let mut exchanges = Vec::new();
        while exchanges.last().is_none_or(Exchange::asks_for_retry) {
            assert!(exchanges.len() < RESENDS_MAX, "{} never had an answer", request.path);
            if exchanges.len() % 20 == 19 {
                // A call whose instance was cut off is in the way until a sweep finds it expired.
                self.leap_to.update(|leap| leap.max(Some(self.now() + CALL_LIFE)));
                self.next_step().await;
                self.steady.sweep().await;
            } else if !exchanges.is_empty() {
                sleep(Duration::from_millis(dice.u64(..40))).await;
            }
            exchanges.push(self.send(self.any(dice), request).await);
        }
        exchanges
    }

    /// [`Stage::insist`] for a request that nothing should refuse.
    pub async fn achieve(&self, dice: &mut Rng, request: &Request) -> (Value, Vec<Exchange>) {
        let exchanges = self.insist(dice, request).await;
        let last = exchanges.last().expect("a request was sent");
        assert!(last.is_success(), "{} {} was told {exchanges:?}", request.method, request.path);
        (last.body.clone(), exchanges)
    }

    /// [`Stage::achieve`] by two clients at once, under one `Idempotency-Key`.
    pub async fn achieve_twice(&self, dice: &mut Rng, request: Request) -> (Value, Vec<Exchange>) {
        let request = &Request { idempotency_key: Some(unique("header")), ..request };
        let twins_dice = &mut dice.fork();
        let ((first, mut exchanges), (second, more)) =
            tokio::join!(self.achieve(dice, request), self.achieve(twins_dice, request));
        exchanges.extend(more);
        let unmarked = exchanges.iter().filter(|it| it.is_success() && !it.replayed).count();
        if first != second || unmarked > 1 {
            self.report(format!("once: {} under one header was told {exchanges:?}", request.path));
        }
        (first, exchanges)
    }

    /// Sends a spend, and insists unless it is answered. Some clients take a 429 at its word.
    pub async fn pursue(&self, dice: &mut Rng, first: &Instance, spend: &Request) -> Vec<Exchange> {
        let mut exchanges = vec![self.send(first, spend).await];
        if exchanges[0].is_unknown() || exchanges[0].asks_for_retry() && dice.bool() {
            exchanges.extend(self.insist(dice, spend).await);
        }
        exchanges
    }

    /// Sends a request to the steady instance, and gives its final answer.
    pub async fn arrange(&self, request: &Request) -> Exchange {
        for _ in 0..RESENDS_MAX {
            let exchange = self.send(&self.steady, request).await;
            if !exchange.asks_for_retry() {
                return exchange;
            }
        }
        panic!("{} never had an answer", request.path);
    }

    /// [`Stage::arrange`] for a request that nothing should refuse.
    pub async fn obtain(&self, request: &Request) -> Value {
        let exchange = self.arrange(request).await;
        assert!(exchange.is_success(), "{} {} was told {exchange:?}", request.method, request.path);
        exchange.body
    }

    /// Lets `slow` read and decide on `instance`, and keeps its transaction on the way to the table
    /// while `fast` runs. The transaction is known by the `marks` that it holds.
    pub async fn overtake(
        &self,
        instance: &Instance,
        marks: Vec<String>,
        slow: impl Future<Output = ()>,
        fast: impl Future<Output = ()>,
    ) {
        let gate = instance.front.gate(harness::Moment::Request, move |call| {
            let text = call.is_write().then(|| call.request.to_string());
            text.is_some_and(|text| marks.iter().all(|mark| text.contains(mark)))
        });
        self.overtake_at(gate, "DelayedWrite", slow, fast).await;
    }

    /// Runs `fast` while `slow` waits at the gate, and counts that as the fault of this name.
    pub async fn overtake_at(
        &self,
        mut gate: Gate,
        fault: &str,
        slow: impl Future<Output = ()>,
        fast: impl Future<Output = ()>,
    ) {
        let (mut slow, mut fast) = (pin!(slow), pin!(fast));
        let is_held = tokio::select! {
            () = &mut slow => None,
            reached = timeout(DELAY_MAX, gate.reached()) => Some(reached.is_ok()),
        };
        let Some(is_held) = is_held else {
            gate.release();
            return fast.await;
        };
        self.count_fault(fault, is_held.into());
        let lead = async {
            let is_late = timeout(DELAY_MAX, &mut fast).await.is_err();
            gate.release();
            if is_late {
                fast.await;
            }
        };
        tokio::join!(slow, lead);
    }

    pub fn count_fault(&self, name: &str, count: usize) {
        self.tally.borrow_mut().faults.add(name, count);
    }

    /// For an answer that is wrong on its face.
    pub fn report(&self, finding: String) {
        self.history.borrow_mut().findings.push(finding);
    }

    pub fn expect_answer(&self, promise: &str, exchange: &Exchange, code: &str) {
        if !exchange.code.eq_ignore_ascii_case(code) {
            self.report(format!("{promise}: expected {code}, and was told {exchange:?}"));
        }
    }
}
