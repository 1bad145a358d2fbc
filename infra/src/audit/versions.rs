//! The versions of a grant's or a wallet's terms: their events, and the fences that follow them.

use std::fmt::Display;

use purser_domain::{grants::grant::Grant, spending::terms::TermsSeen};

use super::findings::Findings;

pub fn version_seen(grant: &Grant, terms: &TermsSeen) -> u64 {
    terms.grants.iter().find(|(id, _)| *id == grant.id).map_or(0, |(_, version)| *version)
}

/// Each version from 1 to `latest` has exactly one event. `versions` are in order.
pub fn check_history(
    versions: impl Iterator<Item = u64>,
    latest: u64,
    findings: &mut Findings<'_>,
) {
    let mut expected = 1;
    for version in versions.chain([latest.saturating_add(1)]) {
        if version > expected {
            findings.add(format_args!("no event records version {expected} of {latest}"));
        } else if version < expected {
            findings.add(format_args!("it has {latest} versions, and an event too many"));
        }
        expected = version.saturating_add(1);
    }
}

/// A fence is a version of the terms, and each spend raises it to the version that it read.
pub fn check_fence(
    of: impl Display,
    fence: u64,
    spent_under: u64,
    latest: u64,
    findings: &mut Findings<'_>,
) {
    if fence > latest {
        findings
            .add(format_args!("the fence of {of} is {fence}, above the latest version, {latest}"));
    } else if fence < spent_under {
        findings.add(format_args!(
            "the fence of {of} is {fence}, but something was spent under version {spent_under}"
        ));
    }
}
