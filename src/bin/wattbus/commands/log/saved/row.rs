//! A record as a file holds it, and whether two are the same.

use jiff::civil::DateTime;

#[derive(Debug, Clone, PartialEq)]
pub struct Row {
    pub number: u32,
    pub time: Option<DateTime>,
    /// Each value as it is written, under its name.
    pub values: Vec<(String, String)>,
}

/// A name without its letter case, spaces and non-ASCII characters, for comparing column titles.
pub fn key(name: &str) -> String {
    let is_kept = |c: &char| c.is_ascii_alphanumeric() || *c == '.';
    name.chars().filter(is_kept).map(|c| c.to_ascii_lowercase()).collect()
}

/// Accepts only the ISO form, in which day and month cannot be confused.
pub fn parse_time(text: &str) -> Result<Option<DateTime>, String> {
    if is_null(text) {
        return Ok(None);
    }
    // Without the colon, a bare date would pass for midnight.
    text.parse().ok().filter(|_| text.contains(':')).map(Some).ok_or_else(|| {
        format!(
            "its time `{text}` is not written as in 2025-12-31T18:24:00, which leaves the date in \
             doubt; a spreadsheet has probably changed it"
        )
    })
}

impl Row {
    /// Builds a row from named cells. The CRC column is ignored when rows are compared.
    pub fn new(mut values: Vec<(String, String)>) -> Result<Self, String> {
        let mut take = |name: &str| {
            let index = values.iter().position(|(own, _)| key(own) == name);
            index.map(|index| values.remove(index).1).unwrap_or_default()
        };
        let (number, time, _) = (take("number"), take("time"), take("crcok"));
        let number = number.parse().map_err(|_| format!("`{number}` is no record number"))?;
        let time = parse_time(&time)?;
        values.retain(|(name, _)| !key(name).is_empty());
        Ok(Self { number, time, values })
    }

    /// The first value that differs from `fresh`: its name, the value in this row, and the value in
    /// `fresh`.
    pub fn difference<'a>(&'a self, fresh: &'a Self) -> Option<[&'a str; 3]> {
        let pairs = self.values.iter().zip(&fresh.values);
        pairs
            .map(|((name, held), (_, fresh))| [name, held, fresh].map(String::as_str))
            .find(|[_, held, fresh]| !is_same(held, fresh))
    }
}

fn is_null(text: &str) -> bool {
    text.is_empty() || text.eq_ignore_ascii_case("null")
}

fn is_same(held: &str, fresh: &str) -> bool {
    let number = |text: &str| text.replace(',', ".").parse::<f64>().ok();
    match (number(held), number(fresh)) {
        (Some(one), Some(other)) => {
            // A spreadsheet keeps ten digits, and six of a number that it gives an exponent.
            let precision = if held.contains('E') { 1e-5 } else { 1e-9 };
            (one - other).abs() <= precision * other.abs().max(1.0)
        }
        _ => held.eq_ignore_ascii_case(fresh) || is_null(held) && is_null(fresh),
    }
}
