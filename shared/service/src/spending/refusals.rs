//! Refusals that an owner can list. One is kept after its spend has been decided, by a write of
//! its own, and only once a minute for each spender and cause.

use std::{collections::HashSet, sync::Mutex, time::Duration};

use jiff::Timestamp;
use purser_domain::{
    calendar::Zone,
    grants::grant::Grant,
    id::{GrantId, Id, RefusalId, WalletId},
    money::{Amount, Currency},
    spending::{
        payment::Spender,
        refused::{Cause, RefusedSpend, SpendKind},
        terms::Terms,
    },
};
use purser_store::{List, Record};

use crate::{
    Error, ModelError, Result, Service,
    accounts::auth::{Caller, Principal},
    platform::{
        locks::locked,
        paging::{Page, Paging},
        work::Work,
    },
};

/// It comes on top of the time that the spend took.
const KEEPING_TIME: Duration = Duration::from_secs(3);
const REMEMBERED_MAX: usize = 10_000;
/// Of the wallet delegations that an account holds, the newest are in its list.
const DELEGATIONS_LISTED_MAX: usize = 100;

/// The minutes' ids that this process has dealt with, so that a key that loops costs no further read.
#[derive(Default)]
pub(crate) struct KeptLately(Mutex<HashSet<RefusalId>>);

impl KeptLately {
    fn is_new(&self, id: &RefusalId) -> bool {
        let mut kept = locked(&self.0);
        if kept.len() >= REMEMBERED_MAX {
            kept.clear();
        }
        kept.insert(id.clone())
    }
}

/// What a spend asked for.
pub(crate) struct Wanted {
    pub kind: SpendKind,
    pub amount: Option<Amount>,
    pub counterparty: Option<String>,
    /// A wallet's is looked up.
    pub counterparty_name: Option<String>,
    pub description: Option<String>,
}

/// Carries a refusal out of its try, which commits nothing.
#[derive(Default)]
pub(crate) struct RefusalSlot(Mutex<Option<RefusedSpend>>);

fn cause_of(error: &Error) -> Option<Cause> {
    match error {
        Error::Refused(refusal) => Cause::of(refusal).filter(|cause| *cause != Cause::Ended),
        Error::Model(ModelError::NotAllowed(_)) => Some(Cause::Models),
        _ => None,
    }
}

impl RefusalSlot {
    /// Does nothing for an error that is no refusal.
    pub fn note(
        &self,
        error: &Error,
        terms: &Terms,
        spender: Spender,
        wanted: Wanted,
        at: Timestamp,
    ) {
        let Some(cause) = cause_of(error) else { return };
        let (wallet, card) = (terms.wallet.as_ref(), terms.chain.first().and_then(Grant::card));
        let currency = wallet.map(|it| it.currency).or(card.map(|it| it.currency));
        *locked(&self.0) = Some(RefusedSpend {
            id: RefusalId::derive(&[]),
            owner: wallet.map_or(&spender.account, |wallet| &wallet.account).clone(),
            wallet: wallet.map(|wallet| wallet.id.clone()),
            spender,
            lineage: terms.chain.iter().map(|grant| grant.id.clone()).collect(),
            spender_name: None,
            kind: wanted.kind,
            refuser_name: None,
            cause,
            amount: wanted.amount,
            currency: currency.unwrap_or(Currency::Usd),
            counterparty: wanted.counterparty,
            counterparty_name: wanted.counterparty_name,
            description: wanted.description,
            at,
        });
    }
}

