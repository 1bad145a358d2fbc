//! What one check found.

use std::fmt::Display;

use serde::Serialize;

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Ok,
    Warning,
    Failed,
    /// It could not be made, which says nothing either way.
    Unchecked,
}

impl Status {
    pub fn label(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Warning => "warning",
            Self::Failed => "FAILED",
            Self::Unchecked => "NOT CHECKED",
        }
    }
}

#[derive(Serialize)]
pub struct Finding {
    pub status: Status,
    pub detail: String,
    /// What to do about it.
    pub advice: Option<String>,
}

/// In the words of an error, these say that AWS did not answer the operator's question.
const UNANSWERED: [&str; 9] = [
    "AccessDenied",
    "ExpiredToken",
    "Throttl",
    "dispatch failure",
    "request has timed out",
    "the store did not answer",
    "the items are contended",
    "not a reply of the service's",
    "Internal",
];

impl Finding {
    fn advised(status: Status, detail: impl Display, advice: impl Display) -> Self {
        Self { status, detail: detail.to_string(), advice: Some(advice.to_string()) }
    }

    pub fn ok(detail: impl Display) -> Self {
        Self { status: Status::Ok, detail: detail.to_string(), advice: None }
    }

    pub fn warning(detail: impl Display, advice: impl Display) -> Self {
        Self::advised(Status::Warning, detail, advice)
    }

    pub fn failed(detail: impl Display, advice: impl Display) -> Self {
        Self::advised(Status::Failed, detail, advice)
    }

    pub fn unchecked(detail: impl Display, advice: impl Display) -> Self {
        Self::advised(Status::Unchecked, detail, advice)
    }

    pub fn unanswered(cause: impl Display) -> Self {
        Self::unchecked(
            format!("{cause:#}"),
            "Mend that, or use credentials that may read it, and run this again",
        )
    }

    /// For a trial of the service's own code, which fails for the operator's lack of a right too.
    pub fn of_error(error: impl Display, advice: impl Display) -> Self {
        let cause = format!("{error:#}");
        match UNANSWERED.iter().any(|words| cause.contains(words)) {
            true => Self::unanswered(cause),
            false => Self::failed(cause, advice),
        }
    }
}
