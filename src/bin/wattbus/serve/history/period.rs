//! A period as users get it.

use wattbus::{
    energy::{Counter, Jump, Tally},
    jiff::{Timestamp, tz::TimeZone},
    map::{Reading, Value},
    units::Unit,
};

use super::totals::{Energies, Totals, floor};
use crate::serve::readings::{COUNTERS, READINGS, instant, number};

/// What is unknown is `None`, never 0.
#[derive(Debug, Clone, PartialEq)]
pub struct Period {
    pub start: Timestamp,
    pub end: Timestamp,
    /// Active import and export, reactive import and export, and apparent energy.
    pub energy: Energies,
    /// The same for a gap that ended in this period and began in an earlier one.
    pub unplaced: Energies,
    /// The believed readings at its ends.
    pub opening: Energies,
    pub closing: Energies,
    pub mean_power: Option<f64>,
    pub least_power: Option<f64>,
    pub peak_power: Option<f64>,
    /// The share of the period that is not a gap, from 0 to 1.
    pub coverage: f64,
    /// The share that was a gap, and was filled from the meter's log.
    pub filled: f64,
    /// It counts false readings too, and the jumps that version 1 did not list.
    pub counter_jumps: i64,
    pub jumps: Vec<Jump>,
    /// The counters among the meter's extra readings.
    pub extra_counters: Vec<ExtraCounter>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct ExtraCounter {
    pub name: String,
    pub unit: Option<Unit>,
    pub tally: Tally,
}

impl Period {
    pub(super) fn new((start, end): (i64, i64), totals: &Totals) -> Self {
        // A clock that is set back covers some time twice.
        let share = |time: i64| (time as f64 / (end - start) as f64).min(1.0);
        Self {
            start: instant(start),
            end: instant(end),
            energy: totals.counters.map(|it| rounded(it.energy)),
            unplaced: totals.counters.map(|it| rounded(it.unplaced)),
            opening: totals.counters.map(|it| rounded(it.opening)),
            closing: totals.counters.map(|it| rounded(it.closing)),
            mean_power: rounded(totals.mean_power()),
            least_power: totals.least_power,
            peak_power: totals.peak_power,
            coverage: share(totals.covered),
            filled: share(totals.filled),
            counter_jumps: totals.counter_jumps,
            jumps: Vec::new(),
            extra_counters: Vec::new(),
        }
    }

    pub fn active_import(&self) -> Option<f64> {
        self.energy[0]
    }

    pub fn active_export(&self) -> Option<f64> {
        self.energy[1]
    }

    /// Its columns in JSON and CSV.
    pub fn columns(&self, zone: &TimeZone) -> Vec<Reading> {
        let time = |name, time| Reading::derived(name, Value::Text(local_time(time, zone)));
        let energy = |prefix: &str, index: usize, energies: &Energies| {
            let name = format!("{prefix}{}", Counter::OF_SNAPSHOT[index]);
            number(&name, energies[index], READINGS[COUNTERS.start + index].unit)
        };
        let counters = 0..COUNTERS.len();
        let mut columns = vec![time("start", self.start), time("end", self.end)];
        columns.extend(counters.clone().map(|index| energy("", index, &self.energy)));
        columns.extend([
            number("mean_power", self.mean_power, Some(Unit::Watt)),
            number("least_power", self.least_power, Some(Unit::Watt)),
            number("peak_power", self.peak_power, Some(Unit::Watt)),
            number("coverage", Some(self.coverage), None),
            Reading::derived("counter_jumps", Value::Integer(self.counter_jumps.into())),
        ]);
        columns.extend(counters.clone().map(|index| energy("unplaced_", index, &self.unplaced)));
        columns.extend(counters.flat_map(|index| {
            [energy("opening_", index, &self.opening), energy("closing_", index, &self.closing)]
        }));
        columns.push(number("filled", Some(self.filled), None));
        for ExtraCounter { name, unit, tally } in &self.extra_counters {
            let values = [tally.energy, tally.unplaced, tally.opening, tally.closing];
            for (prefix, value) in ["", "unplaced_", "opening_", "closing_"].into_iter().zip(values)
            {
                columns.push(number(&format!("{prefix}{name}"), rounded(value), *unit));
            }
        }
        columns
    }
}

/// Sums of differences have noise in their last digits. Adding zero turns -0 into 0.
pub(super) fn rounded(number: Option<f64>) -> Option<f64> {
    number.map(|number| (number * 1e3).round() / 1e3 + 0.0)
}

pub(super) fn local_time(time: Timestamp, zone: &TimeZone) -> String {
    time.display_with_offset(zone.to_offset(time)).to_string()
}

/// Consecutive periods, being added up.
pub(super) struct Sums {
    pub bounds: Vec<(i64, i64)>,
    pub totals: Vec<Totals>,
}

impl Sums {
    pub fn new(bounds: Vec<(i64, i64)>) -> Self {
        Self { totals: vec![Totals::default(); bounds.len()], bounds }
    }

    pub fn even(from: i64, to: i64, step: i64) -> Self {
        let starts = (floor(from, step)..to).step_by(step as usize);
        Self::new(starts.map(|start| (start, start + step)).collect())
    }

    pub fn range(&self) -> (i64, i64) {
        self.bounds
            .first()
            .zip(self.bounds.last())
            .map_or((0, 0), |(first, last)| (first.0, last.1))
    }

    /// The period that `time` is in.
    pub fn index_of(&self, time: i64) -> Option<usize> {
        let index = self.bounds.partition_point(|(_, end)| *end <= time);
        self.bounds.get(index).filter(|(start, _)| *start <= time).map(|_| index)
    }

    pub fn add(&mut self, time: i64, part: &Totals) {
        if let Some(index) = self.index_of(time) {
            self.totals[index].add(part, self.bounds[index].0);
        }
    }

    pub fn periods(&self) -> Vec<Period> {
        self.bounds.iter().zip(&self.totals).map(|(bounds, it)| Period::new(*bounds, it)).collect()
    }
}
