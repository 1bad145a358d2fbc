//! `purser migrate`, on the dump of format 1.

use std::time::Duration;

use purser_tests::harness::{Call, Moment, key};

use super::*;
use crate::audit::trade::{operate, operate_at};

pub async fn format_item(world: &World) -> Value {
    world.table().call("GetItem", json!({"Key": key("format")})).await["Item"].take()
}

/// The stages that the table's steps are at.
async fn stages(world: &World) -> BTreeSet<String> {
    let format = format_item(world).await;
    let steps = format["steps"]["M"].as_object().into_iter().flat_map(|steps| steps.values());
    steps.map(|stage| stage.text("S").to_owned()).collect()
}

pub async fn migrate(world: &World) {
    operate(world, "migrate --no-wait").await.unwrap();
    assert_eq!(stages(world).await, ["done".to_owned()].into());
}

/// The table's items without what differs between two runs.
async fn contents(world: &World) -> BTreeSet<String> {
    let mut items = world.table().scan().await;
    items.iter_mut().for_each(|item| item["op"] = Value::Null);
    items.iter().map(Value::to_string).collect()
}

#[tokio::test]
async fn a_migrated_table_reads_pays_and_refuses_as_before() {
    let (world, service, names) = restore("1").await;
    migrate(&world).await;
    assert_eq!(format_item(&world).await["version"]["N"], "2");
    changes_nothing(&world, operate(&world, "migrate")).await.unwrap();
    assert_reads_as_written(&world, &service, &names).await;
    assert_pays_and_refuses(&world, &service, &names).await;
}

#[tokio::test]
async fn a_table_of_either_format_is_as_good_after_a_refill() {
    for dump in ["1", "2"] {
        let (world, service, names) = restore(dump).await;
        operate(&world, "migrate --no-wait --refill").await.unwrap();
        assert_clean(&world).await;
        assert_reads_as_written(&world, &service, &names).await;
        assert_pays_and_refuses(&world, &service, &names).await;
    }
}

#[tokio::test]
async fn a_new_table_needs_no_migration() {
    let world = World::start().await;
    changes_nothing(&world, migrate(&world)).await;
}

#[tokio::test]
async fn nothing_new_is_used_until_the_older_release_has_had_time_to_stop() {
    let (world, service, names) = restore("1").await;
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
    assert_eq!(format_item(&world).await["version"]["N"], "2");
    assert_eq!(stages(&world).await, ["announced".to_owned()].into());
    assert_pays_and_refuses(&world, &service, &names).await;
}

#[tokio::test]
async fn a_migration_that_is_cut_off_at_any_call_resumes_and_the_audit_passes_meanwhile() {
    let (whole, ..) = restore("1").await;
    migrate(&whole).await;

    let (world, ..) = restore("1").await;
    let mut seen = BTreeSet::new();
    for calls in 0.. {
        assert!(calls < 200, "it never finishes");
        world.b.front.cut_off_after(calls);
        let outcome = operate_at(world.b.front.url(), "migrate --no-wait").await;
        if seen.insert(stages(&world).await) || calls % 8 == 0 {
            assert_clean(&world).await;
        }
        if outcome.is_ok() {
            break;
        }
    }
    assert_eq!(seen.len(), 4, "it was cut off before the first mark, and after each: {seen:?}");
    assert_eq!(contents(&world).await, contents(&whole).await);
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
    assert!(scans.len() == 1 && scans[0].items_read < 1_000, "{}", scans.len());
    assert_eq!(stages(&world).await, ["done".to_owned()].into());
}

#[tokio::test]
async fn a_step_of_a_later_release_is_refused_by_name() {
    let world = World::start().await;
    let mut format = format_item(&world).await;
    format["steps"]["M"]["teleports"] = json!({"S": "announced"});
    put(&world, &format).await;
    let started = Instance::start(&world.harness, |_| {}).await.map(drop);
    for outcome in [started, operate(&world, "migrate").await, operate(&world, "audit").await] {
        let error = format!("{:#}", outcome.unwrap_err());
        assert!(error.contains("`teleports`") && error.contains("upgrade Purser"), "{error}");
    }
}
