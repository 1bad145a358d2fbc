//! Chain wallets and x402, against a node on loopback whose clock is apart from Purser's.

mod access;
mod audit;
mod controls;
mod demands;
mod evidence;
mod lapses;
mod races;
mod replays;
pub mod stand_in;
mod wallets;
mod withdrawals;

use jiff::Timestamp;
use purser_tests::chain::{NETWORK, Node, NodeFaults, NodeOutage, Rejection, USDC, demand, offer};

use crate::audit::assert_clean;
use crate::support::*;

const PAYMENTS: &str = "/v1/x402/payments";
/// Both with their checksums.
const SELLER: &str = "0x29B4788A862ee674F3722067b187D1d974a9b9dD";
const OTHER: &str = "0xCaa52c31EAA63dFF9402B7f243f3fb071318FB0e";
const MISTYPED: &str = "0x29b4788A862ee674F3722067b187D1d974a9b9dD";
const NOBODY: &str = "0x0000000000000000000000000000000000000000";
/// Of an [`offer`], in seconds.
const LIFE: i64 = 300;
const FUNDS: u64 = 100 * DOLLAR;

/// A world on a node. The owner's `wallet` is a chain wallet that holds [`FUNDS`].
struct Scene {
    world: World,
    node: Node,
    owner: Account,
    address: String,
}

impl Scene {
    async fn start() -> Self {
        let node = Node::start(at(0)).await;
        let world = World::start_with(0, |options| options.rpc = Some(node.url())).await;
        let (owner, address) = chain_owner(&world).await;
        node.chain().fund(&address, FUNDS);
        Self { world, node, owner, address }
    }

    /// The same, for another owner.
    async fn with_new_owner(self) -> Self {
        let (owner, address) = chain_owner(&self.world).await;
        self.node.chain().fund(&address, FUNDS);
        Self { owner, address, ..self }
    }

    fn on_wallet(&self, fields: Value) -> Value {
        merged(json!({"wallet_id": self.owner.wallet}), fields)
    }

    async fn key(&self, limits: Value) -> Delegate {
        self.owner.delegate(self.on_wallet(limits)).await
    }

    /// Sets Purser's clocks and the chain's.
    async fn move_to(&self, seconds: i64) {
        self.world.set_clock(&after(seconds)).await;
        self.node.chain().mine_until(at(seconds));
    }

    /// Waits, on every clock, until the block of that moment is final.
    async fn finalize(&self, seconds: i64) {
        self.node.chain().finalize_until(at(seconds));
        let now = self.node.chain().now();
        self.world.set_clock(&now.to_string()).await;
    }

    /// How many a sweep settles, lapses and finds stuck.
    async fn sweep(&self) -> [u64; 3] {
        let report = self.world.a.sweep().await;
        report.has(json!({"failures": 0, "finished": true}));
        ["settled", "lapsed", "stuck"].map(|end| report.whole(&format!("authorizations_{end}")))
    }

    fn submit(&self, payment: &Value) -> Result<String, Rejection> {
        self.node.chain().submit(&payment["payload"])
    }

    /// What has left the wallet.
    fn moved(&self) -> u64 {
        FUNDS - self.node.chain().balance(&self.address)
    }

    async fn read(&self, payment: &Value) -> Value {
        self.owner.get(&payment_path(payment)).await.expect(200)
    }

    async fn set_frozen(&self, is_frozen: bool) {
        let path = wallet_path(&self.owner, if is_frozen { "/freeze" } else { "/unfreeze" });
        act(&self.owner, &path).await.expect(200);
    }
}

/// A new account whose `wallet` is an empty chain wallet, and that wallet's address.
pub async fn chain_owner(world: &World) -> (Account, String) {
    let mut owner = world.account(0).await;
    let wallet = open(&owner, NETWORK).await.expect(201);
    owner.wallet = wallet.text("id").to_owned();
    (owner, wallet.text("address").to_owned())
}

async fn open(owner: &Client, network: &str) -> Reply {
    owner.post("/v1/wallets", json!({"name": "Agents", "network": network})).await
}

fn at(seconds: i64) -> Timestamp {
    after(seconds).parse().unwrap()
}

fn payment_path(payment: &Value) -> String {
    format!("{PAYMENTS}/{}", payment.text("id"))
}

/// A request under a new attempt id. Sending it again is a retry.
fn order_for(demand: Value) -> Value {
    json!({"payment_required": demand, "payment_attempt_id": unique("attempt")})
}

fn order(pay_to: &str, amount: u64) -> Value {
    order_for(demand([offer(pay_to, amount)]))
}

async fn buy(caller: &Client, amount: u64) -> Reply {
    caller.post(PAYMENTS, order(SELLER, amount)).await
}

fn withdrawal(to: &str, amount: u64) -> Value {
    json!({"to": to, "amount": amount.to_string(), "payment_attempt_id": unique("attempt")})
}

async fn withdraw(caller: &Client, owner: &Account, request: Value) -> Reply {
    caller.post(&wallet_path(owner, "/withdrawals"), request).await
}

/// All that a key has ever been charged and not given back.
async fn counted(key: &Delegate) -> u64 {
    key.me().await.whole("total_amount_used")
}

fn outage(outage: NodeOutage) -> NodeFaults {
    NodeFaults { outage: Some(outage), ..NodeFaults::default() }
}

/// Asserts the deadline, as it is shown and as it is signed.
#[track_caller]
fn assert_valid_before(payment: &Value, seconds: i64) {
    assert_time(&payment["valid_before"], &after(seconds));
    let signed = payment["payload"]["authorization"].whole("validBefore");
    assert_eq!(signed.cast_signed(), at(seconds).as_second());
}
