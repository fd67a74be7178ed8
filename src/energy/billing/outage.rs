//! Deciding which records of a meter's own log may fill a gap in the readings.

use std::time::Duration;

use jiff::{SignedDuration, Timestamp, tz::Offset};

use crate::{Error, ErrorKind, Result, driver::LogRecord};

/// In the order of [`CounterReading::counters`].
const COUNTERS: [&str; 5] = [
    "energy.active_import",
    "energy.active_export",
    "energy.reactive_import",
    "energy.reactive_export",
    "energy.apparent",
];
/// A record this close to an end of the gap may lie on either side of it: some logs drop the
/// seconds, and the clock's offset is known only to a second or two.
const EDGE: SignedDuration = SignedDuration::from_secs(65);
/// The seconds by which a record may be early or late, with no change of the clock.
const JITTER: f64 = 3.0;
/// The seconds by which a clock may drift: a few, and 100 in a million of the gap's length.
const DRIFT: (f64, f64) = (10.0, 1e-4);
/// Energy is spread evenly between two records only if they are at most this far apart.
const LONGEST_INTERVAL: f64 = 3600.0;

/// A meter's energy counters at one time.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct CounterReading {
    /// The true time.
    pub time: Timestamp,
    /// Active import and export, reactive import and export, and apparent energy, in base units.
    pub counters: [Option<f64>; 5],
}

impl CounterReading {
    /// A reading of these counters.
    pub fn new(time: Timestamp, counters: [Option<f64>; 5]) -> Self {
        Self { time, counters }
    }

    /// The counters of a log record. `clock_offset` is how far the meter's clock is ahead of UTC.
    /// `None` if the record has no valid time.
    pub fn of_record(record: &LogRecord, clock_offset: SignedDuration) -> Option<Self> {
        let time = Offset::UTC.to_timestamp(record.time?).ok()?.checked_sub(clock_offset).ok()?;
        let counters = COUNTERS.map(|name| {
            let reading = record.readings.iter().find(|reading| reading.name == name)?;
            reading.value.as_f64().filter(|value| value.is_finite())
        });
        Some(Self { time, counters })
    }

    /// Whether no counter that both have is higher than in `later`.
    fn is_at_most(&self, later: &Self) -> bool {
        let mut pairs = self.counters.iter().zip(later.counters);
        pairs.all(|(own, other)| own.zip(other).is_none_or(|(own, other)| own <= other))
    }
}

/// A gap in the readings of a meter that kept logging.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Outage {
    /// The last reading before the gap.
    pub before: CounterReading,
    /// The first reading after it.
    pub after: CounterReading,
    /// How far the meter's clock is ahead of UTC now. For a clock on local time, this includes the
    /// offset of its zone.
    pub clock_offset: SignedDuration,
    /// The same before the gap, if it was measured.
    pub earlier_clock_offset: Option<SignedDuration>,
}

/// The readings that fill a gap.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Backfill {
    /// Readings inside the gap, in time order.
    pub readings: Vec<CounterReading>,
    /// Between readings that are further apart than this, the energy should stay unplaced.
    pub longest_step: Duration,
}

impl Outage {
    /// A gap between two readings, with no earlier measurement of the clock.
    pub fn new(
        before: CounterReading,
        after: CounterReading,
        clock_offset: SignedDuration,
    ) -> Self {
        Self { before, after, clock_offset, earlier_clock_offset: None }
    }

    /// Picks the records that can be trusted. Give it the log's records of the gap, in the log's
    /// order, and a few from each side: those show whether the clock and the scale are right.
    ///
    /// A single record that is out of order is left out.
    ///
    /// # Errors
    /// [`InvalidData`](ErrorKind::InvalidData) with the reason, if the clock was changed, the
    /// counters do not fit the readings around the gap, or no record lies in the gap.
    #[doc(alias = "gap filling")]
    pub fn backfill(&self, records: &[LogRecord]) -> Result<Backfill> {
        let convert =
            |it: &LogRecord| Some((it.number, CounterReading::of_record(it, self.clock_offset)?));
        let numbered: Vec<_> = records.iter().filter_map(convert).collect();
        let interval = self.interval(&numbered)?;

        let all: Vec<_> = numbered.into_iter().map(|(_, reading)| reading).collect();
        let mut readings = Vec::new();
        for (index, reading) in all.iter().enumerate() {
            // Of two records that are out of order, either may be the false one.
            let neighbours = &all[index.saturating_sub(1)..all.len().min(index + 2)];
            if neighbours.is_sorted_by(CounterReading::is_at_most) && self.is_inside(reading)? {
                readings.push(*reading);
            }
        }
        if !readings.is_sorted_by(CounterReading::is_at_most) {
            return Err(invalid("the log's counters fall during the gap"));
        }
        if readings.is_empty() {
            return Err(invalid("the log has no usable record in the gap"));
        }
        // One false record costs two, so three intervals are bridged.
        let longest = (3.0 * interval).clamp(900.0, LONGEST_INTERVAL) + 2.0 * EDGE.as_secs_f64();
        Ok(Backfill { readings, longest_step: Duration::from_secs_f64(longest) })
    }

    /// The log's interval in seconds, if the meter's clock ran steadily.
    fn interval(&self, records: &[(u32, CounterReading)]) -> Result<f64> {
        let length = self.after.time.duration_since(self.before.time).as_secs_f64();
        let change = self.earlier_clock_offset.map(|it| self.clock_offset.saturating_sub(it));
        let change = change.map(|change| change.as_secs_f64());
        if let Some(change) = change.filter(|change| change.abs() > DRIFT.0 + DRIFT.1 * length) {
            return Err(invalid(format!("a clock was changed by {change:.0} s")));
        }
        let step = |pair: &[(u32, CounterReading)]| {
            let count = pair[1].0.saturating_sub(pair[0].0).max(1);
            pair[1].1.time.duration_since(pair[0].1.time).as_secs_f64() / f64::from(count)
        };
        let mut steps: Vec<f64> = records.windows(2).map(step).collect();
        steps.sort_by(f64::total_cmp);
        let (Some(shortest), Some(longest)) = (steps.first(), steps.last()) else {
            return Err(invalid("the log has too few records around the gap"));
        };
        let interval = steps[(steps.len() - 1) / 2];
        // A long step is a clock that was set forward, or a meter that was off. Only an offset that
        // has stayed the same shows that it was off.
        let has_pause = *longest > interval + JITTER;
        if *shortest <= 0.0 || *shortest < interval - JITTER || has_pause && change.is_none() {
            return Err(invalid("the log's times are uneven, so its clock may have been changed"));
        }
        match interval <= LONGEST_INTERVAL {
            true => Ok(interval),
            false => Err(invalid("the log's records are over an hour apart")),
        }
    }

    /// Whether the record is clearly inside the gap. An error if its counters contradict its time.
    fn is_inside(&self, record: &CounterReading) -> Result<bool> {
        let mut sides = [None; 2];
        for (end, side) in [&self.before, &self.after].into_iter().zip(&mut sides) {
            let since = record.time.duration_since(end.time);
            *side = (since.abs() > EDGE).then_some(since.is_positive());
            let fits = side.is_none_or(|is_later| match is_later {
                true => end.is_at_most(record),
                false => record.is_at_most(end),
            });
            if !fits {
                let message = "the log's counters do not fit the readings around the gap";
                return Err(invalid(message).with_hint("its clock or its scale may have changed"));
            }
        }
        Ok(sides == [Some(true), Some(false)])
    }
}

fn invalid(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::InvalidData, message)
}
