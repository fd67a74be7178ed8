//! Samples and periods as JSON and CSV, for the command and the API alike.

use std::ops::Range;

use serde::{Serialize, Serializer};
use wattbus::{
    energy::Jump,
    jiff::{Timestamp, tz::TimeZone},
    map::{Reading, Value},
};

use super::{
    calendar::Per,
    error::{HistoryError, Result},
    extra_set::ExtraColumn,
    period::{Period, local_time, rounded},
    reader::Reader,
    stored::Stored,
    totals::Totals,
};
use crate::{
    failure::Outcome,
    output::{csv, integer, text},
    serve::readings::{Flat, READINGS, instant},
};

/// An object with a key for each column, in their order.
#[derive(Debug)]
pub struct Object(Vec<Reading>);

impl Serialize for Object {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|column| (&column.name, &column.value)))
    }
}

#[derive(Debug, Serialize)]
pub struct PeriodObject {
    #[serde(flatten)]
    columns: Object,
    jumps: Vec<JumpObject>,
}

#[derive(Debug, Serialize)]
struct JumpObject {
    time: String,
    counter: String,
    from: Option<f64>,
    to: Option<f64>,
}

#[derive(Debug, Serialize)]
struct SampleObject {
    #[serde(flatten)]
    snapshot: Flat,
    #[serde(flatten)]
    extras: Object,
}

impl Object {
    pub fn of_period(period: &Period, zone: &TimeZone) -> PeriodObject {
        let jump = |jump: &Jump| JumpObject {
            time: local_time(jump.time, zone),
            counter: jump.counter.to_string(),
            from: rounded(Some(jump.from)),
            to: rounded(Some(jump.to)),
        };
        let jumps = period.jumps.iter().map(jump).collect();
        PeriodObject { columns: Self(period.columns(zone)), jumps }
    }
}

/// A meter's samples, or with `per` its periods, as one JSON array or as CSV.
pub fn rows(
    reader: &Reader,
    meter: &str,
    per: Option<Per>,
    range: &Range<Timestamp>,
    is_csv: bool,
    most: usize,
) -> Result<String> {
    let (meter, zone) = (reader.meter(meter)?, &reader.zone);
    let csv =
        |csv: Outcome<String>| csv.map_err(|_| HistoryError::Failed("cannot write CSV".into()));
    let json = |json: serde_json::Result<String>| Ok(json.map_err(std::io::Error::from)?);
    if let Some(per) = per {
        let periods = meter.periods(per, range, most)?;
        if is_csv {
            return csv(periods_csv(&periods, zone));
        }
        let objects: Vec<_> = periods.iter().map(|it| Object::of_period(it, zone)).collect();
        return json(serde_json::to_string(&objects));
    }
    let samples: Vec<_> = meter.samples(range)?.take(most + 1).collect::<Result<_>>()?;
    if samples.len() > most {
        let why = format!("the range has over {most} samples; shorten it, or give `per`");
        return Err(HistoryError::Refused(why));
    }
    if is_csv {
        let extras = meter.extra_columns(range)?;
        let lines = samples.iter().map(|sample| csv_line(sample, &extras));
        return csv([csv_header(&extras)].into_iter().chain(lines).collect());
    }
    let object = |it: &Stored| SampleObject {
        snapshot: it.sample.flat(),
        extras: Object(it.extra_readings()),
    };
    json(serde_json::to_string(&samples.iter().map(object).collect::<Vec<_>>()))
}

pub fn periods_csv(periods: &[Period], zone: &TimeZone) -> Outcome<String> {
    let empty = Period::new((0, 1), &Totals::default());
    let header = csv::header(&[], &periods.first().unwrap_or(&empty).columns(zone));
    let line = |period: &Period| csv::line(period.columns(zone).into_iter().map(|it| it.value));
    [header].into_iter().chain(periods.iter().map(line)).collect()
}

/// The columns are those of `wattbus poll`.
pub fn csv_header(extras: &[ExtraColumn]) -> Outcome<String> {
    let mut columns = READINGS.map(|kind| kind.reading(None)).to_vec();
    columns.extend(extras.iter().map(|column| column.reading(Value::None)));
    csv::header(&["time", "meter", "unit_id"], &columns)
}

pub fn csv_line(stored: &Stored, extras: &[ExtraColumn]) -> Outcome<String> {
    let (sample, own) = (&stored.sample, stored.extra_readings());
    let time = Value::Timestamp(instant(sample.time));
    let origin = [time, text(&sample.source.model), integer(sample.source.unit)];
    let readings = sample.readings().into_iter().map(|it| it.value);
    let extra = |column: &ExtraColumn| {
        own.iter().find(|it| it.name == column.name).map_or(Value::None, |it| it.value.clone())
    };
    csv::line(origin.into_iter().chain(readings).chain(extras.iter().map(extra)))
}
