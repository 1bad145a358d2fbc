//! Purser's use cases. Each authenticates its caller, asks the domain, and commits through the store.
//!
//! There is a room for each subject, and a room calls only those after it here: `news`, `cards`,
//! `spending`, `wallets`, `grants`, `accounts`, `platform`. The jobs that cross subjects stand
//! beside the rooms, and no room calls them.

pub mod accounts;
pub mod cards;
pub mod cascade;
pub mod grants;
pub mod local;
pub mod news;
pub mod platform;
#[cfg(test)]
mod rooms;
pub mod spending;
pub mod sweep;
pub mod wallets;

/// What callers need of the rails.
pub mod rails {
    pub use purser_rails::{evm, is_loopback, rail, x402};

    pub use crate::cards::providers::Offered;
}

use std::sync::Arc;

use purser_domain::account::Mode;
use purser_rails::{RealRails, webhook::Sender};
use purser_store::{Rights, Store};
use tokio::sync::OnceCell;

pub use crate::platform::{
    aws::{Aws, aws_config},
    chain::{ChainSettings, Kms},
    clock::Clock,
    error::{Conflict, Error, Lapsed, Result, Thing},
    settings::{LOCAL_TABLE, Platform},
};
use crate::platform::{cached::Cached, chain::Chain, keyring::Keyring};

#[derive(Clone)]
pub struct Service {
    store: Store,
    shared: Arc<Shared>,
}

/// What a warm function keeps between requests. None of it is a term or a counter.
struct Shared {
    platform: Platform,
    clock: Clock,
    chain: Chain,
    keyring: Cached<Keyring>,
    rails: Cached<RealRails>,
    sender: OnceCell<Sender>,
    laggards: news::Laggards,
    trails: spend::Trails,
}

impl Service {
    pub fn new(store: Store, platform: Platform) -> Self {
        Self::with_chain(store, platform, ChainSettings::default())
    }

    pub fn with_chain(store: Store, platform: Platform, chain: ChainSettings) -> Self {
        let shared = Shared {
            platform,
            chain: chain.into(),
            clock: Clock::default(),
            keyring: Cached::default(),
            rails: Cached::default(),
            sender: OnceCell::new(),
            laggards: news::Laggards::default(),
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
