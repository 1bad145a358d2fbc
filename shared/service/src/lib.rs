//! Purser's use cases. Each authenticates its caller, asks the domain, and commits through the store.
//!
//! [`auth`] decides who may do what, and [`spend`] is the one path by which wallet money is spent.

pub mod accounts;
pub mod api_keys;
pub mod approvals;
pub mod auth;
mod aws;
mod cached;
pub mod cards;
mod clock;
pub mod delegates;
pub mod delegations;
mod error;
mod events;
pub mod funding;
pub mod grants;
pub mod holds;
mod https;
pub mod invoices;
mod keyring;
pub mod local;
pub mod mail;
pub mod names;
pub mod paging;
pub mod payments;
mod policies;
pub mod quotes;
pub mod rails;
mod random;
mod reveal;
pub mod sessions;
mod settings;
pub mod settlements;
pub mod spend;
pub mod sweep;
pub mod wallets;
mod work;

use std::sync::Arc;

use purser_domain::account::Mode;
use purser_store::{Rights, Store};

use crate::cached::Cached;
pub use crate::{
    aws::{Aws, aws_config},
    clock::Clock,
    error::{Conflict, Error, Lapsed, Result, Thing},
    settings::{LOCAL_TABLE, Platform},
};

#[derive(Clone)]
pub struct Service {
    store: Store,
    shared: Arc<Shared>,
}

/// What a warm function keeps between requests. None of it is a term or a counter.
struct Shared {
    platform: Platform,
    clock: Clock,
    keyring: Cached<keyring::Keyring>,
    rails: Cached<rails::RealRails>,
    trails: spend::Trails,
}

impl Service {
    pub fn new(store: Store, platform: Platform) -> Self {
        let shared = Shared {
            platform,
            clock: Clock::default(),
            keyring: Cached::default(),
            rails: Cached::default(),
            trails: spend::Trails::default(),
        };
        Self { store, shared: Arc::new(shared) }
    }

    /// The same service, able to touch only what `rights` allow.
    pub fn restricted_to(&self, rights: Rights) -> Self {
        Self { store: self.store.restricted_to(rights), shared: self.shared.clone() }
    }

    pub fn store(&self) -> &Store {
        &self.store
    }

    pub fn mode(&self) -> Mode {
        self.store.mode()
    }

    pub fn clock(&self) -> &Clock {
        &self.shared.clock
    }

    pub fn platform(&self) -> &Platform {
        &self.shared.platform
    }
}
