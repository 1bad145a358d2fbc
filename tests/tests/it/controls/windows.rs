//! Every window, in several zones and across changes of the clocks, against a plain list of the spends.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use jiff::{SignedDuration, Timestamp};
use purser_tests::account::dollars;
use purser_tests::calendar::{Window, Zone};
use purser_tests::limits::Limit;

use crate::audit::assert_clean;
use crate::support::*;

/// Who can spend, and what bounds it: the wallet's policy, a delegation, and two keys below that.
const WALLET: usize = 0;
const DELEGATION: usize = 1;
const WORKER: usize = 3;
/// A key must have some limit.
const LOOSE: (Limit, u64) = (Limit::Count(Window::Life), 10_000);
/// In micro-units, so that spends often meet a limit exactly.
const AMOUNT_MAX: u64 = 9;
const STEPS_AT_EACH_TIME: usize = 5;
/// For a zone whose clocks never change.
const QUIET_NIGHT: &str = "2031-08-30T18:30:00Z";

/// A line of the list. An overrun has its own, with no count.
struct Spend {
    attempt: String,
    level: usize,
    at: Timestamp,
    amount: u64,
    count: u64,
    has_payee: bool,
    /// Goes back to the grants, and not to a policy.
    reversed: u64,
}

#[derive(Clone)]
struct OpenHold {
    line: usize,
    path: String,
    expires_at: Timestamp,
    releases: bool,
}

struct Run {
    world: World,
    dice: Rng,
    zone: Zone,
    now: Timestamp,
    owner: Account,
    seller: Account,
    /// These three are by level.
    callers: [Client; 4],
    ids: [String; 4],
    paths: [String; 4],
    /// One level at a time has limits that bind.
    tight: (usize, BTreeMap<Limit, u64>),
    spends: Vec<Spend>,
    holds: Vec<OpenHold>,
    /// The attempts that have paid the seller.
    sales: Vec<String>,
    seen: BTreeSet<String>,
}

fn time(value: &Value) -> Option<Timestamp> {
    value.as_str().map(|text| text.parse().unwrap())
}

/// The last second and the first of the windows that meet around `change`, and some other times.
fn itinerary(zone: Zone, change: Timestamp, dice: &mut Rng) -> BTreeSet<Timestamp> {
    let minutes = |minutes| change + SignedDuration::from_mins(minutes);
    let hours = [-61, -1, 1].map(|from| (Window::Hour, from));
    let longer = [(Window::Day, -1_440), (Window::Day, 1), (Window::Week, 1), (Window::Month, 1)];
    let ends = hours.into_iter().chain(longer).filter_map(|(it, at)| zone.end(it, minutes(at)));
    let edges = ends.flat_map(|end| [end - SignedDuration::from_secs(1), end]);
    edges.chain([-11_000..0, -90..90, 0..11_000].map(|range| minutes(dice.i64(range)))).collect()
}

impl Run {
    async fn start(dice: Rng, zone: Zone, now: Timestamp) -> Self {
        let world = World::start().await;
        world.set_clock(&now.to_string()).await;
        let (owner, seller) =
            (Account::open_in(&world.a, DOLLAR, zone).await, world.account(0).await);
        let policy = add_policy(&owner, &owner, json!({})).await;
        let (partner, delegation) = grantee(&world, &owner, json!({})).await;
        let on_wallet = json!({"wallet_id": owner.wallet, "can_delegate": true});
        let fields = merged(LOOSE.0.on_key(Some(LOOSE.1)), on_wallet);
        let team = partner.delegate(fields.clone()).await;
        let worker = team.delegate(fields).await;
        Self {
            callers: [&*owner, &*partner, &*team, &*worker].map(Client::clone),
            paths: [policy, format!("/v1/delegations/{delegation}"), team.path, worker.path],
            ids: [owner.wallet.clone(), delegation, team.id, worker.id],
            tight: (WALLET, BTreeMap::new()),
            spends: Vec::new(),
            holds: Vec::new(),
            sales: Vec::new(),
            seen: BTreeSet::new(),
            world,
            dice,
            zone,
            now,
            owner,
            seller,
        }
    }

    fn used_at(&self, level: usize, limit: Limit, at: Timestamp) -> u64 {
        let is_in_window =
            |it: &&Spend| limit.window().is_some_and(|window| self.zone.joins(window, it.at, at));
        let cost = |it: &Spend| match level {
            WALLET if it.has_payee => it.amount,
            _ if level == WALLET || it.level < level => 0,
            _ if limit.is_count() => it.count,
            _ => it.amount - it.reversed,
        };
        self.spends.iter().filter(is_in_window).map(cost).sum()
    }

