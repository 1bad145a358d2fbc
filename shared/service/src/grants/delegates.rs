//! Delegate keys: making, reading, changing and revoking them.

use jiff::Timestamp;
use purser_domain::{
    calendar::{Day, Period},
    cascades::made::Creation,
    grants::{
        grant::{
            CHAIN_LENGTH_MAX, Grant, Holder, IssuedKey, KeyHolder, Source, Status,
            chain_can_delegate, chain_end, chain_status, wider_than_ancestors,
        },
        lookup::DelegateKey,
    },
    id::{GrantId, SecretHash, WalletId},
    models::access::{ModelList, chain_has_models, is_wider_than},
    money::{Currency, Total},
    patch::{Patch, patch},
    rules::{
        limits::{LimitsPatch, Measure, Term},
        posting::Figure,
    },
    spending::decide::check_unpaused,
    wallets::wallet::WalletSummary,
};
use purser_store::{Record, keys};
use serde::{Deserialize, Serialize};

use crate::{
    Conflict, Error, Result, Service, Thing,
    accounts::auth::{Access, Caller, DELEGATE_KEY, Kept, Principal},
    grants::GrantView,
    platform::{keyring::Purpose, random, work::Work},
};

/// The fields of a create or a patch.
#[derive(Default)]
pub struct DelegatePatch {
    pub name: Option<String>,
    pub limits: LimitsPatch,
    pub expires_at: Patch<Timestamp>,
    pub can_delegate: Option<bool>,
    pub models: Patch<ModelList>,
    pub alerts: Option<bool>,
}

/// A delegate with the secret that it was just given.
#[derive(Serialize, Deserialize)]
pub(super) struct Keyed {
    pub grant: Grant,
    pub secret: String,
    /// When the secret before it stops working, if it is from a rotation.
    pub previous_expires_at: Timestamp,
    /// The earliest expiry above it.
    #[serde(default)]
    pub bounded_at: Option<Timestamp>,
    #[serde(default)]
    pub is_below_a_pause: bool,
}

impl Keyed {
    pub fn new(grant: Grant, secret: &str, ancestors: &[Grant]) -> Self {
        Self {
            previous_expires_at: grant.created_at,
            grant,
            secret: secret.into(),
            bounded_at: chain_end(ancestors),
            is_below_a_pause: check_unpaused(ancestors).is_err(),
        }
    }
}

fn needs_a_limit() -> Error {
    Error::invalid(
        "a key needs at least one limit on an amount or a count, such as max_amount_per_tx, daily_amount_limit or daily_tx_limit",
    )
}

