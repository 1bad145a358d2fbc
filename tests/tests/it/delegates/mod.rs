//! The delegate-key dialect.

mod input;
mod keys;
mod lifecycle;
mod limits;
mod paying;
mod sessions;
