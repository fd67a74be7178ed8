//! What a meter has stored, in the same form for every model.

use jiff::civil::DateTime;

use super::{Feed, Streamed};
use crate::{
    Result,
    map::{Reading, Value},
};

/// The records of a data log, oldest first.
pub type LogFeed = Feed<Result<Streamed<LogRecord>>>;

/// Events as they happen. The feed continues after an error.
pub type EventFeed = Feed<Result<Streamed<Event>>>;

/// The readings of consecutive intervals, from [`AnyMeter::intervals`](crate::AnyMeter::intervals).
pub type IntervalFeed = Feed<Result<Streamed<Vec<Reading>>>>;

/// Which of a meter's averaging intervals to read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Intervals {
    /// The last complete interval.
    Newest,
    /// All that the meter still holds, oldest first. An error ends the feed.
    Stored,
    /// Each interval as it ends. The feed continues after an error.
    Follow(Since),
}

/// For driver authors: the arguments of [`AnyMeter::intervals`](crate::AnyMeter::intervals), with
/// their names checked.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct IntervalQuery {
    /// One of the lengths that the catalog lists.
    pub length: &'static str,
    /// The blocks to read. If it is empty, the driver reads the measurements and the energy.
    pub blocks: Vec<&'static str>,
    /// Which intervals.
    pub which: Intervals,
}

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
    /// A record with a valid CRC, which is the last of its download.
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
    /// Builds an event from its fields. The field called `time` becomes its time.
    pub fn new(block: &'static str, fields: impl IntoIterator<Item = Reading>) -> Self {
        let (times, readings): (Vec<_>, _) =
            fields.into_iter().partition(|field| field.name == "time");
        let time = times.into_iter().next().map(|time| time.value).unwrap_or_default();
        Self { time, block, readings }
    }
}

/// Where a feed of events or intervals begins.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Since {
    /// With the oldest item that the meter still holds.
    Oldest,
    /// With the next item.
    Now,
}
