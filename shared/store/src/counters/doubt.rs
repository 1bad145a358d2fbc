//! Makes sure of a shortage. Lanes that are read one by one can show a sum that never was.

use purser_domain::lanes::{Claim, CounterId, Figure, Need};

use super::{CREDITED, RETURNED, UNCOUNTED, keys};
use crate::{Fault, ItemKey, Unit};

impl Unit {
    /// The claim for which this unit read all of a counter's lanes, if it had to.
    pub fn surveyed(&self, counter: &CounterId) -> Option<Claim> {
        self.state().surveyed.get(counter).cloned()
    }

    /// Reads `records` again, as of one moment with the lanes that fall short of `claim`, which have
    /// been read. `false` if this unit had done so already.
    pub async fn confirm_shortage(
        &self,
        claim: Option<&Claim>,
        records: Vec<ItemKey>,
    ) -> Result<bool, Fault> {
        let mut short = None;
        if let Some(claim) = claim.filter(|claim| claim.counter.layout.width() > 1) {
            for need in &claim.needs {
                let missing = self.sum(&claim.counter, need.figure)? + need.cost - need.allowed;
                short = short.or((missing > 0).then_some((claim, need, missing)));
            }
        }
        let lanes =
            short.map(|(claim, Need { figure, .. }, _)| keys::holding(&claim.counter, *figure));
        let lanes = lanes.unwrap_or_default();
        let all = [&lanes[..], &records].concat();
        if all.iter().all(|key| self.state().confirmed.contains(key)) {
            return Ok(false);
        }
        match (self.confirm(all.clone()).await, short) {
            (Err(Fault::Contended), Some((claim, need, missing)))
                if claim.counter.layout.is_wide() =>
            {
                let (returned, ()) =
                    tokio::try_join!(self.returned_to(lanes, need.figure), self.confirm(records))?;
                if returned >= missing {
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
    async fn returned_to(&self, lanes: Vec<ItemKey>, figure: Figure) -> Result<i128, Fault> {
        let name = match figure {
            Figure::Amount(_) => RETURNED,
            Figure::Count(_) => UNCOUNTED,
            Figure::Overdraft => CREDITED,
        };
        let later = self.aside(Vec::new());
        later.prefetch(lanes.clone()).await?;
        Ok(later.sum_of(&lanes, name)? - self.sum_of(&lanes, name)?)
    }
}
