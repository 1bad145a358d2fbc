//! Whose lines a reader sees, and which lists hold them.

use purser_domain::{
    accounts::permission::Permission,
    books::activity::{Kind, Line},
    calendar::Zone,
    grants::grant::Grant,
    id::{AccountId, GrantId, WalletId},
    wallets::wallet::Wallet,
};
use purser_store::List;

use super::{Book, Filter};
use crate::{
    Result, Thing, accounts::auth::Principal, grants::delegates::Intent, platform::work::Work,
};

pub(in crate::spending) struct Scope {
    /// Whose wallets they are.
    pub owner: AccountId,
    /// `None` for all of them, and the account's cards.
    wallets: Option<Vec<WalletId>>,
    /// A grantee and a delegate key see only what was spent.
    pub sees_income: bool,
    /// Only what was spent under this key.
    pub under: Option<Grant>,
    /// Only what was spent under this delegation.
    delegation: Option<GrantId>,
}

impl Work {
    pub(in crate::spending) async fn scope_of(
        &self,
        who: &Principal,
        filter: &Filter,
    ) -> Result<Scope> {
        let Some(id) = &filter.delegation else {
            return self.scope_on(who, filter, filter.wallet.as_ref()).await;
        };
        let is_party = |it: &Grant| match who {
            Principal::Member(member) => {
                it.owner == *member.account() || it.grantee() == Some(member.account())
            }
            Principal::Delegate(own) => own.grant().root() == id,
        };
        let delegation = self.get::<Grant>(id).await?.filter(|it| it.key_holder().is_none());
        let delegation = delegation.filter(is_party).ok_or(Thing::Delegation)?;
        let scope =
            self.scope_on(who, filter, filter.wallet.as_ref().or(delegation.wallet())).await?;
        Ok(Scope { sees_income: false, delegation: Some(id.clone()), ..scope })
    }

    async fn scope_on(
        &self,
        who: &Principal,
        filter: &Filter,
        wallet: Option<&WalletId>,
    ) -> Result<Scope> {
        let member = match (who, &filter.delegate) {
            (Principal::Delegate(own), asked)
                if asked.as_ref().is_none_or(|id| *id == own.grant().id) =>
            {
                return Ok(Scope::under(own.grant().clone()));
            }
            (Principal::Member(member), None) => member,
            (_, asked) => {
                let id = asked.as_ref().ok_or(Thing::Delegate)?;
                return Ok(Scope::under(self.managed_delegate(who, id, Intent::Oversee).await?.0));
            }
        };
        let (owner, wallets) = match wallet {
            Some(id) => (
                self.reach(member, id, Permission::PaymentsRead).await?.wallet.account,
                Some(vec![id.clone()]),
            ),
            None => (member.account().clone(), self.confined_to_own(member).await?),
        };
        Ok(Scope {
            sees_income: owner == *member.account(),
            owner,
            wallets,
            under: None,
            delegation: None,
        })
    }

    /// Of the key or the wallet that is asked about, if any.
    pub(super) async fn zone_of(&self, scope: &Scope, filter: &Filter) -> Result<Option<Zone>> {
        let is_on_one_wallet = filter.wallet.is_some() || filter.delegation.is_some();
        let wallet = scope.wallets.iter().flatten().next().filter(|_| is_on_one_wallet);
        Ok(match (&scope.under, wallet) {
            (Some(grant), _) => Some(grant.zone.clone()),
            (None, Some(wallet)) => Some(self.follow::<Wallet>(wallet).await?.zone),
            (None, None) => None,
        })
    }
}

