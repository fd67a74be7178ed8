//! A meter's snapshot as a row of numbers.

use std::{
    hash::{Hash, Hasher},
    sync::Arc,
    time::Duration,
};

use wattbus::{Snapshot, map::Reading};

use crate::serve::readings::{Flat, READINGS, Values, instant};

/// The device that a meter's samples come from. A meter's name can later mean another device.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Source {
    pub meter: String,
    pub model: String,
    pub unit: u8,
    /// In milliseconds.
    pub every: i64,
    /// The register of each reading.
    pub addresses: Vec<Option<u16>>,
}

/// Each stored sample looks up its source, so only the meter's name is hashed.
impl Hash for Source {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.meter.hash(state);
    }
}

impl Source {
    pub fn new(meter: &str, model: &str, unit: u8, every: Duration, like: &Snapshot) -> Arc<Self> {
        Arc::new(Self {
            meter: meter.into(),
            model: model.into(),
            unit,
            every: every.as_millis() as i64,
            addresses: like.readings().iter().map(|reading| reading.address).collect(),
        })
    }
}

#[derive(Debug, Clone)]
pub struct SampleRow {
    pub source: Arc<Source>,
    /// In milliseconds since 1970.
    pub time: i64,
    /// Whether a read failed, or the service stopped, since the sample before.
    pub interrupted: bool,
    pub values: Values,
}

impl SampleRow {
    /// As the snapshot gave them.
    pub fn readings(&self) -> Vec<Reading> {
        let reading = |(index, value): (usize, &Option<f64>)| {
            let mut reading = READINGS[index].reading(*value);
            reading.address = self.source.addresses.get(index).copied().flatten();
            reading
        };
        self.values.iter().enumerate().map(reading).collect()
    }

    pub fn flat(&self) -> Flat {
        Flat { time: instant(self.time), values: self.values }
    }
}
