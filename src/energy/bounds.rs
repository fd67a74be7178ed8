//! How far a counter can move, judged by its resolution, the power, and its pace. The pace is the
//! highest steady rate at which it has risen.
//!
//! Energy is in Wh, power in W and time in hours. The power only ever widens a bound, because real
//! counters also count while their meter shows 0 W.

use super::{
    mark::{BASE_POWER, Mark, credible_power},
    state::state,
};

/// The resolution that is assumed until the counter has risen.
const DEFAULT_STEP: f64 = 100.0;
/// If even the smallest rise is above this, the cause is slow polling, and not a coarse resolution.
const COARSEST_STEP: f64 = 1000.0;
/// A rise of up to the first value is always believed at once. A rise of up to the second is never
/// a jump.
const ALWAYS_ORDINARY: f64 = 10.0;
const ALWAYS_POSSIBLE: f64 = 1000.0;
/// A rise can be energy if it is at most this many times what the pace or the power suggests.
const MARGIN: f64 = 4.0;
/// Rises at more than this many watts are false readings, and do not set the pace.
const HIGHEST_PACE: f64 = 1e8;
/// A counter that has stood still may add the energy of up to this many hours in one step.
const LONGEST_CATCH_UP: f64 = 24.0;

#[derive(Debug, Clone, Default)]
pub(super) struct Bounds {
    /// The smallest believed rise.
    step: Option<f64>,
    /// The highest rate that three similar rises in a row have all reached.
    pace: f64,
    /// The rates of the last three rises, believed or not. A fall clears them.
    rates: [f64; 3],
}

state!(Bounds: step, pace, rates);

impl Bounds {
    /// Learns from two readings in a row. `is_above` says whether `to` is above the believed one.
    pub fn learn_pace(&mut self, from: &Mark, to: &Mark, is_above: bool) {
        let (rise, hours) = (to.value - from.value, to.hours - from.rose_at);
        if rise < 0.0 {
            self.rates = [0.0; 3];
        } else if rise > 0.0 && hours > 0.0 && (is_above || self.is_possible(from, to)) {
            self.rates = [self.rates[1], self.rates[2], rise / hours];
            let least = self.rates.into_iter().fold(f64::INFINITY, f64::min);
            if least < HIGHEST_PACE && self.rates.iter().all(|rate| *rate <= MARGIN * least) {
                self.pace = self.pace.max(least);
            }
        }
    }

    pub fn learn_step(&mut self, rise: f64) {
        self.step = Some(self.step.map_or(rise, |step| step.min(rise)));
    }

    /// How far a correct counter may move up and down: two steps of its resolution, and the
    /// rounding of a 32-bit float.
    pub fn jitter(&self, at: &Mark) -> f64 {
        2.0 * self.step.unwrap_or(DEFAULT_STEP).min(COARSEST_STEP) + at.value.abs() / 4_194_304.0
    }

    /// Whether the move is so small that it is believed at once.
    pub fn is_ordinary(&self, from: &Mark, to: &Mark) -> bool {
        let most = ALWAYS_ORDINARY + self.jitter(from) + 2.0 * self.expected(from, to);
        (-self.jitter(from)..=most).contains(&(to.value - from.value))
    }

    /// Whether the move can be energy.
    pub fn is_possible(&self, from: &Mark, to: &Mark) -> bool {
        self.is_within_reach(from, to) && !self.is_tenfold(from, to)
    }

    fn is_within_reach(&self, from: &Mark, to: &Mark) -> bool {
        // After a restart the clock may not show how long the host was off.
        let stood = match to.restarts == from.restarts {
            true => (to.hours - from.rose_at).min(LONGEST_CATCH_UP),
            false => LONGEST_CATCH_UP,
        };
        let catch_up = (BASE_POWER * stood.min(1.0)).max(MARGIN * self.rate(from, to) * stood);
        let most = ALWAYS_POSSIBLE
            + 2.0 * self.jitter(from)
            + MARGIN * self.expected(from, to)
            + BASE_POWER.max(MARGIN * self.pace) * (to.hours - from.hours)
            + catch_up;
        (-self.jitter(from)..=most).contains(&(to.value - from.value))
    }

    /// Whether a large rise is the next reading with its decimal point in the wrong place.
    pub fn is_tenfold(&self, from: &Mark, to: &Mark) -> bool {
        let tenth = Mark { value: to.value / 10.0, ..*to };
        let ratio = tenth.value / from.value;
        let follows_closely = (0.99..1.1).contains(&ratio) && self.is_ordinary(from, &tenth);
        // After a gap the true reading may be far ahead.
        let follows_a_gap = || {
            (0.99..2.0).contains(&ratio)
                && self.is_within_reach(from, &tenth)
                && !self.is_within_reach(from, to)
        };
        to.value - from.value > ALWAYS_POSSIBLE
            && !self.is_ordinary(from, to)
            && (follows_closely || follows_a_gap())
    }

    /// Whether the counter fell no faster than a negative power explains.
    pub fn is_running_backward(&self, from: &Mark, to: &Mark) -> bool {
        let Some((a, b)) = from.power.zip(to.power).filter(|(_, power)| *power < 0.0) else {
            return false;
        };
        let by_power = credible_power(a.abs(), b.abs()) * (to.hours - from.hours);
        from.value - to.value <= self.jitter(from) + 2.0 * by_power
    }

    /// The highest mean power that is plausible between two readings.
    pub fn highest_rate(&self, from: &Mark, to: &Mark) -> f64 {
        (MARGIN * self.rate(from, to)).max(BASE_POWER / 10.0)
    }

    /// The pace, or a higher power that both readings show.
    fn rate(&self, from: &Mark, to: &Mark) -> f64 {
        self.pace.max(from.power.unwrap_or(0.0).min(to.power.unwrap_or(0.0)))
    }

    /// The rise that the power suggests, or that the last three rises suggest if that is more.
    fn expected(&self, from: &Mark, to: &Mark) -> f64 {
        let hours = (to.hours - from.rose_at).min(0.25).max(to.hours - from.hours);
        to.measured_since(from).max(self.rates.into_iter().fold(self.pace, f64::min) * hours)
    }
}
