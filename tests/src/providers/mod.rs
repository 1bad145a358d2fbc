//! Stripe and Braintree on loopback, with the habits that can lose or double money.
//!
//! Both keep books of what they really took, refuse parameters that they do not know, and quote
//! the caller's key in every error message, so that a message passed on shows up as a leak.

mod books;
mod braintree;
mod stripe;

use std::sync::{Arc, Mutex, MutexGuard};

use axum::Router;
use axum::extract::State;
use axum::http::{HeaderMap, Method, StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use jiff::Timestamp;
use serde_json::Value;

use crate::server::{SILENCE, Server, broken_connection};
use crate::sync::locked;

pub use books::{Bank, Books, Mishap, Payment, Standing};

/// Is part of every secret key of the fakes.
pub const SECRET: &str = "Vq7neverShown";

/// One provider's API, over books that it shares with the test.
trait Protocol: Send {
    fn credentials(&self, base_url: &str) -> Value;
    fn is_charge(&self, request: &Request) -> bool;
    fn answer(&mut self, books: &mut Books, request: &Request, mishap: Option<Mishap>) -> Response;
    /// Does the browser's part of an enrolment, and gives what it would hand to Purser.
    fn enter(&mut self, books: &mut Books, client_secret: &str, is_card: bool) -> String;
}

struct Request {
    method: Method,
    uri: Uri,
    headers: HeaderMap,
    body: String,
}

impl Request {
    fn header(&self, name: &str) -> &str {
        self.headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
    }
}

#[derive(Clone)]
struct Shared {
    books: Arc<Mutex<Books>>,
    protocol: Arc<Mutex<dyn Protocol>>,
}

/// A running fake. It stops on drop.
pub struct Provider {
    shared: Shared,
    server: Server,
}

impl Provider {
    pub async fn stripe(now: Timestamp, live: bool) -> Self {
        Self::start(stripe::Stripe::new(live), now).await
    }

    pub async fn braintree(now: Timestamp) -> Self {
        Self::start(braintree::Braintree::default(), now).await
    }

    async fn start(protocol: impl Protocol + 'static, now: Timestamp) -> Self {
        let shared = Shared {
            books: Arc::new(Mutex::new(Books { now, ..Books::default() })),
            protocol: Arc::new(Mutex::new(protocol)),
        };
        let app = Router::new().fallback(serve).with_state(shared.clone());
        Self { shared, server: Server::start(app).await.expect("a free port") }
    }

    /// This provider's part of Purser's card credentials.
    pub fn credentials(&self) -> Value {
        locked(&self.shared.protocol).credentials(&self.server.url)
    }

    /// To read, or to change how the provider behaves. Do not hold them across an `await`.
    pub fn books(&self) -> MutexGuard<'_, Books> {
        locked(&self.shared.books)
    }

    /// The cardholder types a card into the provider's fields. Gives the SetupIntent id or nonce.
    pub fn enter_card(&self, client_secret: &str) -> String {
        locked(&self.shared.protocol).enter(&mut self.books(), client_secret, true)
    }

    /// The same, with a way to pay that is not a card.
    pub fn enter_bank_account(&self, client_secret: &str) -> String {
        locked(&self.shared.protocol).enter(&mut self.books(), client_secret, false)
    }
}

async fn serve(
    State(shared): State<Shared>,
    method: Method,
    uri: Uri,
    headers: HeaderMap,
    body: String,
) -> Response {
    let request = Request { method, uri, headers, body };
    let (response, mishap) = {
        let (mut protocol, mut books) = (locked(&shared.protocol), locked(&shared.books));
        books.heard.push(format!("{} {} {}", request.method, request.uri, request.body));
        let is_charge = protocol.is_charge(&request);
        books.sends += usize::from(is_charge);
        let mishap = if is_charge { books.mishaps.pop_front() } else { None };
        let response = match mishap {
            Some(Mishap::LostRequest) => broken_connection(),
            Some(Mishap::TurnedAway(status)) => {
                (StatusCode::from_u16(status).expect("an HTTP status"), SECRET).into_response()
            }
            Some(Mishap::Redirect) => {
                let back_here = [("location", request.uri.to_string())];
                (StatusCode::TEMPORARY_REDIRECT, back_here).into_response()
            }
            _ => protocol.answer(&mut books, &request, mishap),
        };
        (response, mishap)
    };
    match mishap {
        Some(Mishap::LostReply) => broken_connection(),
        Some(Mishap::GarbledReply) => (StatusCode::BAD_GATEWAY, SECRET).into_response(),
        Some(Mishap::SilentReply) => {
            tokio::time::sleep(SILENCE).await;
            response
        }
        _ => response,
    }
}
