//! Purser's rules, with no I/O, no clock and no randomness.
//!
//! A [`Grant`](grants::grant::Grant) is a right to spend. [`spending::decide`] holds the rules, and
//! [`spending::ledger`] says what each move of money posts to the counters. The serialised form of
//! these records is the table's format.

pub mod accounts;
pub mod books;
pub mod calendar;
pub mod cards;
pub mod cascades;
pub mod chain;
pub mod grants;
pub mod id;
pub mod models;
pub mod money;
pub mod notifications;
pub mod patch;
pub mod rules;
pub mod spending;
pub mod wallets;

#[cfg(test)]
mod fixtures;
