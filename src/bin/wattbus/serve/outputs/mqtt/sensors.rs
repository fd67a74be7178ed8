//! Which of a meter's readings are sensors in Home Assistant.
//!
//! A reading becomes a sensor once it has had a value, so that a single-phase meter gets no sensors
//! for phases B and C.

use std::collections::{BTreeMap, HashSet};

use wattbus::{map::Value, units::Unit};

use crate::serve::{
    extras::Extra,
    outputs::published::{BOOKED, Published, booked_name},
    readings::{COUNT, COUNTERS, READINGS},
};

#[derive(Debug, Clone, PartialEq)]
pub struct Sensor {
    /// The reading's name.
    pub name: String,
    /// The key in the state that it shows: the booked total for a counter, or else `name`.
    pub source: String,
    pub kind: Kind,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    Number(Option<Unit>),
    PowerFactor,
    BookedTotal(Option<Unit>),
    Switch,
    Text,
}

#[derive(Default)]
pub struct Sensors {
    snapshot: [bool; COUNT],
    extras: BTreeMap<String, Sensor>,
    /// Sensors that Home Assistant has yet to be told to delete.
    pub removed: Vec<Sensor>,
}

impl Sensors {
    /// Takes a sample, and returns whether the sensors have changed. If `is_complete`, an extra
    /// reading that the sample lacks is no longer configured.
    pub fn update(&mut self, sample: &Published, is_complete: bool) -> bool {
        let mut has_changed = false;
        for (index, is_sensor) in self.snapshot.iter_mut().enumerate().filter(|(_, it)| !**it) {
            let booked = index.checked_sub(COUNTERS.start).and_then(|at| sample.booked[at]);
            *is_sensor = sample.snapshot.values[index].or(booked).is_some();
            has_changed |= *is_sensor;
        }
        for extra in sample.extras() {
            let known = self.extras.get(&extra.reading.name);
            // A counter gets its booked total later if the ledger cannot be read at first.
            let is_final = |it: &Sensor| extra.booked.is_none() || it.source != it.name;
            if let Some(sensor) = (!known.is_some_and(is_final)).then(|| sensor(extra)).flatten() {
                self.extras.insert(sensor.name.clone(), sensor);
                has_changed = true;
            }
        }
        if is_complete && !self.extras.is_empty() {
            let present: HashSet<_> = sample.extras().map(|extra| &extra.reading.name).collect();
            let gone = self.extras.keys().filter(|name| !present.contains(name)).cloned();
            for name in gone.collect::<Vec<_>>() {
                self.removed.extend(self.extras.remove(&name));
                has_changed = true;
            }
        }
        has_changed
    }

    pub fn all(&self) -> impl Iterator<Item = Sensor> {
        let present = READINGS.iter().enumerate().filter(|(index, _)| self.snapshot[*index]);
        let snapshot = present.map(|(index, reading)| {
            let (source, kind) = match (index.checked_sub(COUNTERS.start), reading.unit) {
                (Some(counter), unit) => (BOOKED[counter], Kind::BookedTotal(unit)),
                (None, None) => (reading.name, Kind::PowerFactor),
                (None, unit) => (reading.name, Kind::Number(unit)),
            };
            Sensor { name: reading.name.into(), source: source.into(), kind }
        });
        snapshot.chain(self.extras.values().cloned())
    }

    /// The keys of extra sensors that a sample lacks, as after a failed read.
    pub fn missing_from(&self, sample: &Published) -> Vec<&str> {
        let present: HashSet<_> = sample.extra_entries().map(|(name, _)| name).collect();
        let sources = self.extras.values().map(|sensor| sensor.source.as_str());
        sources.filter(|source| !present.contains(*source)).collect()
    }
}

fn sensor(Extra { reading, booked, .. }: &Extra) -> Option<Sensor> {
    let name = reading.name.clone();
    let kind = match reading.value {
        _ if booked.is_some() => {
            let kind = Kind::BookedTotal(reading.unit);
            return Some(Sensor { source: booked_name(&name), name, kind });
        }
        Value::None => return None,
        Value::Quantity(_) | Value::Integer(_) => Kind::Number(reading.unit),
        Value::Bool(_) => Kind::Switch,
        _ => Kind::Text,
    };
    Some(Sensor { source: name.clone(), name, kind })
}
