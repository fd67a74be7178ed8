//! A log record as a line of text, and what can be read back from one.

use jiff::civil::DateTime;
use wattbus::{driver::LogRecord, map::Value};

use crate::{
    failure::Outcome,
    output::{csv, integer, json_line},
    target::MeterId,
};

const COLUMNS: [&str; 3] = ["number", "time", "crc_ok"];

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum LogFormat {
    Csv,
    #[value(alias = "jsonl")]
    Json,
}

#[derive(serde::Serialize)]
struct JsonRecord<'a> {
    #[serde(flatten)]
    id: &'a MeterId,
    log: u8,
    #[serde(flatten)]
    record: &'a LogRecord,
}

impl LogFormat {
    /// What comes before the first record.
    pub fn header(self, record: &LogRecord) -> Outcome<String> {
        match self {
            Self::Csv => csv::header(&COLUMNS, &record.readings),
            Self::Json => Ok(String::new()),
        }
    }

    pub fn line(self, id: &MeterId, log: u8, record: &LogRecord) -> Outcome<String> {
        match self {
            Self::Csv => {
                let time = record.time.map_or(Value::None, Value::DateTime);
                let values = record.readings.iter().map(|reading| reading.value.clone());
                let own = [integer(record.number), time, Value::Bool(record.crc_ok)];
                csv::line(own.into_iter().chain(values))
            }
            Self::Json => json_line(&JsonRecord { id, log, record }),
        }
    }

    /// The number and time of the record on a line.
    pub fn identify(self, line: &str) -> Option<(u32, Option<DateTime>)> {
        match self {
            Self::Csv => {
                let mut cells = line.split(',');
                Some((cells.next()?.parse().ok()?, cells.next()?.parse().ok()))
            }
            Self::Json => {
                let json: serde_json::Value = serde_json::from_str(line).ok()?;
                let time = json.get("time")?.as_str().and_then(|time| time.parse().ok());
                Some((json.get("number")?.as_u64()?.try_into().ok()?, time))
            }
        }
    }

    /// What all records of one log have in common, from the first line of its file.
    pub fn shape(self, first_line: &str) -> Option<String> {
        match self {
            Self::Csv => Some(first_line.into()),
            Self::Json => {
                let json: serde_json::Value = serde_json::from_str(first_line).ok()?;
                let names = json.get("readings")?.as_array()?.iter().map(|each| each.get("name"));
                let parts = [json.get("log")].into_iter().chain(names);
                parts.map(|part| part.map(ToString::to_string)).collect()
            }
        }
    }
}
