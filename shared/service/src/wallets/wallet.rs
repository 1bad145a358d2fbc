//! Wallets: opening, reading, editing and freezing them.

use futures_util::future::try_join_all;
use purser_domain::{
    accounts::{account::Account, permission::Permission},
    books::event::Subject,
    calendar::Zone,
    id::{AccountId, WalletId},
    money::Currency,
    patch::{Patch, patch},
    rules::posting::Postings,
    spending::decide::{Refusal, first_unmet},
    wallets::wallet::{Funds, Party, Wallet, WalletSummary},
};
use purser_store::{ItemKey, List, Record, keys};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use super::chain::no_ledger_wallet;
use crate::{
    Conflict, Error, Result, Service, Thing,
    accounts::auth::{Access, Caller, Member, Need},
    platform::{
        names::Search,
        paging::{Page, Paging},
        random,
        work::Work,
    },
};

pub struct WalletPatch {
    pub name: Option<String>,
    pub agent_name: Patch<String>,
    pub metadata: Patch<String>,
    /// Only a new wallet takes one. For another it must be the one that it has.
    pub zone: Option<Zone>,
}

#[derive(Serialize, Deserialize)]
pub struct SeenWallet {
    pub wallet: Wallet,
    /// `None` for a caller who may change the wallet but not read it, or if the node was not heard.
    pub balance: Option<i128>,
}

impl WalletPatch {
    fn apply(&self, wallet: &mut Wallet) {
        patch(&mut wallet.name, &self.name);
        patch(&mut wallet.agent_name, &self.agent_name);
        patch(&mut wallet.metadata, &self.metadata);
    }
}

impl From<Funds> for SeenWallet {
    fn from(funds: Funds) -> Self {
        Self {
            balance: funds.wallet.chain.is_none().then(|| funds.balance()),
            wallet: funds.wallet,
        }
    }
}

fn freezes(wallet: &Wallet) -> (&Option<AccountId>, &[AccountId]) {
    (&wallet.frozen_by, &wallet.also_frozen_by)
}

impl Work {
    pub(crate) async fn unmet(&self, postings: &Postings) -> Result<Option<Refusal>> {
        Ok(first_unmet(&self.readings_if_short(postings).await?))
    }

    /// A refusal stands only once it is confirmed, since lanes are read one by one.
    pub(crate) async fn require_fit(&self, postings: &Postings) -> Result<()> {
        self.unmet(postings).await?.map_or(Ok(()), |refusal| Err(refusal.into()))
    }

    /// For a debit that is no spend, and does not seem to fit: reads `records` again with the balance.
    pub(crate) async fn confirm_balance(
        &self,
        wallet: &Wallet,
        records: Vec<ItemKey>,
    ) -> Result<()> {
        let records = [records, vec![wallet.key()]].concat();
        self.confirm_shortage(Some(&wallet.counter().id), records).await?;
        self.require_same_wallet(wallet).await
    }

    /// Starts again if a confirming read has shown newer terms, or more lanes.
    pub(crate) async fn require_same_wallet(&self, wallet: &Wallet) -> Result<()> {
        let is_same = self.follow::<Wallet>(&wallet.id).await?.counter() == wallet.counter();
        if is_same { Ok(()) } else { Err(Error::try_again()) }
    }

    pub(crate) async fn payee(&self, wallet: &WalletId) -> Result<(Party, Currency)> {
        let wallet = self.get::<WalletSummary>(wallet).await?.ok_or(Thing::Wallet)?;
        if wallet.is_on_chain {
            return Err(no_ledger_wallet(&wallet.id));
        }
        Ok((wallet.party(), wallet.currency))
    }

    /// Most wallets are called "Main wallet", so another account's is named with that account.
    pub(crate) async fn name_of(&self, wallet: &WalletId, reader: &AccountId) -> Result<String> {
        let wallet: WalletSummary = self.follow(wallet).await?;
        if wallet.account == *reader {
            return Ok(wallet.name);
        }
        Ok(format!("{} ({})", self.follow::<Account>(&wallet.account).await?.name, wallet.name))
    }

    /// Not yet saved.
    pub(super) async fn new_wallet(
        &self,
        member: &Member,
        id: &WalletId,
        fields: &WalletPatch,
    ) -> Result<Wallet> {
        if member.key().wallets.is_some() {
            return Err(Error::forbidden(
                "a key that is confined to some wallets cannot open another",
            ));
        }
        let mut wallet =
            Wallet::new(id.clone(), member.account().clone(), "", Currency::Usd, self.now);
        wallet.zone = match &fields.zone {
            Some(zone) => zone.clone(),
            None => self.first_zone(&self.account_of(member).await?).await?,
        };
        fields.apply(&mut wallet);
        Ok(wallet)
    }

    async fn seen_by(
        &self,
        member: &Member,
        access: &Access,
        wallet: Wallet,
    ) -> Result<SeenWallet> {
        if member.holds(Permission::WalletsRead) && access.permits(Permission::WalletsRead) {
            return Ok(self.funds(&wallet).await?.into());
        }
        Ok(SeenWallet { wallet, balance: None })
    }
}

impl Service {
    pub async fn create_wallet(&self, caller: &Caller, fields: &WalletPatch) -> Result<SeenWallet> {
        let id: &WalletId = &random::id();
        self.act_once_as_member(caller, |work, member| async move {
            let wallet = work.new_wallet(&member, id, fields).await?;
            work.save(&wallet)?;
            Ok(SeenWallet { wallet, balance: Some(0) })
        })
        .await
    }

