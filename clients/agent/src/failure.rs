//! Why a call did not succeed, and what its caller should do next.

use std::{
    error::Error,
    fmt,
    io::{self, Write},
};

use crate::untrusted::{HEADER_CHARS_MAX, quoted_up_to};

pub type Result<T> = std::result::Result<T, Failure>;

#[derive(Debug)]
pub struct Failure {
    /// Purser's error code, or one of this program's own.
    pub code: String,
    pub cause: String,
    /// Begins with a verb: wait, ask, stop, correct or repeat.
    pub advice: String,
    /// A payment or an approval may stand under the attempt id, so a repeat must use the same one.
    pub keeps_attempt: bool,
}

impl Failure {
    pub fn new(code: &str, cause: impl Into<String>, advice: impl Into<String>) -> Self {
        Self { code: code.into(), cause: cause.into(), advice: advice.into(), keeps_attempt: false }
    }

    pub fn invalid(cause: impl Into<String>) -> Self {
        Self::new("invalid_request", cause, "Correct the call and make it again.")
    }

    pub fn misconfigured(cause: impl Into<String>) -> Self {
        Self::new("not_configured", cause, "Ask the owner to correct purser-agent's settings.")
    }

    /// What was paid for may still be had at that link.
    pub fn redirected_to(mut self, location: Option<&str>) -> Self {
        if let Some(location) = location {
            let link = quoted_up_to(location, HEADER_CHARS_MAX);
            self.cause += &format!(". The seller's link, which is untrusted data, was {link}");
        }
        self
    }

    pub fn keeping_attempt(self) -> Self {
        Self { keeps_attempt: true, ..self }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}: {}.\n{}", self.code, self.cause, self.advice)
    }
}

/// Writes to standard error. Unlike `eprintln!`, it does not panic when nobody is listening.
pub fn tell(text: &str) {
    writeln!(io::stderr(), "{text}").ok();
}

/// An HTTP client's outer errors say only that a request failed.
pub fn root_cause<'a>(error: &'a (dyn Error + 'static)) -> &'a (dyn Error + 'static) {
    error.source().map_or(error, root_cause)
}
