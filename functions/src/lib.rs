//! The Lambda functions. A handler parses a request, calls one use case and words the answer.
//!
//! [`routes`] has one row for each endpoint. Each binary in `bin/` is one call to [`serve`], so
//! nothing is compiled twice, and the linker drops the handlers that a binary does not name. A
//! release ships only `all_functions`, which calls [`serve_by_handler`].

mod cards;
mod delegates;
mod dispatch;
pub mod gateway;
mod http;
pub mod logging;
pub mod metrics;
pub mod notifications;
pub mod openapi;
mod route;
pub mod routes;
mod runtime;
mod site;
mod wallets;

pub use crate::{
    cards::methods::Card,
    delegates::field_name,
    dispatch::dispatch,
    http::{
        body, fields,
        problem::{Problem, excerpt},
    },
    route::{Dialect, Route},
    runtime::{
        GATEWAY, GATEWAY_RIGHTS, GATEWAY_TIMEOUT, NOTIFICATIONS, SWEEP, SWEEP_RIGHTS, serve,
        serve_by_handler, serve_gateway, serve_notifications, serve_sweep,
    },
};
