//! The promises under contention and failure: two instances on one table, through the harness.

mod cost;
mod doubt;
mod fences;
mod late;
mod once;
mod outages;
mod races;

use futures_util::future::join_all;

use crate::support::*;

/// A request that is ready to send, so that a race holds nothing but the contested step.
#[derive(Clone)]
struct Order {
    caller: Client,
    method: &'static str,
    path: String,
    body: Value,
}

impl Order {
    fn new(caller: &Client, method: &'static str, path: &str, body: Value) -> Self {
        Self { caller: caller.clone(), method, path: path.to_owned(), body }
    }

    /// The settlement of a new quote under a new attempt id.
    async fn purchase(buyer: &Client, seller: &Account, amount: u64) -> Self {
        let quote = seller.quote(amount).await;
        let body = json!({"quote_token": quote, "payment_attempt_id": unique("attempt")});
        Self::new(buyer, "POST", "/v1/settle", body)
    }

    /// Purchases of $1, by each buyer in turn.
    async fn purchases(count: usize, buyers: &[&Client], seller: &Account) -> Vec<Self> {
        let buyers = buyers.iter().cycle().take(count);
        join_all(buyers.map(|buyer| Self::purchase(buyer, seller, DOLLAR))).await
    }

    /// A wallet payment of $1 under a new idempotency key.
    fn payment(payer: &Client, from: &Account, to: &Account) -> Self {
        let key = unique("key");
        let body =
            json!({"from": from.wallet, "to": to.wallet, "amount": 1, "idempotencyKey": key});
        Self::new(payer, "POST", "/v1/payments", body)
    }

    async fn send(&self, instance: &Client) -> Reply {
        self.caller.via(instance).call(self.method, &self.path, self.body.clone()).await
    }

    async fn insist(&self, instance: &Client) -> Reply {
        self.caller.via(instance).insist(self.method, &self.path, self.body.clone()).await
    }
}

/// Sends all at once, over both instances, and repeats each until it has a final answer.
async fn race(world: &World, orders: &[Order]) -> Vec<Reply> {
    join_all(orders.iter().enumerate().map(|(turn, order)| order.insist(world.instance(turn))))
        .await
}

fn successes(replies: &[Reply]) -> u64 {
    replies.iter().filter(|reply| reply.is_success()).count() as u64
}
