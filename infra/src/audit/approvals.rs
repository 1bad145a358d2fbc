//! Each spend above a threshold against the approval that it used.
//!
//! The threshold may be an ancestor's, so spends and approvals meet only after every grant has
//! been checked. A lapsed approval's record can be overwritten, so its use is read from its event.

use std::collections::BTreeSet;

use anyhow::Result;
use purser_domain::{
    books::event::{Event, Subject},
    id::GrantId,
    money::{Amount, decimal},
    rules::payee::Payee,
    spending::approval::ApprovalStatus,
};
use serde::{Deserialize, Serialize};

use super::{Report, books::Title, findings::Findings, sorter::Sorter, spend::Spend};

/// All that one approval covers.
#[derive(Serialize, Deserialize)]
struct Covered {
    grant: GrantId,
    attempt_id: Option<String>,
    amount: Amount,
    payee: Option<Payee>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Side {
    /// The id of a spend, which several grants of its chain may report.
    Needed(String),
    /// The id of an event.
    Used(String),
}

#[derive(Default)]
pub struct Approvals(Sorter);

impl Approvals {
    pub fn add(&mut self, large: &[Spend<'_>], events: &[Event]) -> Result<()> {
        for spend in large {
            let Some((grant, _)) = spend.terms.grants.last() else { continue };
            let covered = Covered {
                grant: grant.clone(),
                attempt_id: spend.attempt_id.map(str::to_owned),
                amount: spend.asked,
                payee: spend.payee.clone(),
            };
            self.0.push(&covered, &Side::Needed(spend.id.to_owned()))?;
        }
        for event in events {
            if let (Some(Subject::Approval(before)), Subject::Approval(used)) =
                (&event.before, &event.subject)
                && (before.status_at(event.at), used.status)
                    == (ApprovalStatus::Approved, ApprovalStatus::Used)
            {
                let covered = Covered {
                    grant: used.grant.clone(),
                    attempt_id: Some(used.attempt_id.clone()),
                    amount: used.amount,
                    payee: used.payee.clone(),
                };
                self.0.push(&covered, &Side::Used(event.id.to_string()))?;
            }
        }
        Ok(())
    }

    pub fn check(self, report: &mut Report) -> Result<()> {
        self.0.for_each_group::<_, Side, _>(|covered: Covered, sides: BTreeSet<Side>| {
            let (mut needed, mut used) = (Vec::new(), 0);
            for side in sides {
                match side {
                    Side::Needed(spend) => needed.push(spend),
                    Side::Used(_) => used += 1,
                }
            }
            if needed.len() > used {
                Findings::about(&Title::Grant(covered.grant), report).add(format_args!(
                    "{} for {} needed approval: {} needed, {used} used",
                    needed.join(" and "),
                    decimal(covered.amount),
                    needed.len()
                ));
            }
            Ok(())
        })
    }
}