/// A list, the kinds of line that it can give, and whether any of them is the paying side's.
type Source = (List, &'static [Kind], bool);

const SETTLED: &[Kind] = &[Kind::Settlement];
const PAID: &[Kind] = &[Kind::Transfer, Kind::Invoice];
const RECEIVED: &[Kind] = &[Kind::Transfer, Kind::Invoice, Kind::Hold, Kind::Card];
/// With what holds paid or overran on a later day than their own.
const BOOKED: &[Kind] = &[Kind::Deposit, Kind::Payout, Kind::Reversal, Kind::Hold, Kind::Model];
const CHARGED: &[Kind] = &[Kind::Card];
const RETURNED: &[Kind] = &[Kind::Reversal];

fn of_wallet(wallet: &WalletId) -> [Source; 6] {
    [
        (List::paid_from(wallet, true), SETTLED, true),
        (List::paid_from(wallet, false), PAID, true),
        (List::booked_into(wallet), BOOKED, true),
        (List::paid_into(wallet, true), SETTLED, false),
        (List::paid_into(wallet, false), RECEIVED, false),
        (List::returned_from(wallet), RETURNED, false),
    ]
}

fn of_account(account: &AccountId) -> [Source; 10] {
    [
        (List::paid_by(account, true), SETTLED, true),
        (List::paid_by(account, false), PAID, true),
        (List::booked_to(account), BOOKED, true),
        (List::holds_on(account), &[Kind::Hold], true),
        (List::calls_on(account), &[Kind::Model], true),
        (List::authorizations(account), &[Kind::X402], true),
        (List::charged_to(account), CHARGED, true),
        (List::paid_to(account, true), SETTLED, false),
        (List::paid_to(account, false), RECEIVED, false),
        (List::returned_by(account), RETURNED, false),
    ]
}

/// What uses a wallet's budget, whether or not it changes its balance.
fn reserved_from(wallet: &WalletId) -> [Source; 3] {
    [
        (List::holds_from(wallet), &[Kind::Hold], true),
        (List::calls_from(wallet), &[Kind::Model], true),
        (List::authorizations_from(wallet), &[Kind::X402], true),
    ]
}

fn of_key(key: &GrantId) -> [Source; 6] {
    [
        (List::settled_by(key), SETTLED, true),
        (List::holds_by(key, true), &[Kind::Hold], true),
        (List::holds_by(key, false), &[Kind::Hold], true),
        (List::calls_by(key), &[Kind::Model], true),
        (List::authorizations_by(key), &[Kind::X402], true),
        (List::returned_for(key), &[Kind::Reversal, Kind::Hold, Kind::Model], true),
    ]
}

impl Scope {
    fn under(grant: Grant) -> Self {
        Self {
            owner: grant.owner.clone(),
            wallets: Some(Vec::from_iter(grant.wallet().cloned())),
            sees_income: false,
            under: Some(grant),
            delegation: None,
        }
    }

    /// Lists that hold all of its lines. Under a key they hold the rest of the wallet's too.
    pub(super) fn lists(&self, book: Book, kind: Option<Kind>) -> Vec<List> {
        let Some(wallets) = &self.wallets else {
            return match &self.delegation {
                Some(of_card) => self.wanted([(List::charges(of_card), CHARGED, true)], kind),
                None => self.wanted(of_account(&self.owner), kind),
            };
        };
        let reserved = wallets.iter().filter(|_| book == Book::Activity).flat_map(reserved_from);
        self.wanted(wallets.iter().flat_map(of_wallet).chain(reserved), kind)
    }

    pub fn lists_of_key(&self, key: &GrantId, kind: Option<Kind>) -> Vec<List> {
        self.wanted(of_key(key), kind)
    }

    fn wanted(&self, sources: impl IntoIterator<Item = Source>, kind: Option<Kind>) -> Vec<List> {
        let is_wanted = |(_, kinds, is_spending): &Source| {
            (self.sees_income || *is_spending) && kind.is_none_or(|kind| kinds.contains(&kind))
        };
        sources.into_iter().filter(is_wanted).map(|(list, ..)| list).collect()
    }

    pub fn has_wallet(&self, wallet: Option<&WalletId>) -> bool {
        self.wallets.as_ref().is_none_or(|all| wallet.is_some_and(|it| all.contains(it)))
    }

    /// Whether it takes in what was spent under these grants.
    pub fn has_lineage(&self, lineage: &[GrantId]) -> bool {
        self.under.iter().map(|key| &key.id).chain(&self.delegation).all(|it| lineage.contains(it))
    }

    pub fn shows(&self, line: &Line) -> bool {
        let is_spent_here = line.spent_by.as_ref().is_some_and(|by| self.has_lineage(&by.lineage));
        line.account == self.owner
            && self.has_wallet(line.wallet.as_ref())
            && (self.sees_income || is_spent_here)
    }
}
