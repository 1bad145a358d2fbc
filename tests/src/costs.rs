//! What requests cost while their own history, or data that is none of their business, grows. The
//! tests and the benchmarks both run it.

use std::fmt;

use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use crate::account::{Account, DOLLAR, Delegate, merged, unique};
use crate::calendar::{Window, Zone};
use crate::client::{Client, Fields, Reply};
use crate::harness::Logged;
use crate::limits::{Limit, every_limit};
use crate::world::{Instance, NOON, World};

/// More than a few, so that a team is not read as a special case.
const IDLE_WORKERS: usize = 12;
/// The most that a policy lists.
const BLOCKED_WALLETS: usize = 100;
const HOLDS_PER_APPROVAL: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cost {
    pub calls: usize,
    pub items: usize,
    pub bytes: usize,
}

impl Cost {
    pub fn of(log: &[Logged]) -> Self {
        // A warm instance reads the format again each minute.
        let formats = log.iter().flat_map(|it| &it.call.items).filter(|it| it.pk == "format");
        Self {
            calls: log.len(),
            items: log.iter().map(|it| it.items_read).sum::<usize>() - formats.count(),
            bytes: log.iter().map(|it| it.answer_bytes).sum(),
        }
    }

    /// How many times `before` its calls or its items are, whichever has grown more.
    pub fn growth_from(self, before: Self) -> f64 {
        (self.calls as f64 / before.calls as f64).max(self.items as f64 / before.items as f64)
    }
}

/// What DynamoDB would charge.
#[derive(Clone, Copy, Default)]
pub struct Bill {
    pub round_trips: usize,
    pub read_units: usize,
    pub write_units: usize,
}

impl Bill {
    pub fn of(log: &[Logged]) -> Self {
        // Every read is consistent and every item is under 4 KB. A missing item is billed too.
        let reads = log.iter().map(|logged| &logged.call).filter(|call| !call.is_write());
        let units = reads.map(|call| call.items.len() * if call.is_transaction() { 2 } else { 1 });
        Self {
            round_trips: log.len(),
            read_units: units.sum(),
            write_units: log.iter().map(|logged| logged.write_units).sum(),
        }
    }

    /// The higher of each figure.
    fn max(self, other: Self) -> Self {
        Self {
            round_trips: self.round_trips.max(other.round_trips),
            read_units: self.read_units.max(other.read_units),
            write_units: self.write_units.max(other.write_units),
        }
    }
}

impl fmt::Display for Bill {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { round_trips, read_units, write_units } = self;
        write!(f, "{round_trips} round trips, {read_units} read and {write_units} write units")
    }
}

