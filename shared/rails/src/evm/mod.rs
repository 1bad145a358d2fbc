//! USDC on an EVM chain: signing for it, and asking a node about it.

mod node;
mod rpc;
mod search;
mod signer;
mod usdc;

pub use self::{
    node::{Node, Unknown},
    rpc::RpcNode,
    signer::{Signature, Signer},
    usdc::transfer_call,
};
