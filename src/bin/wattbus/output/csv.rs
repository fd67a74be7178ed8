//! CSV in which numbers stay numbers, and no text can be taken for a formula.

use wattbus::map::{Reading, Value};

use super::{NULL, printable, text};
use crate::failure::{Failure, Outcome};

pub fn line(values: impl IntoIterator<Item = Value>) -> Outcome<String> {
    let failed = |error: String| Failure::failed(format!("cannot write CSV: {error}"));
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(values.into_iter().map(cell)).map_err(|error| failed(error.to_string()))?;
    let bytes = writer.into_inner().map_err(|error| failed(error.to_string()))?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// The first line: `columns`, then one for each reading, as in `voltage.a (V)`.
pub fn header(columns: &[&str], readings: &[Reading]) -> Outcome<String> {
    line(columns.iter().map(text).chain(readings.iter().map(title).map(text)))
}

pub fn title(reading: &Reading) -> String {
    match reading.unit {
        Some(unit) => format!("{} ({unit})", reading.name),
        None => reading.name.clone(),
    }
}

/// The name, value and unit of a reading.
pub fn cells(reading: &Reading) -> [Value; 3] {
    let unit = reading.unit.map_or("", |unit| unit.symbol());
    [text(&reading.name), reading.value.clone(), text(unit)]
}

pub fn cell(value: Value) -> String {
    match value {
        Value::None => NULL.into(),
        Value::Quantity(quantity) => quantity.value.to_string(),
        Value::Integer(integer) => integer.to_string(),
        Value::Bool(on) => on.to_string(),
        other => {
            let text = printable(&other.to_string());
            // Where a spreadsheet splits at semicolons, what follows one starts a cell too.
            text.split(';').map(defused).collect::<Vec<_>>().join(";")
        }
    }
}

fn defused(text: &str) -> String {
    match text.trim_start_matches([' ', '"']).starts_with(['=', '+', '-', '@']) {
        true => format!("'{text}"),
        false => text.into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_cannot_start_a_formula_and_negative_numbers_stay() {
        let texts = ["=1+1", " @x", "-2", "a;+b", "a,b"].map(text);
        assert_eq!(line(texts).unwrap(), "'=1+1,' @x,'-2,a;'+b,\"a,b\"\n");
        let numbers = [Value::Integer(-2), Value::Quantity((-0.5).into()), Value::None];
        assert_eq!(line(numbers).unwrap(), "-2,-0.5,null\n");
    }
}
