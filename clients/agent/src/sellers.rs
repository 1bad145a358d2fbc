//! The client of sellers. It never holds the key, and bounds addresses, redirects, time and size.

use std::time::Duration;

use reqwest::{Client, Response, StatusCode, header::LOCATION};
use serde_json::Value;
use tokio::time::{Instant, timeout_at};
use url::Url;

use crate::{
    body::{self, End},
    failure::{Failure, Result, root_cause},
    guard::{NotPublic, PublicResolver, names_private_address},
    payment::Fate,
    purser::direct_client,
    reply::{DEMAND_BYTES_MAX, Reply, TRY_LATER, json_in, text_in},
    request::Request,
    untrusted::quoted,
};

const REDIRECTS_MAX: usize = 5;
const REDIRECTS: [u16; 5] = [301, 302, 303, 307, 308];
/// For a request that carries no payment, and at least this for one that does, and for its body.
const TIMEOUT_DEFAULT: Duration = Duration::from_secs(30);

pub struct Bounds {
    pub allows_private: bool,
    /// It may be reached although it is on loopback.
    pub sample_seller: Option<Url>,
    /// For any one request with its redirects and its body, in place of the defaults.
    pub timeout: Option<Duration>,
    pub body_bytes_max: usize,
}

pub struct Sellers {
    client: Client,
    bounds: Bounds,
}

/// One request with its redirects.
struct Trip {
    started: Instant,
    deadline: Instant,
    /// Whether any of it may have reached a seller.
    has_connected: bool,
    /// Where it was last redirected to.
    location: Option<String>,
}

pub enum Opening {
    /// The seller's price, as Purser takes it, and the request to repeat with the payment.
    Demand(Value, Request),
    Reply(Reply),
}

impl Trip {
    fn lasting(time: Duration) -> Self {
        let started = Instant::now();
        Self { started, deadline: started + time, has_connected: false, location: None }
    }

    fn too_slow(&self) -> Failure {
        let seconds = (self.deadline - self.started).as_secs();
        let cause = format!("the seller did not finish within {seconds} s");
        Failure::new("seller_timeout", cause, TRY_LATER)
    }
}

impl Sellers {
    pub fn new(bounds: Bounds) -> Result<Self> {
        let client = direct_client(|builder| {
            if bounds.allows_private { builder } else { builder.dns_resolver(PublicResolver) }
        })?;
        Ok(Self { client, bounds })
    }

    /// Sends a request that carries no payment.
    pub async fn ask(&self, request: Request) -> Result<Opening> {
        let mut trip = Trip::lasting(self.bounds.timeout.unwrap_or(TIMEOUT_DEFAULT));
        let (request, response) = self.follow(request, &mut trip).await?;
        if response.status() != StatusCode::PAYMENT_REQUIRED {
            return Ok(Opening::Reply(read(response, &trip, self.bounds.body_bytes_max).await));
        }
        if let Some(demand) = response.headers().get("payment-required").filter(|it| !it.is_empty())
        {
            return Ok(Opening::Demand(text_in(demand.as_bytes()).into(), request));
        }
        let mut reply = read(response, &trip, DEMAND_BYTES_MAX).await;
        let demand = json_in(&reply.body);
        if demand.get("x402Version").is_some() {
            return Ok(Opening::Demand(demand, request));
        }
        reply.body.truncate(self.bounds.body_bytes_max);
        Ok(Opening::Reply(reply))
    }

    /// Sends a request whose payment is good for `life`. Its answer is final, even if it is a 402.
    pub async fn collect(
        &self,
        request: Request,
        life: Duration,
    ) -> std::result::Result<Reply, (Fate, Failure)> {
        let mut trip = Trip::lasting(self.bounds.timeout.unwrap_or(life.max(TIMEOUT_DEFAULT)));
        let followed = self.follow(request, &mut trip).await;
        let fate = if trip.has_connected { Fate::MayBeTaken } else { Fate::Unsent };
        let (_, response) =
            followed.map_err(|failure| (fate, failure.redirected_to(trip.location.as_deref())))?;
        if self.bounds.timeout.is_none() {
            // A seller may settle at the last moment, and only then send the goods.
            trip.deadline = trip.deadline.max(Instant::now() + TIMEOUT_DEFAULT);
        }
        Ok(read(response, &trip, self.bounds.body_bytes_max).await)
    }

