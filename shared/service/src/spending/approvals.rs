//! Approvals: a spend above a grant's threshold waits until the wallet's owner has seen it.

use std::{collections::BTreeMap, mem::take};

use purser_domain::{
    accounts::{account::Actor, permission::Permission},
    books::event::Subject,
    grants::grant::Grant,
    id::{ApprovalId, GrantId, WalletId},
    money::Amount,
    rules::posting::Postings,
    spending::{
        approval::{
            Approval, ApprovalStatus, PENDING_PER_GRANT_MAX, PENDING_PER_TREE_MAX, PendingApprovals,
        },
        hold::Hold,
        terms::Spend,
    },
};
use purser_store::{List, Record};

use crate::{
    Conflict, Result, Service, Thing,
    accounts::auth::{Caller, Member, Need, Principal},
    grants::standing::NamedRoom,
    platform::{
        paging::{Page, Paging},
        work::Work,
    },
};

pub struct SeenApproval {
    pub approval: Approval,
    /// For an open one, what would refuse its spend now, and the most that would fit.
    pub refusal: Option<NamedRoom>,
}

fn is_open(approval: &Approval) -> bool {
    matches!(approval.status, ApprovalStatus::Pending | ApprovalStatus::Approved)
}

impl Work {
    async fn pending_approvals(&self, grant: &GrantId) -> Result<PendingApprovals> {
        let pending = self.get::<PendingApprovals>(grant).await?;
        let mut pending = pending.unwrap_or_else(|| PendingApprovals::none(grant.clone()));
        pending.forget_lapsed(self.now);
        Ok(pending)
    }

    /// Saves a grant's pending approvals, and gives its tree's with them in it, not yet saved.
    async fn tree_with(
        &self,
        grant: &Grant,
        pending: PendingApprovals,
    ) -> Result<PendingApprovals> {
        if grant.ancestors.is_empty() {
            return Ok(pending);
        }
        self.save(&pending)?;
        // The top's own entries stay: the audit expects one of its events behind each that goes.
        let tree = self.get::<PendingApprovals>(grant.root()).await?;
        let mut tree = tree.unwrap_or_else(|| PendingApprovals::none(grant.root().clone()));
        tree.below.insert(grant.id.clone(), pending.expiries);
        let own = take(&mut tree.expiries);
        tree.forget_lapsed(self.now);
        Ok(PendingApprovals { expiries: own, ..tree })
    }

    async fn has_outlived_its_hold(&self, approval: &Approval) -> Result<bool> {
        let Some(hold) = &approval.hold else { return Ok(false) };
        Ok(!self.follow::<Hold>(hold).await?.can_end(self.now))
    }

    /// They read as expired already, and would keep their places until their time was up.
    async fn expire_those_of_ended_holds(&self, pending: &mut PendingApprovals) -> Result<()> {
        let ids = Vec::from_iter(pending.expiries.keys().cloned());
        for approval in self.follow_all::<Approval>(&ids).await? {
            if self.has_outlived_its_hold(&approval).await? {
                pending.expiries.remove(&approval.id);
                if approval.status == ApprovalStatus::Pending {
                    self.move_approval(&Actor::default(), approval, ApprovalStatus::Expired)?;
                }
            }
        }
        Ok(())
    }

    pub(super) async fn open_approval(
        &self,
        actor: &Actor,
        spender: &Grant,
        approval: &Approval,
    ) -> Result<()> {
        let mut pending = self.pending_approvals(&spender.id).await?;
        if pending.expiries.len() >= PENDING_PER_GRANT_MAX {
            self.expire_those_of_ended_holds(&mut pending).await?;
        }
        pending.expiries.insert(approval.id.clone(), approval.expires_at);
        if pending.expiries.len() > PENDING_PER_GRANT_MAX {
            return Err(Conflict::TooManyApprovals.into());
        }
        let mut tree = self.tree_with(spender, pending).await?;
        if tree.count_in_tree(self.now) > PENDING_PER_TREE_MAX {
            let ended = self.ended_among(Vec::from_iter(tree.below.keys().cloned())).await?;
            tree.below.retain(|grant, _| !ended.contains(grant));
        }
        if tree.count_in_tree(self.now) > PENDING_PER_TREE_MAX {
            return Err(Conflict::TooManyApprovals.into());
        }
        self.save(&tree)?;
        self.save(approval)?;
        self.log(actor, "requested", None, Subject::Approval(approval.clone()))
    }

