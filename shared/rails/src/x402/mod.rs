//! x402's `exact` scheme as a buyer speaks it, in both versions: a seller's demand, and the answer.

mod demand;
mod offer;
mod payload;

pub use self::{
    demand::{Demand, Header, Version},
    offer::Offer,
    payload::Payload,
};
