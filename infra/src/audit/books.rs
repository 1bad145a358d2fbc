//! Which items are checked together. An item is filed in every book that it bears on.

use std::{collections::BTreeMap, fmt};

use anyhow::Result;
use jiff::Timestamp;
use purser_domain::{
    accounts::account::AccountKey,
    books::{
        event::{Event, Subject},
        reversal::Reversal,
    },
    cards::{
        charge::Charge,
        plan::{Burn, Holding, Reserved, TopUp},
    },
    grants::grant::Grant,
    id::{AccountId, ApprovalId, CardId, GrantId, KeyId, PaymentId, WalletId},
    money::Total,
    rules::{lanes::Shares, posting::CounterId},
    spending::{
        approval::{Approval, PendingApprovals},
        authorization::Authorization,
        hold::Hold,
        invoice::Invoice,
        payment::Payment,
        terms::TermsSeen,
    },
    wallets::{
        funding::Funding,
        wallet::{Party, Wallet, WalletSummary},
    },
};
use purser_store::scan::{DayCounter, Entry, Meter, Owner, PocketCounter};
use serde::{Deserialize, Serialize};

use super::{brief::BriefPayment, sorter::Sorter};

/// What a book is about.
#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Title {
    Account(AccountId),
    Wallet(WalletId),
    Grant(GrantId),
    Credits(Holding),
    /// An account key, and what it made and spent.
    Key(KeyId),
    Card(AccountId, CardId),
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
            Self::Card(account, id) => write!(f, "card {id} of {account}"),
            Self::Key(id) => write!(f, "key {id}"),
            Self::Payment(id) => write!(f, "payment {id}"),
        }
    }
}

/// For the event of a grant that an account key made.
fn maker_of_grant(event: &Event) -> Option<KeyId> {
    let makes_grant = matches!(event.subject, Subject::Grant(_)) && event.before.is_none();
    event.actor.account_key().filter(|_| makes_grant)
}

