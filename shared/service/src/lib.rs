//! Purser's use cases. Each authenticates its caller, asks the domain, and commits through the store.
//!
//! There is a module for each subject, and it calls only those after it here: `notifications`,
//! `cards`, `models`, `spending`, `wallets`, `grants`, `accounts`, `platform`. The jobs that cross
//! subjects stand beside these, and none of these calls them.

pub mod accounts;
pub mod cards;
mod carry_over;
pub mod cascade;
pub mod grants;
#[cfg(test)]
mod layers;
pub mod local;
pub mod models;
pub mod notifications;
pub mod platform;
pub mod spending;
pub mod sweep;
pub mod wallets;

/// What callers need of the rails.
pub mod rails {
    pub use purser_rails::{checked_base_url, evm, models, rail, x402};

    pub use crate::cards::providers::Offered;
}

use std::sync::Arc;

use purser_domain::accounts::account::Mode;
use purser_rails::{RealRails, webhook::Sender};
use purser_store::{Rights, Store};
use tokio::sync::OnceCell;

pub use crate::platform::{
    aws::{Aws, aws_config},
    chain::{ChainSettings, Kms},
    clock::Clock,
    error::{Conflict, Error, Lapsed, ModelError, Result, Thing},
    settings::{LOCAL_TABLE, Platform},
};
use crate::platform::{cached::Cached, chain::Chain, keyring::Keyring};

#[derive(Clone)]
pub struct Service {
    store: Store,
    /// Where the API and the console are reached, if that is known.
    origin: Arc<str>,
    shared: Arc<Shared>,
}

/// What a warm function keeps between requests. None of it is a term or a counter.
struct Shared {
    platform: Platform,
    clock: Clock,
    chain: Chain,
    keyring: Cached<Keyring>,
    provider_keys: models::OpenedKeys,
    rails: Cached<RealRails>,
    sender: OnceCell<Sender>,
    laggards: notifications::Laggards,
    model_client: OnceCell<purser_rails::models::Client>,
    hints: spending::spend::PrefetchHints,
    kept_refusals: spending::refusals::KeptLately,
}

impl Service {
    pub fn new(store: Store, platform: Platform) -> Self {
        Self::with_chain(store, platform, ChainSettings::default())
    }

    pub fn with_chain(store: Store, platform: Platform, chain: ChainSettings) -> Self {
        let origin = match &platform {
            Platform::Local { public_url, .. } => public_url.as_str().into(),
            Platform::Aws(_) => Arc::default(),
        };
        let shared = Shared {
            platform,
            chain: chain.into(),
            clock: Clock::default(),
            keyring: Cached::default(),
            provider_keys: models::OpenedKeys::default(),
            rails: Cached::default(),
            sender: OnceCell::new(),
            laggards: notifications::Laggards::default(),
            model_client: OnceCell::new(),
            hints: spending::spend::PrefetchHints::default(),
            kept_refusals: spending::refusals::KeptLately::default(),
        };
        Self { store, origin, shared: Arc::new(shared) }
    }

    /// The same service, able to touch only what `rights` allow.
    pub fn restricted_to(&self, rights: Rights) -> Self {
        Self { store: self.store.restricted_to(rights), ..self.clone() }
    }

    pub fn reached_at(self, origin: &str) -> Self {
        Self { origin: origin.into(), ..self }
    }

    pub fn origin(&self) -> &str {
        &self.origin
    }

    /// `page` is such as `approvals/apr_…`.
    pub fn console_link(&self, page: &str) -> String {
        format!("{}/console#/{page}", self.origin)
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
