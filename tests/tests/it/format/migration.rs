//! `purser migrate`, on each older dump.

use std::time::Duration;

use purser_tests::harness::{Call, Moment, key};

use super::*;
use crate::audit::trade::{operate, operate_at};

pub async fn format_item(world: &World) -> Value {
    world.table().call("GetItem", json!({"Key": key("format")})).await["Item"].take()
}

async fn is_marked(world: &World) -> bool {
    format_item(world).await.get("is_migrating").is_some()
}

pub async fn migrate(world: &World) {
    operate(world, "migrate --no-wait").await.unwrap();
    assert_eq!(format_item(world).await["version"]["N"], "3");
    assert!(!is_marked(world).await);
}

/// Format 1's items, in a table on which the release of format 2 had begun to fill them in.
async fn half_migrated() -> (World, Instance, Value) {
    let (world, service, names) = restore("1").await;
    let steps = ["terms", "makers", "trees", "chain", "catalogue", "books", "news", "lanes"];
    let last = world.table().scan().await.pop().unwrap();
    let begun = json!({
        "version": {"N": "2"},
        "steps": {"M": Value::from_iter(steps.map(|step| (step, json!({"S": "open"}))))},
        "filled_to": {"M": {"pk": last["pk"], "sk": last["sk"]}},
    });
    put(&world, &merged(format_item(&world).await, begun)).await;
    (world, service, names)
}

async fn older_table(name: &str) -> (World, Instance, Value) {
    if name == "half" { half_migrated().await } else { restore(name).await }
}

/// Neither a function nor a command reads or changes anything.
async fn assert_closed(world: &World, service: &Instance, names: &Value) {
    let [owner, bot] = ["owner_key", "bot_key"].map(|key| service.with_key(names.text(key)));
    let asking = async {
        assert_names(owner.get("/v1/wallets").await, (503, "UNAVAILABLE"), "`purser migrate`");
        assert_names(bot.hold(1, json!({})).await, (503, "unavailable"), "`purser migrate`");
        service.sweep().await;
        let deposit = format!("deposit --wallet {} --amount 1 --reference r", names.text("wallet"));
        for command in ["audit", "account create --name n --email a@example.com", &deposit] {
            let error = format!("{:#}", operate(world, command).await.unwrap_err());
            assert!(error.contains("`purser migrate`"), "{command}: {error}");
        }
    };
    changes_nothing(world, asking).await;
}

/// The table's items without what differs between two runs.
async fn contents(world: &World) -> BTreeSet<String> {
    let mut items = world.table().scan().await;
    items.iter_mut().for_each(|item| item["op"] = Value::Null);
    items.iter().map(Value::to_string).collect()
}

#[tokio::test]
async fn an_older_table_is_closed_until_it_is_migrated_and_a_repeat_does_nothing() {
    for name in ["1", "2", "half"] {
        let (world, service, names) = older_table(name).await;
        assert_closed(&world, &service, &names).await;
        migrate(&world).await;
        changes_nothing(&world, operate(&world, "migrate --refill")).await.unwrap();
        assert_reads_as_written(&world, &service, &names).await;
        let owner = service.with_key(names.text("owner_key"));
        assert_eq!(column(&owner.list("/v1/activity?kind=payout").await, "reference"), ["bank-1"]);
        assert_pays_and_refuses(&world, &service, &names).await;
    }
}

#[tokio::test]
async fn a_new_table_needs_no_migration() {
    let world = World::start().await;
    changes_nothing(&world, migrate(&world)).await;
}

#[tokio::test]
async fn nothing_is_served_or_converted_until_every_function_has_had_time_to_stop() {
    let (world, service, names) = restore("1").await;
    let before = contents(&world).await;
    let mut marked = world.b.front.gate(Moment::Reply, Call::is_write);
    let migration = operate_at(world.b.front.url(), "migrate");
    tokio::select! {
        ended = migration => panic!("it did not wait: {ended:?}"),
        () = async {
            marked.reached().await;
            marked.release();
            tokio::time::sleep(Duration::from_secs(1)).await;
        } => {}
    }
    assert_eq!(format_item(&world).await["version"]["N"], "3");
    assert_eq!(before.difference(&contents(&world).await).count(), 1);
    assert_closed(&world, &service, &names).await;
}

#[tokio::test]
async fn a_migration_that_is_cut_off_at_any_call_resumes() {
    for name in ["1", "2", "half"] {
        let (whole, ..) = older_table(name).await;
        migrate(&whole).await;

        let (world, service, names) = older_table(name).await;
        let mut cuts = 0;
        for calls in 0.. {
            assert!(calls < 400, "it never finishes");
            world.b.front.cut_off_after(calls);
            if operate_at(world.b.front.url(), "migrate --no-wait").await.is_ok() {
                break;
            }
            cuts += usize::from(is_marked(&world).await);
        }
        assert!(cuts > 5, "{cuts}");
        assert_eq!(contents(&world).await, contents(&whole).await);
        assert_reads_as_written(&world, &service, &names).await;
    }
}

#[tokio::test]
async fn a_long_migration_goes_on_from_the_page_that_it_had_reached() {
    let (world, ..) = restore("1").await;
    for batch in 0..12 {
        let claim = |number| {
            let id = format!("{batch}-{number}");
            let item = merged(key(&format!("claim#{id}")), json!({"id": {"S": id}}));
            json!({"Put": {"TableName": "purser", "Item": item}})
        };
        let items = json!({"TransactItems": Vec::from_iter((0..100).map(claim))});
        world.table().call("TransactWriteItems", items).await;
    }
    let front = &world.b.front;
    let mut second_page = front.gate(Moment::Request, |call| {
        call.operation == "Scan" && call.request.get("ExclusiveStartKey").is_some()
    });
    tokio::select! {
        ended = operate_at(front.url(), "migrate --no-wait") => panic!("one page: {ended:?}"),
        () = second_page.reached() => {}
    }
    let front = &world.a.front;
    let (outcome, log) = front.record(operate_at(front.url(), "migrate")).await;
    outcome.unwrap();
    let scans = Vec::from_iter(log.iter().filter(|logged| logged.call.operation == "Scan"));
    // The two after it fill the sums.
    assert!(scans.len() == 3 && scans[0].items_read < 1_000, "{}", scans.len());
    assert!(!is_marked(&world).await);
}
