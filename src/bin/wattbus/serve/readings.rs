//! The readings of a snapshot as a row of numbers, for the history and the outputs.

use serde::{Serialize, Serializer, ser::SerializeMap};
use wattbus::{
    Snapshot,
    jiff::Timestamp,
    map::{Reading, Value},
    units::{Quantity, Unit},
};

pub const COUNT: usize = 31;
/// The index of `active_power_total`.
pub const POWER: usize = 13;
/// The indexes of the energy counters.
pub const COUNTERS: std::ops::Range<usize> = 26..COUNT;

/// A value for each of [`READINGS`].
pub type Values = [Option<f64>; COUNT];

/// One of the readings that every snapshot has.
#[derive(Debug, Clone, Copy)]
pub struct Kind {
    /// Such as `voltage.a`, `active_power_total` or `energy.apparent`.
    pub name: &'static str,
    pub unit: Option<Unit>,
}

impl Kind {
    pub fn reading(self, value: Option<f64>) -> Reading {
        number(self.name, value, self.unit)
    }
}

/// A reading that has its unit even when it has no value.
pub fn number(name: &str, value: Option<f64>, unit: Option<Unit>) -> Reading {
    let value = value.map_or(Value::None, |value| Value::Quantity(Quantity { value, unit }));
    let mut reading = Reading::derived(name, value);
    reading.unit = unit;
    reading
}

macro_rules! readings {
    ($($unit:expr => $($first:ident $(.$second:ident)?),+;)+) => {
        /// In the order of [`Snapshot::readings`].
        pub const READINGS: [Kind; COUNT] = [$($(
            Kind { name: concat!(stringify!($first) $(, ".", stringify!($second))?), unit: $unit },
        )+)+];

        /// Unlike [`Snapshot::readings`], it allocates nothing.
        pub fn values(snapshot: &Snapshot) -> Values {
            [$($(snapshot.$first$(.$second)?.map(|value| Quantity::from(value).value),)+)+]
        }
    };
}

readings! {
    Some(Unit::Hertz) => frequency;
    Some(Unit::Volt) => voltage.a, voltage.b, voltage.c;
    Some(Unit::Volt) => line_voltage.ab, line_voltage.bc, line_voltage.ca;
    Some(Unit::Ampere) => current.a, current.b, current.c;
    Some(Unit::Watt) => active_power.a, active_power.b, active_power.c, active_power_total;
    Some(Unit::Var) => reactive_power.a, reactive_power.b, reactive_power.c, reactive_power_total;
    Some(Unit::VoltAmpere) => apparent_power.a, apparent_power.b, apparent_power.c;
    Some(Unit::VoltAmpere) => apparent_power_total;
    None => power_factor.a, power_factor.b, power_factor.c, power_factor_total;
    Some(Unit::WattHour) => energy.active_import, energy.active_export;
    Some(Unit::VarHour) => energy.reactive_import, energy.reactive_export;
    Some(Unit::VoltAmpereHour) => energy.apparent;
}

/// One JSON object: `time`, and a key for each reading.
#[derive(Debug)]
pub struct Flat {
    pub time: Timestamp,
    pub values: Values,
}

impl Flat {
    pub fn of(snapshot: &Snapshot) -> Self {
        Self { time: instant(snapshot.time.as_millisecond()), values: values(snapshot) }
    }
}

impl Serialize for Flat {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut object = serializer.serialize_map(Some(COUNT + 1))?;
        object.serialize_entry("time", &self.time)?;
        for (kind, value) in READINGS.iter().zip(&self.values) {
            object.serialize_entry(kind.name, value)?;
        }
        object.end()
    }
}

/// The time that is this many milliseconds after 1970.
pub fn instant(millisecond: i64) -> Timestamp {
    Timestamp::from_millisecond(millisecond).unwrap_or(Timestamp::MAX)
}

#[cfg(test)]
mod tests {
    use wattbus::{Model, sim::Simulator};

    use super::*;

    #[tokio::test]
    async fn the_row_is_the_snapshots_readings() {
        let bus = Simulator::with(1, Model::AcuvimII).connect().await.unwrap();
        let snapshot =
            Model::AcuvimII.connect(bus.unit(1)).await.unwrap().snapshot().await.unwrap();
        let theirs = snapshot.readings();
        let theirs = theirs.iter().map(|it| (it.name.as_str(), it.unit, it.value.as_f64()));
        let ours = READINGS.iter().zip(values(&snapshot));
        let ours = ours.map(|(kind, value)| (kind.name, kind.unit, value));
        assert_eq!(ours.collect::<Vec<_>>(), theirs.collect::<Vec<_>>());
        assert_eq!(READINGS[POWER].name, "active_power_total");
        assert!(READINGS[COUNTERS].iter().all(|kind| kind.name.starts_with("energy.")));
    }
}
