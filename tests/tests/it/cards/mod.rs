//! The card dialect: enrolment, delegations, selection, tokens, verify and settle.

mod access;
mod codecs;
mod delegations;
mod enrolment;
mod faults;
mod market;
mod plans;
mod providers;
mod secrets;
mod selection;
mod settling;
mod tokens;
