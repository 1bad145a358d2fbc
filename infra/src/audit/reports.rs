//! The reports' sums against their receipts, and the receipts against the records.

use anyhow::Result;
use jiff::Timestamp;
use purser_domain::books::{entry::Entries, sum::Figures, watermark::Watermark};
use purser_store::scan::Entry;
use serde::{Deserialize, Serialize};

use super::{Report, findings::Findings, sorter::Sorter, sum::Sum};

/// Filed under a sum's name, or a record's id.
#[derive(Serialize, Deserialize)]
enum Part {
    Stored(Figures),
    Added(Figures),
    Entries(Vec<(Timestamp, Figures)>),
    Receipt(Vec<Figures>),
}

#[derive(Default)]
pub struct Sums {
    sorter: Sorter,
    watermark: Watermark,
}

impl Sums {
    pub fn file(&mut self, entry: &Entry) -> Result<()> {
        let entries = match entry {
            Entry::Payment(it) => Entries::of_payment(it, None),
            Entry::Reversal(it) => Entries::of_reversal(it),
            Entry::Hold(it) => Entries::of_hold(it),
            Entry::Authorization(it) => Entries::of_authorization(it),
            Entry::Sum(it) => {
                let (account, name) = it.id();
                return self
                    .sorter
                    .push(&format!("sums#{account} {name}"), &Part::Stored(it.figures));
            }
            Entry::Receipt(it) => {
                for (name, figures) in &it.added {
                    self.sorter
                        .push(&format!("sums#{} {name}", it.account), &Part::Added(*figures))?;
                }
                let added = it.added.iter().map(|(_, figures)| *figures).collect();
                return self.sorter.push(&it.record, &Part::Receipt(added));
            }
            Entry::Watermark(it) => {
                self.watermark = it.clone();
                return Ok(());
            }
            _ => return Ok(()),
        };
        let all = entries.all.iter().map(|it| (it.at, it.figures)).collect();
        self.sorter.push(&entries.record, &Part::Entries(all))
    }

    pub fn check(self, mut report: Report) -> Result<Report> {
        let mut missing = 0;
        self.sorter.for_each_group::<String, Part, Vec<_>>(|name, parts| {
            let (mut stored, mut added, mut entries, mut receipt) =
                <(Figures, Figures, Vec<_>, Vec<_>)>::default();
            for part in parts {
                match part {
                    Part::Stored(it) => stored = it,
                    Part::Added(it) => added += it,
                    Part::Entries(it) => entries = it,
                    Part::Receipt(it) => receipt = it,
                }
            }
            let findings = &mut Findings::about(&name, &mut report);
            let money =
                |it: Figures| [it.amount, it.estimated, it.uncounted].map(|it| Sum::of_lanes([it]));
            let names = ["its amount", "its estimated part", "its uncounted part"];
            for ((what, stored), added) in names.into_iter().zip(money(stored)).zip(money(added)) {
                findings.compare(what, stored, added);
            }
            findings.compare("its count", stored.count, added.count);
            if !entries.iter().map(|(_, figures)| figures).take(receipt.len()).eq(&receipt) {
                findings.add(format_args!(
                    "the reports have other figures for it than its record gives"
                ));
            }
            let next = entries.get(receipt.len());
            missing += usize::from(next.is_some_and(|(at, _)| Some(*at) < self.watermark.as_of));
            Ok(())
        })?;
        let findings = &mut Findings::about(&"the reports", &mut report);
        if self.watermark.is_unfilled {
            findings.notice(format_args!("they are not filled yet; run `purser migrate` again"));
        } else if missing > 0 {
            findings.add(format_args!(
                "they lack {missing} of the records from before their `as_of`; run `purser sums rebuild`"
            ));
        }
        Ok(report)
    }
}