    /// The room in each limit that binds a spend. `held` is what an overrun adds to, if it is one.
    fn room(&self, level: usize, has_payee: bool, held: Option<u64>) -> BTreeMap<Limit, i64> {
        let (tight, limits) = &self.tight;
        let binds = if *tight == WALLET { has_payee } else { *tight <= level };
        let room = |(&limit, &most): (&Limit, &u64)| {
            let used = match limit {
                Limit::PerPayment => held.unwrap_or_default(),
                _ => self.used_at(*tight, limit, self.now),
            };
            (limit, most as i64 - used as i64)
        };
        limits
            .iter()
            .filter(|(it, _)| binds && !(it.is_count() && held.is_some()))
            .map(room)
            .collect()
    }

    /// Asserts that a spend went through just if it fits, and that a refusal's details are true.
    fn fits(&mut self, reply: &Reply, amount: u64, mut room: BTreeMap<Limit, i64>) -> bool {
        room.retain(|limit, room| limit.cost(amount) as i64 > *room);
        assert_eq!(reply.is_success(), room.is_empty(), "{amount} with {room:?} left: {reply}");
        if room.is_empty() {
            return true;
        }
        let (level, details) = (self.tight.0, &reply.error()["details"]);
        let is_named = |limit: &Limit| match level {
            WALLET => details["rule"] == limit.policy_name(),
            _ => details["limit"] == limit.name() && details["delegate_id"] == self.ids[level],
        };
        let limit = room.into_keys().find(is_named).unwrap_or_else(|| panic!("{reply}"));
        if let Some(window) = limit.window().filter(|_| level != WALLET) {
            assert_eq!(details.whole("used"), self.used_at(level, limit, self.now), "{reply}");
            assert_eq!(time(&details["resets_at"]), self.zone.end(window, self.now), "{reply}");
        }
        self.seen.insert(if level == WALLET { limit.policy_name().into() } else { limit.name() });
        false
    }

    fn caller(&mut self, level: usize) -> Client {
        self.callers[level].via(self.world.instance(self.dice.usize(..)))
    }

    async fn set_limits(&mut self, level: usize, limits: BTreeMap<Limit, u64>) {
        let loose = |limit: Limit| (limit == LOOSE.0).then_some(LOOSE.1);
        let field = |limit: Limit| {
            let value = limits.get(&limit).copied().or(loose(limit));
            match level {
                WALLET => limit.on_policy(value),
                DELEGATION => limit.on_delegation(value),
                _ => limit.on_key(value),
            }
        };
        let all = if level == WALLET { Limit::OF_POLICIES.into() } else { Limit::all() };
        let fields = all.into_iter().map(field).fold(json!({}), merged);
        let body = if level == DELEGATION { json!({"limits": fields}) } else { fields };
        let manager = &self.callers[if level > DELEGATION { DELEGATION } else { WALLET }];
        manager.patch(&self.paths[level], body).await.expect(200);
        self.tight = (level, limits);
    }

    /// Sets limits a little above what was spent before there were any.
    async fn tighten(&mut self) {
        self.set_limits(self.tight.0, BTreeMap::new()).await;
        let (level, mut limits) = (self.dice.usize(..=WORKER), BTreeMap::new());
        let all = if level == WALLET { Limit::OF_POLICIES.into() } else { Limit::all() };
        for limit in self.dice.choose_multiple(all, 2) {
            let room = self.dice.u64(1..=limit.cost(AMOUNT_MAX) * 3 / 2);
            limits.insert(limit, self.used_at(level, limit, self.now) + room);
        }
        self.set_limits(level, limits).await;
    }

    async fn spend(&mut self) {
        let level = self.dice.usize(..=WORKER).max(self.dice.usize(..=WORKER));
        let (amount, attempt) = (self.dice.u64(1..=AMOUNT_MAX), unique("attempt"));
        let (is_hold, caller) = (self.dice.u8(..4) > 0, self.caller(level));
        let has_payee = !is_hold || self.dice.bool();
        let releases = has_payee || self.dice.u8(..4) == 0;
        // No time of the itinerary is within a second of an expiry.
        let life = self.dice.choice([30, HOUR + 30, 3 * DAY + 30, 7 * DAY - 30]).unwrap();
        let wallet = (level <= DELEGATION).then_some(&self.owner.wallet);
        let order = json!({"payment_attempt_id": attempt, "wallet_id": wallet});
        let reply = if is_hold {
            let hold = json!({
                "payee_wallet_id": has_payee.then_some(&self.seller.wallet),
                "expires_in_seconds": life,
                "on_expiry": (releases && !has_payee).then_some("release"),
            });
            caller.hold(amount, merged(order, hold)).await
        } else {
            let quote = json!({"quote_token": self.seller.quote(amount).await});
            caller.post("/v1/settle", merged(order, quote)).await
        };
        if !self.fits(&reply, amount, self.room(level, has_payee, None)) {
            return;
        }
        if is_hold {
            let (line, path) = (self.spends.len(), hold_path(&reply.body, ""));
            let expires_at = self.now + SignedDuration::from_secs(life);
            self.holds.push(OpenHold { line, path, expires_at, releases });
        } else {
            self.sales.push(attempt.clone());
        }
        let at = self.now;
        self.spends.push(Spend { attempt, level, at, amount, count: 1, has_payee, reversed: 0 });
    }

