//! A period as users get it.

use wattbus::{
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
    pub mean_power: Option<f64>,
    pub least_power: Option<f64>,
    pub peak_power: Option<f64>,
    /// The share of the period that has samples, from 0 to 1.
    pub coverage: f64,
    pub counter_jumps: i64,
}

impl Period {
    pub(super) fn new((start, end): (i64, i64), totals: &Totals) -> Self {
        // Sums of differences have noise in their last digits. Adding zero turns -0 into 0.
        let rounded = |number: Option<f64>| number.map(|number| (number * 1e3).round() / 1e3 + 0.0);
        Self {
            start: instant(start),
            end: instant(end),
            energy: totals.energy.map(rounded),
            unplaced: totals.unplaced.map(rounded),
            mean_power: rounded(totals.mean_power()),
            least_power: totals.least_power,
            peak_power: totals.peak_power,
            // A clock that is set back covers some time twice.
            coverage: (totals.covered as f64 / (end - start) as f64).min(1.0),
            counter_jumps: totals.counter_jumps,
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
        let time = |name, time: Timestamp| {
            let local = time.display_with_offset(zone.to_offset(time));
            Reading::derived(name, Value::Text(local.to_string()))
        };
        let energies = |prefix, energies: Energies| {
            READINGS[COUNTERS].iter().zip(energies).map(move |(kind, energy)| {
                number(&kind.name.replace("energy.", prefix), energy, kind.unit)
            })
        };
        let mut columns = vec![time("start", self.start), time("end", self.end)];
        columns.extend(energies("", self.energy));
        columns.extend([
            number("mean_power", self.mean_power, Some(Unit::Watt)),
            number("least_power", self.least_power, Some(Unit::Watt)),
            number("peak_power", self.peak_power, Some(Unit::Watt)),
            number("coverage", Some(self.coverage), None),
            Reading::derived("counter_jumps", Value::Integer(self.counter_jumps.into())),
        ]);
        columns.extend(energies("unplaced_", self.unplaced));
        columns
    }
}

/// Consecutive periods, being added up.
pub(super) struct Sums(Vec<((i64, i64), Totals)>);

impl Sums {
    pub fn new(bounds: impl IntoIterator<Item = (i64, i64)>) -> Self {
        Self(bounds.into_iter().map(|bounds| (bounds, Totals::default())).collect())
    }

    pub fn even(from: i64, to: i64, step: i64) -> Self {
        Self::new((floor(from, step)..to).step_by(step as usize).map(|start| (start, start + step)))
    }

    pub fn range(&self) -> (i64, i64) {
        self.0.first().zip(self.0.last()).map_or((0, 0), |(first, last)| (first.0.0, last.0.1))
    }

    pub fn add(&mut self, time: i64, part: &Totals) {
        let index = self.0.partition_point(|((_, end), _)| *end <= time);
        if let Some(((start, _), sum)) = self.0.get_mut(index).filter(|it| it.0.0 <= time) {
            sum.add(part, *start);
        }
    }

    pub fn periods(&self) -> Vec<Period> {
        self.0.iter().map(|(bounds, totals)| Period::new(*bounds, totals)).collect()
    }
}
