//! What each item of a scan is.

use jiff::Timestamp;
use purser_domain::{
    accounts::{
        account::{Account, AccountKey, AddressPointer, KeyPointer, Session},
        provider::Customer,
    },
    books::{
        event::Event,
        reversal::Reversal,
        sum::{Receipt, Sum},
        watermark::Watermark,
    },
    cards::{
        card::{Card, TestCharge},
        charge::{Charge, Marker},
        plan::{Agent, Burn, Holding, Plan, RemovedPlan, Reserved, TopUp},
        shortlist::Shortlisted,
    },
    cascades::{
        cascade::{Cascade, CascadeStep},
        made::Made,
    },
    grants::{
        grant::Grant,
        lookup::{ActiveDelegation, DelegateKey, RevealLink},
    },
    id::{AccountId, AgentId, GrantId, PlanId, WalletId},
    models::provider::{ModelProvider, ProviderNames},
    money::Total,
    notifications::{
        alert::{Alert, AlertMails},
        mail::{Mail, MailQuota},
        webhook::{Delivery, Webhooks},
    },
    rules::lanes::Shares,
    spending::{
        approval::{Approval, PendingApprovals},
        authorization::Authorization,
        hold::{Hold, LateEnding},
        invoice::Invoice,
        payment::{Attempt, Payment},
        refused::RefusedSpend,
    },
    wallets::{
        funding::{Funding, SandboxTotal},
        wallet::{Wallet, WalletSummary},
    },
};
use serde::{Deserialize, Serialize};

use super::figures::{DayCounter, Meter, PocketCounter};
use crate::{
    Fault, ItemKey, LocalSecret, PlayBalance, PlayNonce, Record, UnfinishedCarryOver,
    counters::{COUNT, CREDITS, Counted, reservations_in},
    format,
    item::{Item, decode, figure},
    migration::Migration,
};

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
    Sum(Sum),
    Receipt(Receipt),
    Watermark(Watermark),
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

/// `None` for an item that no request would ever read.
pub(super) fn entry(key: &ItemKey, item: Item) -> Result<Option<Entry>, Fault> {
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
        Sum::KIND => record(key, item, Entry::Sum),
        Receipt::KIND => record(key, item, Entry::Receipt),
        Watermark::KIND => record(key, item, Entry::Watermark),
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
        RefusedSpend::KIND => record(key, item, |it: RefusedSpend| account(it.owner)),
        AlertMails::KIND => record(key, item, |it: AlertMails| account(it.account)),
        Delivery::KIND => record(key, item, |it| Entry::Delivery(Box::new(it))),
        Webhooks::KIND => record(key, item, |it: Webhooks| account(it.account)),
        ModelProvider::KIND => record(key, item, |it: ModelProvider| account(it.account)),
        ProviderNames::KIND => record(key, item, |it: ProviderNames| account(it.account)),
        RemovedPlan::KIND => record(key, item, |it: RemovedPlan| account(it.owner)),
        Card::KIND => record(key, item, |it: Card| account(it.customer.account)),
        Customer::KIND => record(key, item, |it: Customer| account(it.account)),
        MailQuota::KIND => record(key, item, |it: MailQuota| account(it.account)),
        Plan::KIND => {
            record(key, item, |it: Plan| Entry::Plan(it.id, Owner::Wallet(it.seller.wallet)))
        }
        LateEnding::KIND => record(key, item, |it: LateEnding| wallet(it.payer.wallet)),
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
        UnfinishedCarryOver::KIND => record(key, item, |_: UnfinishedCarryOver| Entry::Other),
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

fn counter(key: &ItemKey, item: &Item) -> Result<Option<Entry>, Fault> {
    let Some(counted) = Counted::by(key) else { return Ok(None) };
    let item = Some(item);
    Ok(Some(match counted {
        Counted::Meter(grant, lane) => Entry::Meter(Meter::read(grant, lane, item)?),
        Counted::Day(grant, day, lane) => Entry::Day(DayCounter::read(grant, day, lane, item)?),
        Counted::Pocket(wallet, lane) => Entry::Pocket(PocketCounter::read(wallet, lane, item)?),
        Counted::Credits(holding) => {
            Entry::Credits(holding, figure(item, CREDITS)?, reservations_in(item)?)
        }
        Counted::CardDelegations(id) => Entry::Length(Owner::Account(id), figure(item, COUNT)?),
        Counted::Charges(id) => Entry::Length(Owner::Grant(id), figure(item, COUNT)?),
    }))
}
