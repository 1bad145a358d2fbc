//! Who sees an authorization.

use purser_domain::{
    authorization::{Authorization, AuthorizationStatus},
    id::{AuthorizationId, GrantId, WalletId},
    permission::Permission,
};
use purser_store::List;

use crate::{
    Result, Service, Thing,
    accounts::auth::{Caller, Principal},
    grants::delegates::Intent,
    platform::{
        paging::{Page, Paging},
        work::Work,
    },
};

pub struct Filter {
    pub status: Option<AuthorizationStatus>,
    pub delegate: Option<GrantId>,
    pub wallet: Option<WalletId>,
}

/// A grantee keeps sight of its own spending when its delegation has ended.
fn is_own(authorization: &Authorization, who: &Principal) -> bool {
    let Authorization { payer, spender, reservation, .. } = authorization;
    match who {
        Principal::Member(member) => {
            [&payer.account, &spender.account].contains(&member.account())
                && member.key().reaches(&payer.wallet)
        }
        Principal::Delegate(key) => reservation.terms.lineage().contains(&key.grant().id),
    }
}

impl Work {
    /// The lists to read, and whether `who` may see all that is in them.
    async fn authorization_lists(
        &self,
        who: &Principal,
        filter: &Filter,
    ) -> Result<(Vec<List>, bool)> {
        let own_grant =
            if let Principal::Delegate(key) = who { Some(&key.grant().id) } else { None };
        if let Some(delegate) = filter.delegate.as_ref().or(own_grant) {
            if Some(delegate) != own_grant {
                self.managed_delegate(who, delegate, Intent::Oversee).await?;
            }
            return Ok((vec![List::authorizations_by(delegate)], true));
        }
        if let Some((member, wallet)) = who.member().zip(filter.wallet.as_ref()) {
            self.reach(member, wallet, Permission::PaymentsRead).await?;
            return Ok((vec![List::authorizations_from(wallet)], true));
        }
        let lists = [List::authorizations, List::authorizations_by_grantee];
        Ok((lists.map(|list| list(who.account())).into(), false))
    }
}

impl Service {
    pub async fn authorization(
        &self,
        caller: &Caller,
        id: &AuthorizationId,
    ) -> Result<Authorization> {
        self.act(caller, |work, who| async move {
            let authorization: Authorization = work.get(id).await?.ok_or(Thing::Authorization)?;
            if !is_own(&authorization, &who) {
                let member = who.member().ok_or(Thing::Authorization)?;
                let reading =
                    work.reach(member, &authorization.payer.wallet, Permission::PaymentsRead);
                reading.await.map_err(|error| error.hiding(Thing::Authorization))?;
            }
            Ok(authorization)
        })
        .await
    }

    pub async fn authorizations(
        &self,
        caller: &Caller,
        filter: &Filter,
        paging: &Paging,
    ) -> Result<Page<Authorization>> {
        self.act(caller, |work, who| async move {
            let (lists, sees_all) = work.authorization_lists(&who, filter).await?;
            let keep = |it: &Authorization| {
                (sees_all || is_own(it, &who))
                    && filter.status.is_none_or(|status| it.status() == status)
                    && filter.wallet.as_ref().is_none_or(|wallet| it.payer.wallet == *wallet)
            };
            work.page(&lists, paging, keep).await
        })
        .await
    }
}
