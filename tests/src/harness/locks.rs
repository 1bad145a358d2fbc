//! The conflict table: which items and client tokens the running transactions hold.

use std::collections::HashSet;
use std::sync::Mutex;

use super::call::{Call, ItemKey};
use crate::sync::locked;

#[derive(Default)]
pub(super) struct Locks(Mutex<State>);

#[derive(Default)]
struct State {
    held: HashSet<ItemKey>,
    running: HashSet<String>,
    committed: HashSet<String>,
}

pub(super) enum Admission<'a> {
    Admitted(Claim<'a>),
    /// The token has committed before, so the store answers from memory and touches no item.
    Repeat,
    InProgress,
    /// By position, whether another transaction holds the item.
    Conflict(Vec<bool>),
}

impl Locks {
    /// Lets a write begin. Without `exclusive` it neither takes nor waits for any item.
    pub fn admit<'a>(&'a self, call: &'a Call, exclusive: bool) -> Admission<'a> {
        let mut state = locked(&self.0);
        match call.token() {
            Some(token) if state.committed.contains(token) => return Admission::Repeat,
            Some(token) if state.running.contains(token) => return Admission::InProgress,
            _ => {}
        }
        let items = if exclusive { call.items.as_slice() } else { &[] };
        if let Some(positions) = state.overlap(items) {
            return Admission::Conflict(positions);
        }
        state.held.extend(items.iter().cloned());
        state.running.extend(call.token().map(str::to_owned));
        Admission::Admitted(Claim { locks: self, items, token: call.token() })
    }

    /// By position, which of the items are being written, if any is.
    pub fn overlap(&self, items: &[ItemKey]) -> Option<Vec<bool>> {
        locked(&self.0).overlap(items)
    }
}

impl State {
    fn overlap(&self, items: &[ItemKey]) -> Option<Vec<bool>> {
        let positions: Vec<bool> = items.iter().map(|item| self.held.contains(item)).collect();
        positions.contains(&true).then_some(positions)
    }
}

/// A running transaction's items and token, given back on drop.
pub(super) struct Claim<'a> {
    locks: &'a Locks,
    items: &'a [ItemKey],
    token: Option<&'a str>,
}

impl Claim<'_> {
    pub fn commit(self) {
        locked(&self.locks.0).committed.extend(self.token.map(str::to_owned));
    }
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        let mut state = locked(&self.locks.0);
        for item in self.items {
            state.held.remove(item);
        }
        if let Some(token) = self.token {
            state.running.remove(token);
        }
    }
}
