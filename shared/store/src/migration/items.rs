//! Converts one item. It may have been converted before, and may have changed since it was scanned.

use jiff::Timestamp;
use purser_domain::{
    accounts::{
        account::{Account, AccountKey, AddressPointer, Extent},
        permission::Permission,
    },
    books::{event::Event, reversal::Reversal},
    cards::{
        card::Card,
        charge::Charge,
        plan::{Agent, Plan},
    },
    cascades::cascade::Cascade,
    grants::grant::{Grant, Holder, Status, SupersededKey},
    id::WalletId,
    notifications::{mail::Mail, webhook::Delivery},
    spending::{
        approval::{Approval, PendingApprovals},
        authorization::Authorization,
        hold::{Hold, OnExpiry, Overrun},
        invoice::Invoice,
        payment::Payment,
    },
    wallets::{
        funding::Funding,
        wallet::{Wallet, WalletSummary},
    },
};

use super::{Migration, approvals, captures, makers, reversals, windows};
use crate::{
    Fault, ItemKey, Record, Store, Unit,
    item::{Item, OP, decode, number, string},
    lists,
    scan::{self, Entry},
    unit::stored,
};

pub(super) async fn convert(store: &Store, item: &Item, run: &Migration) -> Result<(), Fault> {
    match ItemKey::of_item(item)?.kind() {
        Account::KIND => point_at(store, &decode(item.clone())?).await,
        AccountKey::KIND => rewrite(store, item, key).await,
        Agent::KIND => rewrite(store, item, agent).await,
        Approval::KIND => rewrite(store, item, decode::<Approval>).await,
        Authorization::KIND => rewrite(store, item, decode::<Authorization>).await,
        Card::KIND => rewrite(store, item, decode::<Card>).await,
        Cascade::KIND if item.contains_key("key") => makers::carry_on_cascade(store, item).await,
        Charge::KIND => rewrite(store, item, decode::<Charge>).await,
        Delivery::KIND => rewrite(store, item, decode::<Delivery>).await,
        Event::KIND => {
            rewrite(store, item, decode::<Event>).await?;
            makers::learn_from_event(store, &decode(item.clone())?, run).await
        }
        Funding::KIND => rewrite(store, item, decode::<Funding>).await,
        Grant::KIND => rewrite(store, item, |item| grant(item, run)).await,
        Hold::KIND => {
            rewrite(store, item, hold).await?;
            makers::learn_from_hold(store, &decode(item.clone())?).await
        }
        Invoice::KIND => rewrite(store, item, decode::<Invoice>).await,
        Mail::KIND => rewrite(store, item, decode::<Mail>).await,
        Payment::KIND => {
            rewrite(store, item, decode::<Payment>).await?;
            let payment = decode(item.clone())?;
            reversals::show_on_what_was_paid(store, &payment).await?;
            captures::date_hold(store, &payment).await
        }
        PendingApprovals::KIND if run.has_format_1 => {
            approvals::count_in_tree(store, &decode(item.clone())?).await
        }
        Plan::KIND => rewrite(store, item, decode::<Plan>).await,
        Reversal::KIND => rewrite(store, item, decode::<Reversal>).await,
        Wallet::KIND => {
            rewrite(store, item, wallet).await?;
            summarise(store, &wallet(item.clone())?.id).await
        }
        _ => match scan::scanned(item.clone())?.entry? {
            Entry::Meter(meter) => windows::seed(store, &meter.grant, meter.lane).await,
            _ => Ok(()),
        },
    }
}

/// Stores the record that `read` makes of an item, in today's lists, unless it is stored so already.
async fn rewrite<T: Record>(
    store: &Store,
    scanned: &Item,
    read: impl Fn(Item) -> Result<T, Fault>,
) -> Result<(), Fault> {
    let key = &ItemKey::of_item(scanned)?;
    let converted = &|mut item: Item| {
        item.remove(OP);
        let record = read(item.clone())?;
        if record.key() != *key {
            return Err(Fault::Broken("its key is not that of its record".into()));
        }
        let wanted = stored(&record, lists::late_attributes(&record, &item))?;
        Ok((wanted != item).then_some(wanted))
    };
    if converted(scanned.clone())?.is_none() {
        return Ok(());
    }
    let rewriting = |unit: Unit| async move {
        if let Some(item) = unit.item(key.clone()).await?.map(converted).transpose()?.flatten() {
            unit.put(key.clone(), item);
        }
        Ok(())
    };
    store.transact(rewriting).await
}

