//! What a warm function remembers about lanes. All of it is a guess, and a wrong one costs only time.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use purser_domain::rules::{
    lanes::LANES_MAX,
    posting::{Counter, CounterId},
};

use crate::{ItemKey, Unit};

const COUNTERS_MAX: usize = 500;

#[derive(Default)]
pub(crate) struct Traffic(Mutex<Known>);

#[derive(Default)]
struct Known {
    /// Lane numbers whose last use met nobody, the latest last. A function that keeps its lane until
    /// it meets another soon has one to itself, which random lanes would never give it.
    clear: Vec<usize>,
    /// One entry for each running request.
    in_use: Vec<usize>,
    /// Of counters that are not quiet: the width, and what the last spend read beyond its own lane.
    counters: HashMap<CounterId, (usize, Vec<ItemKey>)>,
}

/// The lane number that one try uses for every counter that it touches.
pub(crate) struct Lease {
    traffic: Arc<Traffic>,
    number: usize,
    is_clear: bool,
}

impl Drop for Lease {
    fn drop(&mut self) {
        let mut known = self.traffic.lock();
        if let Some(at) = known.in_use.iter().position(|number| *number == self.number) {
            known.in_use.swap_remove(at);
        }
        if self.is_clear && !known.in_use.contains(&self.number) {
            known.clear.push(self.number);
        }
    }
}

impl Traffic {
    fn lock(&self) -> MutexGuard<'_, Known> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn lease(self: &Arc<Self>) -> Lease {
        let mut known = self.lock();
        let number = known.clear.pop().unwrap_or_else(|| {
            let free = (0..LANES_MAX).filter(|number| !known.in_use.contains(number));
            fastrand::choice(Vec::from_iter(free)).unwrap_or(fastrand::usize(..LANES_MAX))
        });
        known.in_use.push(number);
        Lease { traffic: self.clone(), number, is_clear: true }
    }

    pub(super) fn knows(&self, counter: &CounterId) -> bool {
        self.lock().counters.contains_key(counter)
    }

    pub(super) fn recall(&self, counter: &CounterId) -> (usize, Vec<ItemKey>) {
        self.lock().counters.get(counter).cloned().unwrap_or((1, Vec::new()))
    }

    pub(super) fn remember(&self, counter: &Counter, also_read: Vec<ItemKey>) {
        if counter.is_wide() {
            self.insert(&counter.id, counter.width(), also_read);
        }
    }

    /// For a counter on which a transaction has met another.
    pub(super) fn suspect(&self, counter: &CounterId) {
        if !self.knows(counter) {
            self.insert(counter, 1, Vec::new());
        }
    }

    fn insert(&self, counter: &CounterId, width: usize, also_read: Vec<ItemKey>) {
        let counters = &mut self.lock().counters;
        if counters.len() >= COUNTERS_MAX && !counters.contains_key(counter) {
            counters.clear();
        }
        counters.insert(counter.clone(), (width, also_read));
    }
}

impl Unit {
    pub(super) fn own_lane(&self, width: usize) -> usize {
        match width {
            1 => 0,
            width => {
                self.state().lease.get_or_insert_with(|| self.store.traffic.lease()).number % width
            }
        }
    }

    /// The next try gets another lane number.
    pub(super) fn leave_lane(&self) {
        self.state().lease.iter_mut().for_each(|lease| lease.is_clear = false);
    }
}
