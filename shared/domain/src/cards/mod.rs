//! Cards, their charges, and the plans that they pay for.

pub mod card;
pub mod charge;
pub mod decline;
pub mod plan;
pub mod resting;
pub mod selection;
pub mod shortlist;
