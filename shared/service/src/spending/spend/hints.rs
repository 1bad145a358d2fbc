//! Reading all that a spend needs in one round trip.
//!
//! Which wallet and grants a credential leads to does not change, so a warm function remembers
//! their keys and asks for everything at once. It remembers no value: authorisation still runs on
//! what was just read, and a wrong guess only costs further round trips.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard},
    time::Duration,
};

use purser_domain::{
    accounts::account::Account,
    calendar::Zone,
    grants::{
        grant::Grant,
        lookup::{ActiveDelegation, DelegateKey},
    },
    id::{AccountId, ApprovalId, GrantId, WalletId},
    models::provider::ModelProvider,
    rules::posting::CounterId,
    spending::{approval::Approval, payment::Attempt},
    wallets::wallet::Wallet,
};
use purser_store::{ItemKey, Record};

use super::{asking::may_hide_a_denial, order::Request};
use crate::{
    Error, Result, Service,
    accounts::auth::{Access, Caller, Credential, Principal},
    platform::{locks::locked, work::Work},
};

const HINTS_MAX: usize = 2_000;
/// Short, since it comes on top of the time that a spend may take in an outage.
const LEARNING_TIME: Duration = Duration::from_millis(500);

/// A credential, and the wallet that its request named.
type Start = (Credential, Option<WalletId>);

#[derive(Default)]
pub struct PrefetchHints(Mutex<HashMap<Start, Arc<PrefetchHint>>>);

#[derive(PartialEq)]
struct PrefetchHint {
    wallet: WalletId,
    /// The wallet's. A delegate key's own item does not name it.
    owner: Option<AccountId>,
    zone: Zone,
    lineage: Vec<GrantId>,
    attempt_scope: String,
    /// Whether the spend will look for a denial.
    may_be_denied: bool,
    /// What led an account key or a session to the wallet.
    on_the_way: Vec<ItemKey>,
}

impl PrefetchHints {
    fn lock(&self) -> MutexGuard<'_, HashMap<Start, Arc<PrefetchHint>>> {
        locked(&self.0)
    }

    fn remember(&self, start: Start, hint: Arc<PrefetchHint>) {
        let mut hints = self.lock();
        if hints.len() >= HINTS_MAX {
            hints.clear();
        }
        hints.insert(start, hint);
    }
}

impl PrefetchHint {
    fn of(who: &Principal, access: &Access) -> Self {
        let wallet = access.wallet.id.clone();
        let on_the_way = match who {
            Principal::Member(member) => {
                let active = ActiveDelegation::key_of(&(wallet.clone(), member.account().clone()));
                vec![member.key().key(), Account::key_of(member.account()), active]
            }
            Principal::Delegate(_) => Vec::new(),
        };
        Self {
            wallet,
            owner: Some(access.wallet.account.clone()),
            zone: access.wallet.zone.clone(),
            lineage: access.lineage(),
            attempt_scope: access.attempt_scope(),
            may_be_denied: may_hide_a_denial(&access.chain),
            on_the_way,
        }
    }

    /// A delegate key's own item holds its whole hint, so even a cold start needs only one more read.
    async fn of_delegate_key(work: &Work, credential: &Credential) -> Result<Option<Arc<Self>>> {
        let Credential::DelegateKey(hash) = credential else { return Ok(None) };
        Ok(work.get::<DelegateKey>(hash).await?.map(
            |DelegateKey { wallet, zone, lineage, .. }| {
                let attempt_scope = lineage.last().map(GrantId::to_string).unwrap_or_default();
                Arc::new(Self {
                    wallet,
                    owner: None,
                    zone,
                    lineage,
                    attempt_scope,
                    may_be_denied: false,
                    on_the_way: Vec::new(),
                })
            },
        ))
    }

    fn keys(&self, work: &Work, request: &Request<'_>) -> Vec<ItemKey> {
        let today = self.zone.at(work.now).day();
        let mut all = [self.on_the_way.clone(), vec![Wallet::key_of(&self.wallet)]].concat();
        all.extend(work.guess(&CounterId::Wallet(self.wallet.clone()), today));
        for grant in &self.lineage {
            all.push(Grant::key_of(grant));
            all.extend(work.guess(&CounterId::Grant(grant.clone()), today));
        }
        if let Some(payee) = request.spend.as_ref().and_then(|it| it.payee.as_ref()?.wallet()) {
            all.extend(work.guess_for_credit(payee));
        }
        if let Some((owner, name)) = self.owner.as_ref().zip(request.model_provider) {
            all.push(ModelProvider::key_of(&(owner.clone(), name.clone())));
        }
        if let Some(attempt) = request.attempt.as_ref().map(|it| it.key(&self.attempt_scope)) {
            all.push(Attempt::key_of(&attempt));
            let asked =
                self.lineage.last().zip(request.spend.as_ref()).filter(|_| self.may_be_denied);
            all.extend(asked.map(|(grant, spend)| {
                Approval::key_of(&ApprovalId::covering(grant, &attempt, spend))
            }));
        }
        all
    }
}

impl Service {
    /// Learns the caller's hint ahead of its spend, so that a cold function can wait for the store
    /// and for something else at once. If this fails, the spend reads the hint itself.
    pub(in crate::spending) async fn learn_hint(&self, caller: &Caller, wallet: Option<&WalletId>) {
        let Some(credential) = &caller.credential else { return };
        let (hints, start) = (&self.shared.hints, (credential.clone(), wallet.cloned()));
        if hints.lock().contains_key(&start) {
            return;
        }
        let reading = self
            .transact(|work| async move { PrefetchHint::of_delegate_key(&work, credential).await });
        if let Ok(Ok(Some(hint))) = tokio::time::timeout(LEARNING_TIME, reading).await {
            hints.remember(start, hint);
        }
    }

    /// Authorises the caller to pay, leaving in `work` everything that deciding will read.
    pub(super) async fn read_for_spend(
        &self,
        work: &Work,
        caller: &Caller,
        request: &Request<'_>,
    ) -> Result<Access> {
        let credential = caller.credential.as_ref().ok_or(Error::Unauthenticated)?;
        let start = (credential.clone(), request.wallet.cloned());
        let remembered = self.shared.hints.lock().get(&start).cloned();
        let guess = match remembered {
            Some(hint) => Some(hint),
            None => PrefetchHint::of_delegate_key(work, credential).await?,
        };
        let guessed = guess.as_ref().map(|hint| hint.keys(work, request)).unwrap_or_default();
        work.prefetch([guessed, request.reads.clone(), vec![credential.item_key()]].concat())
            .await?;

        let who = work.authenticate(caller).await?;
        let access = work.reach_to_pay(&who, request.wallet).await?;
        let hint = Arc::new(PrefetchHint::of(&who, &access));
        if guess.is_none_or(|guess| guess != hint) {
            work.prefetch(hint.keys(work, request)).await?;
        }
        self.shared.hints.remember(start, hint);
        Ok(access)
    }
}
