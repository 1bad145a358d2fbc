//! What a cascade would do to one creation. Its preview, its mail and its steps all go by this.

use futures_util::future::try_join_all;
use purser_domain::{
    accounts::account::Extent,
    books::event::Subject,
    cascades::made::Creation,
    grants::grant::Grant,
    id::{AccountId, KeyId, MakerId},
    models::provider::ModelProvider,
    spending::hold::{Hold, HoldStatus},
};
use purser_store::Record;

use crate::{Result, platform::work::Work};

/// Of the two that a grant or a model provider can have, the stronger is the greater.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effect {
    Paused,
    Revoked,
    Disabled,
    Deleted,
    /// A hold stays open, and cannot be captured.
    Blocked,
    /// A hold ends as its `on_expiry` says.
    Ended,
}

impl Effect {
    pub fn name(self) -> &'static str {
        match self {
            Self::Revoked => "revoked",
            Self::Paused => "paused",
            Self::Disabled => "disabled",
            Self::Deleted => "deleted",
            Self::Blocked => "blocked",
            Self::Ended => "ended",
        }
    }
}

pub struct Affected {
    /// As the audit log calls it, or `hold`.
    pub kind: &'static str,
    pub id: String,
    pub name: Option<String>,
    pub by_default: Option<Effect>,
    pub with_cascade: Effect,
}

impl Affected {
    pub(super) fn effect(&self, extent: Extent) -> Option<Effect> {
        if extent == Extent::End { Some(self.with_cascade) } else { self.by_default }
    }
}

/// Whether a cascade for good revokes the grant. A key that a delegate only rotated is its owner's.
pub(super) fn is_revocable(maker: &MakerId, creation: &Creation, grant: &Grant) -> bool {
    let is_own_child =
        |delegate| grant.created_by.is_none() && grant.ancestors.last() == Some(&delegate);
    matches!(creation, Creation::Grant(_)) && maker.delegate().is_none_or(is_own_child)
}

/// Whether a cascade for good deletes the provider. One that the key only changed is turned off.
pub(super) fn is_deletable(maker: &MakerId, provider: &ModelProvider) -> bool {
    *maker == MakerId::from(&provider.created_by)
}

/// What a withdrawal looks at.
pub(super) struct Scope<'a> {
    pub account: &'a AccountId,
    pub spared: Option<&'a KeyId>,
    /// A grant that is paused already is listed only the first time, since a thief may have widened it.
    pub is_repeat: bool,
}

impl Work {
    /// By position. `None` for what has ended already, and for the spared key.
    pub(super) async fn affected(
        &self,
        &Scope { account, spared, is_repeat }: &Scope<'_>,
        maker: &MakerId,
        creations: &[Creation],
    ) -> Result<Vec<Option<Affected>>> {
        let keys = creations.iter().filter_map(|creation| match creation {
            Creation::Hold { id, .. } => Some(Hold::key_of(id)),
            other => other.grant().map(Grant::key_of),
        });
        self.prefetch(keys.collect()).await?;
        let ended = &self
            .ended_among(Vec::from_iter(creations.iter().filter_map(Creation::grant).cloned()))
            .await?;
        try_join_all(creations.iter().map(|creation| async move {
            Ok(match creation {
                Creation::Key(id) => {
                    let key = self.key_by_id(account, id).await?;
                    key.filter(|key| key.is_active(self.now) && Some(id) != spared).map(|key| {
                        Affected {
                            kind: "api_key",
                            id: id.to_string(),
                            name: Some(key.name),
                            by_default: Some(Effect::Revoked),
                            with_cascade: Effect::Revoked,
                        }
                    })
                }
                Creation::Grant(id) | Creation::Widened(id) if ended.contains(id) => None,
                Creation::Grant(id) | Creation::Widened(id) => {
                    of_grant(maker, creation, &self.follow(id).await?, is_repeat)
                }
                Creation::Webhook(id) => {
                    self.live_webhook(account, id).await?.map(|webhook| Affected {
                        kind: "webhook",
                        id: id.to_string(),
                        name: None,
                        by_default: webhook.enabled.then_some(Effect::Disabled),
                        with_cascade: Effect::Deleted,
                    })
                }
                Creation::ModelProvider { id, name } => self
                    .made_provider(account, name, id)
                    .await?
                    .and_then(|it| of_provider(maker, &it)),
                Creation::Hold { id, .. } => {
                    let hold = self.get::<Hold>(id).await?;
                    hold.filter(|it| it.status_at(self.now) == HoldStatus::Held).map(|hold| {
                        Affected {
                            kind: "hold",
                            id: id.to_string(),
                            name: None,
                            by_default: hold.payee.map(|_| Effect::Blocked),
                            with_cascade: Effect::Ended,
                        }
                    })
                }
            })
        }))
        .await
    }
}

fn of_provider(maker: &MakerId, provider: &ModelProvider) -> Option<Affected> {
    let by_default = provider.enabled.then_some(Effect::Disabled);
    Some(Affected {
        kind: "model_provider",
        id: provider.id.to_string(),
        name: Some(provider.name.to_string()),
        by_default,
        with_cascade: is_deletable(maker, provider).then_some(Effect::Deleted).or(by_default)?,
    })
}

/// A card delegation has no pause. Only the account's own keys can use it, and the mail names it.
fn of_grant(
    maker: &MakerId,
    creation: &Creation,
    grant: &Grant,
    is_repeat: bool,
) -> Option<Affected> {
    let is_known = is_repeat && grant.paused_by.is_some();
    let by_default = (grant.wallet().is_some() && !is_known).then_some(Effect::Paused);
    Some(Affected {
        kind: Subject::grant(grant).noun(),
        id: grant.id.to_string(),
        name: grant.key_holder().map(|holder| holder.name.clone()),
        by_default,
        with_cascade: is_revocable(maker, creation, grant)
            .then_some(Effect::Revoked)
            .or(by_default)?,
    })
}