async fn point_at(store: &Store, account: &Account) -> Result<(), Fault> {
    let pointer = &AddressPointer { address: account.address.clone(), account: account.id.clone() };
    let pointing = |unit: Unit| async move {
        if unit.item(pointer.key()).await?.is_none() { unit.save(pointer) } else { Ok(()) }
    };
    store.transact(pointing).await
}

/// Whoever held the thirteen permissions of format 1 was taken to hold all later ones.
pub(super) fn key(item: Item) -> Result<AccountKey, Fault> {
    let was_cascaded = item.contains_key("cascaded");
    let mut key: AccountKey = decode(item)?;
    key.cascade = key.cascade.or(was_cascaded.then_some(Extent::End));
    let mut of_format_1 = Permission::ALL.iter().filter(|it| **it <= Permission::CardsPay);
    if of_format_1.all(|permission| key.permissions.contains(permission)) {
        key.permissions.extend(Permission::ALL);
    }
    Ok(key)
}

/// A delegate had one superseded key at most, and format 1 did not end the holds below an ended grant.
pub(super) fn grant(item: Item, run: &Migration) -> Result<Grant, Fault> {
    let superseded = item.get("holder").and_then(|holder| {
        let old = holder.as_m().ok()?.get("key")?.as_m().ok()?.get("superseded")?;
        old.as_m().ok().cloned().map(serde_dynamo::from_item::<_, SupersededKey>)
    });
    let superseded = superseded.transpose().map_err(|error| Fault::Broken(error.to_string()))?;
    let mut grant: Grant = decode(item)?;
    if let Holder::Key(holder) = &mut grant.holder {
        holder.in_grace.extend(superseded);
    }
    grant.has_loose_ends |=
        run.has_format_1 && grant.status != Status::Active && grant.wallet().is_some();
    Ok(grant)
}

/// An overrun was counted in its hold's windows, and an estimate had no mark.
pub(super) fn hold(item: Item) -> Result<Hold, Fault> {
    let overran = item.contains_key("overran");
    let mut hold: Hold = decode(item)?;
    let (held, at) = (hold.reservation.amount, hold.reservation.made_at);
    let is_old = hold.reservation.terms.utc_offset.is_none();
    match (hold.captured, hold.captured_under.clone()) {
        (Some(all), Some(terms)) if overran => {
            hold.overrun = Some(Overrun { amount: all.saturating_sub(held), at, terms });
        }
        (Some(_), None) if is_old && hold.on_expiry == OnExpiry::Capture => {
            hold.estimated_at = Some(hold.expires_at);
        }
        _ => {}
    }
    Ok(hold)
}

/// Format 1 split a wallet over eight pockets, whose items are those of eight lanes. They have no
/// shares yet, so the next spend fences them all and deals out what they hold.
fn wallet(mut item: Item) -> Result<Wallet, Fault> {
    item.entry("lanes".into()).or_insert_with(|| number(8));
    decode(item)
}

/// No wallet had a summary before format 3.
async fn summarise(store: &Store, id: &WalletId) -> Result<(), Fault> {
    let summarising = |unit: Unit| async move {
        unit.prefetch(vec![Wallet::key_of(id), WalletSummary::key_of(id)]).await?;
        let wallet: Wallet = unit.follow(id).await?;
        if unit.get(id).await? != Some(wallet.summary()) {
            unit.save(&wallet)?;
        }
        Ok(())
    };
    store.transact(summarising).await
}

/// Format 1 kept no time for an agent.
fn agent(mut item: Item) -> Result<Agent, Fault> {
    item.entry("created_at".into()).or_insert_with(|| string(Timestamp::UNIX_EPOCH));
    decode(item)
}
