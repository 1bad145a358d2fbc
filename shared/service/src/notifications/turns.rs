//! Shares the sockets among receivers. A free one goes to the account that holds the fewest, so one
//! whose receivers hang keeps no more than its share, and one whose receivers answer never waits long.

use std::{
    collections::{BTreeMap, VecDeque},
    time::Instant,
};

use futures_util::{StreamExt, stream::FuturesUnordered};
use purser_domain::id::{AccountId, WebhookId};

/// Each takes a socket and perhaps a second for the store, and a function may hold 1,024.
const TRIES_AT_ONCE: usize = 256;

/// What waits to be tried, by account and webhook.
pub(crate) struct Turns<T> {
    accounts: BTreeMap<AccountId, usize>,
    webhooks: BTreeMap<WebhookId, usize>,
    queues: Vec<Queue<T>>,
}

struct Queue<T> {
    account: usize,
    waiting: VecDeque<T>,
}

/// Orders by the tries that are under way, and then by all that were begun.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Load {
    running: usize,
    begun: usize,
}

fn place_of<K: Ord + Clone>(places: &mut BTreeMap<K, usize>, key: &K) -> usize {
    let next = places.len();
    *places.entry(key.clone()).or_insert(next)
}

impl<T> Turns<T> {
    pub fn new() -> Self {
        Self { accounts: BTreeMap::new(), webhooks: BTreeMap::new(), queues: Vec::new() }
    }

    pub fn add(
        &mut self,
        account: &AccountId,
        webhook: &WebhookId,
        tries: impl IntoIterator<Item = T>,
    ) {
        let (account, queue) =
            (place_of(&mut self.accounts, account), place_of(&mut self.webhooks, webhook));
        if queue == self.queues.len() {
            self.queues.push(Queue { account, waiting: VecDeque::new() });
        }
        self.queues[queue].waiting.extend(tries);
    }

    /// Begins no try after `last_start`, and finishes those that it has begun. Returns whether that was all.
    pub async fn take<F: Future<Output = ()>>(
        mut self,
        per_webhook_max: usize,
        last_start: Instant,
        try_one: impl Fn(T) -> F,
    ) -> bool {
        let mut accounts = vec![Load::default(); self.accounts.len()];
        let mut webhooks = vec![Load::default(); self.queues.len()];
        let mut running = FuturesUnordered::new();
        loop {
            let next = (0..self.queues.len())
                .filter(|&at| {
                    !self.queues[at].waiting.is_empty() && webhooks[at].running < per_webhook_max
                })
                .min_by_key(|&at| (accounts[self.queues[at].account], webhooks[at]))
                .filter(|_| running.len() < TRIES_AT_ONCE && Instant::now() < last_start);
            if let Some(at) = next
                && let Some(one) = self.queues[at].waiting.pop_front()
            {
                for load in [&mut accounts[self.queues[at].account], &mut webhooks[at]] {
                    *load = Load { running: load.running + 1, begun: load.begun + 1 };
                }
                let trying = try_one(one);
                running.push(async move {
                    trying.await;
                    at
                });
            } else if let Some(at) = running.next().await {
                accounts[self.queues[at].account].running -= 1;
                webhooks[at].running -= 1;
            } else {
                return self.queues.iter().all(|queue| queue.waiting.is_empty());
            }
        }
    }
}
