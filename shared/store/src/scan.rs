//! Reads the whole table, for the audit and the migration. Each item is read consistently, but a scan is no snapshot.

use std::collections::BTreeMap;

use jiff::Timestamp;
use purser_domain::{
    account::{Account, AccountKey, AddressPointer, KeyPointer, Session},
    alert::{Alert, AlertMails},
    approval::{Approval, PendingApprovals},
    authorization::Authorization,
    calendar::{Day, Period},
    card::{Card, TestCharge},
    cascade::{Cascade, CascadeStep},
    charge::{Charge, Marker},
    event::Event,
    funding::{Funding, SandboxTotal},
    grant::{ActiveDelegation, DelegateKey, Grant, RevealLink},
    hold::Hold,
    id::{AccountId, Address, AgentId, GrantId, Id, PlanId, WalletId},
    invoice::Invoice,
    lanes::{LANES_MAX, PASSING_LANE, Shares},
    made::Made,
    mail::{Mail, MailQuota},
    money::Total,
    payment::{Attempt, Payment},
    plan::{Agent, Burn, Holding, Plan, RemovedPlan, Reserved, TopUp},
    posting::CounterId,
    provider::Customer,
    reversal::Reversal,
    shortlist::Shortlisted,
    wallet::{Wallet, WalletSummary},
    webhook::{Delivery, Webhooks},
};
use serde::{Deserialize, Serialize};

use crate::{
    Fault, ItemKey, List, LocalSecret, PlayBalance, PlayNonce, Record, Store,
    counters::{
        AMOUNT, AVAILABLE, COUNT, CREDITS, FENCE, FENCED_VERSION, PASSES, PASSES_AT_FENCE,
        RESERVED, reservations_in, windows,
    },
    format,
    item::{Item, decode, figure},
    keys,
    migration::Migration,
};

/// Few enough to arrive well within a call's time-out.
const PAGE_ITEMS_MAX: i32 = 1_000;

pub struct Scanned {
    /// The item's key, as an operator would look it up.
    pub name: String,
    /// A fault if the item is unreadable.
    pub entry: Result<Entry, Fault>,
}

#[derive(Serialize, Deserialize)]
pub enum Entry {
    /// The item that gives the table's format and mode.
    Format,
    Account(AccountId),
    Key(AccountKey),
    CascadeStep(CascadeStep),
    Wallet(Wallet),
    WalletSummary(WalletSummary),
    Pocket(PocketCounter),
    Funding(Funding),
    Payment(Payment),
    Reversal(Box<Reversal>),
    Hold(Hold),
    Authorization(Box<Authorization>),
    Invoice(Invoice),
    Grant(Grant),
    Meter(Meter),
    Day(DayCounter),
    Shares(Shares),
    Event(Box<Event>),
    Approval(Approval),
    PendingApprovals(PendingApprovals),
    Delivery(Box<Delivery>),
    Charge(Charge),
    Burn(Burn),
    TopUp(TopUp),
    Credits(Holding, Total, Vec<Reserved>),
    Plan(PlanId, Owner),
    Agent(AgentId, Owner),
    /// How many card delegations an account has, or how many charges a grant.
    Length(Owner, usize),
    /// A local stack has discarded what expires before this time, by a clock that was set ahead.
    EarlyDiscard(Timestamp),
    /// A record that counts no money, and is part of something that must exist.
    PartOf(Owner),
    /// A record that counts no money, and stands alone.
    Other,
}

#[derive(Serialize, Deserialize)]
pub enum Owner {
    Account(AccountId),
    Wallet(WalletId),
    Grant(GrantId),
}

/// A lane's figures can be below zero, here and in the two that follow.
#[derive(Serialize, Deserialize)]
pub struct PocketCounter {
    pub wallet: WalletId,
    pub index: usize,
    pub available: i128,
    pub reserved: i128,
    pub fence: u64,
    pub outflow: BTreeMap<Period, i128>,
}

#[derive(Serialize, Deserialize)]
pub struct Meter {
    pub grant: GrantId,
    pub lane: usize,
    pub amount: i128,
    pub count: i128,
    pub reserved: i128,
    pub months: BTreeMap<Period, i128>,
    pub fence: u64,
    /// How many transactions have passed the fence, and how many had when a change last raised it.
    pub passes: u64,
    pub passes_at_fence: u64,
    /// The version of that change, or zero if it is not on record.
    pub fenced_version: u64,
}

#[derive(Serialize, Deserialize)]
pub struct DayCounter {
    pub grant: GrantId,
    pub day: Day,
    pub lane: usize,
    pub amount: i128,
    pub count: i128,
}

pub struct Scan {
    store: Store,
    after: Option<Item>,
    done: bool,
}

impl Store {
    pub fn scan(&self) -> Scan {
        self.scan_after(None)
    }

    pub(crate) fn scan_after(&self, key: Option<&ItemKey>) -> Scan {
        Scan { store: self.clone(), after: key.map(ItemKey::to_item), done: false }
    }
}

