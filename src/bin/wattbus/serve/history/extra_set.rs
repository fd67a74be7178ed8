//! The names of a meter's extra readings, which are stored once and not with each sample.

use std::time::Duration;

use wattbus::{
    energy::Counter,
    map::{Reading, Value},
    units::Unit,
};

use crate::serve::{extras::Extra, readings::READINGS};

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct ExtraSet {
    pub meter: String,
    /// In milliseconds.
    pub every: i64,
    pub columns: Vec<ExtraColumn>,
    /// The index and the name of each column that goes through the ledger.
    pub counters: Vec<(usize, Counter)>,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub struct ExtraColumn {
    pub name: String,
    pub unit: Option<Unit>,
    pub address: Option<u16>,
}

impl ExtraSet {
    pub fn new(meter: String, every: i64, columns: Vec<ExtraColumn>) -> Self {
        let counters = columns.iter().enumerate().filter(|(_, column)| column.is_counter());
        let counters = counters.map(|(index, it)| (index, Counter::Other(it.name.as_str().into())));
        Self { meter, every, counters: counters.collect(), columns }
    }

    pub fn of(meter: &str, every: Duration, readings: &[Extra]) -> Self {
        let column = |Extra { reading, .. }: &Extra| ExtraColumn {
            name: reading.name.clone(),
            unit: reading.unit,
            address: reading.address,
        };
        Self::new(meter.into(), every.as_millis() as i64, readings.iter().map(column).collect())
    }

    pub fn describes(&self, every: Duration, readings: &[Extra]) -> bool {
        let ours = self.columns.iter().map(|it| (&it.name, it.unit, it.address));
        let theirs =
            readings.iter().map(|it| &it.reading).map(|it| (&it.name, it.unit, it.address));
        self.every == every.as_millis() as i64 && ours.eq(theirs)
    }

    /// The values of a sample's `extras` column.
    pub fn values(&self, json: &str) -> Vec<Value> {
        use serde_json::Value as Json;
        let value = |(json, column): (Json, &ExtraColumn)| match json {
            Json::Number(number) => match number.as_i128() {
                Some(integer) => Value::Integer(integer),
                None => Value::number(number.as_f64().unwrap_or(f64::NAN), column.unit),
            },
            Json::Bool(is_on) => Value::Bool(is_on),
            Json::String(text) => Value::Text(text),
            _ => Value::None,
        };
        let values: Vec<Json> = serde_json::from_str(json).unwrap_or_default();
        let padded = values.into_iter().chain(std::iter::repeat(Json::Null));
        padded.zip(&self.columns).map(value).collect()
    }
}

impl ExtraColumn {
    pub fn reading(&self, value: Value) -> Reading {
        let mut reading = Reading::derived(&self.name, value).at(self.address);
        reading.unit = self.unit;
        reading
    }

    /// Whether it repeats one of the readings that every sample has.
    pub fn is_in_snapshot(&self) -> bool {
        READINGS.iter().any(|kind| kind.name == self.name)
    }

    /// Net energy runs both ways, so the ledger cannot judge it.
    pub fn is_counter(&self) -> bool {
        matches!(self.unit, Some(Unit::WattHour | Unit::VarHour | Unit::VoltAmpereHour))
            && !self.name.split(['.', '_']).any(|part| part == "net")
    }
}
