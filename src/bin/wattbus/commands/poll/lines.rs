//! A line for each sample, under one header.

use std::{collections::HashSet, mem};

use jiff::tz::TimeZone;
use wattbus::{
    Details,
    map::{Reading, Value},
    poll::Extras,
};

use crate::{
    failure::Outcome,
    output::{
        Format, Report, csv, note,
        number::{Digits, show},
        print, printable,
    },
    target::MeterId,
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

pub struct Lines<'a> {
    format: Format,
    also: &'a [String],
    /// The CSV columns of `--also`. They are fixed once the header is printed.
    extra_columns: Vec<Reading>,
    /// Extra readings that came too late for the header, and have been warned of.
    left_out: HashSet<String>,
    has_header: bool,
    name_width: usize,
    waiting: Vec<(Report, Vec<Reading>)>,
}

impl<'a> Lines<'a> {
    pub fn new(format: Format, also: &'a [String]) -> Self {
        let (extra_columns, left_out, waiting) = Default::default();
        Self { format, also, extra_columns, left_out, has_header: false, name_width: 0, waiting }
    }

    /// Makes room for a meter. It fails if the model does not take a name of `--also`.
    pub fn add_meter(&mut self, id: &MeterId) -> Outcome {
        self.name_width = self.name_width.max(id.to_string().len());
        for name in self.also {
            let path = Extras::full_name(id.model.map(), name)
                .map_err(|error| error.with_context(format_args!("--also for {id}")))?;
            // Declared names, so that a read that fails at first still has its columns.
            let registers = id.model.map().registers().filter(|register| !register.is_secret());
            let details = Details::default().readings().into_iter().map(|it| it.under("details"));
            let declared = registers.map(|register| register.reading(Value::None)).chain(details);
            let mut columns: Vec<Reading> = Vec::new();
            for reading in declared {
                let rest = reading.name.strip_prefix(&path);
                if rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
                    && columns.iter().all(|column| column.name != reading.name)
                {
                    columns.push(reading);
                }
            }
            self.add_columns(&columns);
        }
        Ok(())
    }

    /// Keeps a sample for the next [`flush`](Self::flush).
    pub fn add(&mut self, report: Report, extras: Vec<Reading>) {
        self.add_columns(&extras);
        self.waiting.push((report, extras));
    }

    fn add_columns(&mut self, readings: &[Reading]) {
        for reading in readings.iter().filter(|_| self.format == Format::Csv) {
            if self.extra_columns.iter().any(|column| is_in_column(reading, column)) {
                continue;
            }
            if !self.has_header {
                self.extra_columns.push(reading.clone());
            } else if self.left_out.insert(csv::title(reading)) {
                let name = &reading.name;
                note(format_args!("warning: the header has no `{name}`; --format json prints it"));
            }
        }
    }

    pub fn flush(&mut self) -> Outcome {
        for (report, extras) in mem::take(&mut self.waiting) {
            let (header, line) = match self.format {
                Format::Json => (String::new(), json(report, extras)?),
                Format::Csv => self.csv(report, &extras)?,
                Format::Table => self.table(&report, &extras),
            };
            print(&if mem::replace(&mut self.has_header, true) { line } else { header + &line })?;
        }
        Ok(())
    }

    fn csv(&self, mut report: Report, extras: &[Reading]) -> Outcome<(String, String)> {
        report.readings.extend(self.extra_columns.iter().map(|column| {
            let mut cell = column.clone();
            let found = extras.iter().find(|reading| is_in_column(reading, column));
            cell.value = found.map(|reading| reading.value.clone()).unwrap_or_default();
            cell
        }));
        let values = report.readings.iter().map(|reading| reading.value.clone());
        let header = csv::header(&["time", "meter", "unit_id"], &report.readings)?;
        Ok((header, csv::line(report.origin().into_iter().chain(values))?))
    }

    /// Extra readings that have a value follow the row, one on each line.
    fn table(&self, report: &Report, extras: &[Reading]) -> (String, String) {
        let time = report.time.to_zoned_datetime(TimeZone::system()).strftime("%T%.3f");
        let value = |(_, name, _): Column| {
            let reading = report.readings.iter().find(|reading| reading.name == name);
            let value = reading.map_or(&Value::None, |reading| &reading.value);
            show(value, None, Digits::Rounded).to_string()
        };
        let mut lines = self.row(&time.to_string(), &report.id.to_string(), COLUMNS.map(value));
        let width = extras.iter().map(|reading| reading.name.len()).max().unwrap_or(0);
        for Reading { name, value, unit, .. } in extras.iter().filter(|it| it.value != Value::None)
        {
            let value = show(value, *unit, Digits::Rounded);
            lines += &(printable(&format!("{:14}{name:width$}  {value}", "")) + "\n");
        }
        (self.row("TIME", "METER", COLUMNS.map(|column| column.0.into())), lines)
    }

    fn row(&self, time: &str, name: &str, cells: [String; COLUMNS.len()]) -> String {
        let pad = |(cell, (_, _, width)): (String, Column)| format!("  {cell:>width$}");
        let cells: Vec<String> = cells.into_iter().zip(COLUMNS).map(pad).collect();
        format!("{time:12}  {name:width$}{}\n", cells.concat(), width = self.name_width)
    }
}

fn json(mut report: Report, extras: Vec<Reading>) -> Outcome<String> {
    report.readings.extend(extras);
    report.render(Format::Json)
}

/// Two models may give one name different units.
fn is_in_column(reading: &Reading, column: &Reading) -> bool {
    reading.name == column.name && reading.unit == column.unit
}
