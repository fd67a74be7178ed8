//! A line for each sample, under one header.

use jiff::tz::TimeZone;
use wattbus::map::Value;

use crate::{
    failure::Outcome,
    output::{
        Format, Report, csv,
        number::{Digits, show},
        print,
    },
};

/// A heading, the name of its reading, and its width.
type Column = (&'static str, &'static str, usize);

/// The part of a snapshot that fits a line.
const COLUMNS: [Column; 10] = [
    ("VOLTAGE A", "voltage.a", 9),
    ("B", "voltage.b", 9),
    ("C", "voltage.c", 9),
    ("CURRENT A", "current.a", 9),
    ("B", "current.b", 9),
    ("C", "current.c", 9),
    ("POWER", "active_power_total", 10),
    ("PF", "power_factor_total", 7),
    ("FREQUENCY", "frequency", 9),
    ("IMPORT", "energy.active_import", 15),
];

pub struct Lines {
    format: Format,
    has_header: bool,
    name_width: usize,
}

impl Lines {
    pub fn new(format: Format) -> Self {
        Self { format, has_header: false, name_width: 0 }
    }

    pub fn make_room_for(&mut self, name: &str) {
        self.name_width = self.name_width.max(name.len());
    }

    pub fn print(&mut self, report: Report) -> Outcome {
        let (header, line) = match self.format {
            Format::Json => (String::new(), report.render(Format::Json)?),
            Format::Csv => {
                let values = report.readings.iter().map(|reading| reading.value.clone());
                let header = csv::header(&["time", "meter", "unit_id"], &report.readings)?;
                (header, csv::line(report.origin().into_iter().chain(values))?)
            }
            Format::Table => {
                let time = report.time.to_zoned_datetime(TimeZone::system()).strftime("%T%.3f");
                let value = |(_, name, _): Column| {
                    let reading = report.readings.iter().find(|reading| reading.name == name);
                    let value = reading.map_or(&Value::None, |reading| &reading.value);
                    show(value, None, Digits::Rounded).to_string()
                };
                (
                    self.row("TIME", "METER", COLUMNS.map(|column| column.0.into())),
                    self.row(&time.to_string(), &report.id.to_string(), COLUMNS.map(value)),
                )
            }
        };
        print(&if std::mem::replace(&mut self.has_header, true) { line } else { header + &line })
    }

    fn row(&self, time: &str, name: &str, cells: [String; COLUMNS.len()]) -> String {
        let pad = |(cell, (_, _, width)): (String, Column)| format!("  {cell:>width$}");
        let cells: Vec<String> = cells.into_iter().zip(COLUMNS).map(pad).collect();
        format!("{time:12}  {name:width$}{}\n", cells.concat(), width = self.name_width)
    }
}
