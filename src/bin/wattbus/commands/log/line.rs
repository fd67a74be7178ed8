//! A log record as a line of text.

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

/// A record in one of the formats. Its lines have no line ends.
#[derive(Debug)]
pub struct Entry {
    pub number: u32,
    /// What comes before the first record. JSON has nothing.
    pub header: String,
    pub line: String,
    /// The cells of a CSV line under their titles, for a file that has them in another form.
    pub cells: Vec<(String, String)>,
}

impl LogFormat {
    pub fn entry(self, id: &MeterId, log: u8, record: &LogRecord) -> Outcome<Entry> {
        let (header, line, cells) = match self {
            Self::Csv => {
                let time = record.time.map_or(Value::None, Value::DateTime);
                let own = [integer(record.number), time, Value::Bool(record.crc_ok)];
                let values = record.readings.iter().map(|reading| reading.value.clone());
                let values: Vec<_> = own.into_iter().chain(values).collect();
                let titles = COLUMNS.map(String::from).into_iter();
                let titles = titles.chain(record.readings.iter().map(csv::title));
                let cells = titles.zip(values.iter().cloned().map(csv::cell)).collect();
                (csv::header(&COLUMNS, &record.readings)?, csv::line(values)?, cells)
            }
            Self::Json => (String::new(), json_line(&JsonRecord { id, log, record })?, Vec::new()),
        };
        let bare = |line: String| line.trim_end_matches('\n').to_owned();
        Ok(Entry { number: record.number, header: bare(header), line: bare(line), cells })
    }
}
