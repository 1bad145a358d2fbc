//! The books, as the API shows them to their owners.

use std::collections::{BTreeMap, HashMap, HashSet, hash_map};

use jiff::Timestamp;
use jiff::civil::Date;
use serde_json::Value;

use super::cast::Cast;
use super::history::History;
use super::network::FUNDS;
use super::stage::Stage;
use super::terms::{DAY, Kind, Subject};
use crate::account::micros;
use crate::client::{Client, Fields};
use crate::model_provider::Received;

/// Everything is keyed by the id that the clients know it by.
#[derive(Default)]
pub struct Books {
    /// Payments out of wallets, by attempt id.
    pub payments: HashMap<String, Vec<Value>>,
    /// By attempt id.
    pub holds: HashMap<String, Vec<Value>>,
    /// By attempt id.
    pub authorizations: HashMap<String, Vec<Value>>,
    /// The holds of model calls, by description.
    pub calls: HashMap<String, Vec<Value>>,
    /// The provider's own record.
    pub billed: Vec<Received>,
    /// The keys that still show calls in flight.
    pub in_flight: Vec<Value>,
    /// The attempts whose signature the chain shows used.
    pub used: HashSet<String>,
    /// What has left the chain wallet.
    pub moved: u64,
    /// What [`figure`] gives for each wallet and grant.
    pub figures: HashMap<String, u64>,
    /// The amount and the count of each delegate key's busy days.
    pub days: HashMap<String, BTreeMap<Date, (u64, u64)>>,
    /// By plan and buyer's address.
    pub credits: HashMap<(String, String), u64>,
    /// The test rail's own record: cents by card.
    pub charged: HashMap<String, u64>,
}

async fn get(caller: &Client, path: &str) -> Value {
    caller.insist("GET", path, Value::Null).await.expect(200)
}

/// A grant's total usage, or a wallet's available money.
pub async fn figure(stage: &Stage, subject: &Subject) -> u64 {
    let (caller, id) = (stage.steady.with_key(&subject.manager), &subject.id);
    match subject.kind {
        Kind::Wallet { .. } => {
            micros(get(&caller, &format!("/v1/wallets/{id}/balance")).await.text("available"))
        }
        Kind::Key => get(&caller, &format!("/v1/delegates/{id}")).await.whole("total_amount_used"),
        Kind::Delegation => {
            let held = get(&caller, "/v1/delegations?role=grantee").await;
            micros(held["data"][0]["usage"].text("totalAmount"))
        }
        Kind::Card => {
            get(&caller, &format!("/api/v1/delegation/{id}")).await.whole("amountSpentCents")
        }
        Kind::AccountKey => unreachable!("an account key counts nothing"),
    }
}

impl Books {
    pub async fn read(stage: &Stage, cast: &Cast, history: &History, since: Timestamp) -> Self {
        let mut books = Self { billed: stage.provider.received(), ..Self::default() };
        let days = stage.now().duration_since(since).as_secs() / DAY.as_secs() + 3;
        for subject in &history.subjects {
            books.figures.insert(subject.id.clone(), figure(stage, subject).await);
            let caller = stage.steady.with_key(&subject.manager);
            match subject.kind {
                Kind::Wallet { opening: 1.. } => books.read_spends(&caller, &subject.id).await,
                Kind::Key => books.read_days(&caller, &subject.id, days).await,
                _ => {}
            }
        }
        for card in &history.cards {
            books.figures.insert(card.delegation.id.clone(), figure(stage, &card.delegation).await);
        }
        for sale in &history.sales {
            let (plan, buyer) = (sale.plan.clone(), sale.card.address.clone());
            let path = format!("/api/v1/protocol/plans/{plan}/balance/{buyer}");
            if let hash_map::Entry::Vacant(unread) = books.credits.entry((plan, buyer)) {
                unread.insert(get(&stage.steady, &path).await.whole("balance"));
            }
        }
        for charge in get(&stage.steady, "/_local/charges").await.as_array().expect("an array") {
            let card = charge.text("paymentMethodId").to_owned();
            *books.charged.entry(card).or_default() += charge.whole("amountCents");
        }
        books.read_chain(stage, cast, history).await;
        books
    }

    async fn read_chain(&mut self, stage: &Stage, cast: &Cast, history: &History) {
        for record in cast.signer.account.list("/v1/x402/payments?limit=100").await {
            self.authorizations
                .entry(record.text("payment_attempt_id").to_owned())
                .or_default()
                .push(record);
        }
        let chain = stage.network.node.chain();
        let used = history
            .attempts
            .iter()
            .filter(|it| it.payload().is_some_and(|payload| chain.has_used(&payload)));
        self.used = used.map(|attempt| attempt.id.clone()).collect();
        self.moved = FUNDS - chain.balance(&cast.address);
    }

    async fn read_spends(&mut self, owner: &Client, wallet: &str) {
        for (path, payer, attempt, book) in [
            ("/v1/payments?limit=100", "from", "idempotencyKey", &mut self.payments),
            ("/v1/holds?limit=100", "wallet_id", "payment_attempt_id", &mut self.holds),
        ] {
            for record in owner.list(path).await.into_iter().filter(|it| it[payer] == wallet) {
                book.entry(record.text(attempt).to_owned()).or_default().push(record);
            }
        }
        for row in owner.list("/v1/activity?kind=model&limit=100").await {
            if !row.text("id").ends_with(":overrun") {
                let call = get(owner, &format!("/v1/holds/{}", row.text("id"))).await;
                self.calls.entry(row.text("description").to_owned()).or_default().push(call);
            }
        }
        let keys = owner.list("/v1/delegates?limit=100").await;
        self.in_flight.extend(keys.into_iter().filter(|key| key.whole("in_flight_amount") > 0));
    }

    async fn read_days(&mut self, issuer: &Client, id: &str, days: i64) {
        let usage = get(issuer, &format!("/v1/delegates/{id}/usage?days={days}")).await;
        let rows = usage.items("data").iter().map(|row| {
            let date = row.text("date").parse().expect("a date");
            (date, (row.whole("amount"), row.whole("count")))
        });
        self.days.insert(id.into(), rows.filter(|(_, used)| *used != (0, 0)).collect());
    }
}
