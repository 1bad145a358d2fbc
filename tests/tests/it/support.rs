//! The prelude of the tests: a small market, times, and checks that several modules make.

use std::collections::BTreeMap;

use jiff::{SignedDuration, Timestamp};
pub use purser_tests::account::{Account, DOLLAR, Delegate, merged, micros, unique};
pub use purser_tests::client::{Client, Fields, Reply};
pub use purser_tests::world::{NOON, World};
pub use serde_json::{Value, json};

pub const MINUTE: i64 = 60;
pub const HOUR: i64 = 60 * MINUTE;
pub const DAY: i64 = 24 * HOUR;

pub const DELEGABLE: [&str; 8] = [
    "wallets:read",
    "wallets:write",
    "payments:read",
    "payments:write",
    "policies:read",
    "policies:write",
    "invoices:read",
    "invoices:write",
];
pub const KEY_ONLY: [&str; 5] =
    ["delegations:read", "delegations:write", "api_keys:read", "api_keys:write", "cards:pay"];

/// The fields of an account key that may do anything.
pub fn everything() -> Value {
    let later =
        ["payments:receive", "webhooks:read", "webhooks:write", "models:read", "models:write"];
    json!({"permissions": ([&DELEGABLE[..], &KEY_ONLY, &later].concat())})
}

/// A world, an owner with $100, and a seller with nothing.
pub async fn market() -> (World, Account, Account) {
    let world = World::start().await;
    let (owner, seller) = (world.account(100 * DOLLAR).await, world.account(0).await);
    (world, owner, seller)
}

/// A new organisation that holds a delegation on the owner's wallet, and the delegation's id.
pub async fn grantee(world: &World, owner: &Account, fields: Value) -> (Account, String) {
    let grantee = world.account(0).await;
    let delegation = owner.grant(&grantee, merged(json!({"permissions": DELEGABLE}), fields)).await;
    (grantee, delegation)
}

/// Whole dollars as the delegate dialect writes them.
pub fn usd(dollars: u64) -> String {
    (dollars * DOLLAR).to_string()
}

pub fn daily(dollars: u64) -> Value {
    json!({"daily_amount_limit": usd(dollars)})
}

/// A daily limit on a key that may hand on narrower ones.
pub fn parent(dollars: u64) -> Value {
    merged(daily(dollars), json!({"can_delegate": true}))
}

/// A chain of keys below the maker, each the parent of the next, each with $10 a day.
pub async fn chain(maker: &Client, length: usize) -> Vec<Delegate> {
    let mut keys: Vec<Delegate> = Vec::new();
    for _ in 0..length {
        let key = keys.last().map_or(maker, |last| last).delegate(parent(10)).await;
        keys.push(key);
    }
    keys
}

pub fn wallet_path(account: &Account, rest: &str) -> String {
    format!("/v1/wallets/{}{rest}", account.wallet)
}

pub fn hold_path(hold: &Value, rest: &str) -> String {
    format!("/v1/holds/{}{rest}", hold.text("hold_id"))
}

/// Posts with no body.
pub async fn act(caller: &Client, path: &str) -> Reply {
    caller.post(path, Value::Null).await
}

pub async fn capture(caller: &Client, hold: &Value, amount: u64) -> Reply {
    caller.post(&hold_path(hold, "/capture"), json!({"amount": amount.to_string()})).await
}

pub async fn rotate(caller: &Client, key: &Delegate, fields: Value) -> Delegate {
    let rotated = caller.post(&format!("{}/key/rotate", key.path), fields).await.expect(200);
    Delegate::from_reply(caller, &rotated)
}

/// Asks for a reveal, and gives the path of the link in the mail.
pub async fn reveal_link(world: &World, owner: &Account, key: &Delegate) -> String {
    let links = async || -> Vec<String> {
        let mail = world.mail_to(owner).await;
        let words = mail.iter().flat_map(|mail| mail.text("text").split_whitespace());
        words.filter_map(|word| Some(word[word.find("/v1/reveal/")?..].to_owned())).collect()
    };
    let earlier = links().await;
    act(owner, &format!("{}/key/reveal", key.path)).await.expect(202);
    links().await.into_iter().find(|link| !earlier.contains(link)).expect("a mail with a new link")
}

