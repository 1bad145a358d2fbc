//! The books add up after any mix of spends, and the reports agree with them.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use purser_domain::{id::Id, money::Amount};
use purser_tests::{calendar::Zone, world::Instance};

use super::{mix::Mix, *};
use crate::audit::{
    assert_clean,
    trade::{card_claim, trade},
};
use crate::format::migrated;
use crate::notifications::Function;

const STEPS: usize = 90;
const DAYS: i64 = 4;
const STEPS_PER_DAY: usize = 20;

#[tokio::test]
async fn balance_changes_add_up_to_balances_and_budgets_to_usage() {
    let (mut kinds, mut checked) = (BTreeSet::new(), 0);
    for seed in seeds(1) {
        let (world, mut dice) = (World::start().await, Rng::with_seed(seed));
        let names = trade(&world).await;
        let (mut mix, mut now) = (Mix::open(&world.a, Zone::LOS_ANGELES).await, 13 * HOUR);
        for _ in 0..STEPS {
            mix.step(&mut dice).await;
            if dice.u8(..12) == 0 {
                now += 7 * HOUR;
                world.set_clock(&after(now)).await;
                if dice.bool() {
                    world.a.sweep().await;
                }
            }
        }
        let traders = ["owner_key", "seller_key"].map(|key| world.a.with_key(names.text(key)));
        for account in [&*mix.owner, &mix.seller, &traders[0], &traders[1]] {
            checked += assert_books_add_up(account).await;
            kinds.extend(
                column(&account.list("/v1/activity").await, "kind").into_iter().map(str::to_owned),
            );
        }
        assert_clean(&world).await;
    }
    assert!(checked > 10, "{checked}");
    assert_eq!(kinds.len(), 10, "{kinds:?}");
}

/// Amounts, and their estimated and uncounted parts, by currency and by key with payee or with model.
type Spending = BTreeMap<String, [i64; 3]>;

fn add(spending: &mut Spending, group: String, figures: [i64; 3]) {
    let sum = spending.entry(group).or_default();
    *sum = [0, 1, 2].map(|at| sum[at] + figures[at]);
    spending.retain(|_, sum| *sum != [0; 3]);
}

/// What the activity's rows say has been spent so far.
fn spent_in(rows: &[Value]) -> Spending {
    let mut spending = Spending::new();
    for row in rows {
        if ["held", "pending"].contains(&row.text("status")) || row["is_withdrawal"] == true {
            continue;
        }
        let uncounted = figure(row, "uncounted_amount");
        // A refund does not go back to a card's delegation.
        let refunded = if row["wallet_id"].is_null() { figure(row, "reversed_amount") } else { 0 };
        let amount = figure(row, "budget_used") + uncounted - refunded;
        let first =
            |one: &Value, other: &Value| if one.is_null() { other } else { one }.to_string();
        let key = first(&row["delegate_id"], &row["delegation_id"]);
        let payee = first(&row["counterparty"]["id"], &row["vendor"]);
        for (name, other) in [("payee", payee), ("model", row["model"].to_string())] {
            let group = format!("{} {key} {name} {other}", row.text("currency"));
            add(
                &mut spending,
                group,
                [amount, amount * i64::from(row["estimated"] == true), uncounted],
            );
        }
    }
    spending
}

async fn reported(reader: &Client, days: &str) -> Spending {
    let mut spending = Spending::new();
    for (currency, name) in [("USD", "payee"), ("USD", "model"), ("EUR", "payee"), ("EUR", "model")]
    {
        let query = format!("group_by=key,{name}&currency={currency}&{days}");
        for row in report(reader, &query).await.items("data") {
            let (key, other) = (&row["group"]["key"]["id"], &row["group"][name]);
            let group = format!("{currency} {key} {name} {}", other.get("id").unwrap_or(other));
            let figures =
                ["amount", "estimated_amount", "uncounted_amount"].map(|it| figure(row, it));
            add(&mut spending, group, figures);
        }
    }
    spending
}

/// An account, and what its books said at the end of each day.
struct Reader {
    client: Client,
    /// `None` for UTC.
    zone: Option<Zone>,
    spent: Spending,
    days: Vec<(String, Spending, Vec<String>)>,
}

impl Reader {
    async fn open(client: Client, zone: Option<Zone>) -> Self {
        let spent = spent_in(&client.list("/v1/activity").await);
        assert_eq!(reported(&client, "").await, spent);
        Self { client, zone, spent, days: Vec::new() }
    }

    async fn balance_changes(&self, days: &str) -> Vec<String> {
        let rows = self.client.list(&format!("/v1/activity?{days}")).await;
        let changes = rows.iter().filter(|row| row["balance_change"] != "0");
        changes.map(|row| format!("{} {}", row["id"], row["balance_change"])).collect()
    }

    /// A day's report is by how much the activity changed on that day, then and ever after.
    async fn end_day(&mut self, now: &str) {
        let mut change = spent_in(&self.client.list("/v1/activity").await);
        for (group, before) in std::mem::replace(&mut self.spent, change.clone()) {
            add(&mut change, group, before.map(|it| -it));
        }
        let today =
            self.zone.map_or(now[..10].parse().unwrap(), |it| it.date(now.parse().unwrap()));
        let days = format!("since={today}&until={}", today.tomorrow().unwrap());
        let balance_changes = self.balance_changes(&days).await;
        self.days.push((days, change, balance_changes));
        for (days, change, balance_changes) in &self.days {
            assert_eq!(reported(&self.client, days).await, *change, "{days}");
            assert_eq!(self.balance_changes(days).await, *balance_changes, "{days}");
        }
        assert_eq!(reported(&self.client, "").await, self.spent);
    }
}

