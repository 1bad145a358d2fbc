//! Who is calling, and what they may do.
//!
//! A route's row gives its [`Guard`]. [`Work::authenticate`] checks the credential against it and
//! is the only source of a [`Principal`]. [`Work::reach`] and [`Work::reach_to_pay`] check a
//! principal against a wallet, and are the only sources of an [`Access`]. All read consistently on
//! every try, and nothing that they learn is cached.

mod access;
mod acting;
mod credential;
mod once;

use std::sync::atomic::{AtomicBool, Ordering};

use jiff::Timestamp;
use purser_domain::{
    accounts::{
        account::{Account, AccountKey, Actor, Session},
        permission::Permission,
    },
    grants::{
        grant::{Grant, Status, chain_can_delegate, chain_status},
        lookup::DelegateKey,
    },
    id::{AccountId, SecretHash, WalletId},
};

use crate::{Error, Result, platform::work::Work};

pub(crate) use self::{
    access::Access,
    credential::{ACCOUNT_KEY, Credential, DELEGATE_KEY, wrap_key},
    once::Kept,
};
pub use self::{access::Need, once::Repeat};

/// Who may call a route.
#[derive(Clone, Copy, Debug)]
pub struct Guard {
    /// An account key or a session must hold all of these.
    pub permissions: &'static [Permission],
    /// Or else this one.
    pub alone: Option<Permission>,
    pub delegate_keys: DelegateKeys,
}

impl Guard {
    /// Any account key or session.
    pub const MEMBER: Self = Self::new(&[], DelegateKeys::Refused);

    pub const fn new(permissions: &'static [Permission], delegate_keys: DelegateKeys) -> Self {
        Self { permissions, alone: None, delegate_keys }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DelegateKeys {
    Refused,
    /// Only those that may make narrower keys.
    Parents,
    Allowed,
    /// And no account key.
    Only,
}

/// A request's unchecked credential, with the guard of the route that it came to.
pub struct Caller {
    pub(crate) credential: Option<Credential>,
    guard: Guard,
    admitted: AtomicBool,
    /// A faulty idempotency key is refused only by a use case that would go by it.
    repeat: Result<Option<Repeat>>,
    replayed: AtomicBool,
}

impl Caller {
    pub fn new(bearer_token: Option<&str>, guard: Guard) -> Self {
        Self {
            credential: bearer_token.and_then(Credential::parse),
            guard,
            admitted: AtomicBool::new(false),
            repeat: Ok(None),
            replayed: AtomicBool::new(false),
        }
    }

    pub fn repeating(self, repeat: Result<Option<Repeat>>) -> Self {
        Self { repeat, ..self }
    }

    /// Whether it was given the result of an earlier request under its idempotency key.
    pub fn was_replayed(&self) -> bool {
        self.replayed.load(Ordering::Relaxed)
    }

    /// Whether it has passed its guard.
    pub fn is_admitted(&self) -> bool {
        self.admitted.load(Ordering::Relaxed)
    }
}

#[allow(clippy::large_enum_variant, reason = "a request has one")]
pub(crate) enum Principal {
    Member(Member),
    Delegate(Delegate),
}

/// An account key, or a session of one.
pub(crate) struct Member {
    key: AccountKey,
    by_session: bool,
}

/// A delegate key whose chain has not ended. It may be paused.
pub(crate) struct Delegate {
    chain: Vec<Grant>,
}

impl Member {
    pub fn key(&self) -> &AccountKey {
        &self.key
    }

    pub fn account(&self) -> &AccountId {
        &self.key.account
    }

    pub fn is_session(&self) -> bool {
        self.by_session
    }

    pub fn holds(&self, permission: Permission) -> bool {
        self.key.holds(permission)
    }

    pub fn require<'a>(&self, permissions: impl IntoIterator<Item = &'a Permission>) -> Result<()> {
        match permissions.into_iter().find(|permission| !self.holds(**permission)) {
            Some(missing) => {
                Err(Error::Forbidden(format!("this key lacks the permission {missing}")))
            }
            None => Ok(()),
        }
    }

    pub fn require_reach(&self, wallet: &WalletId) -> Result<()> {
        self.key
            .reaches(wallet)
            .then_some(())
            .ok_or_else(|| Error::forbidden("this key is confined to other wallets"))
    }

    /// Its account, for `things` that concern every wallet.
    pub fn unconfined_account(&self, things: &str) -> Result<&AccountId> {
        let refusal = || format!("{things} need a key that is not confined to wallets");
        self.key
            .wallets
            .is_none()
            .then(|| self.account())
            .ok_or_else(|| Error::Forbidden(refusal()))
    }

    /// No balance bounds a provider's bill, so the right to spend from a wallet is not enough.
    pub fn require_models_write(&self) -> Result<()> {
        self.require(&[Permission::ModelsWrite])?;
        self.unconfined_account("delegates that may call models").map(drop)
    }

    /// The expiry of something that this key makes: the one asked for, or else its own.
    pub fn bound_expiry(&self, asked: Option<Timestamp>) -> Result<Option<Timestamp>> {
        let expiry = asked.or(self.key.expires_at);
        self.require_outlasting(expiry).map(|()| expiry)
    }

    /// `None` never expires.
    pub fn require_outlasting(&self, expiry: Option<Timestamp>) -> Result<()> {
        match self.key.expires_at {
            Some(own) if expiry.is_none_or(|expiry| expiry > own) => {
                Err(Error::Forbidden(format!(
                    "this key expires at {own}, and cannot give, gain or end what lasts longer"
                )))
            }
            _ => Ok(()),
        }
    }

    pub fn actor(&self) -> Actor {
        Actor { account: Some(self.key.account.clone()), key: Some(self.key.id.to_string()) }
    }
}

impl Delegate {
    pub fn chain(&self) -> &[Grant] {
        &self.chain
    }

