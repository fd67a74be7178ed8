//! The values of a log over time, for `--plot`.

use std::path::Path;

use jiff::tz::Offset;
use wattbus::driver::LogRecord;

use crate::{
    failure::Outcome,
    plot::{self, Figure, Series},
};

#[derive(Default)]
pub struct Curves(Vec<Series>);

impl Curves {
    pub fn add(&mut self, record: &LogRecord) {
        // The meter's clock has no zone, and is drawn as it reads.
        let Some(time) = record.time.and_then(|time| Offset::UTC.to_timestamp(time).ok()) else {
            return;
        };
        for reading in record.readings.iter().skip(self.0.len()) {
            let (name, unit) = (reading.name.clone(), reading.unit);
            self.0.push(Series { name, unit, points: Vec::new(), every: None });
        }
        for (series, reading) in self.0.iter_mut().zip(&record.readings) {
            series.points.push((time, reading.value.as_f64()));
        }
    }

    pub fn save(&self, path: &Path, title: &str) -> Outcome {
        plot::save(path, &plot::time_series(Figure::file(title), &self.0, None, None))
    }
}
