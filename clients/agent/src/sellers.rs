//! The client of sellers. It never holds the key, and bounds addresses, redirects, time and size.

use std::time::Duration;

use reqwest::{Client, Response, StatusCode, header::LOCATION};
use serde_json::Value;
use tokio::time::Instant;

use crate::{
    body::{self, End},
    failure::{Failure, Result, root_cause},
    guard::{NotPublic, PublicResolver, names_private_address},
    purser::direct_client,
    request::Request,
    untrusted::quoted,
};

const REDIRECTS_MAX: usize = 5;
const REDIRECTS: [u16; 5] = [301, 302, 303, 307, 308];
const DEMAND_BYTES_MAX: usize = 128 << 10;
const TRY_LATER: &str = "Repeat the call once, later, or find another seller.";

pub struct Bounds {
    pub allows_private: bool,
    /// For one request with its redirects and its body.
    pub timeout: Duration,
    pub body_bytes_max: usize,
}

pub struct Sellers {
    client: Client,
    bounds: Bounds,
}

/// The head of a reply that is no redirect, and the request that it answers.
struct Answer {
    request: Request,
    response: Response,
}

pub struct Reply {
    pub status: StatusCode,
    pub body: Vec<u8>,
    /// Why `body` is only the first part.
    pub flaw: Option<Failure>,
}

pub enum Opening {
    /// The seller's price, as Purser takes it, and the request to repeat with the payment.
    Demand(Value, Request),
    Reply(Reply),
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
        let Answer { request, response } = self.follow(request).await?;
        if response.status() != StatusCode::PAYMENT_REQUIRED {
            return Ok(Opening::Reply(self.read(response, self.bounds.body_bytes_max).await));
        }
        let header = response.headers().get("payment-required");
        if let Some(demand) = header.and_then(|value| value.to_str().ok()) {
            return Ok(Opening::Demand(demand.into(), request));
        }
        let mut reply = self.read(response, DEMAND_BYTES_MAX).await;
        Ok(match serde_json::from_slice::<Value>(&reply.body) {
            Ok(demand) if demand.get("x402Version").is_some() => Opening::Demand(demand, request),
            _ => {
                reply.body.truncate(self.bounds.body_bytes_max);
                Opening::Reply(reply)
            }
        })
    }

    /// Sends a request whose answer is final, even if it is a 402.
    pub async fn collect(&self, request: Request) -> Result<Reply> {
        Ok(self.read(self.follow(request).await?.response, self.bounds.body_bytes_max).await)
    }

    async fn follow(&self, mut request: Request) -> Result<Answer> {
        let deadline = Instant::now() + self.bounds.timeout;
        let refuse = |why: &str| {
            Failure::new(
                "bad_redirect",
                format!("the seller redirected {why}"),
                "Stop, or find another seller.",
            )
        };
        for _ in 0..=REDIRECTS_MAX {
            let response = self.send(&request, deadline).await?;
            let status = response.status();
            let location = response
                .headers()
                .get(LOCATION)
                .and_then(|value| str::from_utf8(value.as_bytes()).ok());
            match location.filter(|_| REDIRECTS.contains(&status.as_u16())) {
                Some(location) => request = request.redirected(status, location).map_err(refuse)?,
                None => return Ok(Answer { request, response }),
            }
        }
        Err(refuse(&format!("more than {REDIRECTS_MAX} times")))
    }

    async fn send(&self, request: &Request, deadline: Instant) -> Result<Response> {
        if !self.bounds.allows_private && names_private_address(&request.url) {
            return Err(private_address(request));
        }
        let mut builder = self
            .client
            .request(request.method.clone(), request.url.clone())
            .headers(request.headers.clone())
            .timeout(deadline.saturating_duration_since(Instant::now()));
        if let Some(body) = &request.body {
            builder = builder.body(body.clone());
        }
        builder.send().await.map_err(|error| {
            if root_cause(&error).is::<NotPublic>() {
                private_address(request)
            } else {
                self.lost(&error)
            }
        })
    }

    async fn read(&self, response: Response, bytes_max: usize) -> Reply {
        let status = response.status();
        let (body, end) = body::read(response, bytes_max).await;
        let flaw = match end {
            End::Whole => None,
            End::Cut => Some(Failure::new(
                "reply_too_large",
                format!("the seller's reply is cut off after {bytes_max} bytes"),
                "Use the part that came, or ask the seller for less. Only a higher --max-body lets more through.",
            )),
            End::Broken(error) => Some(self.lost(&error)),
        };
        Reply { status, body, flaw }
    }

    fn lost(&self, error: &reqwest::Error) -> Failure {
        if error.is_timeout() {
            let cause =
                format!("the seller did not finish within {} s", self.bounds.timeout.as_secs());
            return Failure::new("seller_timeout", cause, TRY_LATER);
        }
        // A TLS error repeats the names in the seller's certificate.
        let cause = format!("the connection failed: {}", quoted(&root_cause(error).to_string()));
        Failure::new("seller_unreachable", cause, TRY_LATER)
    }
}

impl Reply {
    /// Why this is not what was asked for.
    pub fn take_failure(&mut self, was_paid: bool) -> Option<Failure> {
        let cause = format!("the seller answered HTTP {}", self.status.as_u16());
        Some(match self.status {
            status if status.is_success() => return self.flaw.take(),
            StatusCode::PAYMENT_REQUIRED if was_paid => Failure::new(
                "payment_rejected",
                "the seller asked for payment again, and was not paid again",
                "Stop, and tell the owner: a new call would pay a second time.",
            ),
            StatusCode::PAYMENT_REQUIRED => Failure::new(
                "not_x402",
                "the seller wants payment, but names no x402 price",
                "Stop, or find another seller.",
            ),
            status if status.is_server_error() || status == StatusCode::TOO_MANY_REQUESTS => {
                Failure::new("seller_error", cause, TRY_LATER)
            }
            _ => {
                Failure::new("seller_error", cause, "Correct the request, or find another seller.")
            }
        })
    }
}

fn private_address(request: &Request) -> Failure {
    Failure::new(
        "private_address",
        format!("{} is a loopback, private or reserved address", quoted(&request.origin())),
        "Stop. Only the owner can allow such addresses, by starting purser-agent with --allow-private.",
    )
}
