//! Stopping what was made with a withdrawn secret.

pub mod cascade;
pub mod made;
