//! Passes a stream of server-sent events on, one whole event at a time and byte for byte.

use std::num::NonZeroUsize;

use purser_domain::models::usage::Outcome;
use sse_core::{SseDecoder, SseEvent};

use crate::models::{
    Endpoint,
    report::{Event, Report},
};

/// The last event of a response repeats its instructions, its tools and all of its output.
const EVENT_BYTES_MAX: NonZeroUsize = NonZeroUsize::new(8 << 20).unwrap();

pub(super) struct TooLong;

pub(super) struct Stream {
    decoder: SseDecoder,
    report: Report,
    hides_usage: bool,
    /// An event that is not whole yet, or else the last event and all that follows it.
    held: Vec<u8>,
    ended_at_cr: Option<Event>,
    has_ended: bool,
}

impl Stream {
    pub fn new(endpoint: Endpoint, hides_usage: bool) -> Self {
        Self {
            decoder: SseDecoder::with_limit(EVENT_BYTES_MAX),
            report: Report::new(endpoint),
            hides_usage,
            held: Vec::new(),
            ended_at_cr: None,
            has_ended: false,
        }
    }

    pub fn has_ended(&self) -> bool {
        self.has_ended
    }

    /// Adds to `passed` what the caller may have now.
    pub fn read(&mut self, mut bytes: &[u8], passed: &mut Vec<u8>) -> Result<(), TooLong> {
        while !bytes.is_empty() {
            // The decoder ends an event inside a CRLF. The line feed goes where that event went.
            let previous = self.ended_at_cr.take().filter(|_| bytes.starts_with(b"\n"));
            let given = if previous.is_some() { &bytes[..1] } else { bytes };
            let mut unread = given;
            let decoded = self.decoder.next(&mut unread).transpose().map_err(|_| TooLong)?;
            let (taken, rest) = bytes.split_at(given.len() - unread.len());
            bytes = rest;
            if self.held.len() + taken.len() > EVENT_BYTES_MAX.get() {
                return Err(TooLong);
            }
            self.held.extend_from_slice(taken);
            let event = match (previous, decoded) {
                (Some(event), _) => event,
                (_, Some(SseEvent::Message(it))) => self.report.read(&it.event, &it.data),
                // A comment that keeps the connection open must not wait for the next event.
                _ if self.held.ends_with(b"\n\n") || self.held.ends_with(b"\n\r\n") => {
                    Event::Content
                }
                _ => continue,
            };
            self.ended_at_cr = taken.ends_with(b"\r").then_some(event);
            match event {
                _ if self.has_ended => {}
                Event::Last => self.has_ended = true,
                Event::OnlyUsage if self.hides_usage => self.held.clear(),
                Event::OnlyUsage | Event::Content => passed.append(&mut self.held),
            }
        }
        Ok(())
    }

    /// The outcome, and the bytes that were held back. They are `None` if the stream was cut off.
    pub fn finish(mut self, is_whole: bool) -> (Outcome, Option<Vec<u8>>) {
        let mut rest = Vec::new();
        // Some servers leave out the blank line after their last event.
        if is_whole && !self.has_ended && !self.held.is_empty() {
            let is_read = self.read(b"\n\n", &mut rest).is_ok();
            if !is_read || (!self.has_ended && self.report.outcome(true) == Outcome::Unknown) {
                return (Outcome::Unknown, None);
            }
        }
        rest.append(&mut self.held);
        (self.report.outcome(is_whole), (is_whole || self.has_ended).then_some(rest))
    }
}