    pub fn grant(&self) -> &Grant {
        self.chain.last().expect("a delegate is authenticated by its own grant")
    }
}

impl Principal {
    pub fn into_member(self) -> Result<Member> {
        match self {
            Self::Member(member) => Ok(member),
            Self::Delegate(_) => Err(not_for_delegates()),
        }
    }

    pub fn member(&self) -> Option<&Member> {
        if let Self::Member(member) = self { Some(member) } else { None }
    }

    /// The account that it acts for.
    pub fn account(&self) -> &AccountId {
        match self {
            Self::Member(member) => member.account(),
            Self::Delegate(delegate) => &delegate.grant().issuer,
        }
    }

    pub fn actor(&self) -> Actor {
        match self {
            Self::Member(member) => member.actor(),
            Self::Delegate(delegate) => Actor {
                account: Some(self.account().clone()),
                key: Some(delegate.grant().id.to_string()),
            },
        }
    }
}

fn not_for_delegates() -> Error {
    Error::forbidden("a delegate key cannot do this; use an account key or a session")
}

impl Work {
    pub(crate) async fn authenticate(&self, caller: &Caller) -> Result<Principal> {
        let principal = match caller.credential.as_ref().ok_or(Error::Unauthenticated)? {
            Credential::AccountKey(hash) => Principal::Member(self.member(hash, false).await?),
            Credential::Session(hash) => {
                let session = self
                    .get::<Session>(hash)
                    .await?
                    .filter(|session| !self.has_passed(session.expires_at));
                Principal::Member(
                    self.member(&session.ok_or(Error::Unauthenticated)?.key, true).await?,
                )
            }
            Credential::DelegateKey(hash) => Principal::Delegate(self.delegate(hash).await?),
        };
        match (&principal, caller.guard.delegate_keys) {
            (Principal::Member(_), DelegateKeys::Only) => {
                return Err(Error::forbidden("this route is for delegate keys"));
            }
            (Principal::Member(member), _)
                if caller.guard.alone.is_some_and(|it| member.holds(it)) => {}
            (Principal::Member(member), _) => member.require(caller.guard.permissions)?,
            (Principal::Delegate(_), DelegateKeys::Refused) => return Err(not_for_delegates()),
            (Principal::Delegate(delegate), DelegateKeys::Parents)
                if !chain_can_delegate(&delegate.chain) =>
            {
                return Err(Error::forbidden("this delegate key does not have can_delegate"));
            }
            (Principal::Delegate(_), _) => {}
        }
        caller.admitted.store(true, Ordering::Relaxed);
        Ok(principal)
    }

    async fn member(&self, hash: &SecretHash, by_session: bool) -> Result<Member> {
        let key = self.get::<AccountKey>(hash).await?.ok_or(Error::Unauthenticated)?;
        if key.revoked_at.is_some() {
            Err(Error::KeyRevoked)
        } else if key.has_expired(self.now) {
            Err(Error::Unauthenticated)
        } else {
            Ok(Member { key, by_session })
        }
    }

    async fn delegate(&self, hash: &SecretHash) -> Result<Delegate> {
        let key = self.get::<DelegateKey>(hash).await?.ok_or(Error::Unauthenticated)?;
        let chain = self.follow_all::<Grant>(&key.lineage).await?;
        let is_current = chain
            .last()
            .and_then(Grant::key_holder)
            .is_some_and(|holder| holder.accepts(hash, self.now));
        match chain_status(&chain, self.now) {
            Status::Active | Status::Paused if is_current => Ok(Delegate { chain }),
            Status::Revoked => Err(Error::KeyRevoked),
            Status::Active | Status::Paused | Status::Expired => Err(Error::Unauthenticated),
        }
    }

    pub(crate) async fn account_of(&self, member: &Member) -> Result<Account> {
        Ok(self.follow(member.account()).await?)
    }
}
