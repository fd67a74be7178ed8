//! A list with named columns, in each format.

use serde::{Serialize, Serializer};
use wattbus::map::Value;

use super::{
    Format, NULL, csv,
    grid::{self, Align},
    json_line, print, text,
};
use crate::failure::Outcome;

#[derive(Debug)]
pub struct Rows {
    columns: Vec<&'static str>,
    rows: Vec<Vec<Value>>,
}

impl Rows {
    pub fn new(columns: &[&'static str]) -> Self {
        Self { columns: columns.to_vec(), rows: Vec::new() }
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = Value>) {
        self.rows.push(row.into_iter().collect());
    }

    /// JSON is an array of objects. An empty table is not printed.
    pub fn print(self, format: Format) -> Outcome {
        print(&match format {
            Format::Table if self.rows.is_empty() => String::new(),
            Format::Table => self.table(),
            Format::Json => {
                let objects: Vec<_> =
                    self.rows.iter().map(|row| Object(&self.columns, row)).collect();
                json_line(&objects)?
            }
            Format::Csv => {
                let header = self.columns.iter().map(text).collect();
                [header].into_iter().chain(self.rows).map(csv::line).collect::<Outcome<_>>()?
            }
        })
    }

    fn table(&self) -> String {
        let cell = |value: &Value| match value {
            Value::None => NULL.into(),
            value => value.to_string(),
        };
        let header = self.columns.iter().map(|column| column.to_uppercase()).collect();
        let rows = self.rows.iter().map(|row| row.iter().map(cell).collect());
        let is_number = |column: usize| {
            self.rows.iter().any(|row| row.get(column).and_then(Value::as_f64).is_some())
        };
        let aligns: Vec<bool> = (0..self.columns.len()).map(is_number).collect();
        grid::render(&[header].into_iter().chain(rows).collect::<Vec<_>>(), |column| {
            if aligns.get(column) == Some(&true) { Align::Right } else { Align::Left }
        })
    }
}

/// Keeps the columns in order, as a `serde_json::Map` would not.
struct Object<'a>(&'a [&'static str], &'a [Value]);

impl Serialize for Object<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().zip(self.1))
    }
}

impl Format {
    /// A cell that does not apply: blank, or in JSON `null`.
    pub fn or_blank(self, cell: Option<impl ToString>) -> Value {
        match cell {
            Some(cell) => text(cell),
            None if self == Self::Json => Value::None,
            None => text(""),
        }
    }

    /// An address: in hex for people, and a number for programs.
    pub fn address(self, address: u16) -> Value {
        match self {
            Self::Table => text(format_args!("{address:#06X}")),
            _ => super::integer(address),
        }
    }
}
