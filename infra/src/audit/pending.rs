//! A grant's list of pending approvals, which caps their number, against the approvals.
//!
//! A lapsed approval leaves the list only when the list is next written, and the sweep marks it
//! expired without touching the list. So either may be behind the other, whatever the time is now.

use std::collections::BTreeSet;

use purser_domain::{
    books::event::Subject, calendar::has_passed, spending::approval::ApprovalStatus,
};

use super::{books::Book, findings::Findings};

pub fn check(book: &Book, findings: &mut Findings<'_>) {
    // Each write of the list has an event, whose time decided what had lapsed.
    let events = book.events.iter().filter(|event| matches!(event.subject, Subject::Approval(_)));
    let latest = events.map(|event| event.at).max();
    let mut stray = BTreeSet::from_iter(&book.pending_approvals);
    for approval in &book.approvals {
        let may_be_listed =
            matches!(approval.status, ApprovalStatus::Pending | ApprovalStatus::Expired);
        let is_listed = may_be_listed && stray.remove(&(&approval.id, &approval.expires_at));
        let has_lapsed = latest.is_some_and(|at| has_passed(approval.expires_at, at));
        if approval.status == ApprovalStatus::Pending && !is_listed && !has_lapsed {
            findings.add(format_args!(
                "{} is pending until {}, but is not listed so",
                approval.id, approval.expires_at
            ));
        }
    }
    for (id, expiry) in stray {
        findings.add(format_args!("{id} is listed as pending until {expiry}, but is not"));
    }
}
