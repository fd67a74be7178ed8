//! What a period adds up to. Times are milliseconds since 1970.

use std::time::Duration;

use wattbus::energy::{Counter, Tally};

use crate::serve::readings::{COUNTERS, instant};

pub const QUARTER: i64 = 15 * 60_000;
pub const QUARTER_HOUR: Duration = Duration::from_millis(QUARTER as u64);

/// A number for each energy counter of a snapshot.
pub type Energies = [Option<f64>; COUNTERS.end - COUNTERS.start];

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Totals {
    /// The time that is not a gap, and the time of gaps that was filled from the meter's log.
    pub covered: i64,
    pub filled: i64,
    /// The time for which the power is known, and the power's integral over it.
    pub power_time: i64,
    pub power_integral: f64,
    pub least_power: Option<f64>,
    pub peak_power: Option<f64>,
    /// How often a counter jumped or gave false readings.
    pub counter_jumps: i64,
    /// In the order of [`Counter::OF_SNAPSHOT`]. Their `covered` is not stored.
    pub counters: [Tally; COUNTERS.end - COUNTERS.start],
}

impl Totals {
    /// Adds a later part of the period that begins at `start`.
    pub fn add(&mut self, part: &Self, start: i64) {
        self.covered += part.covered;
        self.filled += part.filled;
        self.power_time += part.power_time;
        self.power_integral += part.power_integral;
        self.add_extremes(part.least_power, part.peak_power);
        self.counter_jumps += part.counter_jumps;
        let start = instant(start);
        self.counters.iter_mut().zip(&part.counters).for_each(|(sum, part)| sum.add(part, start));
    }

    pub fn add_extremes(&mut self, least: Option<f64>, peak: Option<f64>) {
        self.least_power = self.least_power.into_iter().chain(least).reduce(f64::min);
        self.peak_power = self.peak_power.into_iter().chain(peak).reduce(f64::max);
    }

    pub fn mean_power(&self) -> Option<f64> {
        match self.power_time {
            0 => self.peak_power.filter(|_| self.peak_power == self.least_power),
            time => Some(self.power_integral / time as f64),
        }
    }
}

/// Periods of one length, in the order of their starts.
///
/// Most meters have one or two at a time, for which a tree would take several times the memory.
#[derive(Debug, Clone, Default)]
pub struct Buckets(pub Vec<(i64, Totals)>);

impl Buckets {
    pub fn at(&mut self, start: i64) -> &mut Totals {
        let index = self.0.partition_point(|(own, _)| *own < start);
        if self.0.get(index).is_none_or(|(own, _)| *own != start) {
            if self.0.len() < 2 {
                self.0.reserve_exact(1);
            }
            self.0.insert(index, (start, Totals::default()));
        }
        &mut self.0[index].1
    }
}

/// A counter's place in [`Energies`].
pub fn index_of(counter: &Counter) -> Option<usize> {
    Counter::OF_SNAPSHOT.iter().position(|own| own == counter)
}

/// The last multiple of `length` at or before `time`.
pub fn floor(time: i64, length: i64) -> i64 {
    time - time.rem_euclid(length)
}
