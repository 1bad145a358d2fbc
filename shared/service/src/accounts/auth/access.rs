//! A principal's right to act on one wallet: as its owner, as a grantee, or as a delegate key.

use jiff::Timestamp;
use purser_domain::{
    accounts::{account::Actor, permission::Permission},
    grants::{
        grant::{Grant, chain_end},
        lookup::ActiveDelegation,
    },
    id::{AccountId, GrantId, KeyId, WalletId},
    spending::{
        decide::{check_may_pay, check_unpaused},
        payment::Spender,
        terms::Terms,
    },
    wallets::wallet::{Party, Wallet, WalletSummary},
};
use purser_store::Record;

use super::{Member, Principal};
use crate::{Error, Result, Thing, platform::work::Work};

/// What a grantee needs. The owner needs only a key that reaches the wallet.
#[derive(Clone, Copy, Debug)]
pub enum Need {
    Delegated(Permission),
    OwnerOnly,
    /// Any active delegation, for naming the wallet without acting on it.
    AnyTie,
}

impl From<Permission> for Need {
    fn from(permission: Permission) -> Self {
        Self::Delegated(permission)
    }
}

/// Proof that the checks were made in this try.
pub struct Access {
    pub wallet: Wallet,
    /// The grants that it acts under, root first. Empty for the owner.
    pub chain: Vec<Grant>,
    pub account: AccountId,
    pub actor: Actor,
    /// The account key that is acting, if one is.
    key: Option<KeyId>,
    key_expires_at: Option<Timestamp>,
}

impl Access {
    pub fn terms(&self) -> Terms {
        Terms { chain: self.chain.clone(), wallet: Some(self.wallet.clone()) }
    }

    pub fn is_owner(&self) -> bool {
        self.chain.is_empty()
    }

    /// The grant of the delegate key that is acting, if one is.
    fn delegate(&self) -> Option<&Grant> {
        self.chain.last().filter(|grant| grant.key_holder().is_some())
    }

    /// Attempt ids belong to the delegate key's grant, or else to the account.
    pub fn attempt_scope(&self) -> String {
        self.delegate().map_or_else(|| self.account.to_string(), |grant| grant.id.to_string())
    }

    /// When the first of its grants, or its account key, expires.
    pub fn expires_at(&self) -> Option<Timestamp> {
        chain_end(&self.chain).into_iter().chain(self.key_expires_at).min()
    }

    /// For what needs the right to pay and is no spend. A spend is asked this after any replay.
    pub fn require_may_pay(&self, now: Timestamp) -> Result<()> {
        Ok(check_may_pay(self.chain.iter(), now)?)
    }

    pub fn lineage(&self) -> Vec<GrantId> {
        self.chain.iter().map(|grant| grant.id.clone()).collect()
    }

    pub fn permits(&self, permission: Permission) -> bool {
        self.chain.iter().all(|grant| grant.permits(permission))
    }

    pub fn spender(&self) -> Spender {
        Spender {
            account: self.account.clone(),
            delegated: self.chain.first().and_then(Grant::grantee).is_some(),
            by_key: self.delegate().is_some(),
            key: self.key.clone(),
        }
    }
}

impl Work {
    /// A wallet that the member has no tie to is not found. One that it may not use so is forbidden.
    pub(crate) async fn reach(
        &self,
        member: &Member,
        wallet: &WalletId,
        need: impl Into<Need>,
    ) -> Result<Access> {
        let pair = (wallet.clone(), member.account().clone());
        self.prefetch(vec![Wallet::key_of(wallet), ActiveDelegation::key_of(&pair)]).await?;
        let wallet = self.get::<Wallet>(wallet).await?.ok_or(Thing::Wallet)?;
        let mut chain = Vec::new();
        if wallet.account != *member.account() {
            chain.push(self.active_delegation(&pair).await?.ok_or(Thing::Wallet)?);
        }
        member.require_reach(&wallet.id)?;
        let (account, key) = (member.account().clone(), Some(member.key().id.clone()));
        self.enter(
            Access {
                wallet,
                chain,
                account,
                actor: member.actor(),
                key,
                key_expires_at: member.key().expires_at,
            },
            need.into(),
        )
    }