impl Kept for Keyed {
    async fn is_current(&self, work: &Work) -> Result<bool> {
        let grant: Grant = work.follow(&self.grant.id).await?;
        let hash = SecretHash::of(&self.secret);
        Ok(grant.key_holder().is_some_and(|holder| holder.key.hash == hash)
            && work.ended_among([grant.id]).await?.is_empty())
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Intent {
    /// Reading, which the wallet's owner may do to any key on it.
    Oversee,
    /// Pausing or revoking, which the same callers may do, but for a key that is paused.
    Stop,
    /// Patching, rotating or revealing, which is for whoever issued the key.
    Edit,
}

impl DelegatePatch {
    /// Only what the request sets is judged: an ancestor narrowed since binds the rest anyway.
    fn check_within(&self, ancestors: &[Grant], work: &Work) -> Result<()> {
        let expires_at = self.expires_at.flatten();
        if expires_at.is_some_and(|expiry| work.has_passed(expiry)) {
            return Err(Error::invalid("expires_at must be in the future"));
        }
        let delegates_without_leave =
            self.can_delegate == Some(true) && !chain_can_delegate(ancestors);
        let wider = wider_than_ancestors(&self.limits.to_limits(), expires_at, ancestors);
        let has_more_models = self
            .listed_models()
            .is_some_and(|list| ancestors.iter().any(|it| is_wider_than(list, it)));
        wider
            .or(delegates_without_leave.then_some(Term::CanDelegate))
            .or(has_more_models.then_some(Term::Models))
            .map_or(Ok(()), |bound| Err(Error::WiderThanParent(bound)))
    }

    fn listed_models(&self) -> Option<&ModelList> {
        self.models.as_ref()?.as_ref().filter(|list| !list.is_empty())
    }

    /// The providers are those of the wallet's owner, and their prices are in dollars.
    async fn check_models_on(&self, wallet: &WalletId, who: &Principal, work: &Work) -> Result<()> {
        if self.listed_models().is_none() {
            return Ok(());
        }
        let wallet: WalletSummary = work.follow(wallet).await?;
        if wallet.account != *who.account() {
            Err(Error::invalid("a key below a wallet delegation cannot have models"))
        } else if wallet.currency != Currency::Usd {
            Err(Error::invalid("a key cannot have models unless its wallet is in dollars"))
        } else {
            Ok(())
        }
    }

    fn apply(&self, grant: &mut Grant) {
        self.limits.apply(&mut grant.limits);
        patch(&mut grant.expires_at, &self.expires_at);
        patch(&mut grant.is_muted, &self.alerts.map(|alerts| !alerts));
        if let Holder::Key(holder) = &mut grant.holder {
            patch(&mut holder.name, &self.name);
            patch(&mut holder.can_delegate, &self.can_delegate);
            patch(&mut holder.models, &self.models);
        }
    }
}

impl Work {
    /// A delegate that `who` may manage, and its ancestors. Any other is not found.
    pub(crate) async fn managed_delegate(
        &self,
        who: &Principal,
        id: &GrantId,
        intent: Intent,
    ) -> Result<(Grant, Vec<Grant>)> {
        let grant = self
            .get::<Grant>(id)
            .await?
            .filter(|grant| grant.key_holder().is_some())
            .ok_or(Thing::Delegate)?;
        let acting_under = match who {
            Principal::Delegate(parent) if grant.ancestors.contains(&parent.grant().id) => {
                parent.chain().len()
            }
            Principal::Member(member)
                if [&grant.owner, &grant.issuer].contains(&member.account()) =>
            {
                member.require_reach(grant.wallet().ok_or(Thing::Delegate)?)?;
                usize::from(grant.owner != *member.account())
            }
            Principal::Delegate(_) | Principal::Member(_) => return Err(Thing::Delegate.into()),
        };
        let ancestors = self.follow_all::<Grant>(&grant.ancestors).await?;
        if intent == Intent::Edit || intent == Intent::Stop && who.member().is_none() {
            check_unpaused(ancestors.iter().take(acting_under))?;
        }
        if intent == Intent::Stop && who.member().is_none() {
            // Not their fences, where a flood of spends could keep a key from being stopped.
            ancestors.iter().take(acting_under).for_each(|ancestor| self.depend_on(ancestor.key()));
        }
        if intent == Intent::Edit {
            if grant.issuer != *who.account() {
                return Err(Error::forbidden(
                    "a grantee made this key; the wallet's owner can only read, pause and revoke it",
                ));
            }
            self.require_unended(&grant, &ancestors)?;
            ancestors.iter().take(acting_under).for_each(|ancestor| self.act_under(ancestor));
        }
        Ok((grant, ancestors))
    }

    /// For making or widening a key, or getting its secret. A delegate key needs nothing more,
    /// since its own list binds all that is below it.
    pub(super) async fn check_models_right(&self, who: &Principal, grant: &Grant) -> Result<()> {
        match who.member() {
            Some(member) if chain_has_models(&self.chain_of(grant).await?) => {
                member.require_models_write()
            }
            _ => Ok(()),
        }
    }

    pub(super) fn require_unended(&self, grant: &Grant, ancestors: &[Grant]) -> Result<()> {
        let has_ended = chain_status(ancestors.iter().chain([grant]), self.now).has_ended();
        if has_ended { Err(Conflict::NotActive.into()) } else { Ok(()) }
    }

    /// The right to make a key on a wallet, with the chain that the key will be below.
    async fn reach_below(
        &self,
        who: &Principal,
        wallet: Option<&WalletId>,
        parent: Option<&GrantId>,
    ) -> Result<Access> {
        let (mut wallet, mut chain) = (wallet.cloned(), None);
        match (who, parent) {
            (Principal::Delegate(own), Some(parent)) if own.grant().id != *parent => {
                return Err(Error::forbidden(
                    "a delegate key makes keys only directly below itself",
                ));
            }
            (Principal::Member(_), Some(parent)) => {
                let (parent, ancestors) = self.managed_delegate(who, parent, Intent::Edit).await?;
                if wallet.is_some_and(|named| Some(&named) != parent.wallet()) {
                    return Err(Error::invalid("wallet_id must be the parent's own, or left out"));
                }
                wallet = parent.wallet().cloned();
                chain = Some([ancestors, vec![parent]].concat());
            }
            _ => {}
        }
        let mut access = self.reach_to_pay(who, wallet.as_ref()).await?;
        access.require_may_pay(self.now)?;
        access.chain = chain.unwrap_or(access.chain);
        Ok(access)
    }

    pub(crate) fn save_delegate_key(&self, grant: &Grant, hash: &SecretHash) -> Result<()> {
        let wallet = grant.wallet().ok_or(Thing::Wallet)?.clone();
        Ok(self.save(&DelegateKey {
            hash: hash.clone(),
            lineage: grant.lineage(),
            wallet,
            zone: grant.zone.clone(),
            expires_at: None,
        })?)
    }
}

impl Service {
    pub(crate) async fn mint_delegate_key(&self, grant: &GrantId) -> Result<(String, IssuedKey)> {
        let (secret, prefix) = random::key(DELEGATE_KEY, self.mode());
        let sealed = self.keyring().await?.seal(Purpose::DelegateKey, grant.as_str(), &secret)?;
        Ok((secret.clone(), IssuedKey { prefix, hash: SecretHash::of(&secret), sealed }))
    }

    /// Returns the delegate and, this once, its key.
    pub async fn create_delegate(
        &self,
        caller: &Caller,
        wallet: Option<&WalletId>,
        parent: Option<&GrantId>,
        terms: &DelegatePatch,
    ) -> Result<(GrantView, String)> {
        if !terms.limits.to_limits().has_cap() {
            return Err(needs_a_limit());
        }
        let id: &GrantId = &random::id();
        let making = self.issue_once(caller, |work, who| async move {
            let access = work.reach_below(&who, wallet, parent).await?;
            if access.chain.len() >= CHAIN_LENGTH_MAX {
                return Err(Error::ChainTooDeep);
            }
            terms.check_models_on(&access.wallet.id, &who, &work).await?;
            terms.check_within(&access.chain, &work)?;

            let (secret, key) = self.mint_delegate_key(id).await?;
            let holder = Holder::Key(KeyHolder {
                name: String::new(),
                can_delegate: false,
                models: None,
                key,
                in_grace: Vec::new(),
                trusted_from: None,
            });
            let mut grant = Grant::new(
                id.clone(),
                access.wallet.account,
                holder,
                Source::Wallet(access.wallet.id),
                work.now,
            );
            (grant.issuer, grant.zone) = (access.account, access.wallet.zone);
            grant.ancestors = access.chain.iter().map(|ancestor| ancestor.id.clone()).collect();
            terms.apply(&mut grant);
            work.check_models_right(&who, &grant).await?;
            work.save_delegate_key(&grant, &SecretHash::of(&secret))?;
            if who.member().is_none() {
                work.note_made_by(&who, Creation::Grant(id.clone())).await?;
            }
            let grant = work.create_grant(&access.actor, who.member(), grant).await?;
            Ok(Keyed::new(grant, &secret, &access.chain))
        });
        let Keyed { grant, secret, bounded_at, is_below_a_pause, .. } = making.await?;
        let view = GrantView {
            ends_at: bounded_at.into_iter().chain(grant.expires_at).min(),
            status: if is_below_a_pause { Status::Paused } else { Status::Active },
            ..GrantView::unused(grant)
        };
        Ok((view, secret))
    }

    pub async fn own_delegate(&self, caller: &Caller) -> Result<GrantView> {
        self.act(caller, |work, who| async move {
            let Principal::Delegate(delegate) = who else { return Err(Thing::Delegate.into()) };
            work.view(delegate.grant().clone()).await
        })
        .await
    }

    /// The amount and count of each of the last `days` days, oldest first.
    pub async fn daily_usage(
        &self,
        caller: &Caller,
        id: &GrantId,
        days: i16,
    ) -> Result<Vec<(Day, Total, Total)>> {
        self.act(caller, |work, who| async move {
            let (grant, _) = work.managed_delegate(&who, id, Intent::Oversee).await?;
            let (counter, today) = (grant.counter(), grant.zone.at(work.now).day());
            let days: Vec<Day> = (1 - days..=0).map(|offset| today.plus(offset)).collect();
            let lanes = |day: &Day| {
                keys::holding(&counter, Figure::Used(Period::day(*day), Measure::Amount))
            };
            work.prefetch(days.iter().flat_map(lanes).collect()).await?;
            let mut rows = Vec::new();
            for day in days {
                let (amount, count) = work.day_usage(id, day).await?;
                rows.push((day, amount, count));
            }
            Ok(rows)
        })
        .await
    }

    pub async fn patch_delegate(
        &self,
        caller: &Caller,
        id: &GrantId,
        edit: &DelegatePatch,
    ) -> Result<GrantView> {
        let change = self.act(caller, |work, who| async move {
            let (grant, ancestors) = work.managed_delegate(&who, id, Intent::Edit).await?;
            edit.check_models_on(grant.wallet().ok_or(Thing::Wallet)?, &who, &work).await?;
            edit.check_within(&ancestors, &work)?;
            let mut edited = grant.clone();
            edit.apply(&mut edited);
            // One that has none already can still be narrowed or renamed.
            if !edited.limits.has_cap() && edited.allows_more_than(&grant) {
                return Err(needs_a_limit());
            }
            work.edit_grant(&who, "updated", &grant, edited).await
        });
        self.view_of(&self.change_grant(change).await?).await
    }

    pub async fn revoke_delegate(&self, caller: &Caller, id: &GrantId) -> Result<GrantView> {
        let change = self.act(caller, |work, who| async move {
            work.revoke_grant(&who.actor(), &work.managed_delegate(&who, id, Intent::Stop).await?.0)
        });
        self.view_of(&self.change_grant(change).await?).await
    }
}
