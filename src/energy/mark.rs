//! One reading of a counter, with the power, time and history that are needed to judge it.

use super::state::state;

/// Rounds that a busy bus skips are not a gap, unless they last this long.
const LONGEST_SKIP: i64 = 60_000;
/// Every counter is assumed to be able to count this many watts. A higher power is believed only if
/// two readings in a row show it.
pub(super) const BASE_POWER: f64 = 100_000.0;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Mark {
    pub value: f64,
    /// The power that drives the counter. It is negative when it flows the other way.
    pub power: Option<f64>,
    /// In milliseconds since 1970, or `None` while the host's clock is in doubt.
    pub time: Option<i64>,
    /// The timeline's hours and restarts.
    pub hours: f64,
    pub restarts: i64,
    /// The interval of the polls, in milliseconds, and how many have been missed or false so far.
    pub every: i64,
    pub misses: i64,
    /// When the counter last rose, in the timeline's hours, and the energy that the power readings
    /// add up to since then.
    pub rose_at: f64,
    pub measured: f64,
}

state!(Mark: value, power, time, hours, restarts, every, misses, rose_at, measured);

impl Mark {
    /// This reading as the successor of `from`. If the counter has not risen, the result keeps the
    /// value of `from`.
    pub fn after(self, from: &Self) -> Self {
        match self.value > from.value {
            true => self,
            false => Self {
                value: from.value,
                rose_at: from.rose_at,
                measured: self.measured_since(from),
                ..self
            },
        }
    }

    /// The energy that the power shows, from the last rise before `from` until this reading.
    pub fn measured_since(&self, from: &Self) -> f64 {
        let [a, b] = [from.power, self.power].map(|power| power.unwrap_or(0.0).max(0.0));
        from.measured + credible_power(a, b) * (self.hours - from.hours)
    }

    /// Whether there is no gap between `from` and this reading. One missed round is not a gap.
    pub fn joins(&self, from: &Self) -> bool {
        let was_interrupted = (self.misses, self.restarts) != (from.misses, from.restarts);
        let longest = self.longest_step(was_interrupted);
        self.time.zip(from.time).is_some_and(|(to, from)| (0..=longest).contains(&(to - from)))
    }

    pub fn longest_step(&self, was_interrupted: bool) -> i64 {
        (self.every * 5 / 2).max(if was_interrupted { 0 } else { LONGEST_SKIP })
    }
}

/// The higher of two powers in a row, unless it is so high that it may be a false reading.
pub(super) fn credible_power(a: f64, b: f64) -> f64 {
    a.max(b).min(BASE_POWER).max(a.min(b))
}