    fn give_back(&mut self, hold: &OpenHold) {
        let spend = &mut self.spends[hold.line];
        (spend.amount, spend.count) = (0, 0);
    }

    async fn end_hold(&mut self) {
        let Some(at) = self.dice.choice(0..self.holds.len()) else { return };
        let hold = self.holds[at].clone();
        let Spend { level, amount: held, has_payee, .. } = self.spends[hold.line];
        let ender = if has_payee { level } else { self.dice.usize(..=level) };
        let (ender, is_overdue) = (self.caller(ender), hold.expires_at <= self.now);
        let void = format!("{}/void", hold.path);
        if is_overdue && hold.releases {
            act(&ender, &void).await.refused(409, "hold_not_open");
            return;
        }
        ender.get(&hold.path).await.expect(200).has(json!({"estimated": is_overdue}));
        if self.dice.u8(..5) == 0 {
            act(&ender, &void).await.expect(200).has(json!({"status": "voided"}));
            self.give_back(&hold);
        } else if !self.capture(&ender, &hold, held).await {
            return;
        }
        self.seen.extend(is_overdue.then(|| "estimate replaced".to_owned()));
        self.holds.remove(at);
    }

    async fn capture(&mut self, ender: &Client, hold: &OpenHold, held: u64) -> bool {
        let Spend { level, has_payee, at: held_at, .. } = self.spends[hold.line];
        let amount = self.dice.u64(1..=held + AMOUNT_MAX);
        let is_spent = !has_payee && self.dice.bool();
        let flag = if is_spent { "already_spent" } else { "allow_overrun" };
        let reply = ender
            .post(&format!("{}/capture", hold.path), json!({"amount": amount, flag: true}))
            .await;
        let (extra, room) = (amount.saturating_sub(held), self.room(level, has_payee, Some(held)));
        let counted = room.values().fold(extra, |least, room| least.min((*room).max(0) as u64));
        if extra > 0 && !is_spent && !self.fits(&reply, extra, room) {
            return false;
        }
        let captured = reply.expect(200);
        captured.has(json!({"captured_amount": amount.to_string(), "estimated": false}));
        assert_eq!(captured.whole("uncounted_amount"), extra - counted, "{captured}");

        let attempt = self.spends[hold.line].attempt.clone();
        let is_later = counted > 0 && !self.zone.joins(Window::Day, held_at, self.now);
        self.seen.extend(is_later.then(|| "overrun on a later day".to_owned()));
        self.seen.extend((0 < counted && counted < extra).then(|| "counted in part".to_owned()));
        self.sales.extend(has_payee.then(|| attempt.clone()));
        self.spends[hold.line].amount = amount.min(held);
        let (at, amount) = (self.now, counted);
        self.spends.push(Spend { attempt, level, at, amount, count: 0, has_payee, reversed: 0 });
        true
    }

    /// An overrun goes back first.
    async fn reverse(&mut self) {
        let Some(attempt) = self.dice.choice(&self.sales) else { return };
        let lines = Vec::from_iter(self.spends.iter_mut().filter(|it| it.attempt == *attempt));
        let unreversed: u64 = lines.iter().map(|it| it.amount - it.reversed).sum();
        let Some(amount) = self.dice.choice(1..unreversed as usize + 1) else { return };
        let payments = self.owner.list("/v1/payments?limit=100").await;
        let payment = payments.iter().find(|it| it["idempotencyKey"] == *attempt).unwrap();
        let (path, mut left) =
            (format!("/v1/payments/{}/reverse", payment.text("id")), amount as u64);
        self.seller.post(&path, json!({"amount": dollars(left)})).await.expect(200);
        for line in lines.into_iter().rev() {
            let part = left.min(line.amount - line.reversed);
            (line.reversed, left) = (line.reversed + part, left - part);
            self.seen.extend((part > 0 && line.count == 0).then(|| "overrun reversed".to_owned()));
        }
    }

    async fn sweep(&mut self) {
        self.world.a.sweep().await.has(json!({"failures": 0}));
        let is_released = |hold: &mut OpenHold| hold.releases && hold.expires_at <= self.now;
        for hold in Vec::from_iter(self.holds.extract_if(.., is_released)) {
            self.give_back(&hold);
        }
    }

