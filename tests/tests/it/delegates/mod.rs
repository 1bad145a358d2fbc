//! The delegate-key dialect.

mod input;
mod keys;
mod lifecycle;
mod limits;
mod listing;
mod paying;
mod sessions;
