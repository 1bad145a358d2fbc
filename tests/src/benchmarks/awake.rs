//! Keeps the processors from going idle.
//!
//! An idle virtual processor is given away, and is slow to come back. A payment here waits at each
//! hop between the function and its stand-ins, and would be charged for every return.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

/// Its threads give way to any other, and end when it is dropped.
pub struct Awake(Arc<AtomicBool>);

impl Awake {
    pub fn start() -> Self {
        let is_wanted = Arc::new(AtomicBool::new(true));
        for _ in 0..thread::available_parallelism().map_or(1, usize::from) {
            let is_wanted = is_wanted.clone();
            thread::spawn(move || {
                while is_wanted.load(Ordering::Relaxed) {
                    thread::yield_now();
                }
            });
        }
        Self(is_wanted)
    }
}

impl Drop for Awake {
    fn drop(&mut self) {
        self.0.store(false, Ordering::Relaxed);
    }
}
