//! A provider's successful reply to a call, on its way to the caller.

use std::time::Duration;

use bytes::Bytes;
use purser_domain::models::usage::Outcome;
use reqwest::{
    Response, StatusCode,
    header::{CONTENT_TYPE, HeaderMap},
};
use tokio::time::{Instant, timeout_at};

use crate::models::{
    Endpoint,
    errors::{PROVIDER_FAILED, error_body, error_event},
    headers,
    stream::Stream,
    whole::Whole,
};

/// For a provider to close its stream after the last event.
const CLOSING_PATIENCE: Duration = Duration::from_millis(500);
pub(super) const TIMED_OUT: &str = "the provider did not finish in time";
pub(super) const CONNECTION_LOST: &str = "the connection to the provider was lost";
const TOO_LONG: &str = "the provider sent an event of over 8 MiB";

enum Reader {
    Stream(Box<Stream>),
    Whole(Whole),
}

pub struct Answer {
    pub status: StatusCode,
    pub headers: HeaderMap,
    response: Response,
    endpoint: Endpoint,
    reader: Reader,
    deadline: Instant,
    has_passed_bytes: bool,
    /// How the reply ended, once it has.
    end: Option<Result<(), &'static str>>,
}

pub struct Ending {
    pub outcome: Outcome,
    /// To be sent once the cost is counted, since an SDK returns as soon as it has them.
    pub last_bytes: Bytes,
    pub fault: Option<&'static str>,
}

impl Answer {
    pub(super) fn new(
        response: Response,
        endpoint: Endpoint,
        asked_for_stream: bool,
        hides_usage: bool,
        deadline: Instant,
    ) -> Self {
        let kind = response.headers().get(CONTENT_TYPE).and_then(|it| it.to_str().ok());
        let kind = kind.unwrap_or_default().to_ascii_lowercase();
        let reader =
            if kind.contains("event-stream") || (asked_for_stream && !kind.contains("json")) {
                Reader::Stream(Box::new(Stream::new(endpoint, hides_usage)))
            } else {
                Reader::Whole(Whole::default())
            };
        let (status, headers) = (response.status(), headers::for_caller(response.headers()));
        let (has_passed_bytes, end) = (false, None);
        Self { status, headers, response, endpoint, reader, deadline, has_passed_bytes, end }
    }

    pub fn request_id(&self) -> Option<String> {
        headers::request_id(&self.headers)
    }

    /// The next bytes for the caller, of which there is at least one.
    pub async fn next(&mut self) -> Option<Bytes> {
        while self.end.is_none() {
            // A provider that is never silent would not let the timer fire.
            let is_late = Instant::now() >= self.deadline;
            match timeout_at(self.deadline, self.response.chunk()).await {
                Ok(Ok(None)) => self.end = Some(Ok(())),
                Ok(Ok(Some(bytes))) if !is_late => {
                    let passed = self.read(bytes);
                    if !passed.is_empty() {
                        self.has_passed_bytes = true;
                        return Some(passed);
                    }
                }
                Ok(Err(_)) => self.end = Some(Err(CONNECTION_LOST)),
                Ok(Ok(Some(_))) | Err(_) => self.end = Some(Err(TIMED_OUT)),
            }
        }
        None
    }

    fn read(&mut self, bytes: Bytes) -> Bytes {
        match &mut self.reader {
            Reader::Whole(whole) => {
                whole.read(&bytes);
                bytes
            }
            Reader::Stream(stream) => {
                let mut passed = Vec::with_capacity(bytes.len());
                if stream.read(&bytes, &mut passed).is_err() {
                    self.end = Some(Err(TOO_LONG));
                }
                if stream.has_ended() {
                    self.deadline = self.deadline.min(Instant::now() + CLOSING_PATIENCE);
                }
                passed.into()
            }
        }
    }

    pub fn finish(self) -> Ending {
        let api = self.endpoint.form().api;
        let fault = self.end.unwrap_or(Err(TIMED_OUT)).err();
        let cause = fault.unwrap_or("the provider's reply was empty or cut short");
        let is_enough = |rest: &[u8]| self.has_passed_bytes || !rest.is_empty();
        let (outcome, last_bytes, fault) = match self.reader {
            Reader::Stream(stream) => match stream.finish(fault.is_none()) {
                (outcome, Some(rest)) if is_enough(&rest) => (outcome, rest.into(), None),
                (outcome, _) => (outcome, error_event(api, cause), Some(cause)),
            },
            Reader::Whole(whole) if self.has_passed_bytes => {
                (whole.outcome(self.endpoint), Bytes::new(), fault)
            }
            Reader::Whole(_) => {
                let error = error_body(api, StatusCode::BAD_GATEWAY, PROVIDER_FAILED, cause);
                (Outcome::Unknown, error, Some(cause))
            }
        };
        Ending { outcome, last_bytes, fault }
    }
}
