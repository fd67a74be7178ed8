//! What a stretch of time adds up to. Times are milliseconds since 1970.

use std::collections::BTreeMap;

use crate::serve::readings::COUNTERS;

pub const QUARTER: i64 = 15 * 60_000;

/// A number for each energy counter of a snapshot.
pub type Energies = [Option<f64>; COUNTERS.end - COUNTERS.start];

/// Stretches of one length, by their starts.
pub type Buckets = BTreeMap<i64, Totals>;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Totals {
    /// The time between samples with no gap between them.
    pub covered: i64,
    /// The part of that for which the power is known, and the power's integral over it.
    pub power_time: i64,
    pub power_integral: f64,
    pub least_power: Option<f64>,
    pub peak_power: Option<f64>,
    /// How often a counter fell, or leapt beyond belief.
    pub counter_jumps: i64,
    pub energy: Energies,
    /// Energy that was counted during a gap that ended in this stretch and began before it, at
    /// `gap_start`. It becomes `energy` in a stretch that is long enough to hold the whole gap.
    pub unplaced: Energies,
    pub gap_start: Option<i64>,
}

impl Totals {
    /// Adds a part of the stretch that begins at `start`.
    pub fn add(&mut self, part: &Self, start: i64) {
        self.covered += part.covered;
        self.power_time += part.power_time;
        self.power_integral += part.power_integral;
        self.least_power = merge(self.least_power, part.least_power, f64::min);
        self.peak_power = merge(self.peak_power, part.peak_power, f64::max);
        self.counter_jumps += part.counter_jumps;
        add_each(&mut self.energy, &part.energy);
        if part.gap_start.is_some_and(|gap_start| gap_start < start) {
            add_each(&mut self.unplaced, &part.unplaced);
            self.gap_start = merge(self.gap_start, part.gap_start, i64::min);
        } else {
            add_each(&mut self.energy, &part.unplaced);
        }
    }

    pub fn mean_power(&self) -> Option<f64> {
        match self.power_time {
            0 => self.peak_power.filter(|_| self.peak_power == self.least_power),
            time => Some(self.power_integral / time as f64),
        }
    }
}

fn add_each(sums: &mut Energies, parts: &Energies) {
    for (sum, part) in sums.iter_mut().zip(parts) {
        *sum = merge(*sum, *part, |a, b| a + b);
    }
}

fn merge<T>(a: Option<T>, b: Option<T>, both: fn(T, T) -> T) -> Option<T> {
    a.into_iter().chain(b).reduce(both)
}

/// The last multiple of `length` at or before `time`.
pub fn floor(time: i64, length: i64) -> i64 {
    time - time.rem_euclid(length)
}
