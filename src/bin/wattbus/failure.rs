//! How a command ends, and the exit status that follows.

use wattbus::{ErrorKind, Exception};

pub type Outcome<T = ()> = Result<T, Failure>;

#[derive(Debug)]
pub enum Failure {
    /// The call was wrong, and nothing was written.
    Usage(String),
    /// The call was right, and did not succeed.
    Failed(String),
    /// Whoever read the output has had enough.
    ClosedPipe,
}

impl Failure {
    pub fn usage(message: impl Into<String>) -> Self {
        Self::Usage(message.into())
    }

    pub fn failed(message: impl Into<String>) -> Self {
        Self::Failed(message.into())
    }

    /// Adds what to do about it.
    pub fn with_advice(self, advice: &str) -> Self {
        match self {
            Self::Usage(message) => Self::Usage(format!("{message}; {advice}")),
            Self::Failed(message) => Self::Failed(format!("{message}; {advice}")),
            Self::ClosedPipe => self,
        }
    }

    /// The exit status, and what to tell the user.
    pub fn ending(self) -> (u8, Option<String>) {
        match self {
            Self::ClosedPipe => (0, None),
            Self::Failed(message) => (1, Some(message)),
            Self::Usage(message) => (2, Some(message)),
        }
    }
}

impl From<wattbus::Error> for Failure {
    fn from(error: wattbus::Error) -> Self {
        match error.kind() {
            ErrorKind::InvalidInput => Self::Usage(error.to_string()),
            _ => Self::Failed(error.to_string()),
        }
    }
}

/// For a read that begins with a write, which selects a log or starts a capture.
pub fn explain_read_only(error: wattbus::Error) -> wattbus::Error {
    match error.exception() {
        Some(Exception::IllegalFunction) => error.with_hint(
            "this command must write to the meter to choose what it reads, and a read-only gateway \
             refuses that; allow writes in the gateway (for `wattbus serve`, set `gateway_writes = \
             true`), or connect to the meter directly",
        ),
        _ => error,
    }
}
