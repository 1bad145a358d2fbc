//! What all grants share: making one, changing its terms, and reading it with its counters.
//!
//! A change of terms is two writes. The first changes the grant, which no spend writes, so a flood
//! of spends cannot starve it. The second raises the fence on each lane's meter, which stops the spends
//! that had already read the old terms. Only then is the change answered.

use std::collections::BTreeSet;

use futures_util::future::try_join_all;
use jiff::Timestamp;
use purser_domain::{
    accounts::account::{Account, Actor},
    books::event::Subject,
    cards::shortlist::{Shortlist, Shortlisted},
    cascades::made::{Creation, Made},
    grants::grant::{Grant, Holder, Metered, Status, chain_end, chain_status},
    id::GrantId,
    rules::limits::Usage,
};
use purser_store::{Record, keys};

use crate::{
    Error, Result, Service,
    accounts::auth::{Member, Principal},
    platform::work::Work,
};

/// A grant as it stands at one moment, its ancestors taken into account.
pub struct GrantView {
    pub metered: Metered,
    pub status: Status,
    /// The earliest expiry in its chain.
    pub ends_at: Option<Timestamp>,
    pub now: Timestamp,
}

impl GrantView {
    pub(super) fn unused(grant: Grant) -> Self {
        Self {
            now: grant.created_at,
            status: grant.status,
            ends_at: grant.expires_at,
            metered: Metered { grant, usage: Usage::default() },
        }
    }
}

impl Work {
    /// `maker` is `None` for a delegate key, whose own grant bounds and ends what it makes.
    pub(crate) async fn create_grant(
        &self,
        actor: &Actor,
        maker: Option<&Member>,
        mut grant: Grant,
    ) -> Result<Grant> {
        self.check_payees(grant.limits.payees.iter().flatten()).await?;
        if let Some(maker) = maker {
            grant.expires_at = maker.bound_expiry(grant.expires_at)?;
            grant.created_by = Some(maker.key().id.clone());
            self.note_maker(maker.key(), Creation::Grant(grant.id.clone())).await?;
        }
        self.save(&grant)?;
        Shortlisted::entries_of(&grant).iter().try_for_each(|entry| self.save(entry))?;
        self.log(actor, "created", None, Subject::grant(&grant))?;
        Ok(grant)
    }

    /// Takes a card delegation off the chosen shortlists.
    pub(crate) fn unlist(&self, grant: &Grant, chosen: impl Fn(&Shortlist) -> bool) {
        let entries = Shortlisted::entries_of(grant);
        entries
            .iter()
            .filter(|entry| chosen(&entry.list))
            .for_each(|entry| self.delete(entry.key()));
    }

    /// The first write of a change. Run it inside [`Service::change_grant`], unless it only records
    /// an expiry, which needs no fence.
    pub(crate) fn amend_grant(
        &self,
        actor: &Actor,
        verb: &str,
        before: &Grant,
        mut after: Grant,
    ) -> Result<Grant> {
        if after != *before {
            after.version += 1;
            after.has_loose_ends = after.status != Status::Active && after.wallet().is_some();
            self.save(&after)?;
            // A revoked one stays on its card's list until its fence is up: see `end_card_grant`.
            self.unlist(&after, |list| after.status == Status::Expired || list.is_for_selection());
            self.log(actor, verb, Some(Subject::grant(before)), Subject::grant(&after))?;
        }
        Ok(after)
    }

    /// [`Work::amend_grant`] for a change that may allow more. Whoever allowed more is on record.
    pub(super) async fn edit_grant(
        &self,
        who: &Principal,
        verb: &str,
        before: &Grant,
        after: Grant,
    ) -> Result<Grant> {
        if let Some(member) = who.member().filter(|_| after.outlasts(before)) {
            member.require_outlasting(after.expires_at)?;
        }
        if after.limits.payees != before.limits.payees {
            self.check_payees(after.limits.payees.iter().flatten()).await?;
        }
        if after.allows_more_than(before) {
            self.check_models_right(who, &after).await?;
            self.note_made_by(who, Creation::Widened(after.id.clone())).await?;
        }
        self.amend_grant(&who.actor(), verb, before, after)
    }

    pub(crate) fn revoke_grant(&self, actor: &Actor, grant: &Grant) -> Result<Grant> {
        let revoked = Grant {
            status: Status::Revoked,
            revoked_at: grant.revoked_at.or(Some(self.now)),
            ..grant.clone()
        };
        self.amend_grant(actor, "revoked", grant, revoked)
    }

    /// Records an expiry that has passed.
    pub(crate) fn mark_expiry(&self, grant: &Grant) -> Result<Grant> {
        let status = Some(grant.status_at(self.now)).filter(|status| status.has_ended());
        let marked = Grant { status: status.unwrap_or(grant.status), ..grant.clone() };
        self.amend_grant(&Actor::default(), "expired", grant, marked)
    }

