//! What a ledger books.

use std::{fmt, ops::Range, time::Duration};

use jiff::Timestamp;

use super::counter::Counter;

/// One line of a [`Ledger`](super::Ledger).
///
/// Each [`Rise`] and [`Jump`] of a counter begins at the reading where the previous one ended.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Entry {
    /// The first believed reading of a counter.
    #[non_exhaustive]
    Opening {
        /// Which counter.
        counter: Counter,
        /// When it was read.
        time: Timestamp,
        /// The reading.
        reading: f64,
    },
    /// Energy that was used.
    Rise(Rise),
    /// A step that is not energy.
    Jump(Jump),
    /// The counter gave one or more false readings, and is right again. Nothing was booked from them.
    #[non_exhaustive]
    FalseReading {
        /// Which counter.
        counter: Counter,
        /// When it was right again.
        time: Timestamp,
        /// The first of the false readings.
        reading: f64,
    },
}

impl Entry {
    /// The counter that it is about.
    pub fn counter(&self) -> &Counter {
        match self {
            Self::Opening { counter, .. } | Self::FalseReading { counter, .. } => counter,
            Self::Rise(rise) => &rise.counter,
            Self::Jump(jump) => &jump.counter,
        }
    }
}

/// The energy between two believed readings. It is never negative.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Rise {
    /// Which counter.
    pub counter: Counter,
    /// The time of the earlier reading. It is [`Timestamp::MIN`] if the host's clock was wrong, so
    /// that nobody knows when the energy was used.
    pub start: Timestamp,
    /// The time of the later reading.
    pub end: Timestamp,
    /// The earlier reading.
    pub from: f64,
    /// The later reading.
    pub to: f64,
    /// Whether readings are missing in between. If not, the counter is taken to have run evenly.
    pub is_gap: bool,
}

impl Rise {
    /// A rise across a gap.
    pub fn gap(counter: Counter, time: Range<Timestamp>, from: f64, to: f64) -> Self {
        Self { counter, start: time.start, end: time.end, from, to, is_gap: true }
    }

    /// The energy, in the counter's unit.
    pub fn energy(&self) -> f64 {
        self.to - self.from
    }

    /// Splits a gap at readings from another source, such as the meter's data log.
    ///
    /// Readings outside the gap are ignored. A part that is longer than `longest_step` is still a
    /// gap. The result is `None` unless the readings are in order, by time and by value, between
    /// [`from`](Self::from) and [`to`](Self::to).
    #[doc(alias = "backfill")]
    pub fn fill(&self, readings: &[(Timestamp, f64)], longest_step: Duration) -> Option<Vec<Self>> {
        let inside = readings.iter().filter(|(time, _)| self.start < *time && *time < self.end);
        let (mut start, mut from, mut parts) = (self.start, self.from, Vec::new());
        for &(end, to) in inside.chain([&(self.end, self.to)]) {
            let is_in_order = start < end && from <= to;
            if !is_in_order {
                return None;
            }
            let is_gap = end.duration_since(start).unsigned_abs() > longest_step;
            parts.push(Self { counter: self.counter.clone(), start, end, from, to, is_gap });
            (start, from) = (end, to);
        }
        Some(parts)
    }
}

/// A step of a counter that is not energy. What was used across the step is unknown.
#[derive(Debug, Clone, PartialEq)]
#[doc(alias = "reset", alias = "rollover", alias = "wrap", alias = "preset")]
#[non_exhaustive]
pub struct Jump {
    /// Which counter.
    pub counter: Counter,
    /// The time of the first reading after it.
    pub time: Timestamp,
    /// The believed reading before it.
    pub from: f64,
    /// The believed reading after it.
    pub to: f64,
    /// What is known of its cause.
    pub cause: JumpCause,
}

impl Jump {
    /// A jump, such as one that is read back from storage.
    pub fn new(counter: Counter, time: Timestamp, from: f64, to: f64, cause: JumpCause) -> Self {
        Self { counter, time, from, to, cause }
    }

    /// How far the counter moved. A fall is negative.
    pub fn size(&self) -> f64 {
        self.to - self.from
    }
}

impl fmt::Display for Jump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { counter, time, from, to, cause } = self;
        let size = (self.size() * 1e3).round() / 1e3;
        write!(f, "{counter} jumped by {size:+} from {from} to {to} at {time:.0}: {cause}")
    }
}

/// Why a counter jumped.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum JumpCause {
    /// It went on counting from another value: a reset, a wrap, a preset or a replaced meter.
    Unknown,
    /// The driver saw a change of ratio or mode.
    Rescaled,
    /// The caller said that this is another meter.
    NewMeter,
    /// It returned to the level that it had before its last jump.
    Returned,
    /// It runs backward while the power is negative, as a net counter does.
    Backward,
}

impl fmt::Display for JumpCause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Unknown => "it was reset or preset, or the meter was replaced",
            Self::Rescaled => "a ratio or mode was changed",
            Self::NewMeter => "it is another meter",
            Self::Returned => "it returned to its earlier level",
            Self::Backward => "it runs backward",
        })
    }
}

/// The time that is this many milliseconds after 1970.
pub(super) fn timestamp(millisecond: i64) -> Timestamp {
    let nearest = if millisecond < 0 { Timestamp::MIN } else { Timestamp::MAX };
    Timestamp::from_millisecond(millisecond).unwrap_or(nearest)
}
