//! HTTP as all three dialects use it: reading a request, and building a reply.

pub mod body;
mod call;
pub mod csv;
pub mod fields;
pub mod limits;
pub mod problem;
mod query;
mod repeat;
mod reply;
pub mod spelling;

pub use self::{
    call::{Call, bearer_token, request_id},
    reply::{Answers, Html, Marked, Nothing, OrCsv, REPLAYED, Reply},
};
