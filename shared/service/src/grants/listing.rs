//! Finding delegate keys, and reading them with their names and what they may spend.

use purser_domain::{
    accounts::account::Account,
    cards::selection::is_within_reach,
    grants::grant::{Grant, Status},
    id::{AccountId, GrantId, WalletId},
    money::Amount,
    money::Currency,
    rules::posting::Postings,
};
use purser_store::{List, Record};

use super::{GrantView, delegates::Intent, standing::NamedRoom};
use crate::{
    Result, Service, Thing,
    accounts::auth::{Caller, Principal},
    platform::{
        names::Search,
        paging::{Page, Paging},
        work::Work,
    },
};

/// Every key starts so. Without it, a search for `d` would find them all.
const KEY_START: &str = "dk_";

pub struct DelegateFilter {
    pub status: Option<Status>,
    pub wallet: Option<WalletId>,
    pub parent: Option<Parent>,
    pub search: Option<Search>,
}

pub enum Parent {
    /// No key that the caller can list.
    None,
    Grant(GrantId),
}

pub struct DetailedDelegate {
    pub view: GrantView,
    pub wallet_name: String,
    pub currency: Option<Currency>,
    pub parent_name: Option<String>,
    pub issuer: Account,
    pub payments: Option<NamedRoom>,
    pub budget: Option<Amount>,
}

fn is_found(search: &Search, grant: &Grant) -> bool {
    grant.key_holder().is_some_and(|holder| {
        let (text, prefix) = (&search.text, &holder.key.prefix);
        search.finds(grant.id.as_str(), &holder.name)
            || text.starts_with(KEY_START) && (prefix.starts_with(text) || text.starts_with(prefix))
    })
}

fn is_party_to(account: &AccountId, grant: &Grant) -> bool {
    [Some(&grant.owner), Some(&grant.issuer), grant.grantee()].contains(&Some(account))
}

impl Principal {
    /// Whether the grant is its own, or one that it may see spend.
    pub(crate) fn oversees(&self, grant: &Grant) -> bool {
        match self {
            Self::Delegate(own) => grant.lineage().contains(&own.grant().id),
            Self::Member(member) => {
                is_party_to(member.account(), grant)
                    && match grant.wallet() {
                        Some(wallet) => member.key().reaches(wallet),
                        None => is_within_reach(grant, member.key()),
                    }
            }
        }
    }
}

impl DelegateFilter {
    /// All but its status, which takes further reads.
    fn admits(&self, who: &Principal, grant: &Grant) -> bool {
        let has_parent = match (&self.parent, who) {
            (None, _) => true,
            (Some(Parent::Grant(parent)), _) => grant.ancestors.last() == Some(parent),
            (Some(Parent::None), Principal::Delegate(own)) => {
                grant.ancestors.last() == Some(&own.grant().id)
            }
            // A grantee's keys have its wallet delegation above them.
            (Some(Parent::None), Principal::Member(_)) => {
                grant.ancestors.len() == usize::from(grant.issuer != grant.owner)
            }
        };
        has_parent
            && who.oversees(grant)
            && self.wallet.as_ref().is_none_or(|wallet| grant.wallet() == Some(wallet))
            && self.search.as_ref().is_none_or(|search| is_found(search, grant))
    }
}

impl Work {
    /// A grant of any kind.
    pub(crate) async fn overseen_grant(&self, who: &Principal, id: &GrantId) -> Result<Grant> {
        Ok(self.get::<Grant>(id).await?.filter(|it| who.oversees(it)).ok_or(Thing::Delegate)?)
    }

    async fn lists_of_delegates(
        &self,
        who: &Principal,
        filter: &DelegateFilter,
    ) -> Result<Vec<List>> {
        let below = |grant: &Grant| vec![List::descendants(&grant.id, grant.ancestors.len())];
        Ok(match (&filter.parent, who) {
            (Some(Parent::Grant(id)), _) => below(&self.overseen_grant(who, id).await?),
            (_, Principal::Delegate(own)) => below(own.grant()),
            (_, Principal::Member(member)) => {
                vec![List::delegates(member.account()), List::delegates_issued(member.account())]
            }
        })
    }
}

impl Service {
    async fn detailed(
        &self,
        work: &Work,
        who: &Principal,
        views: Vec<GrantView>,
    ) -> Result<Vec<DetailedDelegate>> {
        let grants = Vec::from_iter(views.iter().map(|view| view.metered.grant.clone()));
        work.prefetch(grants.iter().map(|grant| Account::key_of(&grant.issuer)).collect()).await?;
        let mut chains = Vec::new();
        for terms in work.terms_under(&grants).await? {
            let probe = Postings::probe(&terms, work.now);
            chains.push((terms, probe));
        }
        let rooms = self.spendable(work, &chains, |terms, it| who.may_read(terms, it)).await?;
        let mut all = Vec::new();
        for (view, ((terms, _), spendable)) in views.into_iter().zip(chains.into_iter().zip(rooms))
        {
            let grant = &view.metered.grant;
            all.push(DetailedDelegate {
                currency: terms.wallet.as_ref().map(|wallet| wallet.currency),
                wallet_name: terms.wallet.map(|wallet| wallet.name).unwrap_or_default(),
                parent_name: match grant.ancestors.last() {
                    Some(parent) => work.holder_name(parent).await?,
                    None => None,
                },
                issuer: work.follow(&grant.issuer).await?,
                payments: work.named_room(who, spendable.payments).await?,
                budget: spendable.budget.map(|room| room.amount),
                view,
            });
        }
        Ok(all)
    }

    pub async fn delegate(&self, caller: &Caller, id: &GrantId) -> Result<DetailedDelegate> {
        self.act(caller, |work, who| async move {
            let view = work.view(work.managed_delegate(&who, id, Intent::Oversee).await?.0).await?;
            Ok(self.detailed(&work, &who, vec![view]).await?.remove(0))
        })
        .await
    }

    pub async fn delegates(
        &self,
        caller: &Caller,
        filter: &DelegateFilter,
        paging: &Paging,
    ) -> Result<Page<DetailedDelegate>> {
        self.act(caller, |work, who| async move {
            let (work, who) = (&work, &who);
            let refine = |grants: Vec<Grant>| async move {
                let admitted = Vec::from_iter(grants.iter().map(|grant| filter.admits(who, grant)));
                let wanted = Vec::from_iter(grants.into_iter().filter(|it| filter.admits(who, it)));
                let mut views = work.views(wanted).await?.into_iter();
                let has_status =
                    |view: &GrantView| filter.status.is_none_or(|it| view.status == it);
                let rows =
                    admitted.into_iter().map(|is_admitted| is_admitted.then(|| views.next())?);
                Ok(Vec::from_iter(rows.map(|view| view.filter(has_status))))
            };
            let lists = work.lists_of_delegates(who, filter).await?;
            let Page { items, cursor } = work.refined_page(&lists, paging, refine).await?;
            Ok(Page { items: self.detailed(work, who, items).await?, cursor })
        })
        .await
    }
}