impl Scan {
    /// Refuses a table of another format or mode. After a fault, the next call asks for the same page.
    pub async fn next_page(&mut self) -> Result<Option<Vec<Scanned>>, Fault> {
        self.next_items().await?.map(|items| items.into_iter().map(scanned).collect()).transpose()
    }

    pub(crate) async fn next_items(&mut self) -> Result<Option<Vec<Item>>, Fault> {
        if self.done {
            return Ok(None);
        }
        if self.after.is_none() {
            self.store.check_format().await?;
        }
        let request = self
            .store
            .client
            .scan()
            .table_name(&*self.store.table)
            .consistent_read(true)
            .limit(PAGE_ITEMS_MAX)
            .set_exclusive_start_key(self.after.clone());
        let send = |_| async { request.clone().send().await.map_err(Fault::from) };
        let page = self.store.transact(send).await?;

        self.after = page.last_evaluated_key.filter(|key| !key.is_empty());
        self.done = self.after.is_none();
        Ok(Some(page.items.unwrap_or_default()))
    }
}

pub(crate) fn scanned(item: Item) -> Result<Scanned, Fault> {
    let key = ItemKey::of_item(&item)?;
    let name = key.to_string();
    let entry = entry(&key, item).and_then(|entry| {
        entry
            .ok_or_else(|| Fault::Broken(format!("item {name} has a key that Purser never writes")))
    });
    Ok(Scanned { name, entry })
}

/// `None` for an item that no request would ever read.
fn entry(key: &ItemKey, item: Item) -> Result<Option<Entry>, Fault> {
    if *key == format::key() {
        return Ok(Some(Entry::Format));
    }
    let account = |id| Entry::PartOf(Owner::Account(id));
    let wallet = |id| Entry::PartOf(Owner::Wallet(id));
    let grant = |id| Entry::PartOf(Owner::Grant(id));
    match key.kind() {
        Account::KIND => record(key, item, |it: Account| Entry::Account(it.id)),
        Wallet::KIND => record(key, item, Entry::Wallet),
        WalletSummary::KIND => record(key, item, Entry::WalletSummary),
        Funding::KIND => record(key, item, Entry::Funding),
        Payment::KIND => record(key, item, Entry::Payment),
        Reversal::KIND => record(key, item, |it| Entry::Reversal(Box::new(it))),
        Hold::KIND => record(key, item, Entry::Hold),
        Authorization::KIND => record(key, item, |it| Entry::Authorization(Box::new(it))),
        Invoice::KIND => record(key, item, Entry::Invoice),
        Grant::KIND => record(key, item, Entry::Grant),
        Event::KIND => record(key, item, |it| Entry::Event(Box::new(it))),
        Approval::KIND => record(key, item, Entry::Approval),
        PendingApprovals::KIND => record(key, item, Entry::PendingApprovals),
        Charge::KIND => record(key, item, Entry::Charge),
        Burn::KIND => record(key, item, Entry::Burn),
        TopUp::KIND => record(key, item, Entry::TopUp),
        AccountKey::KIND => record(key, item, Entry::Key),
        Shares::KIND => record(key, item, Entry::Shares),
        CascadeStep::KIND => record(key, item, Entry::CascadeStep),
        Cascade::KIND => record(key, item, |it: Cascade| account(it.account)),
        AddressPointer::KIND => record(key, item, |it: AddressPointer| account(it.account)),
        Made::KIND => record(key, item, |_: Made| Entry::Other),

        Agent::KIND => record(key, item, |it: Agent| Entry::Agent(it.id, Owner::Account(it.owner))),
        Alert::KIND => record(key, item, |it: Alert| grant(it.grant)),
        AlertMails::KIND => record(key, item, |it: AlertMails| account(it.account)),
        Delivery::KIND => record(key, item, |it| Entry::Delivery(Box::new(it))),
        Webhooks::KIND => record(key, item, |it: Webhooks| account(it.account)),
        RemovedPlan::KIND => record(key, item, |it: RemovedPlan| account(it.owner)),
        Card::KIND => record(key, item, |it: Card| account(it.customer.account)),
        Customer::KIND => record(key, item, |it: Customer| account(it.account)),
        MailQuota::KIND => record(key, item, |it: MailQuota| account(it.account)),
        Plan::KIND => {
            record(key, item, |it: Plan| Entry::Plan(it.id, Owner::Wallet(it.seller.wallet)))
        }
        SandboxTotal::KIND => record(key, item, |it: SandboxTotal| wallet(it.wallet)),
        RevealLink::KIND => record(key, item, |it: RevealLink| grant(it.grant)),
        ActiveDelegation::KIND => record(key, item, |it: ActiveDelegation| grant(it.grant)),
        Shortlisted::KIND => record(key, item, |it: Shortlisted| grant(it.grant)),
        DelegateKey::KIND => record(key, item, |mut it: DelegateKey| {
            it.lineage.pop().map_or(wallet(it.wallet), grant)
        }),

        Attempt::KIND => record(key, item, |_: Attempt| Entry::Other),
        Marker::KIND => record(key, item, |_: Marker| Entry::Other),
        KeyPointer::KIND => record(key, item, |_: KeyPointer| Entry::Other),
        LocalSecret::KIND => record(key, item, |it: LocalSecret| {
            it.early_discard().map_or(Entry::Other, Entry::EarlyDiscard)
        }),
        Mail::KIND => record(key, item, |_: Mail| Entry::Other),
        Migration::KIND => record(key, item, |_: Migration| Entry::Other),
        PlayBalance::KIND => record(key, item, |_: PlayBalance| Entry::Other),
        PlayNonce::KIND => record(key, item, |_: PlayNonce| Entry::Other),
        Session::KIND => record(key, item, |_: Session| Entry::Other),
        TestCharge::KIND => record(key, item, |_: TestCharge| Entry::Other),
        _ => counter(key, &item),
    }
}

