//! Makes sure of a shortage. Lanes that are read one by one can show a sum that never was.

use futures_util::future::join_all;
use purser_domain::rules::{
    limits::Measure,
    posting::{CounterId, Figure, Reading},
};

use super::{CREDITED, RETURNED, UNCOUNTED, keys};
use crate::{Fault, ItemKey, Unit, item::figure, retry::Retries};

const CONFIRMING_ROUNDS_MAX: usize = 8;

/// The attribute that sums all that has ever come back to a bounded figure in its item.
pub(super) fn returns_of(figure: Figure) -> Option<&'static str> {
    match figure {
        Figure::Used(_, Measure::Amount) => Some(RETURNED),
        Figure::Used(_, Measure::Count) => Some(UNCOUNTED),
        Figure::Overdraft => Some(CREDITED),
        Figure::InFlight(..) | Figure::Held(..) | Figure::Reserved => None,
    }
}

impl Unit {
    /// Reads `records` again, as of one moment with any lanes of `counter` that this unit found
    /// short. `false` if it had done so already.
    pub async fn confirm_shortage(
        &self,
        counter: Option<&CounterId>,
        records: Vec<ItemKey>,
    ) -> Result<bool, Fault> {
        let demand = counter.and_then(|counter| self.state().surveyed.get(counter).cloned());
        let (mut short, mut lanes) = (None, Vec::new());
        if let Some(demand) = demand.filter(|demand| demand.counter.is_wide()) {
            let readings = self.sums(&demand)?;
            // A refusal goes by what is settled, and an overrun takes what room there is now.
            short =
                readings.iter().map(Reading::settled).chain(readings.clone()).find(|it| !it.fits());
            lanes.extend(
                short.iter().flat_map(|it| keys::holding(&demand.counter, it.posting.figure)),
            );
        }
        let all = [&lanes[..], &records].concat();
        if all.iter().all(|key| self.state().confirmed.contains(key)) {
            return Ok(false);
        }
        match (self.confirm(all.clone()).await, short) {
            (Err(Fault::Contended), Some(Reading { posting, used, .. })) => {
                let (returned, ()) = tokio::try_join!(
                    self.returned_to(lanes, posting.figure),
                    self.confirm(records)
                )?;
                if posting.fits(used - returned, posting.max()) {
                    return Err(Fault::Contended);
                }
            }
            (outcome, _) => outcome?,
        }
        self.state().confirmed.extend(all);
        Ok(true)
    }

    /// Busy lanes never stand still for a transactional read. But at a moment between two plain reads
    /// they held at least what the first showed, less what had come back by the second.
    async fn returned_to(&self, lanes: Vec<ItemKey>, of: Figure) -> Result<i128, Fault> {
        let (name, later) = (returns_of(of).ok_or(Fault::Contended)?, self.aside(Vec::new()));
        later.prefetch(lanes.clone()).await?;
        let returned = |unit: &Unit, key| unit.peek(key, |item| figure::<i128>(item, name));
        lanes.iter().map(|key| Ok(returned(&later, key)? - returned(self, key)?)).sum()
    }

    /// Reads each item past any transaction that was writing it. Holds may keep ending in some lanes,
    /// so a read that meets one is split.
    pub(super) async fn confirm_each(&self, items: Vec<ItemKey>) -> Result<(), Fault> {
        let (mut groups, mut retries) =
            (vec![items], Retries::new(&self.store, self.store.timeouts));
        for _ in 0..CONFIRMING_ROUNDS_MAX {
            let outcomes = join_all(groups.iter().map(|group| self.confirm(group.clone()))).await;
            let mut met = Vec::new();
            for (group, outcome) in groups.into_iter().zip(outcomes) {
                match outcome {
                    Err(Fault::Contended) => met.push(group),
                    outcome => outcome?,
                }
            }
            if met.is_empty() {
                return Ok(());
            } else if met.iter().all(|group| group.len() == 1) {
                retries.before_retry(Fault::Contended).await?;
            }
            let parts = met.iter().flat_map(|group| group.chunks(group.len().div_ceil(4)));
            groups = parts.map(<[ItemKey]>::to_vec).collect();
        }
        Err(Fault::Contended)
    }
}
