//! What is remembered of a meter from one sample to the next: its ledger, and a little more.
//!
//! The service runs two trackers for each meter, on the same samples. One judges each sample as
//! it arrives. The other follows the `samples` table, and is stored with the roll-ups.

use std::{ops::Range, time::Duration};

use wattbus::{
    Snapshot,
    energy::{Entry, Ledger},
    units::{VarHours, Vars, VoltAmpereHours, VoltAmperes, WattHours, Watts},
};

use super::{
    pending::Pending,
    power::PowerCurve,
    sample_rows::{numbers_from_bytes, numbers_to_bytes},
    stored::Stored,
    totals::{Energies, QUARTER},
};
use crate::serve::readings::{COUNTERS, POWER, instant};

/// Where the currents, and the total reactive and apparent power, are among a sample's values.
const CURRENTS: Range<usize> = 7..10;
const REACTIVE_POWER: usize = POWER + 4;
const APPARENT_POWER: usize = POWER + 8;

/// How many numbers the stored form begins with.
const NUMBERS: usize = 10;

#[derive(Debug, Clone)]
pub struct Tracker {
    pub ledger: Ledger,
    /// The model and the unit. The counters of two devices have nothing to do with each other.
    device: (String, u8),
    /// Whether this device has ever given `active_import`. If so, the coverage follows that.
    has_import: bool,
    curve: PowerCurve,
    currents: [Option<f64>; 3],
    /// The highest current that two samples in a row have reached, so that a spike does not count.
    pub highest_currents: [Option<f64>; 3],
}

impl Default for Tracker {
    fn default() -> Self {
        Self::with(Ledger::new(Duration::ZERO), Default::default())
    }
}

impl Tracker {
    /// The indices of the readings that a tracker looks at.
    pub fn readings() -> impl Iterator<Item = usize> {
        CURRENTS.chain([POWER, REACTIVE_POWER, APPARENT_POWER]).chain(COUNTERS)
    }

    fn with(ledger: Ledger, device: (String, u8)) -> Self {
        let (currents, highest_currents, curve) = Default::default();
        Self { ledger, device, has_import: false, curve, currents, highest_currents }
    }

    /// Gives a sample to the ledger.
    pub fn judge(&mut self, stored: &Stored) -> Vec<Entry> {
        let (sample, source) = (&stored.sample, &stored.sample.source);
        if (&self.device.0, self.device.1) != (&source.model, source.unit) {
            *self = Self::with(self.ledger.clone(), (source.model.clone(), source.unit));
            self.ledger.note_new_meter();
        }
        self.has_import |= sample.values[COUNTERS.start].is_some();
        for (phase, current) in sample.values[CURRENTS].iter().enumerate() {
            let current = current.map(f64::abs);
            let lower = self.currents[phase].zip(current).map(|(a, b)| a.min(b));
            let highest = &mut self.highest_currents[phase];
            *highest = highest.iter().copied().chain(lower).reduce(f64::max);
            self.currents[phase] = current;
        }

        let ledger = &mut self.ledger;
        ledger.set_interval(milliseconds(source.every));
        if stored.is_after_restart {
            ledger.note_restart();
        } else if sample.interrupted {
            ledger.note_failure();
        }
        if stored.clock_trusted || stored.clock_in_doubt {
            ledger.note_clock(stored.clock_trusted);
        }
        let counters = std::array::from_fn(|index| sample.values[COUNTERS.start + index]);
        let mut snapshot =
            snapshot_of(sample.time, counters).with_energy_scale(stored.energy_scale);
        snapshot.active_power_total = sample.values[POWER].map(Watts);
        snapshot.reactive_power_total = sample.values[REACTIVE_POWER].map(Vars);
        snapshot.apparent_power_total = sample.values[APPARENT_POWER].map(VoltAmperes);
        let mut entries = ledger.record(&snapshot);
        if let Some((set, _)) = &stored.extras {
            for (counter, value) in stored.extra_counters() {
                entries.extend(ledger.record_counter(counter, value, milliseconds(set.every)));
            }
        }
        entries
    }

