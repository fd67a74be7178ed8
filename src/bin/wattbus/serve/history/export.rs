//! Samples and periods as JSON and CSV, for the command and the API alike.

use serde::{Serialize, Serializer};
use wattbus::{
    jiff::tz::TimeZone,
    map::{Reading, Value},
};

use super::{period::Period, sample::Sample, totals::Totals};
use crate::{
    failure::Outcome,
    output::{csv, integer, text},
    serve::readings::{READINGS, instant},
};

/// An object with a key for each column, in their order.
#[derive(Debug)]
pub struct Object(pub Vec<Reading>);

impl Serialize for Object {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|column| (&column.name, &column.value)))
    }
}

pub fn periods_csv(periods: &[Period], zone: &TimeZone) -> Outcome<String> {
    let header = csv::header(&[], &Period::new((0, 1), &Totals::default()).columns(zone));
    let line = |period: &Period| csv::line(period.columns(zone).into_iter().map(|it| it.value));
    [header].into_iter().chain(periods.iter().map(line)).collect()
}

/// The columns are those of `wattbus poll`.
pub fn samples_csv_header() -> Outcome<String> {
    let columns = READINGS.map(|kind| kind.reading(None));
    csv::header(&["time", "meter", "unit_id"], &columns)
}

pub fn sample_csv(sample: &Sample) -> Outcome<String> {
    let time = Value::Timestamp(instant(sample.time));
    let origin = [time, text(&sample.source.model), integer(sample.source.unit)];
    csv::line(origin.into_iter().chain(sample.readings().into_iter().map(|it| it.value)))
}
