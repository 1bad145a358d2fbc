//! Every route, called by those who should not use it and with values that it cannot expect. A new
//! route fails here until it has a row.

mod cards;
mod chain;
mod delegates;
mod input;
mod wallets;

use std::collections::BTreeSet;

use crate::support::*;

/// What no key, a plain delegate key of the owner, and another account's key are answered.
type Statuses = [u16; 3];

const PUBLIC: Statuses = [200, 200, 200];
/// The route names one of the owner's objects.
const OWNED: Statuses = [401, 403, 404];
/// The same, on a route that delegate keys may use for objects of their own.
const OWNED_OR_MADE: Statuses = [401, 404, 404];
/// Any account may call, and is shown or given only what is its own.
const READS_OWN: Statuses = [401, 403, 200];
const MAKES_OWN: Statuses = [401, 403, 201];

#[derive(Clone)]
pub struct Row {
    /// The method and the path, with `{}` for each parameter.
    route: &'static str,
    ids: Vec<String>,
    body: Value,
    statuses: Statuses,
    /// Who shows afterwards that the request itself was good.
    rightful: Client,
}

impl Row {
    fn on(mut self, id: &str) -> Self {
        self.ids.push(id.to_owned());
        self
    }

    fn with(self, body: Value) -> Self {
        Self { body, ..self }
    }

    fn by(self, caller: &Client) -> Self {
        Self { rightful: caller.clone(), ..self }
    }

    /// The method and the path.
    fn target(&self) -> (&str, String) {
        let (method, path) = self.route.split_once(' ').unwrap();
        let path = self.ids.iter().fold(path.to_owned(), |path, id| path.replacen("{}", id, 1));
        (method, path)
    }

    async fn call(&self, caller: &Client) -> Reply {
        let (method, path) = self.target();
        caller.call(method, &path, self.body.clone()).await
    }
}

fn rows_of(owner: &Account) -> impl Fn(&'static str, Statuses) -> Row {
    |route, statuses| Row {
        route,
        ids: Vec::new(),
        body: Value::Null,
        statuses,
        rightful: Client::clone(owner),
    }
}

fn last_segment(path: &str) -> &str {
    path.rsplit('/').next().unwrap()
}

/// In an order in which all can succeed.
async fn all_rows(world: &World, owner: &Account) -> Vec<Row> {
    let partner = world.account(DOLLAR).await;
    let mut rows = delegates::rows(world, owner, &partner).await;
    rows.extend(wallets::rows(world, owner, &partner).await);
    rows.extend(cards::rows(world, owner).await);
    rows.extend(chain::rows(owner).await);
    rows
}

#[tokio::test]
async fn every_route_turns_away_those_who_should_not_use_it() {
    let (world, owner, stranger) = market().await;
    let bot = owner.delegate(json!({"daily_tx_limit": 0})).await;
    let rows = all_rows(&world, &owner).await;

    let served = purser_functions::routes::all().into_iter().map(|route| {
        let segments =
            route.path.split('/').map(|part| if part.starts_with('{') { "{}" } else { part });
        format!("{} {}", route.method, segments.collect::<Vec<_>>().join("/"))
    });
    let covered: BTreeSet<_> = rows.iter().map(|row| row.route.to_owned()).collect();
    let unmatched: Vec<_> =
        served.collect::<BTreeSet<_>>().symmetric_difference(&covered).cloned().collect();
    assert!(unmatched.is_empty(), "routes with no row, or rows with no route: {unmatched:?}");

    let named = rows.iter().flat_map(|row| &row.ids);
    let owners_ids: Vec<_> = named.chain([&owner.id]).collect();
    for row in &rows {
        for (caller, status) in [&*world.a, &bot, &stranger].into_iter().zip(row.statuses) {
            let reply = row.call(caller).await;
            assert_eq!(reply.status, status, "with {:?}: {reply}", row.statuses);
            if reply.is_success() && row.statuses[0] == 401 {
                let is_its_own = |id: &&&String| caller.key() == bot.key() && ***id == owner.wallet;
                let leaked = owners_ids
                    .iter()
                    .filter(|id| !is_its_own(id))
                    .find(|id| reply.text.contains(**id));
                assert_eq!(leaked, None, "{reply}");
            }
        }
        if row.statuses.iter().all(|status| *status >= 400) {
            let reply = row.call(&row.rightful).await;
            assert!(reply.is_success(), "{reply}");
        }
    }
}

#[tokio::test]
async fn no_odd_id_or_field_makes_a_route_fail() {
    let (world, owner, _) = market().await;
    let long = "é".repeat(1100);
    let odd_values = [
        json!(null),
        json!(""),
        json!("\0\r\n#"),
        json!(long),
        json!(-1),
        json!(u64::MAX),
        json!([{}]),
    ];
    for row in all_rows(&world, &owner).await {
        let mut variants = Vec::new();
        for at in 0..row.ids.len() {
            for odd in ["%00%0A%23", "%FF", &long] {
                let mut ids = row.ids.clone();
                ids[at] = odd.to_owned();
                variants.push(Row { ids, ..row.clone() });
            }
        }
        for field in row.body.as_object().into_iter().flat_map(|body| body.keys()) {
            let with = |odd| row.clone().with(merged(row.body.clone(), json!({field: odd})));
            variants.extend(odd_values.iter().map(with));
        }
        for variant in variants {
            let reply = variant.call(&variant.rightful).await;
            assert!(
                reply.status < 500 && !reply.asks_for_retry(),
                "{:.300}: {reply}",
                variant.body.to_string()
            );
        }
    }
}

#[tokio::test]
async fn head_is_answered_as_get_is_and_changes_nothing() {
    let (world, owner, _) = market().await;
    let rows = all_rows(&world, &owner).await;
    for row in rows.iter().filter(|row| row.route.starts_with("GET")) {
        let (_, path) = row.target();
        for caller in [&*world.a, &row.rightful] {
            let head = changes_nothing(&world, Reply::to(caller.request("HEAD", &path))).await;
            let get = Reply::to(caller.request("GET", &path)).await;
            assert_eq!((head.status, head.text.as_str()), (get.status, ""), "{get}");
            assert_eq!(head.header("content-type"), get.header("content-type"), "{get}");
            assert_eq!(head.header("content-length"), get.header("content-length"), "{get}");
        }
    }
}
