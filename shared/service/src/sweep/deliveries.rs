//! Tries again the webhook deliveries that are due. Each webhook has a queue of its own.

use futures_util::future::join_all;
use purser_domain::webhook::Delivery;

use super::{Done, turns::Sweep};

/// Wide, since a turn mostly waits for a receiver.
const WEBHOOKS_AT_ONCE: usize = 32;
const DELIVERIES_PER_TURN: usize = 8;

impl Sweep<'_> {
    pub(super) async fn retry_deliveries(&self) {
        let queues = self.queues::<Delivery>(self.now, |_| true).await;
        self.in_turns_of(WEBHOOKS_AT_ONCE, &queues, |queue| async move {
            let entries = &queue[..queue.len().min(DELIVERIES_PER_TURN)];
            let loading = self
                .service
                .transact(|work| async move { Ok(work.load_due::<Delivery>(entries).await?) });
            let loaded = loading.await.unwrap_or_else(|error| {
                self.note(Err(error), self.now);
                Vec::new()
            });
            let mut tries = Vec::new();
            for delivery in loaded.into_iter().filter_map(Result::transpose) {
                tries.push(async move {
                    let tried = async { self.service.retry_delivery(&delivery?.id).await }.await;
                    let done =
                        |arrived| if arrived { Done::EventsSent } else { Done::EventsUnsent };
                    // A slow receiver's backlog is no lag of the sweep's.
                    self.note(tried.map(|tried| Vec::from_iter(tried.map(done))), self.now);
                });
            }
            join_all(tries).await;
            entries.len()
        })
        .await;
    }
}