fn titles(entry: &Entry) -> Vec<Title> {
    let wallet = |party: &Party| Title::Wallet(party.wallet.clone());
    let grants = |terms: &TermsSeen| terms.lineage().into_iter().map(Title::Grant);
    match entry {
        Entry::PartOf(owner)
        | Entry::Length(owner, _)
        | Entry::Plan(_, owner)
        | Entry::Agent(_, owner) => vec![match owner {
            Owner::Account(id) => Title::Account(id.clone()),
            Owner::Wallet(id) => Title::Wallet(id.clone()),
            Owner::Grant(id) => Title::Grant(id.clone()),
        }],
        Entry::Account(id) => vec![Title::Account(id.clone())],
        Entry::Wallet(it) => vec![Title::Wallet(it.id.clone()), Title::Account(it.account.clone())],
        Entry::Key(it) => [&it.id]
            .into_iter()
            .chain(&it.created_by)
            .cloned()
            .map(Title::Key)
            .chain([Title::Account(it.account.clone())])
            .collect(),
        Entry::Delivery(it) => vec![Title::Account(it.account.clone())],
        Entry::CascadeStep(it) => {
            let delegate = it.maker.delegate().map(Title::Grant);
            Vec::from_iter(delegate.or(it.maker.account_key().map(Title::Key)))
        }
        Entry::WalletSummary(it) => vec![Title::Wallet(it.id.clone())],
        Entry::Pocket(it) => vec![Title::Wallet(it.wallet.clone())],
        Entry::Shares(it) => vec![match &it.counter {
            CounterId::Grant(id) => Title::Grant(id.clone()),
            CounterId::Wallet(id) => Title::Wallet(id.clone()),
        }],
        Entry::Funding(it) => vec![wallet(&it.wallet)],
        Entry::Payment(it) => grants(&it.terms)
            .chain(it.payer.iter().map(wallet))
            .chain([wallet(&it.payee), Title::Payment(it.id.clone())])
            .chain(it.spender.key.clone().map(Title::Key))
            .collect(),
        Entry::Hold(it) => grants(&it.reservation.terms)
            .chain([wallet(&it.payer), Title::Payment(PaymentId::paying(&it.id))])
            .chain(it.spender.key.clone().map(Title::Key))
            .collect(),
        Entry::Authorization(it) => {
            grants(&it.reservation.terms).chain([wallet(&it.payer)]).collect()
        }
        Entry::Reversal(it) => [&it.from]
            .into_iter()
            .chain(&it.to)
            .map(wallet)
            .chain([Title::Payment(it.payment.clone())])
            .chain(it.card.iter().map(|card| Title::Credits(card.holding.clone())))
            .collect(),
        Entry::Invoice(it) => vec![wallet(&it.payee), Title::Payment(PaymentId::paying(&it.id))],
        Entry::Grant(it) => {
            let source =
                it.wallet().cloned().map_or(Title::Account(it.owner.clone()), Title::Wallet);
            let maker = it.created_by.clone().map(Title::Key);
            it.lineage().into_iter().map(Title::Grant).chain([source]).chain(maker).collect()
        }
        Entry::Meter(Meter { grant: id, .. })
        | Entry::Day(DayCounter { grant: id, .. })
        | Entry::Approval(Approval { grant: id, .. })
        | Entry::PendingApprovals(PendingApprovals { grant: id, .. }) => {
            vec![Title::Grant(id.clone())]
        }
        Entry::Event(it) => [match &it.subject {
            Subject::Grant(grant) => Title::Grant(grant.id.clone()),
            Subject::Approval(approval) => Title::Grant(approval.grant.clone()),
            Subject::Policy { wallet: of, .. } | Subject::Freeze { wallet: of, .. } => wallet(of),
            Subject::Key(_)
            | Subject::Webhook { .. }
            | Subject::ModelProvider(_)
            | Subject::Account { .. } => Title::Account(it.subject.owner().clone()),
        }]
        .into_iter()
        .chain(maker_of_grant(it).map(Title::Key))
        .collect(),
        Entry::Charge(it) => grants(&it.reservation.terms)
            .chain([wallet(&it.seller), Title::Credits(it.holding.clone())])
            .chain(
                (it.rest.is_some() || it.declines_seen.is_some())
                    .then(|| Title::Card(it.customer.account.clone(), it.card.clone())),
            )
            .chain([Title::Payment(PaymentId::paying(&it.id))])
            .collect(),
        Entry::Burn(Burn { holding, .. })
        | Entry::TopUp(TopUp { holding, .. })
        | Entry::Credits(holding, ..) => vec![Title::Credits(holding.clone())],
        Entry::Format | Entry::EarlyDiscard(_) | Entry::Other => Vec::new(),
        // These are checked apart from the books.
        Entry::Sum(_) | Entry::Receipt(_) | Entry::Watermark(_) => Vec::new(),
    }
}

/// Why an item is in a book. The sorter orders by these names, so a book's head comes first.
#[derive(Serialize, Deserialize)]
enum Place {
    /// It is what the book is about.
    Head,
    /// It belongs to the head, and has this name to be reported by if there is none.
    Part(String),
    /// The book needs no head.
    Peer,
}

fn place(title: &Title, name: &str, entry: &Entry) -> Place {
    match (title, entry) {
        (Title::Account(_), Entry::Account(_))
        | (Title::Wallet(_), Entry::Wallet(_))
        | (Title::Payment(_), Entry::Payment(_)) => Place::Head,
        (Title::Grant(id), Entry::Grant(grant)) if grant.id == *id => Place::Head,
        (Title::Account(_) | Title::Wallet(_) | Title::Grant(_), _) => Place::Part(name.into()),
        (Title::Credits(_) | Title::Card(..) | Title::Key(_) | Title::Payment(_), _) => Place::Peer,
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
        titles
            .iter()
            .try_for_each(|title| self.sorter.push(title, &(place(title, name, entry), entry)))
    }

    /// How many entries the books have in all.
    pub fn filed(&self) -> usize {
        self.filed
    }

    pub fn open_each(self, visit: impl FnMut(Title, Book) -> Result<()>) -> Result<()> {
        self.sorter.for_each_group::<_, (Place, Entry), _>(visit)
    }
}

