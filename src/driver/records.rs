//! What a meter has stored, in the same form for every model.

use jiff::civil::DateTime;

use super::{Feed, Streamed};
use crate::{
    Result,
    map::{Reading, Value},
};

/// The records of a data log, oldest first.
pub type LogFeed = Feed<Result<Streamed<LogRecord>>>;

/// Events as they happen. An error does not end it.
pub type EventFeed = Feed<Result<Streamed<Event>>>;

/// One record of a log.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct LogRecord {
    /// Its number. To resume a download, start from one more than the last.
    pub number: u32,
    /// When it was made, by the meter's clock.
    pub time: Option<DateTime>,
    /// Its values, scaled by the ratios and modes that the meter has today.
    pub readings: Vec<Reading>,
    /// Whether its own CRC is right. Real meters have stored good records with a wrong one.
    pub crc_ok: bool,
    /// How many records of this download are still to come.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub remaining: u32,
}

impl LogRecord {
    /// A sound record, with none to come after it.
    pub fn new(number: u32, time: Option<DateTime>, readings: Vec<Reading>) -> Self {
        Self { number, time, readings, crc_ok: true, remaining: 0 }
    }
}

/// An alarm, a change of an input, or whatever else a meter keeps a record of.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Event {
    /// When it happened, by the meter's clock.
    pub time: Value,
    /// The block that it comes from, such as `alarm_records`.
    pub block: &'static str,
    /// Its other fields.
    pub readings: Vec<Reading>,
}

impl Event {
    /// An event from its fields, among which the one called `time` becomes its time.
    pub fn new(block: &'static str, fields: impl IntoIterator<Item = Reading>) -> Self {
        let (times, readings): (Vec<_>, _) =
            fields.into_iter().partition(|field| field.name == "time");
        let time = times.into_iter().next().map(|time| time.value).unwrap_or_default();
        Self { time, block, readings }
    }
}

/// Where an [`EventFeed`] begins.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Since {
    /// With the oldest event that the meter still holds.
    Oldest,
    /// With the next event.
    Now,
}