    /// For the sweep: says whether the grace of a superseded key was over.
    pub(crate) fn drop_superseded_key(&self, grant: &mut Grant) -> Result<bool> {
        let Holder::Key(holder) = &mut grant.holder else { return Ok(false) };
        let were_any = self.drop_keys_out_of_grace(holder);
        if were_any {
            self.save(grant)?;
        }
        Ok(were_any)
    }

    /// A key's name, or a wallet delegation's grantee's.
    pub(crate) async fn holder_name(&self, id: &GrantId) -> Result<Option<String>> {
        Ok(match self.follow::<Grant>(id).await?.holder {
            Holder::Key(holder) => Some(holder.name),
            Holder::Organisation { account, .. } => {
                Some(self.follow::<Account>(&account).await?.name)
            }
            Holder::OwnKeys { .. } => None,
        })
    }

    pub(crate) async fn chain_of(&self, grant: &Grant) -> Result<Vec<Grant>> {
        let mut chain = self.follow_all::<Grant>(&grant.ancestors).await?;
        chain.push(grant.clone());
        Ok(chain)
    }

    /// Those of `ids` whose chain has ended.
    pub(crate) async fn ended_among(
        &self,
        ids: impl IntoIterator<Item = GrantId>,
    ) -> Result<BTreeSet<GrantId>> {
        let grants = self.follow_all::<Grant>(&Vec::from_iter(ids)).await?;
        self.prefetch(
            grants.iter().flat_map(|grant| &grant.ancestors).map(Grant::key_of).collect(),
        )
        .await?;
        let mut ended = BTreeSet::new();
        for grant in grants {
            if chain_status(&self.chain_of(&grant).await?, self.now).has_ended() {
                ended.insert(grant.id);
            }
        }
        Ok(ended)
    }

    /// Reads the grants' counters and ancestors in one round trip.
    pub(crate) async fn metered(&self, grants: Vec<Grant>) -> Result<Vec<Metered>> {
        let counters = grants.iter().flat_map(|it| keys::usage(&it.id, it.zone.at(self.now).day()));
        let terms = grants.iter().flat_map(Grant::lineage).map(|id| Grant::key_of(&id));
        self.prefetch(counters.chain(terms).collect()).await?;
        try_join_all(grants.into_iter().map(|grant| async {
            Ok(Metered { usage: self.usage(&grant.id, grant.zone.at(self.now)).await?, grant })
        }))
        .await
    }

    pub(super) async fn views(&self, grants: Vec<Grant>) -> Result<Vec<GrantView>> {
        try_join_all(self.metered(grants).await?.into_iter().map(|metered| async {
            let chain = self.chain_of(&metered.grant).await?;
            let (status, ends_at) = (chain_status(&chain, self.now), chain_end(&chain));
            Ok(GrantView { metered, status, ends_at, now: self.now })
        }))
        .await
    }

    pub(super) async fn view(&self, grant: Grant) -> Result<GrantView> {
        Ok(self.views(vec![grant]).await?.remove(0))
    }
}

impl Service {
    /// For the sweep: takes an ended grant off its list, unless a hold below it is still open.
    pub(crate) async fn tie_up_if_nothing_is_held(&self, id: &GrantId) -> Result<bool> {
        self.transact(|work| async move {
            let Metered { grant, usage } =
                work.metered(vec![work.follow(id).await?]).await?.remove(0);
            if usage.reserved == 0 && grant.has_loose_ends {
                // So that a cascade need not read through all that its maker has ever made.
                Made::of_grant(&grant).iter().for_each(|made| work.delete(made.key()));
                work.save(&Grant { has_loose_ends: false, ..grant })?;
            }
            Ok(usage.reserved == 0)
        })
        .await
    }

    /// For the answer to a change that has been made.
    pub(super) async fn view_of(&self, grant: &Grant) -> Result<GrantView> {
        self.transact(|work| async move { work.view(grant.clone()).await })
            .await
            .map_err(Error::half_done)
    }

    /// Waits for `first_write`, then fences the grant that it returns.
    pub(crate) async fn change_grant(
        &self,
        first_write: impl Future<Output = Result<Grant>>,
    ) -> Result<Grant> {
        let grant = first_write.await?;
        self.fence_grant(&grant).await.map(|()| grant)
    }

    /// The second write of a change. It is made even when the first changed nothing, since the
    /// request may be the repeat of a half-done one.
    pub(crate) async fn fence_grant(&self, grant: &Grant) -> Result<()> {
        let fence = |lane| {
            self.transact(move |work| async move { Ok(work.raise_meter_fence(grant, lane).await?) })
        };
        let lanes = grant.counter().fenced_lanes();
        try_join_all(lanes.map(fence)).await.map(drop).map_err(Error::half_done)
    }
}
