//! The terms of each grant and wallet over time, as their owners set them.

use std::cell::RefCell;
use std::collections::BTreeMap;

use jiff::{SignedDuration, Timestamp};

use super::history::{Moment, Span};
use crate::limits::Limit;

pub const DAY: SignedDuration = SignedDuration::from_hours(24);

#[derive(Clone, Debug, Default)]
pub struct Terms {
    /// A grant's limits, or a wallet's policy.
    pub limits: BTreeMap<Limit, u64>,
    pub approval_above: Option<u64>,
    /// Of a top-level key. Those below it inherit them.
    pub has_models: bool,
    /// Revoked or frozen.
    pub stopped: bool,
    pub paused: bool,
    /// A wallet that it may not pay. A key says so by listing the others, and then needs a payee.
    pub barred_payee: Option<String>,
    pub expires_at: Option<Timestamp>,
    /// Of the current key.
    pub generation: usize,
    /// The earliest and the latest time at which each earlier key can stop working, by generation.
    pub graces: BTreeMap<usize, [Timestamp; 2]>,
    /// How many keys may be in their grace. A rotation that is sent again with no header adds one.
    pub keys_in_grace: usize,
}

impl Terms {
    pub fn is_open(&self, now: Timestamp) -> bool {
        !self.stopped && self.expires_at.is_none_or(|expiry| now < expiry)
    }

    pub fn may_accept(&self, generation: usize, now: Timestamp) -> bool {
        generation == self.generation
            || self.graces.get(&generation).is_some_and(|[_, end]| now < *end)
    }

    pub fn must_accept(&self, generation: usize, now: Timestamp) -> bool {
        generation == self.generation
            || self.graces.get(&generation).is_some_and(|[end, _]| now < *end)
    }

    pub fn needs_approval(&self, amount: u64) -> bool {
        self.approval_above.is_some_and(|threshold| amount > threshold)
    }
}

pub struct Version {
    pub terms: Terms,
    /// From the change's first request to its answer.
    pub change: Span,
    /// Taken after the answer to a change that forbids every spend.
    pub reading: Option<Reading>,
}

/// A grant's total usage, or a wallet's available money.
#[derive(Clone, Copy)]
pub struct Reading {
    pub value: u64,
    pub at: Moment,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Wallet { opening: u64 },
    Key,
    Delegation,
    Card,
    AccountKey,
}

/// A wallet, a grant or an account key. Its changes are made one at a time, so they have one order.
pub struct Subject {
    pub id: String,
    pub kind: Kind,
    /// The account key that reads it, and edits it where it can be edited.
    pub manager: String,
    /// The keys that have spent under it, oldest first.
    pub keys: RefCell<Vec<String>>,
    pub versions: RefCell<Vec<Version>>,
}

impl Subject {
    pub fn terms(&self) -> Terms {
        self.versions.borrow().last().expect("a subject is made with terms").terms.clone()
    }

    pub fn amend(&self, change: Span, edit: impl FnOnce(&mut Terms)) {
        let mut terms = self.terms();
        edit(&mut terms);
        self.versions.borrow_mut().push(Version { terms, change, reading: None });
    }

    /// Whether terms that pass `test` can have been in force at some point of `span`. Terms can be
    /// in force from when they are asked for until the next change is answered.
    pub fn may_have(&self, span: Span, test: impl Fn(&Terms) -> bool) -> bool {
        let versions = self.versions.borrow();
        versions.iter().enumerate().any(|(at, version)| {
            version.change.from.precedes(span.to)
                && versions.get(at + 1).is_none_or(|next| span.from.precedes(next.change.to))
                && test(&version.terms)
        })
    }

    pub fn may_allow(&self, span: Span, limit: Limit, total: u64) -> bool {
        self.may_have(span, |terms| terms.limits.get(&limit).is_none_or(|most| total <= *most))
    }

    pub fn may_forbid(&self, span: Span, limit: Limit, total: u64) -> bool {
        self.may_have(span, |terms| terms.limits.get(&limit).is_some_and(|most| total > *most))
    }

    pub fn may_bar(&self, span: Span, payee: Option<&str>) -> bool {
        self.may_have(span, |terms| match (terms.barred_payee.as_deref(), payee) {
            (None, _) => false,
            (Some(_), None) => self.kind == Kind::Key,
            (barred, payee) => barred == payee,
        })
    }

    pub fn may_be_open(&self, span: Span) -> bool {
        self.may_have(span, |terms| terms.is_open(span.from.earliest))
    }

    pub fn may_be_closed(&self, span: Span) -> bool {
        self.may_have(span, |terms| !terms.is_open(span.to.latest))
    }
}
