//! Adds records to the sums: those that the stream names, or all of them in a rebuild.
//!
//! It reads each record as it is now, and writes its receipt in the same transaction as the sums. So
//! it may be given any record any number of times, in any order, and be cut off anywhere.

use std::collections::BTreeMap;

use purser_domain::{
    accounts::account::Account,
    books::{
        entry::{ENTRIES_MAX, Entries},
        sum::{Figures, Receipt, Subject, Sum, SumId},
        watermark::Watermark,
    },
    calendar::Zone,
    cards::charge::Charge,
    spending::payment::Purpose,
    wallets::wallet::Wallet,
};
use purser_store::{Booked, Fault, ItemKey, Record, SUMMED_KINDS};

use crate::{Result, Service, platform::work::Work};

/// A transaction takes 100 items: the watermark, and each record's receipt and sums.
pub const RECORDS_PER_BOOKING: usize = 99 / (1 + ENTRIES_MAX);

/// What one transaction adds to each sum.
type Additions = BTreeMap<SumId, Sum>;

/// Only a damaged record is passed over. Any fault of the store itself fails the booking.
enum Failure {
    Damage(Fault),
    Store(Fault),
}

impl Work {
    async fn part_of_spend<T: Record>(&self, id: &T::Id) -> Result<T, Failure> {
        self.prefetch(vec![T::key_of(id)]).await.map_err(Failure::Store)?;
        self.follow(id).await.map_err(Failure::Damage)
    }

    async fn entries_of(&self, record: Booked) -> Result<Option<Entries>, Failure> {
        Ok(match record {
            Booked::Payment(payment) => {
                let charge = match &payment.purpose {
                    Purpose::Card(id) => Some(self.part_of_spend::<Charge>(id).await?),
                    _ => None,
                };
                Some(Entries::of_payment(&payment, charge.as_ref()))
            }
            Booked::Hold(hold) => Some(Entries::of_hold(&hold)),
            Booked::Authorization(it) => Some(Entries::of_authorization(&it)),
            Booked::Reversal(reversal) => Some(Entries::of_reversal(&reversal)),
            Booked::Ending(_) | Booked::Charge(_) | Booked::Funding(_) => None,
        })
    }

    /// A card goes by its account's first wallet, as its activity does.
    async fn zone_for(&self, entries: &Entries) -> Result<Zone, Failure> {
        let wallet = match &entries.wallet {
            Some(wallet) => wallet.clone(),
            None => self.part_of_spend::<Account>(&entries.account).await?.first_wallet,
        };
        Ok(self.part_of_spend::<Wallet>(&wallet).await?.zone)
    }

    /// Saves a record's receipt, and notes what that adds. Says whether it had anything new. The two
    /// must have been fetched.
    async fn book_record(
        &self,
        key: &ItemKey,
        watermark: &Watermark,
        additions: &mut Additions,
    ) -> Result<bool, Failure> {
        let Some(record) = self.booked(key).await.map_err(Failure::Damage)? else {
            return Ok(false);
        };
        let Some(entries) = self.entries_of(record).await? else { return Ok(false) };
        let receipt = self.get::<Receipt>(&entries.record).await.map_err(Failure::Damage)?;
        let mut added = receipt.map(|it| it.added).unwrap_or_default();
        if added.len() >= entries.all.len() {
            return Ok(false);
        }
        let zone = &self.zone_for(&entries).await?;
        let Entries { record, account, all, .. } = entries;
        for entry in all.into_iter().skip(added.len()) {
            let day = watermark.open_day(entry.at, zone, self.now);
            // Today cannot close before this commits, since `as_of` stays minutes behind.
            if day < zone.at(self.now).day() {
                self.depend_on(watermark.key());
            }
            if day != zone.at(entry.at).day() && matches!(entry.subject, Subject::Spent(_)) {
                tracing::warn!(record, %day, "a spend came after its day was closed");
            }
            let (account, figures) = (account.clone(), Figures::default());
            let sum = Sum { account, day, subject: entry.subject, figures };
            added.push((sum.id().1, entry.figures));
            additions.entry(sum.id()).or_insert(sum).figures += entry.figures;
        }
        self.save(&Receipt { record, account, added }).map_err(Failure::Store)?;
        Ok(true)
    }
}

/// What a booking or a rebuild has done.
#[derive(Default)]
pub struct Tally {
    /// How many records had something new.
    pub booked: usize,
    /// Why each of those that cannot be read was passed over.
    pub unreadable: Vec<String>,
}

impl Service {
    /// For up to [`RECORDS_PER_BOOKING`] different records.
    pub async fn add_to_sums(&self, records: &[ItemKey]) -> Result<Tally> {
        self.transact(|work| async move {
            let receipts = records.iter().map(|key| Receipt::key_of(&key.id_text().into()));
            let keys = records.iter().cloned().chain(receipts).chain([Watermark::key_of(&())]);
            work.prefetch(keys.collect()).await?;
            let watermark = &work.get(&()).await?.unwrap_or_default();
            let (mut additions, mut tally) = (Additions::new(), Tally::default());
            for key in records {
                match work.book_record(key, watermark, &mut additions).await {
                    Ok(was_new) => tally.booked += usize::from(was_new),
                    Err(Failure::Damage(cause)) => {
                        tally.unreadable.push(format!("{key} ({cause})"))
                    }
                    Err(Failure::Store(fault)) => return Err(fault.into()),
                }
            }
            work.prefetch(additions.keys().map(Sum::key_of).collect()).await?;
            for (id, addition) in additions {
                let Some(mut sum) = work.get::<Sum>(&id).await? else {
                    work.save(&addition)?;
                    continue;
                };
                sum.figures += addition.figures;
                work.save(&sum)?;
            }
            Ok(tally)
        })
        .await
    }

    /// Adds whatever the stream has not brought. The service may be in use meanwhile.
    pub async fn rebuild_sums(&self, mut show: impl FnMut(&Tally)) -> Result<Tally> {
        let (started, mut scan, mut all) =
            (self.clock().now(), self.store.scan_for(&SUMMED_KINDS), Tally::default());
        while let Some(page) = scan.next_found().await? {
            let records = Vec::from_iter(page.into_iter().map(|found| found.key));
            for records in records.chunks(RECORDS_PER_BOOKING) {
                let Tally { booked, unreadable } = self.add_to_sums(records).await?;
                all.booked += booked;
                all.unreadable.extend(unreadable);
            }
            show(&all);
        }
        self.edit_watermark(|it, _| it.rebuilt(started)).await?;
        Ok(all)
    }

    /// A rebuild, if a migration, a restore or a lost stream has left records out of the sums.
    pub async fn fill_sums(&self, show: impl FnMut(&Tally)) -> Result<Tally> {
        let watermark = self.read::<Watermark>(&()).await?.unwrap_or_default();
        if watermark.needs_rebuild(self.store.table(), self.clock().now()) {
            self.rebuild_sums(show).await
        } else {
            Ok(Tally::default())
        }
    }
}
