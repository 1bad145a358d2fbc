//! Which items are checked together. An item is filed in every book that it bears on.

use std::fmt;

use anyhow::Result;
use purser_domain::{
    card::Charge,
    event::{Event, Subject},
    grant::Grant,
    hold::Hold,
    id::{AccountId, GrantId, PaymentId, WalletId},
    invoice::Invoice,
    ledger::TermsSeen,
    money::Total,
    payment::{Funding, Payment},
    plan::{Burn, Holding, TopUp},
    wallet::{Party, Wallet},
};
use purser_store::scan::{DayCounter, Entry, Meter, Owner, PocketCounter};
use serde::{Deserialize, Serialize};

use super::sorter::Sorter;

/// What a book is about.
#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Title {
    Account(AccountId),
    Wallet(WalletId),
    Grant(GrantId),
    Credits(Holding),
    /// A payment, and the thing that it pays or would pay.
    Payment(PaymentId),
}

impl fmt::Display for Title {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Account(id) => write!(f, "account {id}"),
            Self::Wallet(id) => write!(f, "wallet {id}"),
            Self::Grant(id) => write!(f, "grant {id}"),
            Self::Credits(Holding { plan, buyer }) => write!(f, "credits of {buyer} on {plan}"),
            Self::Payment(id) => write!(f, "payment {id}"),
        }
    }
}

fn titles(entry: &Entry) -> Vec<Title> {
    let wallet = |party: &Party| Title::Wallet(party.wallet.clone());
    let grants = |terms: &TermsSeen| terms.lineage().into_iter().map(Title::Grant);
    match entry {
        Entry::PartOf(owner) | Entry::Length(owner, _) => vec![match owner {
            Owner::Account(id) => Title::Account(id.clone()),
            Owner::Wallet(id) => Title::Wallet(id.clone()),
            Owner::Grant(id) => Title::Grant(id.clone()),
        }],
        Entry::Account(id) => vec![Title::Account(id.clone())],
        Entry::Wallet(it) => vec![Title::Wallet(it.id.clone()), Title::Account(it.account.clone())],
        Entry::Pocket(it) => vec![Title::Wallet(it.wallet.clone())],
        Entry::Funding(it) => vec![wallet(&it.wallet)],
        Entry::Payment(it) => grants(&it.terms)
            .chain(it.payer.iter().map(wallet))
            .chain([wallet(&it.payee), Title::Payment(it.id.clone())])
            .collect(),
        Entry::Hold(it) => grants(&it.reservation.terms)
            .chain([wallet(&it.payer), Title::Payment(PaymentId::paying(&it.id))])
            .collect(),
        Entry::Invoice(it) => vec![wallet(&it.payee), Title::Payment(PaymentId::paying(&it.id))],
        Entry::Grant(it) => {
            let source =
                it.wallet().cloned().map_or(Title::Account(it.owner.clone()), Title::Wallet);
            it.lineage().into_iter().map(Title::Grant).chain([source]).collect()
        }
        Entry::Meter(Meter { grant: id, .. }) | Entry::Day(DayCounter { grant: id, .. }) => {
            vec![Title::Grant(id.clone())]
        }
        Entry::Event(it) => vec![match &it.subject {
            Subject::Grant(grant) => Title::Grant(grant.id.clone()),
            Subject::Approval(approval) => Title::Grant(approval.grant.clone()),
            Subject::Policy { wallet: of, .. } | Subject::Freeze { wallet: of, .. } => wallet(of),
            Subject::Key(key) => Title::Account(key.account.clone()),
        }],
        Entry::Charge(it) => grants(&it.reservation.terms)
            .chain([wallet(&it.seller), Title::Credits(it.holding.clone())])
            .chain([Title::Payment(PaymentId::paying(&it.id))])
            .collect(),
        Entry::Burn(Burn { holding, .. })
        | Entry::TopUp(TopUp { holding, .. })
        | Entry::Credits(holding, _) => vec![Title::Credits(holding.clone())],
        Entry::Other => Vec::new(),
    }
}

#[derive(Default)]
pub struct Books {
    sorter: Sorter,
    filed: usize,
}

impl Books {
    pub fn file(&mut self, name: &str, entry: &Entry) -> Result<()> {
        let mut titles = titles(entry);
        titles.sort();
        titles.dedup();
        self.filed += titles.len();
        titles.iter().try_for_each(|title| self.sorter.push(title, &(name, entry)))
    }

    /// How many entries the books have in all.
    pub fn filed(&self) -> usize {
        self.filed
    }

    pub fn open_each(self, visit: impl FnMut(Title, Book) -> Result<()>) -> Result<()> {
        self.sorter.for_each_group(visit)
    }
}

/// Everything that was filed under one title.
#[derive(Default)]
pub struct Book {
    /// Of every item in it.
    pub names: Vec<String>,
    pub has_account: bool,
    pub wallets: Vec<Wallet>,
    pub pockets: Vec<PocketCounter>,
    pub fundings: Vec<Funding>,
    pub payments: Vec<Payment>,
    pub holds: Vec<Hold>,
    pub invoices: Vec<Invoice>,
    pub grants: Vec<Grant>,
    pub meter: Option<Meter>,
    pub days: Vec<DayCounter>,
    pub events: Vec<Event>,
    pub charges: Vec<Charge>,
    pub burns: Vec<Burn>,
    pub top_up: Option<TopUp>,
    pub credits: Total,
    /// As counted: an account's card delegations, or a grant's charges.
    pub length: usize,
}

impl Extend<(String, Entry)> for Book {
    fn extend<I: IntoIterator<Item = (String, Entry)>>(&mut self, entries: I) {
        for (name, entry) in entries {
            self.names.push(name);
            match entry {
                Entry::Account(_) => self.has_account = true,
                Entry::Wallet(wallet) => self.wallets.push(wallet),
                Entry::Pocket(pocket) => self.pockets.push(pocket),
                Entry::Funding(funding) => self.fundings.push(funding),
                Entry::Payment(payment) => self.payments.push(payment),
                Entry::Hold(hold) => self.holds.push(hold),
                Entry::Invoice(invoice) => self.invoices.push(invoice),
                Entry::Grant(grant) => self.grants.push(grant),
                Entry::Meter(meter) => self.meter = Some(meter),
                Entry::Day(day) => self.days.push(day),
                Entry::Event(event) => self.events.push(*event),
                Entry::Charge(charge) => self.charges.push(charge),
                Entry::Burn(burn) => self.burns.push(burn),
                Entry::TopUp(top_up) => self.top_up = Some(top_up),
                Entry::Credits(_, credits) => self.credits = credits,
                Entry::Length(_, length) => self.length = length,
                Entry::PartOf(_) | Entry::Other => {}
            }
        }
    }
}