    /// The head of the first reply that is no redirect, and the request that it answers.
    async fn follow(&self, mut request: Request, trip: &mut Trip) -> Result<(Request, Response)> {
        let refuse = |why: &str| {
            Failure::new(
                "bad_redirect",
                format!("the seller redirected {why}"),
                "Stop, or find another seller.",
            )
        };
        for _ in 0..=REDIRECTS_MAX {
            let response = self.send(&request, trip).await?;
            let status = response.status();
            let location = response
                .headers()
                .get(LOCATION)
                .and_then(|value| str::from_utf8(value.as_bytes()).ok());
            match location.filter(|_| REDIRECTS.contains(&status.as_u16())) {
                Some(location) => {
                    trip.location =
                        Some(request.url.join(location).map_or(location.into(), String::from));
                    request = request.redirected(status, location).map_err(refuse)?;
                }
                None => return Ok((request, response)),
            }
        }
        Err(refuse(&format!("more than {REDIRECTS_MAX} times")))
    }

    async fn send(&self, request: &Request, trip: &mut Trip) -> Result<Response> {
        let mut builder = self
            .client_for(request)?
            .request(request.method.clone(), request.url.clone())
            .headers(request.headers.clone());
        if let Some(body) = &request.body {
            builder = builder.body(body.clone());
        }
        let sent = timeout_at(trip.deadline, builder.send()).await;
        trip.has_connected |= !matches!(&sent, Ok(Err(error)) if error.is_connect());
        sent.map_err(|_| trip.too_slow())?.map_err(|error| {
            if root_cause(&error).is::<NotPublic>() {
                private_address(request)
            } else {
                lost(&error)
            }
        })
    }

    fn client_for(&self, request: &Request) -> Result<Client> {
        let Request { url, .. } = request;
        let is_sample = |it: &Url| it.origin() == url.origin() && it.path() == url.path();
        if self.bounds.allows_private {
            Ok(self.client.clone())
        } else if self.bounds.sample_seller.as_ref().is_some_and(is_sample) {
            direct_client(|builder| builder)
        } else if names_private_address(url) {
            Err(private_address(request))
        } else {
            Ok(self.client.clone())
        }
    }
}

async fn read(response: Response, trip: &Trip, bytes_max: usize) -> Reply {
    let (url, status) = (response.url().clone(), response.status());
    let (mut headers, mut body) = (response.headers().clone(), Vec::new());
    let arrival = timeout_at(trip.deadline, body::read(response, &mut body, bytes_max)).await;
    let flaw = match (arrival, body::decompress(&mut headers, &mut body, bytes_max)) {
        (Ok(End::Cut), _) | (_, Ok(End::Cut)) => Some(Failure::new(
            "reply_too_large",
            format!("the seller's reply is cut off after {bytes_max} bytes"),
            "Use the part that came, or ask the seller for less. Only a higher --max-body lets more through.",
        )),
        (Ok(End::Broken(error)), _) => Some(lost(&error)),
        (Err(_), _) => Some(trip.too_slow()),
        (Ok(End::Whole), Ok(_)) => None,
        (Ok(End::Whole), Err(error)) => {
            let cause = format!("the seller's reply cannot be decompressed to its end ({error})");
            Some(Failure::new("seller_error", cause, TRY_LATER))
        }
    };
    Reply { url, status, headers, body, is_whole: flaw.is_none(), flaw }
}

fn lost(error: &reqwest::Error) -> Failure {
    // A TLS error repeats the names in the seller's certificate.
    let cause = format!("the connection failed: {}", quoted(&root_cause(error).to_string()));
    Failure::new("seller_unreachable", cause, TRY_LATER)
}

fn private_address(request: &Request) -> Failure {
    Failure::new(
        "private_address",
        format!("{} is a loopback, private or reserved address", quoted(&request.origin())),
        "Stop. Only the owner can allow such addresses, by starting purser-agent with --allow-private.",
    )
}