    async fn check_usage(&self, level: usize) {
        if level == WALLET {
            let order = json!({"amount": "1", "payee_wallet_id": self.seller.wallet});
            let most = self.callers[WORKER].post("/v1/settle/check", order).await.expect(200);
            let room = self.room(WORKER, true, None).into_iter();
            let least = room.filter(|(it, room)| !it.is_count() || *room < 1).map(|it| it.1).min();
            let is_true = least.is_none_or(|it| it.max(0) as u64 == most.whole("max_amount"));
            return assert!(is_true, "{least:?} is left: {most}");
        }
        let shown = self.owner.get(&self.paths[level]).await.expect(200);
        for limit in Limit::counted() {
            let used = match level {
                DELEGATION if limit.is_count() => shown["usage"].whole(&limit.delegation_name()),
                DELEGATION => micros(shown["usage"].text(&limit.delegation_name())),
                _ => shown.whole(&limit.name().replace("_limit", "_used")),
            };
            assert_eq!(used, self.used_at(level, limit, self.now), "{limit:?} of {shown}");
        }
        if level > DELEGATION {
            shown.has(json!({"time_zone": self.zone.name}));
            assert_eq!(time(&shown["resets_at"]), self.zone.end(Window::Day, self.now), "{shown}");
        }
    }

    async fn check_days(&self, level: usize) {
        let usage =
            self.owner.get(&format!("{}/usage?days=45", self.paths[level])).await.expect(200);
        let rows = usage.items("data");
        assert_eq!(rows[44].text("date"), self.zone.date(self.now).to_string());
        let figures =
            |at| [Limit::Amount, Limit::Count].map(|of| self.used_at(level, of(Window::Day), at));
        let days = self.spends.iter().map(|it| (self.zone.date(it.at).to_string(), figures(it.at)));
        let shown =
            rows.iter().map(|it| (it.text("date").into(), [it.whole("amount"), it.whole("count")]));
        let is_busy = |(_, figures): &(String, [u64; 2])| *figures != [0, 0];
        assert_eq!(
            BTreeMap::from_iter(shown.filter(is_busy)),
            BTreeMap::from_iter(days.filter(is_busy))
        );
    }

    async fn step(&mut self) {
        match self.dice.u8(..16) {
            0..7 => self.spend().await,
            7..11 => self.end_hold().await,
            11..13 => self.reverse().await,
            13 => self.sweep().await,
            _ => self.tighten().await,
        }
    }
}

/// Gives the names of the refusals and the rarer cases that it met.
async fn play(seed: u64, zone: Zone, change: Timestamp) -> BTreeSet<String> {
    let mut dice = Rng::with_seed(seed);
    let times = itinerary(zone, change, &mut dice);
    let mut run = Run::start(dice, zone, *times.first().unwrap()).await;
    for now in times {
        println!("PURSER_SEED={seed}: {} at {now}", zone.name);
        run.now = now;
        run.world.set_clock(&now.to_string()).await;
        if run.dice.u8(..6) == 0 {
            run.world.table().widen(&run.ids[run.dice.usize(..=WORKER)], 4).await;
        }
        for _ in 0..STEPS_AT_EACH_TIME {
            run.step().await;
        }
        let level = run.dice.usize(DELEGATION..=WORKER);
        tokio::join!(run.check_usage(WALLET), run.check_usage(level));
    }
    tokio::join!(run.check_days(WORKER - 1), run.check_days(WORKER));
    assert_clean(&run.world).await;
    run.seen
}

#[tokio::test]
async fn every_window_agrees_with_a_plain_list_of_the_spends() {
    let nights = Vec::from_iter(Zone::ALL.into_iter().flat_map(|zone| {
        let quiet = zone.changes().next().is_none().then(|| QUIET_NIGHT.parse().unwrap());
        zone.changes().chain(quiet).map(move |change| (zone, change))
    }));
    let (seeds, mut seen) = (seeds(nights.len() as u64), BTreeSet::<String>::new());
    for seed in &seeds {
        let (zone, change) = nights[*seed as usize % nights.len()];
        seen.extend(play(*seed, zone, change).await);
    }

    let cases =
        ["estimate replaced", "overrun on a later day", "overrun reversed", "counted in part"];
    let names = Limit::OF_POLICIES.map(Limit::policy_name).into_iter().chain(cases);
    let all = Limit::all().into_iter().map(Limit::name).chain(names.map(String::from));
    let missed = Vec::from_iter(all.filter(|case| !seen.contains(case)));
    assert!(missed.is_empty() || seeds.len() == 1, "no seed met {missed:?}");
}
