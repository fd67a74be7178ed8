//! Turning one meter's samples into totals, with no I/O.

use super::{
    counter::{Counter, Mark, Step},
    totals::{Buckets, Energies, Totals, floor},
};

/// Rounds that a busy bus skips are no gap, unless they last this long.
const LONGEST_SKIP: i64 = 60_000;

/// What the totals need of a sample.
#[derive(Debug, Clone, Copy)]
pub struct Point {
    /// Which device it came from. Counters of two devices have nothing to do with each other.
    pub source: i64,
    pub time: i64,
    pub every: i64,
    /// Whether a read failed, or the service stopped, since the sample before.
    pub interrupted: bool,
    pub power: Option<f64>,
    pub counters: Energies,
}

/// What has to be remembered from one sample to the next.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Tracker {
    source: i64,
    time: Option<i64>,
    power: Option<f64>,
    highest_power: f64,
    counters: [Counter; 5],
}

impl Tracker {
    /// Books the time up to `point` into buckets of this `length`.
    pub fn step(&mut self, point: &Point, length: i64, buckets: &mut Buckets) {
        if self.source != point.source {
            *self = Self { source: point.source, ..Self::default() };
        }
        self.highest_power = self.highest_power.max(point.power.unwrap_or(0.0).abs());
        // One missed round is no gap.
        let longest = (point.every * 5 / 2).max(if point.interrupted { 0 } else { LONGEST_SKIP });
        let joined_to = self.time.filter(|time| (1..=longest).contains(&(point.time - time)));

        let start = floor(point.time, length);
        let mut book =
            |start: i64, part: Totals| buckets.entry(start).or_default().add(&part, start);
        let mut spread = Energies::default();
        for (index, counter) in self.counters.iter_mut().enumerate() {
            let Some(value) = point.counters[index] else { continue };
            match counter.step(Mark { time: point.time, value }, self.highest_power) {
                Step::First => {}
                Step::Jump => book(start, Totals { counter_jumps: 1, ..Totals::default() }),
                Step::Counted { since, energy } if Some(since) == joined_to => {
                    spread[index] = Some(energy);
                }
                Step::Counted { since, energy } => {
                    let mut part = Totals { gap_start: Some(since), ..Totals::default() };
                    part.unplaced[index] = Some(energy);
                    book(start, part);
                }
            }
        }
        let power = point.power;
        book(start, Totals { least_power: power, peak_power: power, ..Totals::default() });

        // From one sample to the next, the counters and the power are taken to move evenly.
        if let Some(before) = joined_to {
            let share = |time: i64| time as f64 / (point.time - before) as f64;
            for start in (floor(before, length)..point.time).step_by(length as usize) {
                let (from, to) = (start.max(before), (start + length).min(point.time));
                let covered = to - from;
                let middle = share(from + to - 2 * before) / 2.0;
                let mean = self.power.zip(power).map(|(old, new)| old + (new - old) * middle);
                let part = Totals {
                    covered,
                    power_time: if mean.is_some() { covered } else { 0 },
                    power_integral: mean.unwrap_or(0.0) * covered as f64,
                    energy: spread.map(|energy| Some(energy? * share(covered))),
                    ..Totals::default()
                };
                book(start, part);
            }
        }
        (self.time, self.power) = (Some(point.time), power);
    }

    /// As little-endian doubles, with NaN for what is absent.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mark = |mark: Option<Mark>| [mark.map(|it| it.time as f64), mark.map(|it| it.value)];
        let time = self.time.map(|time| time as f64);
        let mut numbers =
            vec![Some(self.source as f64), time, self.power, Some(self.highest_power)];
        for Counter { last, jump } in self.counters {
            let (before, landing) = jump.unzip();
            numbers.extend(mark(last).into_iter().chain(mark(before)).chain([landing]));
        }
        numbers.iter().flat_map(|number| number.unwrap_or(f64::NAN).to_le_bytes()).collect()
    }

    pub fn from_bytes(bytes: &[u8]) -> Self {
        let mut numbers =
            bytes.chunks_exact(8).flat_map(<[u8; 8]>::try_from).map(f64::from_le_bytes);
        let mut next = || numbers.next().filter(|number| number.is_finite());
        let mark = |time: Option<f64>, value| Some(Mark { time: time? as i64, value: value? });
        Self {
            source: next().unwrap_or(0.0) as i64,
            time: next().map(|time| time as i64),
            power: next(),
            highest_power: next().unwrap_or(0.0),
            counters: std::array::from_fn(|_| Counter {
                last: mark(next(), next()),
                jump: mark(next(), next()).zip(next()),
            }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Buckets of 10 s, from the second, power and counter of samples that are due each 2 s.
    fn booked(samples: &[(i64, f64, f64)]) -> Buckets {
        let (mut tracker, mut buckets) = (Tracker::default(), Buckets::new());
        for &(second, power, counter) in samples {
            let point = Point {
                source: 1,
                time: second * 1000,
                every: 2000,
                interrupted: true,
                power: Some(power),
                counters: [Some(counter), None, None, None, None],
            };
            tracker.step(&point, 10_000, &mut buckets);
            assert_eq!(Tracker::from_bytes(&tracker.to_bytes()), tracker);
        }
        buckets
    }

    #[test]
    fn a_step_across_a_boundary_is_shared() {
        let buckets = booked(&[(9, 100.0, 50.0), (13, 500.0, 58.0)]);
        let of = |start| (buckets[&start].energy[0], buckets[&start].mean_power());
        assert_eq!([of(0), of(10_000)], [(Some(2.0), Some(150.0)), (Some(6.0), Some(350.0))]);
        assert_eq!((buckets[&0].covered, buckets[&0].energy[1]), (1000, None));
    }

    #[test]
    fn the_energy_of_a_gap_belongs_only_to_a_stretch_that_holds_all_of_it() {
        let buckets = booked(&[(1, 1.0, 0.0), (3, 1.0, 2.0), (31, 1.0, 30.0), (33, 1.0, 32.0)]);
        assert_eq!(buckets.keys().collect::<Vec<_>>(), [&0, &30_000]);
        let after = buckets[&30_000];
        assert_eq!((after.energy[0], after.unplaced[0]), (Some(2.0), Some(28.0)));

        let mut all = Totals::default();
        buckets.values().for_each(|part| all.add(part, 0));
        assert_eq!((all.energy[0], all.unplaced[0], all.covered), (Some(32.0), None, 4000));
    }

    #[test]
    fn a_clock_that_is_set_back_loses_and_doubles_nothing() {
        let buckets = booked(&[(21, 1.0, 0.0), (23, 1.0, 2.0), (5, 1.0, 4.0), (7, 0.0, 0.0)]);
        assert_eq!(buckets.values().filter_map(|it| it.energy[0]).sum::<f64>(), 4.0);
        assert_eq!(buckets[&0].counter_jumps, 1);
    }
}