/// Puts a policy on the owner's wallet, and gives its path.
pub async fn add_policy(caller: &Client, owner: &Account, rules: Value) -> String {
    let policies = wallet_path(owner, "/policies");
    let policy = caller.post(&policies, merged(json!({"name": "rule"}), rules)).await.expect(201);
    format!("{policies}/{}", policy.text("id"))
}

pub fn invoice_request(payee: &Account) -> Value {
    json!({"walletId": payee.wallet, "lineItems": [{"description": "Work", "unitPrice": "5.00"}]})
}

/// The path of a new draft invoice for $5.
pub async fn draft_invoice(payee: &Account) -> String {
    let invoice = payee.post("/v1/invoices", invoice_request(payee)).await.expect(201);
    format!("/v1/invoices/{}", invoice.text("id"))
}

/// The path of a new invoice for $5 that can be paid.
pub async fn open_invoice(payee: &Account) -> String {
    let invoice = draft_invoice(payee).await;
    act(payee, &format!("{invoice}/finalize")).await.expect(200);
    invoice
}

/// The id in a reply that asks for an approval.
#[track_caller]
pub fn approval_id(reply: Reply) -> String {
    reply.refused(403, "approval_required")["details"].text("approval_id").to_owned()
}

/// The time that many seconds after [`NOON`].
pub fn after(seconds: i64) -> String {
    let noon: Timestamp = NOON.parse().unwrap();
    (noon + SignedDuration::from_secs(seconds)).to_string()
}

/// Asserts that a field is that instant, written in UTC.
#[track_caller]
pub fn assert_time(field: &Value, expected: &str) {
    let text = field.as_str().unwrap_or_default();
    assert!(text.ends_with('Z'), "{field} is not a time in UTC");
    assert_eq!(text.parse::<Timestamp>().ok(), expected.parse().ok());
}

/// Asserts a refusal whose message names its cause.
#[track_caller]
pub fn assert_names(reply: Reply, outcome: (u16, &str), cause: &str) {
    assert_eq!(reply.outcome(), outcome, "for `{cause}`: {reply}");
    assert!(reply.error().text("message").contains(cause), "`{cause}` is not named: {reply}");
}

/// Asserts a refusal by this limit of a delegate, and gives the details.
#[track_caller]
pub fn over_limit(reply: Reply, limit: &str) -> Value {
    let details = reply.refused(403, "spending_limit_exceeded")["details"].clone();
    details.has(json!({"limit": limit}));
    details
}

/// Runs `work`, and asserts that the table is as it was before, but for the records of refusals.
pub async fn changes_nothing<T>(world: &World, work: impl Future<Output = T>) -> T {
    let scan = async || {
        let mut items = world.table().scan().await;
        items.retain(|item| !item["pk"].text("S").starts_with("refusal#"));
        items
    };
    let before = scan().await;
    let output = work.await;
    let after = scan().await;
    let changed: Vec<_> = after.iter().filter(|item| !before.contains(item)).collect();
    assert!(changed.is_empty() && before.len() == after.len(), "the table changed: {changed:?}");
    output
}

/// One field of each item.
pub fn column<'a>(items: &'a [Value], field: &str) -> Vec<&'a str> {
    items.iter().map(|item| item.text(field)).collect()
}

/// Asserts how many replies had each status and error code, and that there were no others.
#[track_caller]
pub fn assert_outcomes(replies: &[Reply], expected: &[((u16, &str), usize)]) {
    let mut seen = BTreeMap::new();
    for reply in replies {
        *seen.entry(reply.outcome()).or_insert(0) += 1;
    }
    assert_eq!(seen, expected.iter().copied().collect());
}

/// The seeds of a random test: `0..count`, or the one in `PURSER_SEED`.
pub fn seeds(count: u64) -> Vec<u64> {
    match std::env::var("PURSER_SEED") {
        Ok(seed) => vec![seed.parse().expect("PURSER_SEED is a number")],
        Err(_) => (0..count).collect(),
    }
}

pub async fn post_under(caller: &Client, key: &str, path: &str, body: &Value) -> Reply {
    Reply::to(caller.request("POST", path).header("Idempotency-Key", key).json(body)).await
}
