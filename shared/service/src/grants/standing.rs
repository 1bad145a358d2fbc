//! What keys may really spend now, and what stops them.

use std::collections::{BTreeMap, BTreeSet};

use futures_util::future::join_all;
use purser_domain::{
    accounts::permission::Permission,
    grants::grant::Grant,
    id::{AccountId, GrantId},
    money::Amount,
    rules::posting::Postings,
    spending::{
        decide::{Room, Spendable},
        terms::Terms,
    },
    wallets::wallet::Wallet,
};
use purser_store::{Record, keys};

use crate::{Result, Service, accounts::auth::Principal, platform::work::Work};

/// What is left, with the name of the grant that bounds it.
pub struct NamedRoom {
    pub room: Room,
    pub name: Option<String>,
}

impl Principal {
    /// Whether it may read that of the wallet of `terms`. A delegation binds all but the wallet's owner.
    pub(crate) fn may_read(&self, terms: &Terms, permission: Permission) -> bool {
        let is_owner =
            |account: &AccountId| terms.wallet.as_ref().is_some_and(|it| it.account == *account);
        let is_delegated = terms.chain.iter().all(|grant| grant.permits(permission));
        self.member().map_or(is_delegated, |member| {
            member.holds(permission) && (is_owner(member.account()) || is_delegated)
        })
    }

    /// A delegate key reads only itself and the keys below it.
    pub(crate) fn may_read_name_of(&self, grant: &GrantId) -> bool {
        !matches!(self, Self::Delegate(own) if own.grant().ancestors.contains(grant))
    }
}

impl Work {
    /// The terms that bind each grant, read in one round trip.
    pub(crate) async fn terms_under(&self, grants: &[Grant]) -> Result<Vec<Terms>> {
        let above = grants.iter().flat_map(|it| &it.ancestors).map(Grant::key_of);
        let wallets = grants.iter().filter_map(Grant::wallet).map(Wallet::key_of);
        self.prefetch(above.chain(wallets).collect()).await?;
        let mut all = Vec::new();
        for grant in grants {
            let wallet = match grant.wallet() {
                Some(id) => Some(self.follow(id).await?),
                None => None,
            };
            all.push(Terms { chain: self.chain_of(grant).await?, wallet });
        }
        Ok(all)
    }

    pub(crate) async fn named_room(
        &self,
        who: &Principal,
        room: Option<Room>,
    ) -> Result<Option<NamedRoom>> {
        let Some(room) = room else { return Ok(None) };
        let name = match room.cause.grant().filter(|grant| who.may_read_name_of(grant)) {
            Some(grant) => self.holder_name(grant).await?,
            None => None,
        };
        Ok(Some(NamedRoom { room, name }))
    }
}

impl Service {
    /// For each chain, what is left under the bounds of its postings. It decides nothing, so its
    /// reads need not be of one moment.
    pub(crate) async fn spendable(
        &self,
        work: &Work,
        chains: &[(Terms, Postings)],
        may_read: impl Fn(&Terms, Permission) -> bool,
    ) -> Result<Vec<Spendable>> {
        let mut counters = Vec::new();
        for demand in chains.iter().flat_map(|(_, postings)| postings.demands()) {
            let figures = demand.postings.iter().map(|posting| posting.figure);
            counters.extend(figures.flat_map(|figure| keys::holding(&demand.counter, figure)));
        }
        work.prefetch(counters).await?;

        let address = |terms: &Terms| {
            let chain = terms.wallet.as_ref()?.chain.as_ref()?;
            may_read(terms, Permission::WalletsRead).then_some(chain.address)
        };
        let addresses = BTreeSet::from_iter(chains.iter().filter_map(|(terms, _)| address(terms)));
        let glances = Vec::from_iter(addresses.iter().map(|it| self.glance_at_balance(*it)));
        let balances = join_all(glances).await;
        let balances = BTreeMap::from_iter(addresses.into_iter().zip(balances));

        let mut all = Vec::new();
        for (terms, postings) in chains {
            let readings = work.readings(postings).await?;
            let on_chain = address(terms).and_then(|it| *balances.get(&it)?).map(Amount::clamped);
            all.push(Spendable::of(terms, &readings, on_chain, |it| may_read(terms, it), work.now));
        }
        Ok(all)
    }
}
