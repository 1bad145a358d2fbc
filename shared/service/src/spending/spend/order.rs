//! What the commit path asks of each kind of spend, and what it hands back.

use purser_domain::{
    chain::ChainAddress,
    id::{AttemptKey, Id, WalletId},
    models::provider::ProviderName,
    money::{Amount, Currency},
    spending::{
        decide::Decision,
        refused::SpendKind,
        terms::{Spend, Terms},
    },
    wallets::wallet::{Party, Wallet},
};
use purser_store::{ItemKey, Record};

use crate::{Error, Result, accounts::auth::Access, platform::work::Work, wallets::require_ledger};

/// Settlements, holds and authorizations share their attempt ids.
pub const ATTEMPT_FAMILY: &str = "delegates";

/// What every order says.
#[derive(Default)]
pub struct Request<'a> {
    pub wallet: Option<&'a WalletId>,
    pub attempt: Option<AttemptId<'a>>,
    /// If it is known before anything is read.
    pub spend: Option<Spend>,
    /// What the order will read besides, so that it comes in the same round trip.
    pub reads: Vec<ItemKey>,
    /// Of the wallet's owner. It is read in that round trip too.
    pub model_provider: Option<&'a ProviderName>,
}

pub struct AttemptId<'a> {
    /// Ids in different families never meet.
    pub family: &'static str,
    pub id: &'a str,
    /// Equal for a retry, and for nothing else.
    pub fingerprint: String,
}

pub fn attempt_key(family: &str, scope: &str, id: &str) -> AttemptKey {
    AttemptKey::derive(&[family, scope, id])
}

pub struct Target {
    pub amount: Amount,
    pub payee: Option<Recipient>,
}

impl Target {
    pub(super) fn spend(&self) -> Spend {
        let payee = match &self.payee {
            Some(Recipient::Wallet(party, _)) => Some(party.wallet.clone().into()),
            Some(Recipient::Address(address)) => Some((*address).into()),
            Some(Recipient::ModelProvider) | None => None,
        };
        Spend { amount: self.amount, payee }
    }
}

pub enum Recipient {
    Wallet(Party, Currency),
    Address(ChainAddress),
    /// It bills the owner outside Purser.
    ModelProvider,
}

impl Recipient {
    /// Ledger money stays in the ledger and in its currency, and USDC on its chain.
    pub(super) fn require_payable_from(&self, wallet: &Wallet) -> Result<()> {
        match self {
            Self::Wallet(_, currency) if *currency != wallet.currency => {
                Err(Error::Invalid(format!(
                    "the currency is {currency} on one side and {} on the other",
                    wallet.currency
                )))
            }
            Self::Wallet(..) => require_ledger(wallet),
            Self::Address(_) if wallet.chain.is_none() => Err(Error::Invalid(format!(
                "{} is a ledger wallet, and only a chain wallet can pay an address: name one as wallet_id, or open one with `network`",
                wallet.id
            ))),
            Self::Address(_) | Self::ModelProvider => Ok(()),
        }
    }
}

/// A spend that fits.
pub struct Cleared<'a> {
    pub access: &'a Access,
    pub terms: Terms,
    pub spend: Spend,
    /// If a wallet is paid.
    pub payee: Option<Party>,
    pub decision: Decision,
    pub attempt_id: Option<&'a str>,
    /// For the payment's record: what only the buyer's side may read.
    pub note: Option<&'a str>,
}

pub trait Order: Sync {
    type Made: Record<Id: Id>;
    const KIND: SpendKind = SpendKind::Payment;

    fn request(&self) -> Request<'_>;

    /// The id of the record that it makes.
    fn id(&self) -> &<Self::Made as Record>::Id;

    /// Whether that id is this request's alone, so that finding the record means it succeeded.
    const ID_IS_RANDOM: bool;

    /// Checks the thing to be paid, and says how much goes to whom.
    fn target(&self, work: &Work, access: &Access) -> impl Future<Output = Result<Target>> + Send;

    /// What the spender says it is for, which the owner sees if it is refused or needs approval.
    fn description(&self) -> Option<&str> {
        None
    }

    /// The URL that the spender says it buys.
    fn resource(&self) -> Option<&str> {
        None
    }

    /// Whether a limit that refuses it now may only have met a guess at its amount.
    fn is_overestimated(&self) -> bool {
        false
    }

    /// A last look at a spend that fits, before any approval is asked for or used.
    fn vet(&self, _: &Cleared<'_>) -> impl Future<Output = Result<()>> + Send {
        std::future::ready(Ok(()))
    }

    fn write(
        &self,
        work: &Work,
        cleared: Cleared<'_>,
    ) -> impl Future<Output = Result<Self::Made>> + Send;
}
