//! Rights to spend.

pub mod grant;
pub mod lookup;
