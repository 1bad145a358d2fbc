//! The callers in a test, and the steps that most tests begin with. Each step asserts its success.

use std::ops::Deref;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};

use serde_json::{Value, json};

use crate::calendar::Zone;
use crate::client::{Client, Fields, Reply};

/// In micro-units.
pub const DOLLAR: u64 = 1_000_000;

/// A name that no other call in this process has been given.
pub fn unique(prefix: &str) -> String {
    // A format's dump holds the names of the process that wrote it.
    static NEXT: LazyLock<AtomicU64> = LazyLock::new(|| u64::from(fastrand::u32(..)).into());
    format!("{prefix}-{}", NEXT.fetch_add(1, Ordering::Relaxed))
}

/// `base`, with the fields of `extra` added or replaced.
pub fn merged(mut base: Value, extra: Value) -> Value {
    for (field, value) in extra.as_object().into_iter().flatten() {
        base[field] = value.clone();
    }
    base
}

/// The micro-units in a decimal number of dollars, such as `"10.25"`.
pub fn micros(dollars: &str) -> u64 {
    let (whole, fraction) = dollars.split_once('.').unwrap_or((dollars, ""));
    format!("{whole}{fraction:0<6}").parse().expect("a decimal amount")
}

/// The opposite of [`micros`].
pub fn dollars(micros: u64) -> String {
    format!("{}.{:06}", micros / DOLLAR, micros % DOLLAR)
}

/// As a [`Client`] it calls with the account's first key, which holds every permission.
#[derive(Clone)]
pub struct Account {
    client: Client,
    pub id: String,
    pub email: String,
    pub wallet: String,
    pub nvm_api_key: String,
    pub session_token: String,
}

impl Account {
    pub async fn open(instance: &Client, balance: u64) -> Self {
        Self::open_with(instance, balance, json!({})).await
    }

    pub async fn open_in(instance: &Client, balance: u64, zone: Zone) -> Self {
        Self::open_with(instance, balance, json!({"time_zone": zone.name})).await
    }

    async fn open_with(instance: &Client, balance: u64, fields: Value) -> Self {
        let name = unique("account");
        let email = format!("{name}@example.com");
        let request = json!({"name": name, "email": email, "balance": balance.to_string()});
        let opened = instance.post("/_local/accounts", merged(request, fields)).await.expect(201);
        Self {
            client: instance.with_key(opened.text("apiKey")),
            id: opened.text("accountId").to_owned(),
            email,
            wallet: opened.text("walletId").to_owned(),
            nvm_api_key: opened.text("nvmApiKey").to_owned(),
            session_token: opened.text("sessionToken").to_owned(),
        }
    }

    /// The first wallet's balance in micro-units, pending money included.
    pub async fn balance(&self) -> u64 {
        let balance = self.get(&format!("/v1/wallets/{}/balance", self.wallet)).await.expect(200);
        micros(balance.text("balance"))
    }

    /// Opens another, empty wallet and gives its id.
    pub async fn new_wallet(&self) -> String {
        let wallet = self.post("/v1/wallets", json!({"name": unique("wallet")})).await.expect(201);
        wallet.text("id").to_owned()
    }

    /// Delegates the first wallet, and gives the delegation's id.
    pub async fn grant(&self, grantee: &Account, fields: Value) -> String {
        let request = merged(json!({"walletId": self.wallet, "granteeOrgId": grantee.id}), fields);
        self.post("/v1/delegations", request).await.expect(201).text("id").to_owned()
    }

    /// The token of a new quote from this account as the seller.
    pub async fn quote(&self, amount: u64) -> String {
        let quote = self.post("/v1/quote", json!({"quote_amount": amount.to_string()})).await;
        quote.expect(201).text("quote_token").to_owned()
    }
}

impl Deref for Account {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}

/// As a [`Client`] it calls with the delegate's key.
#[derive(Clone)]
pub struct Delegate {
    client: Client,
    pub id: String,
    /// `/v1/delegates/{id}`
    pub path: String,
}

impl Delegate {
    /// The delegate in the reply to a create or a rotation.
    pub fn from_reply(instance: &Client, reply: &Value) -> Self {
        let id = reply.text("id").to_owned();
        let path = format!("/v1/delegates/{id}");
        Self { client: instance.with_key(reply.text("api_key")), id, path }
    }

    pub async fn me(&self) -> Value {
        self.get("/v1/delegates/me").await.expect(200)
    }
}

impl Deref for Delegate {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}

/// Steps that an account key, a session and a delegate key can all take.
impl Client {
    /// A caller with a new key of this account, and the key's id.
    pub async fn new_key(&self, fields: Value) -> (Client, String) {
        let request = merged(json!({"name": unique("key")}), fields);
        let key = self.post("/v1/api-keys", request).await.expect(201);
        (self.with_key(key.text("secret")), key.text("id").to_owned())
    }

    pub async fn try_delegate(&self, fields: Value) -> Reply {
        self.post("/v1/delegates", merged(json!({"name": unique("bot")}), fields)).await
    }

    pub async fn delegate(&self, fields: Value) -> Delegate {
        Delegate::from_reply(self, &self.try_delegate(fields).await.expect(201))
    }

    pub async fn settle(&self, quote_token: &str, attempt: &str) -> Reply {
        self.post("/v1/settle", json!({"quote_token": quote_token, "payment_attempt_id": attempt}))
            .await
    }

    /// Settles a new quote from the seller, under a new attempt id.
    pub async fn buy(&self, seller: &Account, amount: u64) -> Reply {
        self.settle(&seller.quote(amount).await, &unique("attempt")).await
    }

    /// Asks for a hold under a new attempt id, unless `fields` names one.
    pub async fn hold(&self, amount: u64, fields: Value) -> Reply {
        let request =
            json!({"amount": amount.to_string(), "payment_attempt_id": unique("attempt")});
        self.post("/v1/holds", merged(request, fields)).await
    }

    /// Sends a wallet payment of a decimal number of dollars.
    pub async fn pay(&self, from: &str, to: &str, dollars: &str) -> Reply {
        self.post("/v1/payments", json!({"from": from, "to": to, "amount": dollars})).await
    }
}
