//! Moves the watermark, which closes the days before it.

use jiff::Timestamp;
use purser_domain::books::watermark::Watermark;

use crate::{Result, Service};

impl Service {
    pub(super) async fn edit_watermark(
        &self,
        edit: impl Fn(Watermark, Timestamp) -> Watermark,
    ) -> Result<Watermark> {
        let edit = &edit;
        self.transact(|work| async move {
            let before: Watermark = work.get(&()).await?.unwrap_or_default();
            let after = edit(before.clone(), work.now);
            if after != before {
                work.save(&after)?;
            }
            Ok(after)
        })
        .await
    }

    /// Writes a probe, unless the last is still on its way. One that is lost stops `as_of` until a rebuild.
    pub async fn send_probe(&self) -> Result<()> {
        let probing =
            self.edit_watermark(|it, now| Watermark { probe: it.probe.or(Some(now)), ..it });
        let (watermark, now) = (probing.await?, self.clock().now());
        if watermark.needs_rebuild(self.store.table(), now) {
            tracing::error!("reports may lack some spends; run `purser sums rebuild`");
        }
        let lag = now.duration_since(watermark.as_of.or(watermark.probe).unwrap_or(now));
        tracing::info!(target: "metric", name = "ReportLag", unit = "Seconds", value = lag.as_secs());
        Ok(())
    }

    pub async fn receive_probe(&self, sent: Timestamp) -> Result<()> {
        let table = self.store.table();
        self.edit_watermark(|it, now| it.after_probe(sent, table, now)).await.map(drop)
    }

    pub async fn note_shard_behind(&self) -> Result<()> {
        self.edit_watermark(Watermark::behind).await.map(drop)
    }

    /// For the local stack, which has read its one shard to the end since `as_of`.
    pub async fn note_stream_read(&self, as_of: Timestamp) -> Result<()> {
        let closed = |it: Watermark| Watermark { as_of: (!it.is_unfilled).then_some(as_of), ..it };
        self.edit_watermark(|it, _| closed(it)).await.map(drop)
    }
}
