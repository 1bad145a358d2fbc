//! Purchases that were cut off, failed after paying or wait for an approval.
//!
//! A client sends a broken call again as it was, and a model may forget the id. Either repeat then
//! goes on with the same attempt, and neither pays nor asks the owner a second time.

use std::{
    collections::VecDeque,
    sync::{Mutex, MutexGuard, PoisonError},
};

use tokio::task::JoinSet;

use super::Finished;
use crate::request::Request;

const REMEMBERED_MAX: usize = 64;

pub struct Attempt {
    pub id: String,
    /// Paid requests. They outlive a cancelled call, since the seller settles all the same.
    pub deliveries: JoinSet<Finished>,
}

#[derive(Default)]
pub struct Unfinished(Mutex<VecDeque<(Request, Attempt)>>);

impl Unfinished {
    /// Takes out the attempt that a repeat of `request` goes on with: the one named, or the oldest.
    pub fn resume(&self, request: &Request, named: Option<&str>) -> Option<Attempt> {
        let mut attempts = self.attempts();
        let found = attempts.iter().position(|(earlier, attempt)| {
            earlier == request && named.is_none_or(|named| named == attempt.id)
        });
        found.and_then(|index| attempts.remove(index)).map(|(_, attempt)| attempt)
    }

    pub fn remember(&self, request: Request, attempt: Attempt) {
        let mut attempts = self.attempts();
        if attempts.len() == REMEMBERED_MAX {
            attempts.pop_front();
        }
        attempts.push_back((request, attempt));
    }

    fn attempts(&self) -> MutexGuard<'_, VecDeque<(Request, Attempt)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
