//! Model calls.
//!
//! Owns model providers and their keys, and the gateway: its counted calls and its free routes.
//! May call `spending` and all below it.

mod calls;
mod free;
mod gateway;
mod keys;
mod order;
pub mod providers;

pub(crate) use self::keys::OpenedKeys;
pub use self::{
    calls::RunningCall,
    gateway::{GatewayRequest, Served},
};