/// Everything that was filed under one title.
#[derive(Default)]
pub struct Book {
    pub entries: usize,
    /// Whether the account, wallet, grant or payment of the title exists.
    pub has_head: bool,
    /// The names of the items that belong to a missing head.
    pub orphans: Vec<String>,
    pub keys: Vec<AccountKey>,
    /// A cascade has reached the key, and not yet stopped all that it made.
    pub is_in_cascade: bool,
    pub wallets: Vec<Wallet>,
    pub summary: Option<WalletSummary>,
    pub pockets: Vec<PocketCounter>,
    pub fundings: Vec<Funding>,
    /// Only in its own book, where it is not among `payments`.
    pub payment: Option<Payment>,
    pub payments: Vec<BriefPayment>,
    pub reversals: Vec<Reversal>,
    pub holds: Vec<Hold>,
    pub authorizations: Vec<Authorization>,
    pub invoices: Vec<Invoice>,
    pub grants: Vec<Grant>,
    /// One for each lane that has been written.
    pub meters: Vec<Meter>,
    pub shares: Option<Shares>,
    pub days: Vec<DayCounter>,
    pub events: Vec<Event>,
    pub approvals: Vec<Approval>,
    pub pending_approvals: BTreeMap<ApprovalId, Timestamp>,
    pub charges: Vec<Charge>,
    pub burns: Vec<Burn>,
    pub top_up: Option<TopUp>,
    pub credits: Total,
    pub reserved: Vec<Reserved>,
    /// As counted: an account's card delegations, or a grant's charges.
    pub length: usize,
}

impl Extend<(Place, Entry)> for Book {
    fn extend<I: IntoIterator<Item = (Place, Entry)>>(&mut self, entries: I) {
        for (place, entry) in entries {
            let is_head = matches!(place, Place::Head);
            self.entries += 1;
            self.has_head |= is_head;
            if let Place::Part(name) = place
                && !self.has_head
            {
                self.orphans.push(name);
            }
            match entry {
                Entry::Key(key) => self.keys.push(key),
                Entry::CascadeStep(_) => self.is_in_cascade = true,
                Entry::Wallet(wallet) => self.wallets.push(wallet),
                Entry::WalletSummary(summary) => self.summary = Some(summary),
                Entry::Pocket(pocket) => self.pockets.push(pocket),
                Entry::Funding(funding) => self.fundings.push(funding),
                Entry::Payment(payment) if is_head => self.payment = Some(payment),
                Entry::Payment(payment) => self.payments.push(payment.into()),
                Entry::Reversal(it) => self.reversals.push(*it),
                Entry::Hold(hold) => self.holds.push(hold),
                Entry::Authorization(it) => self.authorizations.push(*it),
                Entry::Invoice(invoice) => self.invoices.push(invoice),
                Entry::Grant(grant) => self.grants.push(grant),
                Entry::Meter(meter) => self.meters.push(meter),
                Entry::Shares(shares) => self.shares = Some(shares),
                Entry::Day(day) => self.days.push(day),
                Entry::Event(event) => self.events.push(*event),
                Entry::Approval(approval) => self.approvals.push(approval),
                Entry::PendingApprovals(list) => self.pending_approvals = list.expiries,
                Entry::Charge(charge) => self.charges.push(charge),
                Entry::Burn(burn) => self.burns.push(burn),
                Entry::TopUp(top_up) => self.top_up = Some(top_up),
                Entry::Credits(_, credits, reserved) => {
                    (self.credits, self.reserved) = (credits, reserved)
                }
                Entry::Length(_, length) => self.length = length,
                Entry::Plan(..)
                | Entry::Agent(..)
                | Entry::EarlyDiscard(_)
                | Entry::Delivery(_)
                | Entry::Sum(_)
                | Entry::Receipt(_)
                | Entry::Watermark(_) => {}
                Entry::Format | Entry::Account(_) | Entry::PartOf(_) | Entry::Other => {}
            }
        }
    }
}