impl Work {
    async fn save_refusal(&self, refused: &RefusedSpend) -> Result<()> {
        let (of_hour, of_minute) = (refused.id_of_hour(), refused.id_of_minute());
        self.prefetch(Vec::from([&of_hour, &of_minute].map(RefusedSpend::key_of))).await?;
        let id = match self.get::<RefusedSpend>(&of_hour).await? {
            None => of_hour,
            Some(first) if first.id_of_minute() == of_minute => return Ok(()),
            Some(_) if self.get::<RefusedSpend>(&of_minute).await?.is_some() => return Ok(()),
            Some(_) => of_minute,
        };
        let mut refused = RefusedSpend { id, ..refused.clone() };
        if let Some(grant) = refused.lineage.last() {
            refused.spender_name = self.holder_name(grant).await?;
        }
        if let Some(grant) = refused.cause.grant() {
            refused.refuser_name = self.holder_name(grant).await?;
        }
        // A provider's name may look like a wallet's id.
        let pays_a_wallet = refused.kind != SpendKind::Model;
        let payee = refused.counterparty.as_deref().and_then(WalletId::parse);
        if let Some(payee) = payee.filter(|_| pays_a_wallet) {
            refused.counterparty_name = Some(self.name_of(&payee, &refused.owner).await?);
        }
        Ok(self.save(&refused)?)
    }

    /// With the zone of their dates, if they are one grant's.
    async fn lists_of_refusals(
        &self,
        who: &Principal,
        under: Option<&GrantId>,
    ) -> Result<(Vec<List>, Option<Zone>)> {
        let grant = match (under, who) {
            (Some(id), _) => self.overseen_grant(who, id).await?,
            (None, Principal::Delegate(own)) => own.grant().clone(),
            (None, Principal::Member(member)) => {
                let held = [List::delegations_held(member.account())];
                let held = self.listed(&held, DELEGATIONS_LISTED_MAX).await?;
                let under = held.iter().filter_map(|key| Some(List::refusals_under(&key.id()?, 0)));
                return Ok((under.chain([List::refusals(member.account())]).collect(), None));
            }
        };
        Ok((vec![List::refusals_under(&grant.id, grant.ancestors.len())], Some(grant.zone)))
    }
}

impl Service {
    /// Keeps the refusal in `slot`, if any, and passes `outcome` on whatever becomes of that.
    pub(crate) async fn keep_refusal<T>(
        &self,
        slot: &RefusalSlot,
        outcome: Result<T>,
    ) -> Result<T> {
        let refused = locked(&slot.0).take();
        // An earlier try may have spent after all.
        let Some(refused) = refused.filter(|_| !matches!(outcome, Err(Error::Store(_)))) else {
            return outcome;
        };
        let (key, amount) = (refused.spender_id(), refused.amount.map(Amount::micros));
        tracing::info!(key, reason = refused.cause.name(), amount, "a spend was refused");

        let (lately, minute) = (&self.shared.kept_refusals, refused.id_of_minute());
        if lately.is_new(&minute) {
            let refused = &refused;
            let saving = self.transact(|work| async move { work.save_refusal(refused).await });
            let time = KEEPING_TIME * self.store.tuning().slowdown;
            let saved = tokio::time::timeout(time, Box::pin(saving)).await;
            if let Err(error) = saved.unwrap_or_else(|_| Err(Error::try_again())) {
                tracing::warn!(key, %error, "a refusal is not kept");
                locked(&lately.0).remove(&minute);
            }
        }
        outcome
    }

    /// `under` is a grant of any kind, with all below it.
    pub async fn refusals(
        &self,
        caller: &Caller,
        under: Option<&GrantId>,
        paging: &Paging,
    ) -> Result<Page<RefusedSpend>> {
        self.act(caller, |work, who| async move {
            let (lists, zone) = work.lists_of_refusals(&who, under).await?;
            let paging = &zone.iter().fold(paging.clone(), Paging::in_zone);
            // A confined key has passed its check for the one grant already.
            let confined = who.member().filter(|it| under.is_none() && it.key().wallets.is_some());
            let is_shown = |refused: &RefusedSpend| {
                let wallet = refused.wallet.as_ref();
                !work.has_passed(refused.kept_until())
                    && confined
                        .is_none_or(|member| wallet.is_some_and(|it| member.key().reaches(it)))
            };
            Ok(work.page(&lists, paging, is_shown).await?.map(|mut refused| {
                if refused.cause.grant().is_some_and(|grant| !who.may_read_name_of(grant)) {
                    refused.refuser_name = None;
                }
                refused
            }))
        })
        .await
    }
}
