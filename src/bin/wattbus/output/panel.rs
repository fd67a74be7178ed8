//! Readings as a table, with the phases side by side.

use std::collections::HashMap;

use wattbus::map::{Reading, Value};

use super::{
    HIDDEN,
    grid::{self, Align},
    number::{Digits, Shown, show, show_beside},
};

const HEADINGS: [&str; 5] = ["A / AB", "B / BC", "C / CA", "total", "average"];
const PHASES: [[&str; 2]; 3] = [["a", "ab"], ["b", "bc"], ["c", "ca"]];
const SUMMARIES: [(&str, usize); 2] = [("_total", 3), ("_average", 4)];

/// A quantity, and its reading under each of the headings.
type Row<'a> = (String, [Option<&'a Reading>; HEADINGS.len()]);

/// The readings of one block, named without `prefix`: first those by phase, and then the rest.
pub fn render(readings: &[Reading], prefix: &str, digits: Digits) -> String {
    let name =
        |reading: &Reading| reading.name.strip_prefix(prefix).unwrap_or(&reading.name).to_owned();
    let mut rows: Vec<Row<'_>> = Vec::new();
    let mut index = HashMap::new();
    for (quantity, _) in readings.iter().filter_map(|reading| without_phase(&name(reading))) {
        index.entry(quantity.clone()).or_insert_with(|| {
            rows.push((quantity, Default::default()));
            rows.len() - 1
        });
    }
    let mut others = Vec::new();
    for reading in readings {
        let name = name(reading);
        let place = without_phase(&name).or_else(|| without_summary(&name));
        match place.and_then(|(quantity, column)| Some((*index.get(&quantity)?, column))) {
            Some((row, column)) if rows[row].1[column].is_none() => {
                rows[row].1[column] = Some(reading)
            }
            _ => others.push((name, reading)),
        }
    }
    let parts = [by_phase(&rows, digits), listed(&others, digits)];
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("\n")
}

/// `voltage.b.5` is `voltage.5` in the second column.
fn without_phase(name: &str) -> Option<(String, usize)> {
    let mut parts: Vec<&str> = name.split('.').collect();
    let column = |part: &str| PHASES.iter().position(|names| names.contains(&part));
    let (at, column) = parts.iter().enumerate().find_map(|(at, part)| Some((at, column(part)?)))?;
    parts.remove(at);
    Some((parts.join("."), column))
}

/// `active_power_total` is `active_power` in the column of totals.
fn without_summary(name: &str) -> Option<(String, usize)> {
    let (suffix, column) = SUMMARIES.into_iter().find(|(suffix, _)| name.contains(suffix))?;
    Some((name.replacen(suffix, "", 1), column))
}

fn by_phase(rows: &[Row<'_>], digits: Digits) -> String {
    if rows.is_empty() {
        return String::new();
    }
    let is_used = |column: &usize| rows.iter().any(|row| row.1[*column].is_some());
    let columns: Vec<usize> = (0..HEADINGS.len()).filter(is_used).collect();
    let heading = |&column: &usize| Shown { value: HEADINGS[column].into(), unit: String::new() };
    let mut table = vec![("", columns.iter().map(heading).collect::<Vec<_>>())];
    for (name, readings) in rows {
        let sizes = readings.iter().flatten().filter_map(|reading| reading.value.as_f64());
        let largest = sizes.map(f64::abs).fold(0.0, f64::max);
        let cell = |&column: &usize| match readings[column] {
            Some(reading) => show_beside(&reading.value, reading.unit, digits, largest),
            None => Shown::default(),
        };
        table.push((name, columns.iter().map(cell).collect()));
    }
    let width = grid::widest(table.iter().flat_map(|row| &row.1).map(|cell| &cell.unit));
    let cells = |(name, cells): &(&str, Vec<Shown>)| {
        let cells = cells.iter().map(|Shown { value, unit }| format!("{value} {unit:width$}"));
        [name.to_string()].into_iter().chain(cells).collect()
    };
    let table: Vec<Vec<String>> = table.iter().map(cells).collect();
    grid::render(&table, |column| if column == 0 { Align::Left } else { Align::Right })
}

fn listed(readings: &[(String, &Reading)], digits: Digits) -> String {
    let cell = |reading: &Reading| match reading.secret {
        true => (false, Shown { value: HIDDEN.into(), unit: String::new() }),
        false => (
            matches!(reading.value, Value::Quantity(_) | Value::Integer(_) | Value::None),
            show(&reading.value, reading.unit, digits),
        ),
    };
    let cells: Vec<(bool, Shown)> = readings.iter().map(|(_, reading)| cell(reading)).collect();
    let numbers = grid::widest(cells.iter().filter(|cell| cell.0).map(|cell| &cell.1.value));
    let row = |((name, _), (_, Shown { value, unit })): (&(String, _), &(bool, Shown))| {
        vec![name.clone(), format!("{value:>numbers$} {unit}")]
    };
    grid::render(&readings.iter().zip(&cells).map(row).collect::<Vec<_>>(), |_| Align::Left)
}
