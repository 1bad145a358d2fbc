//! What owners are told.

pub mod alert;
pub mod mail;
pub mod webhook;
