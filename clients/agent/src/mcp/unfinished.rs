//! The attempt ids of purchases that were cut off, failed after paying or wait for an approval.
//!
//! A client sends a broken call again as it was, and a model may forget the id. Either repeat then
//! goes on with the same attempt, and neither pays nor asks the owner a second time.

use std::{
    collections::VecDeque,
    sync::{Mutex, MutexGuard, PoisonError},
};

use crate::request::Request;

const REMEMBERED_MAX: usize = 64;

#[derive(Default)]
pub struct Unfinished(Mutex<VecDeque<(Request, String)>>);

impl Unfinished {
    /// Takes out the id that a repeat goes on with: the one named, or else this request's oldest.
    pub fn resume(&self, request: &Request, named: Option<&str>) -> Option<String> {
        let mut attempts = self.attempts();
        let found = attempts
            .iter()
            .position(|(earlier, id)| named.map_or(earlier == request, |named| named == id));
        found.and_then(|index| attempts.remove(index)).map(|(_, id)| id)
    }

    pub fn remember(&self, request: Request, attempt_id: String) {
        let mut attempts = self.attempts();
        if attempts.len() == REMEMBERED_MAX {
            attempts.pop_front();
        }
        attempts.push_back((request, attempt_id));
    }

    fn attempts(&self) -> MutexGuard<'_, VecDeque<(Request, String)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
