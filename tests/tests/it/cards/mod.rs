//! The card dialect: enrolment, delegations, selection, tokens, verify and settle.

mod access;
mod agents;
mod catalogue;
mod codecs;
mod confinement;
mod delegations;
mod enrolment;
mod faults;
pub mod market;
mod outages;
mod plans;
mod providers;
mod refunds;
mod reservations;
mod resting;
mod secrets;
mod selection;
mod settling;
mod tokens;
mod vault;
