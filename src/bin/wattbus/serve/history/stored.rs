//! A row of the `samples` table: a sample, its extra readings, and how the ledger judged them.

use std::sync::Arc;

use wattbus::{
    energy::Counter,
    map::{Reading, Value},
};

use super::{extra_set::ExtraSet, sample::SampleRow, totals::Energies};
use crate::serve::{
    extras::Extra,
    readings::{COUNTERS, Values},
};

/// The bits of the `flags` column.
const AFTER_RESTART: u8 = 1;
const CLOCK_TRUSTED: u8 = 2;
pub const CLOCK_IN_DOUBT: u8 = 4;

#[derive(Debug, Clone)]
pub struct Stored {
    /// What the meter said.
    pub sample: SampleRow,
    pub extras: Option<(Arc<ExtraSet>, Vec<Value>)>,
    pub energy_scale: Option<f64>,
    /// Whether it is the meter's first sample since the service started.
    pub is_after_restart: bool,
    /// Whether its time is probably wrong, or known to be right. If neither, the ledger decides.
    pub clock_in_doubt: bool,
    pub clock_trusted: bool,
    pub doubted: Vec<Counter>,
    pub(super) totals: BookedTotals,
}

/// The booked totals of the snapshot's counters, and then those of the extra counters.
#[derive(Debug, Clone)]
pub(super) enum BookedTotals {
    /// A row of version 1.
    Unknown,
    /// The booked totals equal the readings, as on every meter whose counters have never jumped.
    /// They are then not stored.
    SameAsReadings,
    Listed(Vec<Option<f64>>),
}

impl From<SampleRow> for Stored {
    fn from(sample: SampleRow) -> Self {
        Self {
            extras: None,
            energy_scale: None,
            // Version 1 did not tell a restart from a failed read.
            is_after_restart: sample.interrupted,
            clock_in_doubt: false,
            clock_trusted: false,
            doubted: Vec::new(),
            totals: BookedTotals::Unknown,
            sample,
        }
    }
}

impl Stored {
    /// Each counter and its reading: those of the snapshot, and then the extra ones.
    pub(super) fn counters(&self) -> impl Iterator<Item = (&Counter, Option<f64>)> {
        static OWN: [Counter; 5] = Counter::OF_SNAPSHOT;
        OWN.iter().zip(self.sample.values[COUNTERS].iter().copied()).chain(self.extra_counters())
    }

    pub(super) fn extra_counters(&self) -> impl Iterator<Item = (&Counter, Option<f64>)> {
        self.extras.iter().flat_map(|(set, values)| {
            set.counters.iter().map(|(index, counter)| (counter, values[*index].as_f64()))
        })
    }

    pub(super) fn set_totals(&mut self, totals: Vec<Option<f64>>) {
        let is_same = self.counters().map(|(_, reading)| reading).eq(totals.iter().copied());
        self.totals =
            if is_same { BookedTotals::SameAsReadings } else { BookedTotals::Listed(totals) };
    }

    fn total(&self, index: usize) -> Option<f64> {
        match &self.totals {
            BookedTotals::Unknown => None,
            BookedTotals::SameAsReadings => self.counters().nth(index)?.1,
            BookedTotals::Listed(totals) => *totals.get(index)?,
        }
    }

    pub fn booked(&self) -> Energies {
        std::array::from_fn(|index| self.total(index))
    }

    /// The readings to publish with this time. A counter has no value if it or the time is in doubt.
    pub fn trusted_values(&self) -> Values {
        let mut values = self.sample.values;
        for (value, counter) in values[COUNTERS].iter_mut().zip(&Counter::OF_SNAPSHOT) {
            *value = value.filter(|_| !self.clock_in_doubt && !self.doubted.contains(counter));
        }
        values
    }

    /// The same for the extra readings.
    pub fn trusted_extras(&self) -> Vec<Extra> {
        let Some((set, values)) = &self.extras else { return Vec::new() };
        let readings = set.columns.iter().zip(values).map(|(it, value)| it.reading(value.clone()));
        let mut extras: Vec<_> = readings.map(|reading| Extra { reading, booked: None }).collect();
        self.judge_extras(&mut extras, self.clock_in_doubt);
        extras
    }

    /// Gives each counter its booked total, and removes the value of one in doubt.
    pub(super) fn judge_extras(&self, extras: &mut [Extra], doubts_all: bool) {
        let counters = self.extras.iter().flat_map(|(set, _)| &set.counters);
        for ((index, counter), place) in counters.zip(COUNTERS.len()..) {
            extras[*index].booked = self.total(place);
            if doubts_all || self.doubted.contains(counter) {
                extras[*index].reading.value = Value::None;
            }
        }
    }

    /// The extra readings as the meter gave them, without those that the snapshot has too.
    pub fn extra_readings(&self) -> Vec<Reading> {
        let pairs = self.extras.iter().flat_map(|(set, values)| set.columns.iter().zip(values));
        let pairs = pairs.filter(|(column, _)| !column.is_in_snapshot());
        pairs.map(|(column, value)| column.reading(value.clone())).collect()
    }

    /// The `flags` column. It is null in a row that the ledger has not judged.
    pub(super) fn flags(&self) -> Option<u8> {
        let bit = |is_set: bool, bit: u8| if is_set { bit } else { 0 };
        let flags = bit(self.is_after_restart, AFTER_RESTART)
            | bit(self.clock_trusted, CLOCK_TRUSTED)
            | bit(self.clock_in_doubt, CLOCK_IN_DOUBT);
        (!matches!(self.totals, BookedTotals::Unknown)).then_some(flags)
    }

    pub(super) fn set_flags(&mut self, flags: u8) {
        self.is_after_restart = flags & AFTER_RESTART != 0;
        self.clock_trusted = flags & CLOCK_TRUSTED != 0;
        self.clock_in_doubt = flags & CLOCK_IN_DOUBT != 0;
        self.totals = BookedTotals::SameAsReadings;
    }
}
