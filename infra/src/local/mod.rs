//! The local stack: an embedded DynamoDB, and every handler behind an in-process gateway.
//!
//! It listens only on 127.0.0.1, reads no AWS credentials, and calls only the endpoints it is given.

mod commands;
mod control;
mod failure;
mod folder;
mod gateway;
mod paywall;
mod sample;
mod store;
mod stream;
mod upkeep;
mod watch;

use std::net::{Ipv4Addr, SocketAddr};

use anyhow::{Context, Result};
use axum::Router;
use purser_domain::accounts::account::Mode;
use purser_service::{ChainSettings, LOCAL_TABLE, Platform, Service};
use purser_store::{Store, Tuning};
use tokio::{
    net::{TcpListener, TcpSocket},
    task::JoinHandle,
};

use self::{folder::Folder, upkeep::Upkeep};
use crate::cors::{self, Origin};

pub use self::{
    commands::{serve, serve_store, serve_with},
    store::EmbeddedStore,
    watch::{watch, watch_for_origins},
};

pub const DATA_DIRECTORY: &str = ".purser";

pub struct Options {
    pub dynamodb_endpoint: String,
    /// 0 for any free port.
    pub port: u16,
    pub live: bool,
    /// The JSON that a deployment keeps in Secrets Manager.
    pub card_credentials: Option<String>,
    /// Whose pages may call the API. They never reach the `/_local` routes.
    pub allowed_origins: Vec<Origin>,
    /// The URL of a node. Without one the stack stands in for the chain.
    pub rpc: Option<String>,
    /// Whether it reads the store's stream, and so sends webhooks and raises budget alerts.
    pub follows_stream: bool,
    pub tuning: Tuning,
}

impl Options {
    pub fn new(dynamodb_endpoint: &str) -> Self {
        Self {
            dynamodb_endpoint: dynamodb_endpoint.into(),
            port: 0,
            live: false,
            card_credentials: None,
            allowed_origins: Vec::new(),
            rpc: None,
            follows_stream: false,
            tuning: Tuning::default(),
        }
    }

    /// A service on a table that is ready for use.
    async fn service(self, public_url: &str) -> Result<Service> {
        let store = Store::local(
            &self.dynamodb_endpoint,
            LOCAL_TABLE,
            if self.live { Mode::Live } else { Mode::Test },
        )
        .tuned(self.tuning);
        let service = Service::with_chain(
            store,
            Platform::Local {
                public_url: public_url.into(),
                card_credentials: self.card_credentials,
            },
            ChainSettings { node_url: self.rpc, ..ChainSettings::default() },
        );
        service
            .prepare_local_table()
            .await
            .with_context(|| format!("cannot use the store at {}", self.dynamodb_endpoint))?;
        service.card_providers().await?;
        Ok(service)
    }
}

/// The service on a port. It stops when dropped.
pub struct Stack {
    url: String,
    service: Service,
    upkeep: Upkeep,
    server: JoinHandle<std::io::Result<()>>,
    following: Option<JoinHandle<()>>,
}

impl Stack {
    pub async fn start(options: Options) -> Result<Self> {
        Self::start_with(options, None, true, gateway::routes).await
    }

    /// See [`control::routes`] for `owns_clock`.
    async fn start_with(
        options: Options,
        folder: Option<Folder>,
        owns_clock: bool,
        api: impl FnOnce(&Service, &str) -> Result<Router>,
    ) -> Result<Self> {
        let (listener, url) = listen(options.port)?;
        let origins = options.allowed_origins.clone();
        let stream_endpoint = options.follows_stream.then(|| options.dynamodb_endpoint.clone());
        let service = options.service(&url).await?;
        let follower = match stream_endpoint {
            Some(endpoint) => Some(stream::Follower::open(&service, &endpoint).await?),
            None => None,
        };
        let api = cors::allow(&origins, api(&service, &url)?)?;
        let upkeep = Upkeep { service: service.clone(), follower: follower.clone(), folder };
        let routes = control::routes(upkeep.clone(), owns_clock).merge(api);
        let server = tokio::spawn(axum::serve(listener, routes).into_future());
        let following = follower.map(|follower| tokio::spawn(follower.follow()));
        Ok(Self { url, service, upkeep, server, following })
    }

    pub fn url(&self) -> &str {
        &self.url
    }

    /// `POST /_local/sweep` with another budget, for a benchmark whose store is slowed down.
    pub async fn sweep_within(&self, budget: std::time::Duration) -> purser_service::sweep::Report {
        self.service.restricted_to(purser_functions::SWEEP_RIGHTS).sweep(budget).await
    }
}

impl Drop for Stack {
    fn drop(&mut self) {
        self.server.abort();
        self.following.iter().for_each(JoinHandle::abort);
    }
}

/// Returns the listener and its URL.
fn listen(port: u16) -> Result<(TcpListener, String)> {
    let socket = TcpSocket::new_v4()?;
    // So that a restart need not wait for the old connections to time out.
    socket.set_reuseaddr(cfg!(unix))?;
    socket.set_nodelay(true)?;
    let address = SocketAddr::from((Ipv4Addr::LOCALHOST, port));
    let listener = socket.bind(address).and_then(|()| socket.listen(1024));
    let listener = listener
        .with_context(|| format!("cannot listen on {address}; choose another with --port"))?;
    let url = format!("http://{}", listener.local_addr()?);
    Ok((listener, url))
}
