//! Deciding a spend, what it posts, and the records that it leaves.

pub mod approval;
pub mod authorization;
pub mod decide;
pub mod hold;
pub mod invoice;
pub mod ledger;
pub mod payment;
pub mod refused;
pub mod terms;
