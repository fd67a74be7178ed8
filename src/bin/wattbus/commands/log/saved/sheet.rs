//! The form that a CSV file has been saved in.

use super::row::{Row, key};

const SEPARATORS: [char; 4] = [',', ';', '\t', '|'];

#[derive(Debug, Clone)]
pub struct Sheet {
    separator: char,
    /// As the header spells them. A spreadsheet may leave empty ones at the end.
    pub titles: Vec<String>,
    /// The cells of the latest record, which new ones are styled after.
    model: Vec<Cell>,
    has_decimal_comma: bool,
}

#[derive(Debug, Clone, Default)]
struct Cell {
    text: String,
    is_quoted: bool,
}

impl Sheet {
    /// `None` unless `line` is the header of a log.
    pub fn from_header(line: &str) -> Option<Self> {
        SEPARATORS.into_iter().find_map(|separator| {
            let model = split(line, separator);
            let titles: Vec<_> = model.iter().map(|cell| cell.text.clone()).collect();
            let sheet = Self { separator, titles, model, has_decimal_comma: false };
            (sheet.has("number") && sheet.has("time")).then_some(sheet)
        })
    }

    pub fn has(&self, title: &str) -> bool {
        self.titles.iter().any(|own| key(own) == key(title))
    }

    /// Whether a line holds nothing but separators, as an empty row of a spreadsheet does.
    pub fn is_blank(&self, line: &str) -> bool {
        line.chars().all(|c| c == self.separator || c == '"' || c.is_whitespace())
    }

    /// Reads a record, and learns from it how the file writes one.
    pub fn read(&mut self, line: &str) -> Result<Row, String> {
        let cells = split(line, self.separator);
        let named = self.titles.iter().rposition(|title| !title.is_empty()).map_or(0, |at| at + 1);
        let has_more = cells.iter().skip(self.titles.len()).any(|cell| !cell.text.is_empty());
        if cells.len() < named || has_more {
            return Err(format!("the header has {named} cells, and it has {}", cells.len()));
        }
        if let Some(cell) = cells.iter().find(|cell| is_grouped(&cell.text)) {
            return Err(format!(
                "`{}` has separators between its thousands; a spreadsheet has probably changed it",
                cell.text
            ));
        }
        let texts = cells.iter().map(|cell| cell.text.clone());
        let row = Row::new(self.titles.iter().cloned().zip(texts).collect())?;
        self.has_decimal_comma |= cells.iter().any(|cell| is_decimal(&cell.text, ','));
        self.model = cells;
        Ok(row)
    }

    /// A line from cells under their titles, with no line end.
    pub fn write(&self, cells: &[(String, String)]) -> String {
        let cell = |(index, title): (usize, &String)| {
            let title = key(title);
            let text = cells.iter().find(|(own, _)| key(own) == title).map_or("", |cell| &cell.1);
            let model = self.model.get(index).cloned().unwrap_or_default();
            let text = match title.as_str() {
                "time" if model.text.contains(' ') => text.replace('T', " "),
                "crcok" if matches!(model.text.as_str(), "TRUE" | "FALSE") => text.to_uppercase(),
                _ if self.has_decimal_comma && is_decimal(text, '.') => text.replace('.', ","),
                _ => text.into(),
            };
            match model.is_quoted || text.contains([self.separator, '"']) {
                true => format!("\"{}\"", text.replace('"', "\"\"")),
                false => text,
            }
        };
        let cells: Vec<String> = self.titles.iter().enumerate().map(cell).collect();
        cells.join(&self.separator.to_string())
    }
}

/// No cell of a log spans lines, so a line is split by itself.
fn split(line: &str, separator: char) -> Vec<Cell> {
    let mut in_quotes = false;
    let ends_cell = |c: char| {
        in_quotes ^= c == '"';
        c == separator && !in_quotes
    };
    let cell = |text: &str| match text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(inner) => Cell { text: inner.trim().replace("\"\"", "\""), is_quoted: true },
        None => Cell { text: text.into(), is_quoted: false },
    };
    line.split(ends_cell).map(str::trim).map(cell).collect()
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_decimal(text: &str, mark: char) -> bool {
    let parts = text.trim_start_matches('-').split_once(mark);
    parts.is_some_and(|(whole, fraction)| is_digits(whole) && is_digits(fraction))
}

/// Whether it is a number like `1,234.5`, `1.234.567` or `1 234`.
fn is_grouped(text: &str) -> bool {
    let spaces = [' ', '\u{A0}', '\u{202F}', '\''];
    let digits = text.trim_start_matches('-');
    let parts: Vec<_> = digits.split(|c| c == ',' || c == '.' || spaces.contains(&c)).collect();
    parts.iter().all(|part| is_digits(part)) && (parts.len() > 2 || digits.contains(spaces))
}
