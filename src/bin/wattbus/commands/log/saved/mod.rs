//! What an earlier download has left in a file, which an editor or a spreadsheet may have saved.

mod lines;
mod row;
mod sheet;

use std::io::{self, BufRead};

pub use lines::{Encoding, Line};
pub use row::{Row, key};
pub use sheet::Sheet;

/// A title may stand above the header, but not a page of text.
const MOST_LINES_ABOVE_HEADER: usize = 20;
const NO_LOG: &str = "it holds no log record in this format; check --format";

#[derive(Debug, Default)]
pub struct Saved {
    pub encoding: Encoding,
    pub line_end: Option<&'static str>,
    /// `None` for JSON lines, and until there is a header.
    pub sheet: Option<Sheet>,
    /// The last record that has a line end.
    pub last: Option<Row>,
    /// The text after the last line end. It may be a line that was cut short, or a complete line
    /// that an editor saved without a line end. Only the meter's record can tell which.
    pub unfinished: Option<Line>,
}

#[derive(Debug)]
pub enum Fault {
    Unreadable(io::Error),
    Unfit(String),
}

impl Saved {
    pub fn read(file: impl BufRead, is_csv: bool) -> Result<Self, Fault> {
        let mut lines = lines::Lines::new(file).map_err(Fault::Unreadable)?;
        let (mut saved, mut highest, mut above_header) = (Self::default(), 0, 0);
        for number in 1.. {
            let Some(line) = lines.next().map_err(Fault::Unreadable)? else {
                break;
            };
            saved.line_end = line.end.or(saved.line_end);
            let is_blank = saved.sheet.as_ref().is_some_and(|sheet| sheet.is_blank(&line.text));
            if line.end.is_none() {
                saved.unfinished = Some(line);
            } else if is_blank || line.text.trim().is_empty() {
            } else if is_csv && saved.sheet.is_none() {
                saved.sheet =
                    Sheet::from_header(&line.text).filter(|_| !line.text.starts_with('{'));
                above_header += usize::from(saved.sheet.is_none());
                if above_header > MOST_LINES_ABOVE_HEADER {
                    break;
                }
            } else {
                let row = saved.row(&line.text).map_err(|why| match (is_csv, &saved.last) {
                    (false, None) => Fault::Unfit(NO_LOG.into()),
                    _ => Fault::Unfit(format!("line {number}: {why}")),
                })?;
                highest = highest.max(row.number);
                saved.last = Some(row);
            }
        }
        saved.encoding = lines.encoding;
        saved.check(highest, above_header).map_err(Fault::Unfit)?;
        Ok(saved)
    }

    fn check(&self, highest: u32, above_header: usize) -> Result<(), String> {
        let unfinished = self.unfinished.as_ref().and_then(|line| self.peek(&line.text));
        let last = unfinished.as_ref().or(self.last.as_ref()).map(|row| row.number);
        match &self.sheet {
            None if above_header > 0 => Err(NO_LOG.into()),
            Some(sheet) if !sheet.has("crc_ok") => Err(match self.unfinished {
                Some(_) => "it has no column `crc_ok`, and its last line is cut short".into(),
                None => "it has no column `crc_ok`".into(),
            }),
            _ if last.is_some_and(|last| last < highest) => Err(format!(
                "its newest record, number {highest}, is not its last; sort it by number, lowest \
                 first"
            )),
            _ => Ok(()),
        }
    }

    /// Parses the record on a line, without changing what is known about the file's style.
    pub fn peek(&self, line: &str) -> Option<Row> {
        Self { sheet: self.sheet.clone(), ..Self::default() }.row(line).ok()
    }

    /// Parses the record on a line, and learns the file's style from it, such as its quotes.
    pub fn row(&mut self, line: &str) -> Result<Row, String> {
        match &mut self.sheet {
            Some(sheet) => sheet.read(line),
            None => json_row(line),
        }
    }
}

fn json_row(line: &str) -> Result<Row, String> {
    use serde_json::Value;
    let json: Value = serde_json::from_str(line).map_err(|_| "it is no whole line of JSON")?;
    let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), String::from);
    let readings = json["readings"].as_array().ok_or("it has no `readings`")?;
    // The log's number counts as a column, so that another log has other columns.
    let own = [("number", &json["number"]), ("time", &json["time"])];
    let own = own.into_iter().map(|(name, value)| (name.into(), text(value)));
    let log = (format!("log {}", json["log"]), String::new());
    let values = readings.iter().map(|each| (text(&each["name"]), text(&each["value"])));
    Row::new(own.chain([log]).chain(values).collect())
}