    /// Gives a sample to the ledger, and adds up its energy and its power.
    pub fn book(&mut self, stored: &Stored, pending: &mut Pending) {
        self.judge(stored).iter().for_each(|entry| pending.add(entry));
        match self.ledger.believed_time() {
            Some(_) => {
                self.curve.step(&stored.sample, QUARTER, !self.has_import, &mut pending.quarters);
            }
            None => self.curve = PowerCurve::default(),
        }
    }

    /// Ten numbers, the model's name, a zero byte, and the ledger.
    pub fn to_bytes(&self) -> Vec<u8> {
        let [unit, has_import] = [self.device.1, self.has_import.into()].map(f64::from);
        let time = self.curve.time.map(|time| time as f64);
        let numbers = [Some(unit), Some(has_import), time, self.curve.power];
        let numbers = numbers.into_iter().chain(self.currents).chain(self.highest_currents);
        [&numbers_to_bytes(numbers), self.device.0.as_bytes(), &[0], &self.ledger.to_bytes()]
            .concat()
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (numbers, rest) = bytes.split_at_checked(8 * NUMBERS)?;
        let (model, ledger) = rest.split_at(rest.iter().position(|byte| *byte == 0)?);
        let mut numbers = numbers_from_bytes(numbers);
        let mut next = || numbers.next().flatten();
        Some(Self {
            ledger: Ledger::from_bytes(&ledger[1..]).ok()?,
            device: (String::from_utf8_lossy(model).into(), next()? as u8),
            has_import: next()? != 0.0,
            curve: PowerCurve { time: next().map(|time| time as i64), power: next() },
            currents: std::array::from_fn(|_| next()),
            highest_currents: std::array::from_fn(|_| next()),
        })
    }

    /// Carries on from the numbers in the `tracker` column of version 1. They are the source, the
    /// time, the power and the highest power. Then each counter has the time and value of its last
    /// reading, the same before its last jump, and the value that it jumped to.
    pub fn from_version_1(numbers: &[Option<f64>], device: (String, u8)) -> Self {
        const DAY: f64 = 86_400_000.0;
        let mut tracker = Self::with(Ledger::new(Duration::ZERO), device);
        let [_, time, power, _, counters @ ..] = numbers else { return tracker };
        tracker.curve = PowerCurve { time: time.map(|time| time as i64), power: *power };
        let mut marks = Vec::new();
        for (index, counter) in counters.chunks_exact(5).take(COUNTERS.len()).enumerate() {
            let (last, before) = (counter[0].zip(counter[1]), counter[2].zip(counter[3]));
            // A counter that has stood still since a recent jump may be giving false readings.
            let is_recent = |(time, _): &(f64, f64)| counter[0].is_some_and(|it| it - time < DAY);
            let mark = before.filter(|_| counter[4] == counter[1]).filter(is_recent).or(last);
            marks.extend(mark.map(|(time, value)| (time as i64, index, value)));
            tracker.has_import |= index == 0 && mark.is_some();
        }
        marks.sort_by_key(|(time, ..)| *time);
        for marks in marks.chunk_by(|a, b| a.0 == b.0) {
            let mut counters = Energies::default();
            marks.iter().for_each(|(_, index, value)| counters[*index] = Some(*value));
            tracker.ledger.record(&snapshot_of(marks[0].0, counters));
        }
        tracker
    }
}

fn snapshot_of(time: i64, counters: Energies) -> Snapshot {
    let mut snapshot = Snapshot::empty(instant(time));
    set_counters(&mut snapshot, counters);
    snapshot
}

pub fn set_counters(snapshot: &mut Snapshot, counters: Energies) {
    let energy = &mut snapshot.energy;
    energy.active_import = counters[0].map(WattHours);
    energy.active_export = counters[1].map(WattHours);
    energy.reactive_import = counters[2].map(VarHours);
    energy.reactive_export = counters[3].map(VarHours);
    energy.apparent = counters[4].map(VoltAmpereHours);
}

fn milliseconds(count: i64) -> Duration {
    Duration::from_millis(count.unsigned_abs())
}
