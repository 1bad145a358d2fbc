//! What moves `as_of` in a deployment, and what keeps a day that it has passed from changing.

use purser_tests::harness::{Call, Moment};

use super::*;
use crate::audit::{
    assert_clean,
    damage::{put, string},
    trade::operate,
};
use crate::notifications::Function;

const MIDNIGHT: i64 = 12 * HOUR;

/// The test plays the stream, with the watermark on a shard of its own.
struct Deployment<'a> {
    world: &'a World,
    owner: &'a Account,
    function: Function<'a>,
}

impl<'a> Deployment<'a> {
    async fn start(world: &'a World, owner: &'a Account) -> Self {
        Self { world, owner, function: Function::start(world).await }
    }

    async fn last_record(&self, kind: &str) -> Value {
        let records = self.function.records().await;
        let is_wanted = |it: &Value| it["dynamodb"]["Keys"]["pk"].text("S").starts_with(kind);
        records.into_iter().rfind(is_wanted).unwrap()
    }

    async fn pay(&self, seller: &Account) -> Value {
        self.owner.pay(&self.owner.wallet, &seller.wallet, "0.000001").await.expect(201);
        self.last_record("payment#").await
    }

    async fn give(&self, record: Value) {
        assert_eq!(self.function.invoke(&[record]).await, 0);
    }

    async fn set_clock(&self, seconds: i64) {
        self.world.set_clock(&after(seconds)).await;
        self.function.service.clock().stop_at(after(seconds).parse().ok());
    }

    /// Sends a probe at that time, lets it come back, and gives `as_of`.
    async fn probe_at(&self, seconds: i64) -> Value {
        self.set_clock(seconds).await;
        self.function.service.send_probe().await.unwrap();
        self.give(self.last_record("watermark#").await).await;
        report(self.owner, "").await["as_of"].take()
    }
}

#[tokio::test]
async fn a_shard_that_is_behind_keeps_its_day_open() {
    let (world, owner, seller) = market().await;
    let deployment = Deployment::start(&world, &owner).await;
    assert_eq!(deployment.probe_at(0).await, after(-2 * MINUTE));
    let (mut first, second) = (deployment.pay(&seller).await, deployment.pay(&seller).await);
    deployment.set_clock(MIDNIGHT + 5 * MINUTE).await;
    first["dynamodb"]["ApproximateCreationDateTime"] = json!(1_000_000_000);
    deployment.give(first).await;
    assert_eq!(deployment.probe_at(MIDNIGHT + 6 * MINUTE).await, after(-2 * MINUTE));
    deployment.give(second).await;
    assert_eq!(deployment.probe_at(MIDNIGHT + 7 * MINUTE).await, after(MIDNIGHT + 5 * MINUTE));
    assert_eq!(summary(&owner, "group_by=day").await, ["2031-03-10 2 x2"]);
}

#[tokio::test]
async fn a_spend_whose_day_closes_while_it_is_booked_goes_to_the_next() {
    let (world, owner, seller) = market().await;
    let (deployment, slow) =
        (Deployment::start(&world, &owner).await, Deployment::start(&world, &owner).await);
    let payment = deployment.pay(&seller).await;
    slow.set_clock(MIDNIGHT + 3 * MINUTE).await;
    let mut write = slow.function.front.gate(Moment::Request, Call::is_write);
    tokio::join!(slow.give(payment), async {
        write.reached().await;
        assert_eq!(deployment.probe_at(MIDNIGHT + 3 * MINUTE).await, after(MIDNIGHT + MINUTE));
        write.release();
    });
    assert_eq!(summary(&owner, "group_by=day").await, ["2031-03-11 1 x1"]);
    assert_clean(&world).await;
}

#[tokio::test]
async fn a_lost_stream_stops_as_of_until_the_sums_are_rebuilt() {
    let (world, owner, seller) = market().await;
    let deployment = Deployment::start(&world, &owner).await;
    let as_of = deployment.probe_at(0).await;
    let (seen, _lost) = (deployment.pay(&seller).await, deployment.pay(&seller).await);
    deployment.give(seen.clone()).await;
    assert_eq!(deployment.probe_at(2 * DAY).await, as_of);

    deployment.function.service.rebuild_sums(|_| ()).await.unwrap();
    deployment.give(seen).await;
    assert_eq!(deployment.probe_at(2 * DAY + MINUTE).await, after(2 * DAY - MINUTE));
    assert_clean(&world).await;
    assert_eq!(summary(&owner, "group_by=day").await, ["2031-03-10 2 x2"]);
}

#[tokio::test]
async fn so_does_a_restore() {
    let (world, owner, _) = market().await;
    let deployment = Deployment::start(&world, &owner).await;
    let as_of = deployment.probe_at(0).await;
    let watermark = deployment.last_record("watermark#").await["dynamodb"]["NewImage"].take();
    put(&world, &merged(watermark, json!({"table": string("the-original")}))).await;
    assert_eq!(deployment.probe_at(MINUTE).await, as_of);
    operate(&world, "sums rebuild").await.unwrap();
    assert_eq!(deployment.probe_at(2 * MINUTE).await, NOON);
}

#[tokio::test]
async fn a_local_clock_that_is_set_back_opens_the_days_again() {
    let world = following_world().await;
    let (owner, seller) = (world.account(DOLLAR).await, world.account(0).await);
    world.set_clock(&after(9 * DAY)).await;
    world.a.sweep().await;
    world.set_clock(NOON).await;
    owner.pay(&owner.wallet, &seller.wallet, "0.000001").await.expect(201);
    world.set_clock(&after(10 * DAY)).await;
    world.a.sweep().await;
    assert_eq!(summary(&owner, "group_by=day").await, ["2031-03-10 1 x1"]);
}
