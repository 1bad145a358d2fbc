//! The way to the chain: wallets' keys, and the node.

mod keys;
mod stand_in;

use std::{sync::Arc, time::Duration};

use purser_domain::{
    accounts::account::Mode,
    chain::{ChainAddress, Network},
    money::Total,
};
use purser_rails::evm::{Node, RpcNode, Unknown};
use purser_store::Rights;

pub use self::keys::Kms;
use self::{keys::Signers, stand_in::StandIn};
use super::cached::{Cached, SECRET_LIFE};
use crate::{Conflict, Error, Platform, Result, Service};

/// How long a request that can do without the balance waits for it.
const GLANCE: Duration = Duration::from_secs(1);

/// Where something is `None`, the local stack stands in for it, and a deployment does without.
#[derive(Default)]
pub struct ChainSettings {
    pub kms: Option<Kms>,
    pub node_url: Option<String>,
    /// The secret that holds the node's URL, in a deployment.
    pub node_secret_id: Option<String>,
}

pub(crate) struct Chain {
    settings: ChainSettings,
    node: Cached<RpcNode>,
    signers: Signers,
}

impl From<ChainSettings> for Chain {
    fn from(settings: ChainSettings) -> Self {
        Self { settings, node: Cached::default(), signers: Signers::default() }
    }
}

impl From<Unknown> for Error {
    fn from(unknown: Unknown) -> Self {
        Self::Provider(unknown.to_string())
    }
}

impl Service {
    pub fn network(&self) -> &'static Network {
        Network::of(self.mode())
    }

    /// Whether the table stands in for the chain.
    pub fn has_stand_in_chain(&self) -> bool {
        matches!(self.platform(), Platform::Local { .. })
            && self.mode() == Mode::Test
            && self.shared.chain.settings.node_url.is_none()
    }

    /// For what only a node could ever give back. The node is not asked.
    pub(crate) fn require_node(&self) -> Result<()> {
        self.store.require(Rights::NODE)?;
        let ChainSettings { node_url, node_secret_id, .. } = &self.shared.chain.settings;
        let has_node = self.has_stand_in_chain() || node_url.is_some() || node_secret_id.is_some();
        has_node.then_some(()).ok_or(Conflict::NoNode.into())
    }

    /// Fails unless the node answers, and is on this deployment's network.
    pub async fn check_node(&self) -> Result<()> {
        Ok(self.node().await?.check_chain().await?)
    }

    pub(crate) async fn node(&self) -> Result<Arc<dyn Node>> {
        self.store.require(Rights::NODE)?;
        if self.has_stand_in_chain() {
            return Ok(Arc::new(StandIn(self.clone())));
        }
        let connect = async {
            RpcNode::new(&self.node_url().await?, self.network()).map_err(Error::Provider)
        };
        Ok(self.shared.chain.node.get(SECRET_LIFE, connect).await?)
    }

    async fn node_url(&self) -> Result<String> {
        match (&self.shared.chain.settings, self.platform()) {
            (ChainSettings { node_url: Some(url), .. }, _) => Ok(url.clone()),
            (ChainSettings { node_secret_id: Some(id), .. }, Platform::Aws(aws)) => {
                aws.secret(id).await
            }
            _ => Err(Error::Provider("there is no node: set the parameter NodeUrlArn".into())),
        }
    }

    pub(crate) async fn chain_balance(&self, address: ChainAddress) -> Result<Total> {
        Ok(self.node().await?.balance(address).await?)
    }

    /// The balance, if the node gives it within a second.
    pub(crate) async fn glance_at_balance(&self, address: ChainAddress) -> Option<Total> {
        let cause = match tokio::time::timeout(GLANCE, self.chain_balance(address)).await {
            Ok(Ok(balance)) => return Some(balance),
            Ok(Err(error)) => error.to_string(),
            Err(_) => "the node is slow".into(),
        };
        tracing::warn!(cause, "going on without a chain wallet's balance");
        None
    }
}