    /// Whether it is unused, and the key that gave it has been revoked with a cascade.
    pub(super) async fn is_withdrawn(&self, approval: &Approval) -> Result<bool> {
        let (ApprovalStatus::Approved, Some(key)) = (approval.status, &approval.decided_by) else {
            return Ok(false);
        };
        let key = self.key_by_id(&approval.payer.account, key).await?;
        Ok(key.is_some_and(|key| key.cascade.is_some()))
    }

    /// An open approval has expired once its time is up, its chain or its hold has ended, or it is withdrawn.
    async fn as_they_stand(&self, mut approvals: Vec<Approval>) -> Result<Vec<Approval>> {
        approvals.iter_mut().for_each(|approval| approval.status = approval.status_at(self.now));
        let holds = approvals.iter().filter(|it| is_open(it)).filter_map(|it| it.hold.as_ref());
        self.prefetch(holds.map(Hold::key_of).collect()).await?;
        let askers =
            Vec::from_iter(approvals.iter().filter(|it| is_open(it)).map(|it| it.grant.clone()));
        let ended = self.ended_among(askers).await?;
        for approval in approvals.iter_mut().filter(|it| is_open(it)) {
            if ended.contains(&approval.grant)
                || self.is_withdrawn(approval).await?
                || self.has_outlived_its_hold(approval).await?
            {
                approval.status = ApprovalStatus::Expired;
            }
        }
        Ok(approvals)
    }

    async fn own_approval(&self, member: &Member, id: &ApprovalId) -> Result<Approval> {
        let approval = self.get::<Approval>(id).await?;
        let approval = approval
            .filter(|approval| approval.payer.account == *member.account())
            .ok_or(Thing::Approval)?;
        member.require_reach(&approval.payer.wallet).map(|()| approval)
    }

    async fn status_of(&self, approval: &Approval) -> Result<ApprovalStatus> {
        Ok(self.as_they_stand(vec![approval.clone()]).await?.remove(0).status)
    }

    pub(crate) fn move_approval(
        &self,
        actor: &Actor,
        approval: Approval,
        status: ApprovalStatus,
    ) -> Result<Approval> {
        let moved = Approval { status, ..approval.clone() };
        self.replace_approval(actor, approval, moved)
    }

    pub(crate) async fn record_verdict(
        &self,
        actor: &Actor,
        approval: Approval,
        decided: Approval,
    ) -> Result<Approval> {
        let mut pending = self.pending_approvals(&approval.grant).await?;
        pending.expiries.remove(&approval.id);
        self.save(&self.tree_with(&self.follow(&approval.grant).await?, pending).await?)?;
        self.replace_approval(actor, approval, decided)
    }

    fn replace_approval(
        &self,
        actor: &Actor,
        approval: Approval,
        moved: Approval,
    ) -> Result<Approval> {
        self.save(&moved)?;
        self.log(
            actor,
            moved.status.name(),
            Some(Subject::Approval(approval)),
            Subject::Approval(moved.clone()),
        )?;
        Ok(moved)
    }
}

impl Service {
    /// `approvals` are as they stand.
    async fn with_refusals(
        &self,
        work: &Work,
        who: &Principal,
        approvals: Vec<Approval>,
    ) -> Result<Vec<SeenApproval>> {
        let open = Vec::from_iter(approvals.iter().filter(|it| is_open(it)));
        let askers = Vec::from_iter(open.iter().map(|it| it.grant.clone()));
        let all_terms = work.terms_under(&work.follow_all::<Grant>(&askers).await?).await?;
        let (mut chains, mut counted) = (Vec::new(), Vec::new());
        for (approval, terms) in open.into_iter().zip(all_terms) {
            let nothing = Spend { amount: Amount::ZERO, payee: approval.payee.clone() };
            let (postings, held) = match &approval.hold {
                Some(hold) => {
                    let held = work.follow::<Hold>(hold).await?.counted();
                    (Postings::overrun(&terms, &nothing, work.now), held)
                }
                None => (Postings::spend(&terms, &nothing, work.now), Amount::ZERO),
            };
            chains.push((terms, postings));
            counted.push(held);
        }
        // Whoever decides must be warned, even of what they could not otherwise read.
        let decides = who.member().is_some_and(|it| it.holds(Permission::ApprovalsDecide));
        let rooms = self.spendable(work, &chains, |terms, it| decides || who.may_read(terms, it));
        let rooms = rooms.await?;

        let mut of_open = chains.into_iter().zip(rooms.into_iter().zip(counted));
        let mut seen = Vec::new();
        for approval in approvals {
            let next = if is_open(&approval) { of_open.next() } else { None };
            let room = next.and_then(|((terms, _), (spendable, held))| {
                let spend = Spend { amount: approval.amount, payee: approval.payee.clone() };
                spendable.refusing(&terms, &spend, held, work.now)
            });
            seen.push(SeenApproval { refusal: work.named_room(who, room).await?, approval });
        }
        Ok(seen)
    }

