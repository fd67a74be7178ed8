//! How much energy a counter has counted, though it may wrap, be reset, be preset or misread.

const HOUR: f64 = 3_600_000.0;
/// A counter is believed while it runs at up to so many times the meter's highest power.
const HEADROOM: f64 = 10.0;
/// The highest power is taken to be at least this, in watts.
const LEAST_RATING: f64 = 100_000.0;

/// A counter's value at a time.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Mark {
    pub time: i64,
    pub value: f64,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Counter {
    pub last: Option<Mark>,
    /// Where it stood before its latest jump, and the value that it jumped to.
    pub jump: Option<(Mark, f64)>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Step {
    First,
    Counted {
        since: i64,
        energy: f64,
    },
    /// What was used across it is unknown.
    Jump,
}

impl Counter {
    pub fn step(&mut self, now: Mark, peak_power: f64) -> Step {
        let Some(last) = self.last.replace(now) else { return Step::First };
        let is_believable = |from: Mark| {
            // The extra hour allows for a counter that moves in coarse steps.
            let hours = (now.time - from.time).max(0) as f64 / HOUR + 1.0;
            let most = HEADROOM * peak_power.max(LEAST_RATING) * hours;
            (0.0..=most).contains(&(now.value - from.value))
        };
        if let Some((before, landing)) = self.jump {
            let (depth, counted_since) = (before.value - landing, last.value - landing);
            if counted_since > 0.1 * depth.abs() {
                // It has carried on from where it landed, so the jump was real.
                self.jump = None;
            } else if (now.value - last.value) / depth >= 0.9 {
                // It is back, so the jump was a false reading, and the way back is no energy.
                self.jump = None;
                let energy = (now.value - before.value - counted_since).max(0.0);
                return match is_believable(before) {
                    true => Step::Counted { since: before.time, energy },
                    false => Step::Jump,
                };
            }
        }
        if is_believable(last) {
            return Step::Counted { since: last.time, energy: now.value - last.value };
        }
        // Several false readings in a row are one jump.
        let earlier = self.jump.filter(|(_, landing)| *landing == last.value);
        self.jump = Some((earlier.map_or(last, |(before, _)| before), now.value));
        Step::Jump
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The energy of readings that are a second apart.
    fn energy(values: &[f64]) -> f64 {
        let mut counter = Counter::default();
        let step = |(second, &value): (i64, _)| match counter
            .step(Mark { time: second * 1000, value }, 5e3)
        {
            Step::Counted { energy, .. } => energy,
            _ => 0.0,
        };
        (0..).zip(values).map(step).inspect(|energy| assert!(*energy >= 0.0)).sum()
    }

    #[test]
    fn a_wrap_or_a_reset_costs_only_the_step_across_it() {
        assert_eq!(energy(&[999_999_980.0, 999_999_990.0, 5.0, 15.0]), 20.0);
        assert_eq!(energy(&[5000.0, 5010.0, 0.0, 0.0, 10.0, 20.0]), 30.0);
    }

    #[test]
    fn after_a_reset_it_may_pass_its_old_value() {
        assert_eq!(energy(&[30.0, 0.0, 10.0, 20.0, 30.0, 40.0]), 40.0);
    }

    #[test]
    fn a_false_reading_does_not_book_the_counter_again() {
        assert_eq!(energy(&[5000.0, 0.0, 0.0, 5030.0, 5040.0]), 40.0);
        assert_eq!(energy(&[5000.0, 2500.0, 0.0, 5030.0]), 30.0);
        assert_eq!(energy(&[5000.0, 4.3e9, 5020.0]), 20.0);
        assert_eq!(energy(&[5000.0, 0.0, 4.3e9, 5020.0]), 0.0);
        assert_eq!(energy(&[5000.0, 0.0, 4999.0, 5009.0]), 10.0);
        assert_eq!(energy(&[5000.0, 4999.0, 5000.0, 4999.0, 5001.0]), 1.0);
        assert_eq!(energy(&[5000.0, 500.0, 501.0, 502.0, 5030.0]), 30.0);
    }

    #[test]
    fn a_false_reading_after_a_real_reset_is_still_seen_through() {
        assert_eq!(energy(&[9e6, 0.0, 700.0, 0.0, 710.0]), 710.0);
    }

    #[test]
    fn a_preset_is_no_energy() {
        assert_eq!(energy(&[5000.0, 5010.0, 7e7, 7e7 + 10.0]), 20.0);
    }
}
