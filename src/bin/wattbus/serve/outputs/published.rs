//! A meter's live readings as the API, Prometheus and MQTT publish them.

use std::{borrow::Cow, sync::Arc};

use serde::{Serialize, Serializer, ser::SerializeMap};

use crate::serve::{
    extras::{Extra, Extras},
    readings::{COUNTERS, Flat, READINGS},
    state::Status,
};

/// It serializes as one flat object: `time`, the snapshot, the booked totals, and the extra readings.
#[derive(Debug)]
pub struct Published {
    /// A counter in doubt has no value.
    pub snapshot: Flat,
    /// In the order of [`BOOKED`].
    pub booked: [Option<f64>; 5],
    extras: Option<Arc<Extras>>,
}

/// The names of the booked totals, in the order of the snapshot's counters.
pub const BOOKED: [&str; COUNTERS.end - COUNTERS.start] = [
    "booked.active_import",
    "booked.active_export",
    "booked.reactive_import",
    "booked.reactive_export",
    "booked.apparent",
];

impl Published {
    /// `None` while the meter is down.
    pub fn of(status: &Status) -> Option<Self> {
        let snapshot = Flat::of(status.snapshot.as_ref()?);
        Some(Self { snapshot, booked: status.booked, extras: status.extras.clone() })
    }

    pub fn extras(&self) -> impl Iterator<Item = &Extra> {
        let all = self.extras.iter().flat_map(|extras| &extras.readings);
        all.filter(|extra| !is_reserved(&extra.reading.name))
    }

    /// Each extra reading's name and value in JSON, followed by its booked total if it has one.
    pub fn extra_entries(&self) -> impl Iterator<Item = (Cow<'_, str>, serde_json::Value)> {
        self.extras().flat_map(|Extra { reading, booked, .. }| {
            let value = serde_json::to_value(&reading.value).unwrap_or_default();
            let booked = booked.map(|total| (booked_name(&reading.name).into(), total.into()));
            [(reading.name.as_str().into(), value)].into_iter().chain(booked)
        })
    }
}

/// Whether a name is published without any `also`. An extra reading cannot replace such a value:
/// a model's own `energy.active_import` has not been checked by the ledger.
pub fn is_reserved(name: &str) -> bool {
    name == "time" || BOOKED.contains(&name) || READINGS.iter().any(|kind| kind.name == name)
}

/// `booked.active_import.a` for the counter `details.active_import.a`.
pub fn booked_name(counter: &str) -> String {
    format!("booked.{}", counter.strip_prefix("details.").unwrap_or(counter))
}

impl Serialize for Published {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut object = serializer.serialize_map(None)?;
        object.serialize_entry("time", &self.snapshot.time)?;
        let snapshot = READINGS.iter().map(|kind| kind.name).zip(&self.snapshot.values);
        for (name, value) in snapshot.chain(BOOKED.into_iter().zip(&self.booked)) {
            object.serialize_entry(name, value)?;
        }
        for (name, value) in self.extra_entries() {
            object.serialize_entry(&name, &value)?;
        }
        object.end()
    }
}
