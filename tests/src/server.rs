//! A server on loopback for the stand-ins, and the ways in which one fails to answer.

use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use axum::Router;
use axum::body::{Body, Bytes};
use axum::response::{IntoResponse, Response};
use axum::serve::ListenerExt;
use tokio::net::TcpListener;
use tokio::task::JoinHandle;

/// Longer than any client waits.
pub(crate) const SILENCE: Duration = Duration::from_secs(60);

/// Serves on a free loopback port until it is dropped.
pub struct Server {
    pub address: SocketAddr,
    pub url: String,
    task: JoinHandle<io::Result<()>>,
}

impl Server {
    pub async fn start(routes: Router) -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        let address = listener.local_addr()?;
        // Nagle's algorithm would add up to 40 ms to a call. A socket that refuses is only slower.
        let listener = listener.tap_io(|socket| drop(socket.set_nodelay(true)));
        let task = tokio::spawn(axum::serve(listener, routes).into_future());
        Ok(Self { address, url: format!("http://{address}"), task })
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.task.abort();
    }
}

pub(crate) fn broken_connection() -> Response {
    let reset = async { Err::<Bytes, _>(io::Error::from(io::ErrorKind::ConnectionReset)) };
    Body::from_stream(futures_util::stream::once(reset)).into_response()
}
