//! Purser's rules, with no I/O, no clock and no randomness.
//!
//! A [`grant::Grant`] is a right to spend. [`decide`] holds the rules, and [`ledger`] says what each
//! move of money posts to the counters. The serialised form of these records is the table's format.

pub mod account;
pub mod activity;
pub mod alert;
pub mod approval;
pub mod authorization;
pub mod calendar;
pub mod card;
pub mod cascade;
pub mod chain;
pub mod charge;
pub mod decide;
pub mod decline;
pub mod event;
pub mod funding;
pub mod grant;
pub mod hold;
pub mod id;
pub mod invoice;
pub mod lanes;
pub mod ledger;
pub mod limits;
pub mod made;
pub mod mail;
pub mod money;
pub mod patch;
pub mod payee;
pub mod payment;
pub mod permission;
pub mod plan;
pub mod policy;
pub mod posting;
pub mod provider;
pub mod resting;
pub mod reversal;
pub mod selection;
pub mod shortlist;
pub mod terms;
pub mod wallet;
pub mod webhook;

#[cfg(test)]
mod fixtures;
