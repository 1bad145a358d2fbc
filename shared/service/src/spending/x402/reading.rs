//! Who sees an authorization.

use purser_domain::{
    accounts::permission::Permission,
    id::{AuthorizationId, GrantId, WalletId},
    spending::authorization::{Authorization, AuthorizationStatus},
};
use purser_store::List;

use crate::{
    Result, Service, Thing,
    accounts::auth::{Caller, Member, Principal},
    grants::delegates::Intent,
    platform::{
        paging::{Page, Paging},
        work::Work,
    },
};

pub struct Filter {
    pub status: Option<AuthorizationStatus>,
    pub is_withdrawal: Option<bool>,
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
        let grant = match (who, &filter.delegate) {
            (Principal::Member(member), None) => {
                return self.lists_for_member(member, filter).await;
            }
            (Principal::Delegate(own), asked)
                if asked.as_ref().is_none_or(|id| *id == own.grant().id) =>
            {
                own.grant().clone()
            }
            (_, asked) => {
                let id = asked.as_ref().ok_or(Thing::Delegate)?;
                self.managed_delegate(who, id, Intent::Oversee).await?.0
            }
        };
        let is_on_wallet = filter.wallet.is_none() || filter.wallet.as_ref() == grant.wallet();
        Ok((Vec::from_iter(is_on_wallet.then(|| List::authorizations_by(&grant.id))), true))
    }

    async fn lists_for_member(
        &self,
        member: &Member,
        filter: &Filter,
    ) -> Result<(Vec<List>, bool)> {
        if let Some(wallet) = &filter.wallet {
            self.reach(member, wallet, Permission::PaymentsRead).await?;
            return Ok((vec![List::authorizations_from(wallet)], true));
        }
        let mut lists = vec![List::authorizations_by_grantee(member.account())];
        match self.confined_to_own(member).await? {
            Some(wallets) => lists.extend(wallets.iter().map(List::authorizations_from)),
            None => lists.push(List::authorizations(member.account())),
        }
        Ok((lists, false))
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
                    && filter.is_withdrawal.is_none_or(|wanted| it.is_withdrawal == wanted)
                    && filter.status.is_none_or(|status| it.status() == status)
            };
            work.page(&lists, paging, keep).await
        })
        .await
    }
}
