//! Ends the holds that their makers no longer can: at expiry, or when their chain or key has ended.

use purser_domain::{
    id::HoldId,
    spending::hold::{Hold, HoldStatus},
};
use purser_store::DueEntry;

use crate::{Result, Service, platform::work::Work, spending::reservation::Halving};

pub(crate) struct Batch {
    /// How many entries, from the first, have been dealt with.
    pub passed: usize,
    /// Of those, the outcome for each hold that was ended or could not be read.
    pub outcomes: Vec<Result<()>>,
}

impl Work {
    async fn abandon(&self, hold: Hold, released: HoldStatus) -> Result<()> {
        let hold = hold.abandoned(released, self.now);
        match hold.captured {
            Some(all) => self.keep(&hold.reservation, all, None).await?,
            None => self.give_back(&hold.reservation, hold.drawn_on()).await?,
        }
        self.save_ended(&hold)
    }
}

impl Service {
    /// For a cascade.
    pub(crate) async fn abandon_hold(&self, id: &HoldId) -> Result<()> {
        self.transact(|work| async move {
            let hold: Hold = work.follow(id).await?;
            let is_open = hold.status_at(work.now) == HoldStatus::Held;
            if is_open { work.abandon(hold, HoldStatus::Voided).await } else { Ok(()) }
        })
        .await
    }

    /// For the sweep: of as many holds as fit one transaction, ends those that are overdue or whose
    /// chain has ended.
    pub(crate) async fn end_abandoned_holds(&self, entries: &[DueEntry]) -> Result<Batch> {
        let halving = &Halving::default();
        self.transact(|work| async move {
            let holds = work.load_due::<Hold>(halving.share(entries)).await?;
            let found = Vec::from_iter(
                holds.iter().flatten().flatten().map(|it| (&it.reservation, &it.payer.wallet)),
            );
            work.read_terms_of(&found).await?;
            let maker = |hold: &Hold| Some(hold.reservation.terms.grants.last()?.0.clone());
            let unexpired = holds
                .iter()
                .flatten()
                .flatten()
                .filter(|hold| hold.status_at(work.now) == HoldStatus::Held);
            let ended = work.ended_among(Vec::from_iter(unexpired.filter_map(maker))).await?;
            let is_abandoned = |hold: &Hold| {
                // A model call runs to its end, whatever becomes of its key.
                let is_orphan =
                    hold.call.is_none() && maker(hold).is_some_and(|grant| ended.contains(&grant));
                hold.is_overdue(work.now) || (hold.status == HoldStatus::Held && is_orphan)
            };

            let mut batch = Batch { passed: 0, outcomes: Vec::new() };
            for hold in holds {
                match hold {
                    _ if !work.can_end_another() => break,
                    Ok(Some(hold)) if is_abandoned(&hold) => {
                        work.abandon(hold, HoldStatus::Expired).await?;
                        batch.outcomes.push(Ok(()));
                    }
                    Ok(_) => {}
                    Err(unreadable) => batch.outcomes.push(Err(unreadable.into())),
                }
                batch.passed += 1;
            }
            Ok(batch)
        })
        .await
    }
}
