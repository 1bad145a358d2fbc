//! Locking for the state that a stand-in shares with its test.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// A failed assertion elsewhere must not turn into a second panic here.
pub fn locked<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
