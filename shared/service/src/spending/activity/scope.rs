//! Whose lines a reader sees, and which lists hold them.

use purser_domain::{
    activity::{Kind, Line},
    grant::Grant,
    id::{AccountId, GrantId, WalletId},
    permission::Permission,
};
use purser_store::List;

use super::{Book, Filter};
use crate::{
    Result, Thing, accounts::auth::Principal, grants::delegates::Intent, platform::work::Work,
};

/// A larger tree is read from its wallet's lists, rather than from four lists for each key.
const KEYS_READ_APART_MAX: usize = 8;

pub(super) struct Scope {
    /// Whose wallets they are.
    owner: AccountId,
    /// `None` for all of them, and the account's cards.
    wallets: Option<Vec<WalletId>>,
    /// A grantee and a delegate key see only what was spent.
    sees_income: bool,
    /// Only what was spent under this key,
    under: Option<GrantId>,
    /// with the keys of its tree, if they are few.
    keys: Option<Vec<GrantId>>,
}

impl Work {
    pub(super) async fn scope_of(&self, who: &Principal, filter: &Filter) -> Result<Scope> {
        let member = match (who, &filter.delegate) {
            (Principal::Delegate(own), asked)
                if asked.as_ref().is_none_or(|id| *id == own.grant().id) =>
            {
                return self.scope_under(own.grant()).await;
            }
            (Principal::Member(member), None) => member,
            (_, asked) => {
                let id = asked.as_ref().ok_or(Thing::Delegate)?;
                return self
                    .scope_under(&self.managed_delegate(who, id, Intent::Oversee).await?.0)
                    .await;
            }
        };
        let (owner, wallets) = match &filter.wallet {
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
            keys: None,
        })
    }

    async fn scope_under(&self, grant: &Grant) -> Result<Scope> {
        let descendants = [List::descendants(&grant.id, grant.ancestors.len())];
        let below = self.chunk::<Grant>(&descendants, None, KEYS_READ_APART_MAX).await?;
        let keys = below.records.into_iter().map(|(_, key)| key.id).chain([grant.id.clone()]);
        Ok(Scope {
            owner: grant.owner.clone(),
            wallets: Some(Vec::from_iter(grant.wallet().cloned())),
            sees_income: false,
            under: Some(grant.id.clone()),
            keys: below.next.is_none().then(|| keys.collect()),
        })
    }
}

/// A list, the kinds of line that it can give, and whether any of them is the paying side's.
type Source = (List, &'static [Kind], bool);

const SETTLED: &[Kind] = &[Kind::Settlement];
const PAID: &[Kind] = &[Kind::Transfer, Kind::Invoice];
const RECEIVED: &[Kind] = &[Kind::Transfer, Kind::Invoice, Kind::Hold, Kind::Card];
const BOOKED: &[Kind] = &[Kind::Deposit, Kind::Payout, Kind::Reversal];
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

fn of_account(account: &AccountId) -> [Source; 9] {
    [
        (List::paid_by(account, true), SETTLED, true),
        (List::paid_by(account, false), PAID, true),
        (List::booked_to(account), BOOKED, true),
        (List::holds_on(account), &[Kind::Hold], true),
        (List::authorizations(account), &[Kind::X402], true),
        (List::charged_to(account), &[Kind::Card], true),
        (List::paid_to(account, true), SETTLED, false),
        (List::paid_to(account, false), RECEIVED, false),
        (List::returned_by(account), RETURNED, false),
    ]
}

fn of_key(key: &GrantId) -> [Source; 4] {
    [
        (List::settled_by(key), SETTLED, true),
        (List::holds_by(key), &[Kind::Hold], true),
        (List::authorizations_by(key), &[Kind::X402], true),
        (List::returned_for(key), RETURNED, true),
    ]
}

impl Scope {
    pub fn lists(&self, book: Book, kind: Option<Kind>) -> Vec<List> {
        let sources: Vec<Source> = match (&self.keys, &self.wallets) {
            (Some(keys), _) => keys.iter().flat_map(of_key).collect(),
            (None, None) => of_account(&self.owner).into(),
            (None, Some(wallets)) => {
                let mut sources = Vec::from_iter(wallets.iter().flat_map(of_wallet));
                if book == Book::Activity {
                    sources.push((List::holds_on(&self.owner), &[Kind::Hold], true));
                    let signed = |wallet| -> Source {
                        (List::authorizations_from(wallet), &[Kind::X402], true)
                    };
                    sources.extend(wallets.iter().map(signed));
                }
                sources
            }
        };
        let is_wanted = |(_, kinds, is_spending): &Source| {
            (self.sees_income || *is_spending) && kind.is_none_or(|kind| kinds.contains(&kind))
        };
        sources.into_iter().filter(is_wanted).map(|(list, ..)| list).collect()
    }

    pub fn shows(&self, line: &Line) -> bool {
        let is_in_reach =
            |wallets: &Vec<WalletId>| line.wallet.as_ref().is_some_and(|it| wallets.contains(it));
        let is_spent_here = line
            .spent_by
            .as_ref()
            .is_some_and(|by| self.under.as_ref().is_none_or(|key| by.lineage.contains(key)));
        line.account == self.owner
            && self.wallets.as_ref().is_none_or(is_in_reach)
            && (self.sees_income || is_spent_here)
    }
}