    /// The wallet that a principal pays from: a delegate key's own, or else the one named, or
    /// else the account's first.
    pub(crate) async fn reach_to_pay(
        &self,
        who: &Principal,
        named: Option<&WalletId>,
    ) -> Result<Access> {
        let need = Permission::PaymentsWrite;
        match (who, named) {
            (Principal::Member(member), Some(wallet)) => self.reach(member, wallet, need).await,
            (Principal::Member(member), None) => {
                self.reach(member, &self.account_of(member).await?.first_wallet, need).await
            }
            (Principal::Delegate(delegate), _) => {
                let own =
                    delegate.grant().wallet().filter(|own| named.is_none_or(|named| named == *own));
                let own = own.ok_or_else(|| {
                    Error::forbidden("a delegate key can use only its own wallet")
                })?;
                let access = Access {
                    wallet: self.follow(own).await?,
                    chain: delegate.chain().to_vec(),
                    account: who.account().clone(),
                    actor: who.actor(),
                    key: None,
                    key_expires_at: None,
                };
                access.chain.iter().for_each(|grant| self.act_under(grant));
                Ok(access)
            }
        }
    }

    fn enter(&self, access: Access, need: Need) -> Result<Access> {
        match need {
            Need::OwnerOnly if !access.is_owner() => {
                return Err(Error::forbidden("only the wallet's owner can do this"));
            }
            Need::Delegated(permission) if !access.permits(permission) => {
                return Err(Error::Forbidden(format!(
                    "the delegation does not include {permission}"
                )));
            }
            Need::Delegated(
                Permission::WalletsWrite | Permission::PoliciesWrite | Permission::InvoicesWrite,
            ) => check_unpaused(&access.chain)?,
            Need::AnyTie => return Ok(access),
            Need::OwnerOnly | Need::Delegated(_) => {}
        }
        // So that nothing commits after a revocation is answered, but a void, which only gives back.
        access.chain.iter().for_each(|grant| self.act_under(grant));
        Ok(access)
    }

    /// A paused one counts.
    pub(crate) async fn active_delegation(
        &self,
        pair: &(WalletId, AccountId),
    ) -> Result<Option<Grant>> {
        let Some(active) = self.get::<ActiveDelegation>(pair).await? else { return Ok(None) };
        let delegation: Grant = self.follow(&active.grant).await?;
        Ok((!delegation.status_at(self.now).has_ended()).then_some(delegation))
    }

    /// For a key that is confined to some wallets, those of them that its account owns.
    pub(crate) async fn confined_to_own(&self, member: &Member) -> Result<Option<Vec<WalletId>>> {
        let Some(confined) = &member.key().wallets else { return Ok(None) };
        let wallets =
            self.follow_all::<WalletSummary>(&Vec::from_iter(confined.iter().cloned())).await?;
        Ok(Some(
            wallets
                .into_iter()
                .filter(|wallet| wallet.account == *member.account())
                .map(|wallet| wallet.id)
                .collect(),
        ))
    }

    /// It does not read the wallet, which a stranger can make large.
    async fn has_tie(&self, member: &Member, to: &Party) -> Result<bool> {
        let pair = (to.wallet.clone(), member.account().clone());
        Ok(to.account == *member.account() || self.active_delegation(&pair).await?.is_some())
    }

    /// Reaches a thing that lies between two wallets, from the paying side if possible, else as
    /// the owner of the receiving side. Returns whether it was the paying side.
    pub(crate) async fn reach_either_side(
        &self,
        member: &Member,
        payer: Option<&Party>,
        payee: Option<&Party>,
        permission: Permission,
    ) -> Result<bool> {
        let refusal = match payer {
            Some(payer) if self.has_tie(member, payer).await? => {
                match self.reach(member, &payer.wallet, permission).await {
                    Ok(_) => return Ok(true),
                    Err(refusal @ (Error::NotFound(_) | Error::Forbidden(_))) => refusal,
                    Err(fault) => return Err(fault),
                }
            }
            _ => Thing::Wallet.into(),
        };
        match payee.filter(|payee| payee.account == *member.account()) {
            Some(payee) => member.require_reach(&payee.wallet).map(|()| false),
            None => Err(refusal),
        }
    }
}
