//! The model gateway: its providers, which keys may call, and the calls.

mod keys;
mod providers;
