//! What revoking an account key would stop, in the order in which it would stop. Writes nothing.

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use purser_domain::{
    cascades::made::{Creation, Phase},
    id::{KeyId, MakerId},
};
use serde::{Deserialize, Serialize};

use super::affected::{Affected, Scope};
use crate::{
    Error, Result, Service,
    accounts::auth::{Caller, Member},
    platform::{paging::Page, work::Work},
};

const BATCH_SIZE: usize = 101;
/// A tree of keys that have made little ends its page here, with a cursor to go on from.
const BATCHES_MAX: usize = 100;

/// A place in a walk that goes through the tree of keys once for each phase, depth first.
#[derive(Clone, Serialize, Deserialize)]
struct Place {
    root: KeyId,
    phase: Phase,
    key: KeyId,
    after: Option<Creation>,
    /// The key is the caller's or below it, which the default spares.
    is_spared: bool,
}

impl Place {
    fn start(root: &KeyId, phase: Phase) -> Self {
        Self { root: root.clone(), phase, key: root.clone(), after: None, is_spared: false }
    }

    fn from_cursor(cursor: &str, root: &KeyId) -> Result<Self> {
        let json = BASE64_URL_SAFE_NO_PAD.decode(cursor).ok();
        let place = json.and_then(|json| serde_json::from_slice::<Self>(&json).ok());
        let place = place.filter(|place| place.root == *root && cursor.len() < 1_000);
        place.ok_or_else(|| Error::invalid("cursor is not one that a page returned"))
    }

    fn to_cursor(&self) -> String {
        BASE64_URL_SAFE_NO_PAD.encode(serde_json::json!(self).to_string())
    }
}

impl Work {
    async fn child_after(&self, key: &KeyId, after: Option<&KeyId>) -> Result<Option<KeyId>> {
        let after = after.cloned().map(Creation::Key);
        let next = self.made_by(&key.into(), (Phase::Keys, after.as_ref()), self.now, 1).await?;
        Ok(if let [Creation::Key(child)] = &next[..] { Some(child.clone()) } else { None })
    }

    /// The start of the next key's creations. `None` at the end of the last phase.
    async fn next_place(&self, member: &Member, mut place: Place) -> Result<Option<Place>> {
        let (own, mut finished) = (&member.key().id, None);
        loop {
            if let Some(key) = self.child_after(&place.key, finished.as_ref()).await? {
                let is_spared = place.is_spared || key == *own;
                return Ok(Some(Place { key, after: None, is_spared, ..place }));
            }
            let parent = self.revocable_key(member, &place.key, true).await?.created_by;
            let Some(parent) = parent.filter(|_| place.key != place.root) else {
                return Ok(place.phase.next().map(|phase| Place::start(&place.root, phase)));
            };
            place.is_spared &= place.key != *own;
            finished = Some(std::mem::replace(&mut place.key, parent));
        }
    }

    async fn preview(&self, member: &Member, start: Place, limit: usize) -> Result<Page<Affected>> {
        let is_repeat = self.revocable_key(member, &start.root, true).await?.cascade.is_some();
        let scope = Scope { account: member.account(), spared: Some(&member.key().id), is_repeat };
        // A cursor is the caller's own text, and may name any key.
        self.revocable_key(member, &start.key, true).await?;
        let (mut rows, mut next) = (Vec::<(Place, Affected)>::new(), Some(start));
        for _ in 0..BATCHES_MAX {
            let Some(place) = next.take_if(|_| rows.len() <= limit) else { break };
            let maker = MakerId::from(&place.key);
            let batch = self
                .made_by(&maker, (place.phase, place.after.as_ref()), self.now, BATCH_SIZE)
                .await?;
            let affected = self.affected(&scope, &maker, &batch).await?;
            for (creation, row) in batch.iter().zip(affected) {
                let Some(mut row) = row else { continue };
                row.by_default = row.by_default.filter(|_| !place.is_spared);
                // A grant is listed under each key that touched it, and the strongest effect holds.
                if let Some((_, shown)) = rows.iter_mut().find(|it| it.1.id == row.id) {
                    shown.by_default = shown.by_default.or(row.by_default);
                    shown.with_cascade = shown.with_cascade.max(row.with_cascade);
                    continue;
                }
                rows.push((Place { after: Some(creation.clone()), ..place.clone() }, row));
            }
            next = match batch.get(BATCH_SIZE - 1) {
                Some(last) => Some(Place { after: Some(last.clone()), ..place }),
                None => self.next_place(member, place).await?,
            };
        }
        if rows.len() > limit {
            rows.truncate(limit);
            next = rows.last().map(|(place, _)| place.clone());
        }
        let items = rows.into_iter().map(|(_, row)| row).collect();
        Ok(Page { items, cursor: next.as_ref().map(Place::to_cursor) })
    }
}

impl Service {
    pub async fn preview_cascade(
        &self,
        caller: &Caller,
        root: &KeyId,
        limit: usize,
        cursor: Option<&str>,
    ) -> Result<Page<Affected>> {
        self.act_as_member(caller, |work, member| async move {
            let start = cursor.map(|cursor| Place::from_cursor(cursor, root)).transpose()?;
            work.preview(&member, start.unwrap_or(Place::start(root, Phase::Keys)), limit).await
        })
        .await
    }
}
