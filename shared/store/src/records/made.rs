use jiff::{SignedDuration, Timestamp};
use purser_domain::{
    calendar::after,
    cascades::{
        cascade::{Cascade, CascadeStep},
        made::{Creation, Made, Phase},
    },
    id::{AccountId, CascadeId, MakerId},
};

use super::a_day_past;
use crate::{Fault, ItemKey, Record, Unit};

/// Longer than the request that began a cascade works on it.
const LEFT_TO_ITS_REQUEST: SignedDuration = SignedDuration::from_secs(30);

/// Holds sort first and by their expiry, so that a reader can skip all that have expired.
fn among_holds(maker: &MakerId, expires_at: Timestamp, id: &str) -> ItemKey {
    let sk = format!("0#{:015}#{id}", expires_at.as_millisecond().max(0));
    ItemKey { sk, ..ItemKey::new(Made::KIND, maker) }
}

/// Grants, model providers and webhooks must sort before keys.
fn among_others(maker: &MakerId, id: &str) -> ItemKey {
    ItemKey { sk: format!("1#{id}"), ..ItemKey::new(Made::KIND, maker) }
}

impl Record for Made {
    const KIND: &'static str = "made";
    type Id = (MakerId, Creation);

    fn key_of((maker, creation): &Self::Id) -> ItemKey {
        match creation {
            Creation::Hold { id, expires_at } => among_holds(maker, *expires_at, id.as_str()),
            Creation::Grant(id) | Creation::Widened(id) => among_others(maker, id.as_str()),
            Creation::Key(id) => among_others(maker, id.as_str()),
            Creation::Webhook(id) => among_others(maker, id.as_str()),
            Creation::ModelProvider { id, .. } => among_others(maker, &format!("gateway#{id}")),
        }
    }

    fn key(&self) -> ItemKey {
        Self::key_of(&(self.key.clone(), self.creation.clone()))
    }

    fn discard_at(&self) -> Option<Timestamp> {
        let Creation::Hold { expires_at, .. } = self.creation else { return None };
        Some(a_day_past(expires_at))
    }
}

record!(Cascade, "cascade", id: CascadeId, {
    fn due_at(&self) -> Option<Timestamp> {
        Some(after(self.started_at, LEFT_TO_ITS_REQUEST))
    }

    fn due_for(&self) -> Option<&AccountId> {
        Some(&self.account)
    }
});

impl Record for CascadeStep {
    const KIND: &'static str = "cascade-step";
    type Id = (CascadeId, Phase, MakerId);

    fn key_of((cascade, phase, maker): &Self::Id) -> ItemKey {
        ItemKey { sk: format!("{}#{maker}", *phase as u8), ..ItemKey::new(Self::KIND, cascade) }
    }

    fn key(&self) -> ItemKey {
        Self::key_of(&(self.cascade.clone(), self.phase, self.maker.clone()))
    }
}

impl Unit {
    /// Notes what a secret has made. Having made a grant outranks having widened it.
    pub async fn list_creation(&self, maker: MakerId, creation: Creation) -> Result<(), Fault> {
        let listed = self.get::<Made>(&(maker.clone(), creation.clone())).await?;
        if listed
            .is_some_and(|it| it.creation == creation || matches!(creation, Creation::Widened(_)))
        {
            return Ok(());
        }
        self.save(&Made { key: maker, creation })
    }

    /// Up to `size` more of a maker's creations of one phase, without the holds that have expired.
    pub async fn made_by(
        &self,
        maker: &MakerId,
        (phase, after): (Phase, Option<&Creation>),
        now: Timestamp,
        size: usize,
    ) -> Result<Vec<Creation>, Fault> {
        let start = match (after, phase) {
            (Some(creation), _) => Made::key_of(&(maker.clone(), creation.clone())),
            (None, Phase::Holds) => among_holds(maker, now, "~"),
            (None, Phase::Grants) => among_others(maker, ""),
            (None, Phase::Keys) => among_others(maker, "key"),
        };
        let made = self.following::<Made>(start, size).await?.into_iter();
        Ok(made.map(|it| it.creation).take_while(|it| it.phase() == phase).collect())
    }

    /// Up to `size` steps of the earliest phase that the cascade has not finished.
    pub async fn next_steps(&self, id: &CascadeId, size: usize) -> Result<Vec<CascadeStep>, Fault> {
        let mut steps: Vec<CascadeStep> =
            self.following(ItemKey::new(CascadeStep::KIND, id), size).await?;
        let phase = steps.first().map(|step| step.phase);
        steps.retain(|step| Some(step.phase) == phase);
        Ok(steps)
    }
}