    pub async fn approvals(
        &self,
        caller: &Caller,
        wallet: Option<&WalletId>,
        status: Option<ApprovalStatus>,
        paging: &Paging,
    ) -> Result<Page<SeenApproval>> {
        self.act_as_member(caller, |work, member| async move {
            let wallets = match wallet {
                Some(id) => Some(vec![work.reach(&member, id, Need::OwnerOnly).await?.wallet.id]),
                None => work.confined_to_own(&member).await?,
            };
            let lists = match (wallets, status == Some(ApprovalStatus::Pending)) {
                (Some(wallets), true) => wallets.iter().map(List::pending_approvals_on).collect(),
                (Some(wallets), false) => wallets.iter().map(List::approvals_on).collect(),
                (None, true) => vec![List::pending_approvals(member.account())],
                (None, false) => vec![List::approvals(member.account())],
            };
            let keep = &|approval: &Approval| status.is_none_or(|status| approval.status == status);
            let work = &work;
            let refine = |approvals| async move {
                let approvals = work.as_they_stand(approvals).await?.into_iter();
                Ok(approvals.map(|approval| Some(approval).filter(keep)).collect())
            };
            let Page { items, cursor } = work.refined_page(&lists, paging, refine).await?;
            let items = self.with_refusals(work, &Principal::Member(member), items).await?;
            Ok(Page { items, cursor })
        })
        .await
    }

    /// A delegate key reads its own and those of the keys below it, without the owner's words.
    pub async fn approval(&self, caller: &Caller, id: &ApprovalId) -> Result<SeenApproval> {
        self.act(caller, |work, who| async move {
            let mut approval = match who.member() {
                Some(member) => work.own_approval(member, id).await?,
                None => {
                    let approval = work.get::<Approval>(id).await?.ok_or(Thing::Approval)?;
                    let asker = work.overseen_grant(&who, &approval.grant).await;
                    asker.map_err(|error| error.hiding(Thing::Approval))?;
                    Approval { reason: None, ..approval }
                }
            };
            approval.status = work.status_of(&approval).await?;
            Ok(self.with_refusals(&work, &who, vec![approval]).await?.remove(0))
        })
        .await
    }

    /// The first reason stands.
    pub async fn decide_approval(
        &self,
        caller: &Caller,
        id: &ApprovalId,
        verdict: ApprovalStatus,
        reason: Option<&str>,
    ) -> Result<Approval> {
        self.act_as_member(caller, |work, member| async move {
            let approval = work.own_approval(&member, id).await?;
            match work.status_of(&approval).await? {
                ApprovalStatus::Pending => {}
                ApprovalStatus::Used if verdict == ApprovalStatus::Approved => return Ok(approval),
                status if status == verdict => return Ok(approval),
                _ => return Err(Conflict::ApprovalNotPending.into()),
            }
            let (reason, decided_by) = (reason.map(Into::into), Some(member.key().id.clone()));
            let decided = Approval { status: verdict, reason, decided_by, ..approval.clone() };
            work.record_verdict(&member.actor(), approval, decided).await
        })
        .await
    }

    /// For the sweep: records that a pending approval has expired, and says whether it did so now.
    pub(crate) async fn expire_approval(&self, id: &ApprovalId) -> Result<bool> {
        self.transact(|work| async move {
            let approval: Approval = work.follow(id).await?;
            if approval.status != ApprovalStatus::Pending
                || work.status_of(&approval).await? != ApprovalStatus::Expired
            {
                return Ok(false);
            }
            work.move_approval(&Actor::default(), approval, ApprovalStatus::Expired).map(|_| true)
        })
        .await
    }

    /// For the sweep: the approvals that the end of `grant` may have expired. `tree` is that grant
    /// and those below it.
    pub(crate) async fn approvals_ended_with(
        &self,
        grant: &Grant,
        tree: &[GrantId],
    ) -> Result<Vec<ApprovalId>> {
        self.transact(|work| async move {
            let PendingApprovals { expiries, mut below, .. } =
                work.pending_approvals(&grant.id).await?;
            // Only the top of a tree lists those of other grants.
            if !grant.ancestors.is_empty() && tree.len() > 1 {
                below = work.pending_approvals(grant.root()).await?.below;
                below.retain(|asker, _| *asker != grant.id && tree.contains(asker));
            }
            Ok(below.into_values().chain([expiries]).flat_map(BTreeMap::into_keys).collect())
        })
        .await
    }
}
