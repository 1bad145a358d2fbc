//! The prelude of the tests of calls: an owner with a fake provider of each API.

use std::time::Duration;

use purser::local::Options;
pub use purser_tests::model_provider::{Ending, FakeProvider, MODEL, Route, Script};
use reqwest::Response;

use crate::audit::assert_clean;
pub use crate::support::*;

pub struct Gateway {
    pub world: World,
    pub owner: Account,
    pub fake: FakeProvider,
}

pub fn path(route: Route) -> String {
    route.path(if route == Route::Messages { "claude" } else { "gpt" })
}

pub async fn call(key: &Client, route: Route, script: Script, streams: bool) -> Reply {
    key.post(&path(route), script.request(route, streams)).await
}

/// A short chat, with these fields besides.
pub async fn chat(key: &Client, fields: Value) -> Reply {
    key.post(&path(Route::Chat), merged(Script::default().request(Route::Chat, false), fields))
        .await
}

pub fn ending(ending: Ending) -> Script {
    Script { ending, ..Script::default() }
}

pub fn budget(micros: u64) -> Value {
    json!({"daily_amount_limit": micros.to_string()})
}

pub fn call_id(response: &Response) -> String {
    response.headers()["purser-call-id"].to_str().unwrap().to_owned()
}

impl Gateway {
    pub async fn start() -> Self {
        Self::start_with(|_| {}).await
    }

    pub async fn start_with(configure: impl Fn(&mut Options)) -> Self {
        let (world, fake) = (World::start_with(0, configure).await, FakeProvider::start().await);
        let owner = world.account(0).await;
        fake.add_to(&owner, "gpt", "openai").await;
        fake.add_to(&owner, "claude", "anthropic").await;
        Self { world, owner, fake }
    }

    /// A key that may call every model, unless `fields` says otherwise.
    pub async fn key(&self, fields: Value) -> Delegate {
        self.owner.delegate(merged(json!({"models": ["*"]}), fields)).await
    }

    /// A streamed chat that has begun, and goes on when the fake provider is released.
    pub async fn begin(&self, key: &Client, fields: Value) -> Response {
        let script = Script { waits: true, ..Script::default() };
        let request = merged(script.request(Route::Chat, true), fields);
        let response = key.request("POST", &path(Route::Chat)).json(&request).send().await.unwrap();
        assert_eq!(response.status(), 200);
        self.fake.waiting(1).await;
        response
    }

    pub async fn finish(&self, response: Response) {
        self.fake.release();
        assert!(response.text().await.unwrap().ends_with("data: [DONE]\n\n"));
    }

    pub async fn rows(&self) -> Vec<Value> {
        self.owner.list("/v1/activity?kind=model").await
    }

    pub async fn row(&self, id: &str) -> Value {
        self.rows().await.into_iter().find(|row| row["id"] == id).expect("the call has a row")
    }

    pub async fn row_of(&self, reply: &Reply) -> Value {
        self.row(reply.header("purser-call-id").expect("the call has an id")).await
    }

    pub async fn shown(&self, key: &Delegate) -> Value {
        self.owner.get(&key.path).await.expect(200)
    }

    /// What the key has used in all. Nothing of it may be in flight.
    pub async fn counted(&self, key: &Delegate) -> u64 {
        let shown = self.shown(key).await;
        shown.has(json!({"in_flight_amount": "0"}));
        shown.whole("total_amount_used")
    }

    /// For a call whose caller does not wait for its end.
    pub async fn until_landed(&self, key: &Delegate) {
        for _ in 0..600 {
            if self.shown(key).await["in_flight_amount"] == "0" {
                return;
            }
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
        panic!("a call is still in flight");
    }

    pub async fn assert_count_is_bill(&self, key: &Delegate) {
        assert!(self.fake.bill() > 0);
        assert_eq!(self.counted(key).await, self.fake.bill());
        assert_clean(&self.world).await;
    }

    /// The body of the last request that reached the provider.
    pub fn last_sent(&self) -> Value {
        serde_json::from_str(&self.fake.received().pop().unwrap().body).unwrap()
    }
}