/// Gives the function the new records and some old ones, shuffled, and cuts it off after each number
/// of calls in turn until it has taken a batch. Returns how often it was cut off.
async fn feed(function: &Function<'_>, fed: &mut usize, dice: &mut Rng) -> usize {
    let mut all = function.records().await;
    let is_summed = |it: &Value| {
        let key = it["dynamodb"]["Keys"]["pk"].text("S");
        ["payment#", "hold#", "x402#", "reversal#", "watermark#"]
            .iter()
            .any(|it| key.starts_with(it))
    };
    all.retain(is_summed);
    let mut records = all[std::mem::replace(fed, all.len())..].to_vec();
    records.extend(dice.choose_multiple(all, 10));
    dice.shuffle(&mut records);
    let mut cuts = 0;
    for batch in records.chunks(dice.usize(5..40)) {
        for calls in 0.. {
            function.front.cut_off_after(calls);
            if function.invoke(batch).await == 0 {
                break;
            }
            cuts += 1;
        }
        function.front.reconnect();
    }
    cuts
}

/// What a wallet's random business lacks: a card charge with a refund, and a cost past a limit.
async fn charge_and_overrun(function: &Function<'_>, world: &World, mix: &Mix) {
    let (claim, _) = card_claim(world, [&mix.owner, &mix.seller], "approve", "USD").await;
    mix.seller.post(purser_tests::cards::SETTLE, claim).await.expect(200);
    let charge = mix.owner.list("/v1/activity?kind=card").await.remove(0);
    let (id, part) = (charge.text("id"), Amount::clamped(DOLLAR.into()));
    function.service.reverse_charge(&Id::parse(id).unwrap(), id, Some(part)).await.unwrap();

    let small = mix.owner.delegate(json!({"daily_amount_limit": 10})).await;
    let capture = hold_path(&small.hold(5, json!({})).await.expect(201), "/capture");
    let ended = small.post(&capture, json!({"amount": "50", "already_spent": true})).await;
    ended.expect(200).has(json!({"uncounted_amount": "40"}));
}

async fn assert_reports_agree(world: &World, service: &Instance, earlier: Vec<Client>, seed: u64) {
    let (mut dice, mut fed, mut cuts) = (Rng::with_seed(seed), 0, 0);
    let function = Function::start(world).await;
    let mut mix = Mix::open(service, Zone::LOS_ANGELES).await;
    let mut readers = vec![Reader::open((*mix.owner).clone(), Some(Zone::LOS_ANGELES)).await];
    for client in earlier {
        readers.push(Reader::open(client, None).await);
    }
    for day in 0..DAYS {
        // It is still the day before in Los Angeles, and a hold of a day's length is still open.
        let now = &after((2 + day) * DAY + 15 * HOUR - day);
        service.set_clock(now).await;
        function.service.clock().stop_at(now.parse().ok());
        function.service.note_stream_read(now.parse().unwrap()).await.unwrap();
        if day % 2 == 1 {
            service.sweep().await;
        }
        for _ in 0..STEPS_PER_DAY {
            mix.step(&mut dice).await;
        }
        charge_and_overrun(&function, world, &mix).await;
        service.sweep().await;
        cuts += feed(&function, &mut fed, &mut dice).await;
        for reader in &mut readers {
            reader.end_day(now).await;
        }
    }
    assert!(cuts > 10 && readers.iter().all(|it| !it.spent.is_empty()), "{cuts}");
    assert_clean(world).await;
}

#[tokio::test]
async fn reports_agree_with_the_activity_and_no_ended_day_changes() {
    for seed in seeds(1) {
        let world = World::start().await;
        let owner = world.a.with_key(trade(&world).await.text("owner_key"));
        crate::audit::trade::operate(&world, "sums rebuild").await.unwrap();
        assert_reports_agree(&world, &world.a, vec![owner], seed).await;
    }
}

#[tokio::test]
async fn the_same_holds_on_each_migrated_table() {
    let formats: [(_, &[_]); 2] =
        [("1", &["owner_key"]), ("2", &["owner_key", "chain_owner_key", "newcomer_key"])];
    for ((version, keys), offset) in formats.into_iter().zip(1..) {
        let (world, service, names) = migrated(version).await;
        if let Some(webhook) = names["webhook"].as_str() {
            let owner = service.with_key(names.text("newcomer_key"));
            assert!(owner.delete(&format!("/v1/webhooks/{webhook}")).await.is_success());
        }
        let owners = Vec::from_iter(keys.iter().map(|key| service.with_key(names.text(key))));
        let late = format!("{}:capture", names.text("captured_hold"));
        assert!(
            column(&owners[0].list("/v1/activity?since=2031-03-11").await, "id").contains(&&*late)
        );
        assert_reports_agree(&world, &service, owners, seeds(1)[0] + offset).await;
    }
}
