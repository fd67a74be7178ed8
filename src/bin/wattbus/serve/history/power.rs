//! Integrating a meter's power over time.

use super::{
    sample::SampleRow,
    totals::{Buckets, floor},
};
use crate::serve::readings::POWER;

/// Rounds that a busy bus skips are not a gap, unless they last this long.
const LONGEST_SKIP: i64 = 60_000;

/// The time and the power of the previous sample.
#[derive(Debug, Clone, Copy, Default)]
pub struct PowerCurve {
    pub time: Option<i64>,
    pub power: Option<f64>,
}

impl PowerCurve {
    /// Adds the time up to `sample` to buckets of this `length`. With `covers`, that time also
    /// counts as covered by readings.
    pub fn step(&mut self, sample: &SampleRow, length: i64, covers: bool, buckets: &mut Buckets) {
        let (time, power) = (sample.time, sample.values[POWER]);
        buckets.at(floor(time, length)).add_extremes(power, power);
        // One missed round is not a gap.
        let skip = if sample.interrupted { 0 } else { LONGEST_SKIP };
        let longest = (sample.source.every * 5 / 2).max(skip);

        // From one sample to the next, the power is taken to change evenly.
        if let Some(before) = self.time.filter(|before| (1..=longest).contains(&(time - before))) {
            for start in (floor(before, length)..time).step_by(length as usize) {
                let (from, to) = (start.max(before), (start + length).min(time));
                let middle = (from + to - 2 * before) as f64 / (time - before) as f64 / 2.0;
                let bucket = buckets.at(start);
                bucket.covered += if covers { to - from } else { 0 };
                if let Some((old, new)) = self.power.zip(power) {
                    bucket.power_time += to - from;
                    bucket.power_integral += (old + (new - old) * middle) * (to - from) as f64;
                }
            }
        }
        *self = Self { time: Some(time), power };
    }
}