fn record<T: Record>(
    key: &ItemKey,
    item: Item,
    entry: impl FnOnce(T) -> Entry,
) -> Result<Option<Entry>, Fault> {
    let record: T = decode(item)?;
    Ok((record.key() == *key).then(|| entry(record)))
}

/// A counter says what it counts only in its key.
pub(crate) enum Counted {
    Meter(GrantId, usize),
    Day(GrantId, Day, usize),
    Pocket(WalletId, usize),
    Credits(Holding),
    CardDelegations(AccountId),
    Charges(GrantId),
}

impl Counted {
    /// Reads what [`keys`] and [`List`] write.
    pub fn by(key: &ItemKey) -> Option<Self> {
        let lane_of = |rest: &[&str], end: usize| match rest {
            [] => Some(0),
            [lane] => lane.parse().ok().filter(|lane| *lane < end),
            _ => None,
        };
        let counted = match key.pk.split('#').collect::<Vec<_>>()[..] {
            ["meter", grant, ref lane @ ..] => {
                Self::Meter(GrantId::parse(grant)?, lane_of(lane, PASSING_LANE + 1)?)
            }
            ["day", grant, day, ref lane @ ..] => {
                let Period::Day(day) = Period::parse(day)? else { return None };
                Self::Day(GrantId::parse(grant)?, day, lane_of(lane, LANES_MAX)?)
            }
            ["pocket", wallet, index] => {
                Self::Pocket(WalletId::parse(wallet)?, lane_of(&[index], LANES_MAX)?)
            }
            ["credits", plan, buyer] => {
                Self::Credits(Holding { plan: PlanId::parse(plan)?, buyer: Address::parse(buyer)? })
            }
            ["length", "carded", account] => Self::CardDelegations(AccountId::parse(account)?),
            ["length", "charges", grant] => Self::Charges(GrantId::parse(grant)?),
            _ => return None,
        };
        let written_at = match &counted {
            Self::Meter(grant, lane) => keys::meter_in(grant, *lane),
            Self::Day(grant, day, lane) => keys::day_in(grant, *day, *lane),
            Self::Pocket(wallet, index) => keys::pocket(wallet, *index),
            Self::Credits(holding) => keys::credits(holding),
            Self::CardDelegations(account) => List::card_delegations(account).length_key(),
            Self::Charges(grant) => List::charges(grant).length_key(),
        };
        (written_at == *key).then_some(counted)
    }

    /// Whose lane it is, if it is one.
    pub fn counter(self) -> Option<CounterId> {
        match self {
            Self::Meter(grant, _) | Self::Day(grant, ..) => Some(CounterId::Grant(grant)),
            Self::Pocket(wallet, _) => Some(CounterId::Wallet(wallet)),
            Self::Credits(_) | Self::CardDelegations(_) | Self::Charges(_) => None,
        }
    }
}

fn counter(key: &ItemKey, item: &Item) -> Result<Option<Entry>, Fault> {
    let Some(counted) = Counted::by(key) else { return Ok(None) };
    let item = Some(item);
    Ok(Some(match counted {
        Counted::Meter(grant, lane) => Entry::Meter(Meter {
            grant,
            lane,
            amount: figure(item, AMOUNT)?,
            count: figure(item, COUNT)?,
            reserved: figure(item, RESERVED)?,
            months: windows(item)?,
            fence: figure(item, FENCE)?,
            passes: figure(item, PASSES)?,
            passes_at_fence: figure(item, PASSES_AT_FENCE)?,
            fenced_version: figure(item, FENCED_VERSION)?,
        }),
        Counted::Day(grant, day, lane) => Entry::Day(DayCounter {
            grant,
            day,
            lane,
            amount: figure(item, AMOUNT)?,
            count: figure(item, COUNT)?,
        }),
        Counted::Pocket(wallet, index) => Entry::Pocket(PocketCounter {
            wallet,
            index,
            available: figure(item, AVAILABLE)?,
            reserved: figure(item, RESERVED)?,
            fence: figure(item, FENCE)?,
            outflow: windows(item)?,
        }),
        Counted::Credits(holding) => {
            Entry::Credits(holding, figure(item, CREDITS)?, reservations_in(item)?)
        }
        Counted::CardDelegations(id) => Entry::Length(Owner::Account(id), figure(item, COUNT)?),
        Counted::Charges(id) => Entry::Length(Owner::Grant(id), figure(item, COUNT)?),
    }))
}
