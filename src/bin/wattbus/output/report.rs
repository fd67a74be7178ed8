//! What one meter read at one time, in each format.

use jiff::{Timestamp, tz::TimeZone};
use wattbus::{
    Snapshot,
    map::{Reading, Value},
    meters::Topic,
};

use super::{Format, csv, integer, json_line, number::Digits, panel, text};
use crate::{failure::Outcome, target::MeterId};

/// Its JSON form is relied on from outside.
#[derive(Debug, serde::Serialize)]
pub struct Report {
    #[serde(flatten)]
    pub id: MeterId,
    pub time: Timestamp,
    pub readings: Vec<Reading>,
    /// Whether each name begins with that of its block.
    #[serde(skip)]
    by_block: bool,
}

/// To the millisecond, which every parser of times takes.
fn stamp(time: Timestamp) -> Timestamp {
    Timestamp::from_millisecond(time.as_millisecond()).unwrap_or(time)
}

impl Report {
    pub fn of_snapshot(id: MeterId, snapshot: &Snapshot) -> Self {
        Self { id, time: stamp(snapshot.time), readings: snapshot.readings(), by_block: false }
    }

    /// Readings that are marked secret are hidden in a table, and left out of the other formats.
    pub fn of_blocks(id: MeterId, time: Timestamp, readings: Vec<Reading>) -> Self {
        Self { id, time: stamp(time), readings, by_block: true }
    }

    pub fn render(mut self, format: Format) -> Outcome<String> {
        self.readings.retain(|reading| !reading.secret || format == Format::Table);
        match format {
            Format::Table => Ok(self.table()),
            Format::Json => json_line(&self),
            Format::Csv => self.csv(),
        }
    }

    /// The cells under `time`, `meter` and `unit_id`.
    pub fn origin(&self) -> [Value; 3] {
        [Value::Timestamp(self.time), text(&self.id.model), integer(self.id.unit)]
    }

    fn csv(&self) -> Outcome<String> {
        let columns = ["time", "meter", "unit_id", "name", "value", "unit", "address"];
        let line = |reading: &Reading| {
            let address = reading.address.map_or_else(|| text(""), integer);
            csv::line(self.origin().into_iter().chain(csv::cells(reading)).chain([address]))
        };
        [csv::header(&columns, &[])].into_iter().chain(self.readings.iter().map(line)).collect()
    }

    fn table(&self) -> String {
        let time = self.time.to_zoned_datetime(TimeZone::system()).strftime("%F %T %Z");
        let mut table = format!("{}, unit {}, at {time}\n", self.id.model, self.id.unit);
        if !self.by_block {
            return table + "\n" + &panel::render(&self.readings, "", Digits::Rounded);
        }
        for readings in self.readings.chunk_by(|a, b| block_of(a) == block_of(b)) {
            let name = block_of(&readings[0]);
            let digits = match self.id.model.map().block(name).map(|block| block.topic()) {
                Ok(Topic::Settings) => Digits::All,
                _ => Digits::Rounded,
            };
            table += &format!("\n[{name}]\n");
            table += &panel::render(readings, &format!("{name}."), digits);
        }
        table
    }
}

fn block_of(reading: &Reading) -> &str {
    reading.name.split('.').next().unwrap_or_default()
}
