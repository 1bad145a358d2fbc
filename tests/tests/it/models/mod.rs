//! The model gateway: its providers, which keys may call, and the calls.

mod budgets;
mod counting;
mod faults;
mod gateway;
mod keys;
mod passing;
mod providers;