    pub async fn wallets(
        &self,
        caller: &Caller,
        search: Option<&Search>,
        paging: &Paging,
    ) -> Result<Page<SeenWallet>> {
        let reading = self.act_as_member(caller, |work, member| async move {
            let page = work
                .page(&[List::wallets(member.account())], paging, |wallet: &Wallet| {
                    let mut names = wallet.agent_name.iter().chain([&wallet.name]);
                    member.key().reaches(&wallet.id)
                        && search
                            .is_none_or(|it| names.any(|name| it.finds(wallet.id.as_str(), name)))
                })
                .await?;
            let counters = Vec::from_iter(page.items.iter().map(Wallet::counter));
            work.prefetch(counters.iter().flat_map(keys::heads).collect()).await?;
            let items = try_join_all(page.items.iter().map(|wallet| work.funds(wallet))).await?;
            Ok(Page { items, cursor: page.cursor }.map(SeenWallet::from))
        });
        let Page { items, cursor } = reading.await?;
        Ok(Page { items: self.with_chain_balances(items).await, cursor })
    }

    pub async fn wallet_funds(&self, caller: &Caller, id: &WalletId) -> Result<Funds> {
        self.act_as_member(caller, |work, member| async move {
            Ok(work.funds(&work.reach(&member, id, Permission::WalletsRead).await?.wallet).await?)
        })
        .await
    }

    /// Of the wallet named, or else of the one that the caller pays from. It needs no tie to the
    /// wallet, since whoever may pay into one learns as much. `None` if there is no such wallet.
    pub async fn wallet_currency(
        &self,
        caller: &Caller,
        named: Option<&WalletId>,
    ) -> Result<Option<Currency>> {
        self.act(caller, |work, who| async move {
            let wallet = match named {
                Some(id) => work.get::<WalletSummary>(id).await?,
                None => Some(work.reach_to_pay(&who, None).await?.wallet.summary()),
            };
            Ok(wallet.map(|wallet| wallet.currency))
        })
        .await
    }

    pub async fn update_wallet(
        &self,
        caller: &Caller,
        id: &WalletId,
        edit: &WalletPatch,
    ) -> Result<SeenWallet> {
        self.act_as_member(caller, |work, member| async move {
            let access = work.reach(&member, id, Permission::WalletsWrite).await?;
            let mut wallet = access.wallet.clone();
            if edit.zone.as_ref().is_some_and(|zone| zone.name() != wallet.zone.name()) {
                return Err(Error::invalid("timeZone cannot be changed; open another wallet"));
            }
            edit.apply(&mut wallet);
            if wallet != access.wallet {
                wallet.updated_at = work.now;
                work.save(&wallet)?;
            }
            work.seen_by(&member, &access, wallet).await
        })
        .await
    }

    pub async fn set_frozen(
        &self,
        caller: &Caller,
        id: &WalletId,
        frozen: bool,
    ) -> Result<SeenWallet> {
        let change = self.change_wallet(
            caller,
            id,
            Permission::WalletsWrite.into(),
            |work, access, wallet| {
                if frozen {
                    wallet.freeze(&access.account);
                } else if wallet.closed_at().is_some() {
                    return Err(Conflict::WalletClosed.into());
                } else if !wallet.unfreeze(&access.account) {
                    return Err(Error::forbidden("a grantee can lift only its own freeze"));
                }
                if freezes(wallet) == freezes(&access.wallet) {
                    return Ok(());
                }
                let [before, after] = [&access.wallet, wallet].map(Subject::freeze);
                work.log(
                    &access.actor,
                    if frozen { "frozen" } else { "unfrozen" },
                    Some(before),
                    after,
                )
            },
        );
        Ok(change.await?.0)
    }

    /// Changes the freeze or the policies in the two writes of any change of terms: the wallet,
    /// then the fence on each lane. `edit` gets the wallet with its next version.
    pub(super) async fn change_wallet<T: Serialize + DeserializeOwned>(
        &self,
        caller: &Caller,
        id: &WalletId,
        need: Need,
        edit: impl Fn(&Work, &Access, &mut Wallet) -> Result<T>,
    ) -> Result<(SeenWallet, T)> {
        let edit = &edit;
        let first_write = self.act_once_as_member(caller, |work, member| async move {
            let access = work.reach(&member, id, need).await?;
            let mut wallet = Wallet {
                version: access.wallet.version + 1,
                updated_at: work.now,
                ..access.wallet.clone()
            };
            let value = edit(&work, &access, &mut wallet)?;
            work.check_payees(wallet.payees_listed_since(&access.wallet)).await?;

            if (freezes(&wallet), &wallet.policies)
                == (freezes(&access.wallet), &access.wallet.policies)
            {
                wallet = access.wallet.clone();
            } else {
                work.save(&wallet)?;
            }
            Ok((work.seen_by(&member, &access, wallet).await?, value))
        });
        let (seen, value) = first_write.await?;
        self.fence_wallet(&seen.wallet).await.map_err(Error::half_done)?;
        Ok((seen, value))
    }

    /// The second write of a debit that may have left a debt. A single lane needs none.
    pub(crate) async fn fence_debt(&self, id: &WalletId) -> Result<()> {
        let counter = &self.read::<Wallet>(id).await?.ok_or(Thing::Wallet)?.counter();
        let fence = |lane| {
            self.transact(move |work| async move { Ok(work.fence_shares(counter, lane).await?) })
        };
        let lanes = counter.fenced_lanes().filter(|_| counter.is_wide());
        try_join_all(lanes.map(fence)).await.map(drop)
    }

    /// One lane at a time: a transaction over all of them would never get through on a busy wallet.
    pub(crate) async fn fence_wallet(&self, wallet: &Wallet) -> Result<()> {
        let fence = |index| {
            self.transact(
                move |work| async move { Ok(work.raise_pocket_fence(wallet, index).await?) },
            )
        };
        try_join_all(wallet.counter().fenced_lanes().map(fence)).await.map(drop)
    }
}
