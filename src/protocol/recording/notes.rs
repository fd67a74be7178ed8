//! The notes of a recording: comments that begin with `#:`, and hold what is not on the wire.
//!
//! A note is a comment so that every reader of version 1 accepts the file. For the same reason, a
//! note that cannot be parsed is ignored.

use jiff::{Timestamp, tz::Offset};

use crate::error::{Error, ErrorKind};

/// What follows `#` at the start of a note.
pub(super) const MARK: char = ':';

/// Something that a client of one unit saw or decided between two exchanges.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Event {
    /// The connection had changed. `check` says which check since the last exchange showed that.
    Reconnect { check: u32, is_lost: bool },
    /// A decision that depends on elapsed time, such as `refresh`, came out as yes. `declined` says
    /// how often it came out as no, since its last yes or the last exchange.
    Decision { name: String, declined: u32 },
    /// The host's clock was read, in a time zone with this offset.
    HostTime(Timestamp, Offset),
    /// The next reply holds another password than the one that was written.
    OtherPassword,
}

impl Event {
    pub fn line(&self, unit: u8) -> String {
        let text = match self {
            Self::Reconnect { check, is_lost: true } => format!("connection-lost {check}"),
            Self::Reconnect { check, is_lost: false } => format!("connection-ended {check}"),
            Self::Decision { name, declined: 0 } => name.clone(),
            Self::Decision { name, declined } => format!("{name} after {declined}"),
            Self::HostTime(time, offset) => format!("time {time} {}", offset.seconds()),
            Self::OtherPassword => "other-password".into(),
        };
        format!("#{MARK} {unit} {text}\n")
    }

    /// Reads the unit id and the event from the text after `#:`.
    pub(super) fn parse(text: &str) -> Option<(u8, Self)> {
        let text = text.to_lowercase();
        let words: Vec<&str> = text.split_whitespace().collect();
        let (unit, words) = words.split_first()?;
        let reconnect =
            |check: &str, is_lost| Some(Self::Reconnect { check: check.parse().ok()?, is_lost });
        let event = match *words {
            ["connection-lost", check] => reconnect(check, true)?,
            ["connection-ended", check] => reconnect(check, false)?,
            ["time", time, offset] => {
                Self::HostTime(time.parse().ok()?, Offset::from_seconds(offset.parse().ok()?).ok()?)
            }
            ["other-password"] => Self::OtherPassword,
            [name] => Self::Decision { name: name.into(), declined: 0 },
            [name, "after", declined] => Self::Decision {
                name: name.into(),
                declined: declined.parse().ok().filter(|count| *count > 0)?,
            },
            _ => return None,
        };
        Some((unit.parse().ok()?, event))
    }
}

/// The text of a failed try, as `message | hint` on one line.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct ErrorText(pub(super) String);

impl ErrorText {
    pub fn of(error: &Error) -> Self {
        let text = error.to_string();
        let hint = error.hint().unwrap_or_default();
        let message = text.strip_suffix(&format!("; {hint}")).unwrap_or(&text).replace('|', "/");
        Self::new(&format!("{message} | {hint}"))
    }

    /// The file may come from someone else, so control characters must not reach a terminal.
    pub(super) fn new(text: &str) -> Self {
        Self(text.replace(char::is_control, " ").trim_matches([' ', '|']).into())
    }

    /// The same text with `XX` for each byte of a hex dump.
    pub fn without_bytes(&self) -> Self {
        let words: Vec<&str> = self.0.split(' ').collect();
        let byte = |at: usize| {
            let digits = words.get(at)?.trim_matches(['(', ')']);
            (digits.len() == 2 && u8::from_str_radix(digits, 16).is_ok()).then_some(digits)
        };
        // A number that stands alone is a count or a unit id.
        let is_in_dump = |at: usize| byte(at + 1).or(byte(at.wrapping_sub(1))).is_some();
        let masked = words.iter().enumerate().map(|(at, word)| match byte(at) {
            Some(digits) if is_in_dump(at) => word.replace(digits, "XX"),
            _ => (*word).to_owned(),
        });
        Self(masked.collect::<Vec<_>>().join(" "))
    }

    pub fn into_error(self, kind: ErrorKind) -> Error {
        match self.0.split_once('|') {
            Some((message, hint)) => Error::new(kind, message.trim()).with_hint(hint.trim()),
            None => Error::new(kind, self.0),
        }
    }
}