/// Each request's name, and what it cost.
pub type Costs = Vec<(&'static str, Cost)>;

async fn cost(world: &World, request: impl Future<Output = Reply>) -> Cost {
    let (reply, log) = world.a.front.record(request).await;
    assert!(reply.is_success(), "{reply}");
    Cost::of(&log)
}

fn team() -> Value {
    json!({"daily_amount_limit": DOLLAR, "can_delegate": true})
}

/// A key whose hold of 2 micro-units waits for approval.
async fn worker_that_asks(parent: &Client, fields: Value) {
    let limits = json!({"daily_amount_limit": DOLLAR, "approval_above": "1"});
    let worker = parent.delegate(merged(limits, fields)).await;
    worker.hold(2, json!({})).await.refused(403, "approval_required");
}

/// An account with one busy key. Its second wallet is empty, and its other team is idle.
pub struct BusyAccount {
    world: World,
    owner: Account,
    company: Delegate,
    busy: Delegate,
    idle: Delegate,
    empty_wallet: String,
    /// An account key that reaches only that wallet.
    confined: Client,
    holds: usize,
}

impl BusyAccount {
    pub async fn open() -> Self {
        let world = World::start().await;
        let owner = world.account(DOLLAR).await;
        let company = owner.delegate(team()).await;
        let (busy, idle) = (company.delegate(team()).await, company.delegate(team()).await);
        for _ in 0..IDLE_WORKERS {
            idle.delegate(team()).await;
        }
        let empty_wallet = owner.new_wallet().await;
        let permissions = ["payments:read", "delegations:read"];
        let (confined, _) =
            owner.new_key(json!({"permissions": permissions, "walletIds": [empty_wallet]})).await;
        Self { world, owner, company, busy, idle, empty_wallet, confined, holds: 0 }
    }

    /// With this many open holds, and a third as many pending approvals.
    pub async fn costs_with(&mut self, holds: usize) -> Costs {
        for number in self.holds..holds {
            self.busy.hold(1, json!({})).await.expect(201);
            if number.is_multiple_of(HOLDS_PER_APPROVAL) {
                worker_that_asks(&self.owner, json!({})).await;
            }
        }
        self.holds = holds;

        let Self { world, owner, busy, idle, empty_wallet, confined, .. } = &*self;
        let (wallet, key) =
            (format!("wallet_id={empty_wallet}"), format!("delegate_id={}", idle.id));
        let pages: [(_, &Client, _); 7] = [
            ("activity of an empty wallet", owner, format!("/v1/activity?{wallet}")),
            ("activity of an idle team", owner, format!("/v1/activity?{key}")),
            (
                "activity of a key on another wallet",
                owner,
                format!("/v1/activity?{wallet}&delegate_id={}", busy.id),
            ),
            ("holds of an idle team", idle, "/v1/holds".into()),
            ("holds of a confined key", confined, "/v1/holds".into()),
            ("approvals of a confined key", confined, "/v1/approvals".into()),
            (
                "approvals of an empty wallet",
                owner,
                format!("/v1/approvals?walletId={empty_wallet}"),
            ),
        ];
        let mut costs = Vec::new();
        for (name, caller, path) in pages {
            costs.push((name, cost(world, caller.get(&path)).await));
        }
        costs.push((
            "sweep after a key with one hold is revoked",
            self.sweep_after_revoking().await,
        ));
        costs
    }

    async fn sweep_after_revoking(&self) -> Cost {
        let key = self.company.delegate(team()).await;
        key.hold(1, json!({})).await.expect(201);
        self.owner.delete(&key.path).await.expect(200);
        let (report, log) = self.world.a.front.record(self.world.a.sweep()).await;
        report.has(json!({"holds_released": 1, "failures": 0}));
        Cost::of(&log)
    }
}

/// Gives the account's first wallet `count` more policies, each with a full block list.
pub async fn add_full_policies(account: &Account, blocked: &[String], count: usize) {
    let policies = format!("/v1/wallets/{}/policies", account.wallet);
    for _ in 0..count {
        account
            .post(&policies, json!({"name": "full", "blockedRecipients": blocked}))
            .await
            .expect(201);
    }
}

pub async fn wallets_to_block(world: &World) -> Vec<String> {
    let (other, mut wallets) = (world.account(0).await, Vec::new());
    for _ in 0..BLOCKED_WALLETS {
        wallets.push(other.new_wallet().await);
    }
    wallets
}

/// The cost of dealing with a stranger whose wallet has this many full policies.
pub async fn stranger_with(policies: usize) -> Costs {
    let world = &World::start().await;
    let (me, stranger) = (world.account(DOLLAR).await, world.account(DOLLAR).await);
    add_full_policies(&stranger, &wallets_to_block(world).await, policies).await;
    let bot = me.delegate(merged(team(), json!({"approval_above": "5"}))).await;
    let paid = stranger.pay(&stranger.wallet, &me.wallet, "0.01").await.expect(201);
    let paid = format!("/v1/payments/{}", paid.text("id"));
    let sale = stranger.buy(&me, 1).await.expect(200);
    let sale = format!("/v1/settlements/{}", sale.text("settlement_id"));
    let (payee, quote) = (json!({"payee_wallet_id": stranger.wallet}), stranger.quote(1).await);
    let hold = bot.hold(1, payee.clone()).await.expect(201);
    let capture = format!("/v1/holds/{}/capture", hold.text("hold_id"));
    let check = merged(json!({"amount": "1"}), payee.clone());
    let (asked, asking) = world.a.front.record(bot.hold(6, payee.clone())).await;
    asked.refused(403, "approval_required");

    let mut costs = vec![
        ("my activity", cost(world, me.get("/v1/activity")).await),
        ("reading its payment", cost(world, me.get(&paid)).await),
        ("reading its settlement", cost(world, me.get(&sale)).await),
        ("paying it", cost(world, me.pay(&me.wallet, &stranger.wallet, "0.01")).await),
        ("a hold for it", cost(world, bot.hold(1, payee)).await),
        ("a dry run", cost(world, bot.post("/v1/settle/check", check)).await),
        ("asking for an approval", Cost::of(&asking)),
    ];
    stranger.grant(&me, json!({"permissions": ["wallets:read"]})).await;
    let listing = merged(team(), json!({"allowed_payees": [stranger.wallet]}));
    costs.extend([
        ("my delegations", cost(world, me.get("/v1/delegations?role=grantee")).await),
        ("listing it as a payee", cost(world, me.try_delegate(listing)).await),
    ]);
    // A credit finds its lane by the payee's terms, once the instance knows that there are several.
    world.table().widen(&stranger.wallet, 4).await;
    me.pay(&me.wallet, &stranger.wallet, "0.01").await.expect(201);
    costs.extend([
        ("settling its quote", cost(world, bot.settle(&quote, "attempt")).await),
        ("capturing for it", cost(world, bot.post(&capture, json!({"amount": "1"}))).await),
        ("a refund to it", cost(world, me.post(&format!("{paid}/reverse"), json!({}))).await),
    ]);
    costs
}

/// The sweep after this many workers of one team, each with a pending approval, expire together.
pub async fn sweep_of_expired(workers: usize) -> Cost {
    let world = World::start().await;
    let parent = world.account(DOLLAR).await.delegate(team()).await;
    let noon: Timestamp = NOON.parse().expect("a time");
    let end = (noon + SignedDuration::from_hours(1)).to_string();
    for _ in 0..workers {
        worker_that_asks(&parent, json!({"expires_at": end})).await;
    }
    world.set_clock(&end).await;
    let (report, log) = world.a.front.record(world.a.sweep()).await;
    report.has(json!({"grants_expired": workers, "approvals_expired": workers, "failures": 0}));
    Cost::of(&log)
}

/// The dearest warm payment in each stretch of the life of a key with every limit, under a policy
/// with every limit. The amounts have many digits, and holds give some back, so the counters are large.
pub async fn dearest_payments() -> Vec<(&'static str, Bill)> {
    const PRICE: u64 = 1_234_567_891;
    const MOST: u64 = 1_000 * PRICE;
    let (world, zone) = (World::start().await, Zone::LOS_ANGELES);
    let clocks_go_back = zone.changes().last().expect("its clocks change");
    let long_day = zone.end(Window::Day, clocks_go_back - SignedDuration::from_hours(24));
    let hour = |hours| long_day.expect("a day ends") + SignedDuration::from_hours(hours);
    let stretches = [
        ("when new", -70 * 168..-70 * 168 + 1, 1),
        ("in 66 weeks of use", -69 * 168..-3 * 168, 168),
        ("in 21 days of use", -3 * 168..0, 24),
        ("in each hour of a day of 25", 0..25, 1),
    ];

    world.set_clock(&hour(stretches[0].1.start).to_string()).await;
    let (owner, seller) = (Account::open_in(&world.a, MOST, zone).await, world.account(0).await);
    let rules = Limit::OF_POLICIES.map(|limit| limit.on_policy(Some(MOST)));
    let policy = rules.into_iter().fold(json!({"name": "all"}), merged);
    owner.post(&format!("/v1/wallets/{}/policies", owner.wallet), policy).await.expect(201);
    let bounds = json!({"approval_above": MOST, "allowed_payees": [seller.wallet]});
    let key = owner.delegate(merged(every_limit(MOST), bounds)).await;
    key.buy(&seller, PRICE).await.expect(200);

    let mut bills = Vec::new();
    for (name, hours, step) in stretches {
        let mut dearest = Bill::default();
        for now in hours.step_by(step).map(hour) {
            world.set_clock(&now.to_string()).await;
            let (quote, attempt) = (seller.quote(PRICE).await, unique("attempt"));
            let (reply, log) = world.a.front.record(key.settle(&quote, &attempt)).await;
            reply.expect(200);
            dearest = dearest.max(Bill::of(&log));
            let hold = key.hold(PRICE, json!({"payee_wallet_id": seller.wallet})).await.expect(201);
            let void = format!("/v1/holds/{}/void", hold.text("hold_id"));
            key.post(&void, Value::Null).await.expect(200);
        }
        bills.push((name, dearest));
    }
    bills
}

/// A month's report by team and day, after three keys have each made that many payments on each of two days.
pub async fn months_report(payments: [usize; 2]) -> [Cost; 2] {
    let world = World::start().await;
    let following = Instance::start(&world.harness, |options| options.follows_stream = true).await;
    let following = following.expect("an instance starts");
    let (owner, seller) = (world.account(DOLLAR).await, world.account(0).await);
    let company = owner.delegate(team()).await;
    let keys = [company.delegate(team()).await, company.delegate(team()).await, company];
    let (mut costs, mut made) = (Vec::new(), 0);
    for payments in payments {
        for now in ["2031-03-10T12:00:00Z", "2031-03-20T12:00:00Z"] {
            following.set_clock(now).await;
            world.set_clock(now).await;
            for key in keys.iter().cycle().take(keys.len() * (payments - made)) {
                key.buy(&seller, 1).await.expect(200);
            }
        }
        following.sweep().await;
        let path = "/v1/reports/spend?since=2031-03-01&until=2031-04-01&group_by=team,day";
        let (report, log) = world.a.front.record(owner.get(path)).await;
        assert_eq!(report.expect(200).whole("total"), (2 * keys.len() * payments) as u64);
        costs.push(Cost::of(&log));
        made = payments;
    }
    [costs[0], costs[1]]
}
