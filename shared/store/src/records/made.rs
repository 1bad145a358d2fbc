use jiff::Timestamp;
use purser_domain::{
    id::KeyId,
    made::{Cascade, Creation, Made},
};

use super::a_day_past;
use crate::{Fault, ItemKey, Record, Unit};

/// Holds sort first and by their expiry, so that a reader can skip all that have expired.
fn among_holds(key: &KeyId, expires_at: Timestamp, id: &str) -> ItemKey {
    let sk = format!("0#{:015}#{id}", expires_at.as_millisecond().max(0));
    ItemKey { sk, ..ItemKey::new(Made::KIND, key) }
}

impl Record for Made {
    const KIND: &'static str = "made";
    type Id = (KeyId, Creation);

    fn key_of((key, creation): &Self::Id) -> ItemKey {
        let id = match creation {
            Creation::Hold { id, expires_at } => return among_holds(key, *expires_at, id.as_str()),
            Creation::Grant(id) => id.as_str(),
            Creation::Key(id) => id.as_str(),
            Creation::Webhook(id) => id.as_str(),
        };
        ItemKey { sk: format!("1#{id}"), ..ItemKey::new(Self::KIND, key) }
    }

    fn key(&self) -> ItemKey {
        Self::key_of(&(self.key.clone(), self.creation.clone()))
    }

    fn discard_at(&self) -> Option<Timestamp> {
        let Creation::Hold { expires_at, .. } = self.creation else { return None };
        Some(a_day_past(expires_at))
    }
}

impl Record for Cascade {
    const KIND: &'static str = "cascade";
    /// The root, and the key.
    type Id = (KeyId, KeyId);

    fn key_of((root, key): &Self::Id) -> ItemKey {
        ItemKey { sk: key.to_string(), ..ItemKey::new(Self::KIND, root) }
    }

    fn key(&self) -> ItemKey {
        Self::key_of(&(self.root.clone(), self.key.clone()))
    }
}

impl Unit {
    /// Up to `size` more of what `key` made, leaving out the holds that had expired by `now`.
    pub async fn made_by(
        &self,
        key: &KeyId,
        after: Option<&Creation>,
        now: Timestamp,
        size: usize,
    ) -> Result<Vec<Creation>, Fault> {
        let start = match after {
            Some(creation) => Made::key_of(&(key.clone(), creation.clone())),
            None => among_holds(key, now, "~"),
        };
        Ok(self
            .following::<Made>(start, size)
            .await?
            .into_iter()
            .map(|made| made.creation)
            .collect())
    }

    /// Any one of the keys that the cascade from `root` has yet to finish.
    pub async fn next_in_cascade(&self, root: &KeyId) -> Result<Option<Cascade>, Fault> {
        Ok(self.following(ItemKey::new(Cascade::KIND, root), 1).await?.pop())
    }
}
