//! What the result of a write means for its samples.

use std::{io, time::Duration};

use wattbus::jiff::{Timestamp, fmt::rfc2822};

use crate::serve::{
    outputs::{retry::Retry, tls},
    site::Remote,
};

/// With status 400 or 422, these words of InfluxDB 1, 2 and 3 blame the lines. Sending the same
/// lines again would not help.
const ABOUT_THE_LINES: [&str; 9] = [
    "partial write",
    "unable to parse",
    "failed to parse",
    "parsing failed",
    "line protocol",
    "type conflict",
    "invalid column type",
    "beyond retention",
    "outside retention",
];

/// These blame the server, even in a "partial write". The lines can be stored once it is fixed.
const ABOUT_THE_SERVER: [&str; 3] = ["limit exceeded", "would exceed", "already deleted"];

#[derive(Debug)]
pub enum Outcome {
    Stored,
    /// The server will never store some lines. `lines` is `None` if it does not say how many.
    Rejected {
        lines: Option<usize>,
        why: String,
    },
    /// The server refused the request, or closed the connection as InfluxDB 1 does at its limit.
    TooLarge(Retry),
    TimedOut(Retry),
    Failed(Retry),
}

impl Outcome {
    /// `why` is the message to show.
    pub fn of_reply(status: u16, body: &str, retry_after: Option<&str>, why: String) -> Self {
        let retry = |why| Retry { why, after: retry_after.and_then(duration) };
        match status {
            // A page that comes with 200 is from a proxy, which has stored nothing.
            200..=299 if body.trim().is_empty() => Self::Stored,
            400 | 422 if blames_the_lines(body) => Self::Rejected { lines: rejected(body), why },
            413 => Self::TooLarge(retry(why)),
            408 | 504 => Self::TimedOut(retry(why)),
            _ => Self::Failed(retry(why)),
        }
    }

    pub fn of_error(error: &ureq::Error, server: &Remote) -> Self {
        use io::ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset, UnexpectedEof};
        let why = format!("cannot write to {}: {error}", server.origin());
        match error {
            ureq::Error::Timeout(ureq::Timeout::Connect | ureq::Timeout::Resolve) => {
                Self::Failed(Retry::new(why))
            }
            ureq::Error::Timeout(_) => Self::TimedOut(Retry::new(why)),
            ureq::Error::Io(cause) => match (tls::advice(cause, server), cause.kind()) {
                (Some(advice), _) => Self::Failed(Retry::new(format!("{why}; {advice}"))),
                (None, BrokenPipe | ConnectionAborted | ConnectionReset | UnexpectedEof) => {
                    Self::TooLarge(Retry::new(why))
                }
                (None, _) => Self::Failed(Retry::new(why)),
            },
            _ => Self::Failed(Retry::new(why)),
        }
    }
}

fn blames_the_lines(body: &str) -> bool {
    let body = body.to_lowercase();
    let has_any = |phrases: &[&str]| phrases.iter().any(|phrase| body.contains(phrase));
    has_any(&ABOUT_THE_LINES) && !has_any(&ABOUT_THE_SERVER)
}

/// InfluxDB 1 and 2 end their message with `dropped=3`. InfluxDB 3 lists the lines.
fn rejected(body: &str) -> Option<usize> {
    let count = match body.rsplit_once("dropped=") {
        Some((_, rest)) => rest.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()?,
        None => serde_json::from_str::<serde_json::Value>(body).ok()?["data"].as_array()?.len(),
    };
    (count > 0).then_some(count)
}

/// A `Retry-After` header has seconds or a date.
fn duration(header: &str) -> Option<Duration> {
    header.parse().map(Duration::from_secs).ok().or_else(|| {
        let time = rfc2822::DateTimeParser::new().parse_timestamp(header).ok()?;
        time.duration_since(Timestamp::now()).try_into().ok()
    })
}
