//! From the text of a settings file to names and values, each with its line.

use toml::de::{DeTable, DeValue};

use crate::Error;

pub(super) const VERSION: u8 = 1;

/// Limits that no real file comes near. They keep the search for a mistyped name quick.
const LONGEST_NAME: usize = 200;
const LONGEST_VALUE: usize = 8000;
const MOST_ENTRIES: usize = 10_000;

#[derive(Debug, Clone)]
pub(super) struct Parsed {
    pub model: Entry,
    /// In the order of the file.
    pub entries: Vec<Entry>,
}

/// A full name, and its value in the form that `wattbus set` takes.
#[derive(Debug, Clone)]
pub(super) struct Entry {
    pub name: String,
    pub value: String,
    pub place: Place,
}

/// A line and a column, counted from 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place(usize, usize);

impl Place {
    pub fn in_file(self, path: Option<&str>) -> String {
        let Self(line, column) = self;
        path.map_or_else(
            || format!("line {line}, column {column}"),
            |path| format!("{path}:{line}:{column}"),
        )
    }
}

type Mistake = (Place, Error);

pub(super) fn parse(text: &str) -> Result<Parsed, Mistake> {
    let line_starts =
        [0].into_iter().chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
    let mut reader = Reader { text, line_starts, entries: Vec::new() };
    let table = DeTable::parse(text).map_err(|error| reader.syntax(&error))?;
    let outcome = reader.add_table("", table.get_ref());
    let mut entries = reader.entries;
    entries.sort_by_key(|entry| entry.place);
    let mut take = |key: &str| {
        let index = entries.iter().position(|entry| entry.name.eq_ignore_ascii_case(key))?;
        Some(entries.remove(index))
    };
    // This comes first, because a later version may have values that this one does not know.
    if let Some(version) = take("version").filter(|it| it.value != VERSION.to_string()) {
        let error = Error::invalid_input(format!("`version` must be {VERSION}"));
        return Err((version.place, error.with_hint("a later format needs a later wattbus")));
    }
    let model = take("model").ok_or_else(|| {
        let error = Error::invalid_input("the file does not say which `model` it is for");
        let hint =
            "write model = \"NAME\" above the first [block], as `wattbus get --format toml` does";
        (Place(1, 1), error.with_hint(hint))
    });
    Ok(Parsed { model: outcome.and(model)?, entries })
}

struct Reader<'a> {
    text: &'a str,
    line_starts: Vec<usize>,
    entries: Vec<Entry>,
}

impl Reader<'_> {
    fn add_table(&mut self, prefix: &str, table: &DeTable<'_>) -> Result<(), Mistake> {
        for (key, value) in table {
            let name = format!("{prefix}{}", key.get_ref().trim());
            let mistake =
                |cause: String| (self.place(key.span().start), Error::invalid_input(cause));
            if name.len() > LONGEST_NAME || name.contains(char::is_control) {
                return Err(mistake("this is not the name of a setting".into()));
            } else if self.entries.len() == MOST_ENTRIES {
                return Err(mistake(format!("the limit is {MOST_ENTRIES} settings")));
            } else if let Some(inner) = value.get_ref().as_table() {
                self.add_table(&format!("{name}."), inner)?;
                continue;
            }
            let written = self.text.get(value.span()).unwrap_or_default();
            let Some(value) =
                value_of(value.get_ref(), written).filter(|it| it.len() <= LONGEST_VALUE)
            else {
                return Err(mistake(format!(
                    "`{name}` must be one value, such as 800 or \"800 A\""
                )));
            };
            self.entries.push(Entry { name, value, place: self.place(key.span().start) });
        }
        Ok(())
    }

    fn place(&self, position: usize) -> Place {
        let line = self.line_starts.partition_point(|start| *start <= position);
        let before = self.text.get(self.line_starts[line - 1]..position).unwrap_or_default();
        Place(line, before.chars().count() + 1)
    }

    fn syntax(&self, error: &toml::de::Error) -> Mistake {
        let place = self.place(error.span().map_or(0, |span| span.start));
        let error = Error::invalid_input(error.message().replace(char::is_control, " "));
        let line = self.text.lines().nth(place.0 - 1).unwrap_or_default();
        let value = line.split('#').next().and_then(|line| line.split_once('='));
        let hint = match value.map(|(_, value)| value.trim()) {
            _ if line.trim_start().starts_with("```") => {
                "leave out the ``` lines around the example"
            }
            _ if line.contains(['“', '”', '„', '‘', '’']) => "use straight quotes: \"",
            Some(value)
                if value.contains(',') && value.starts_with(|it: char| it.is_ascii_digit()) =>
            {
                "write a number with a decimal point and no commas, as in 1500.5"
            }
            Some(value) if is_bare_text(value) => {
                "a word, or a number with its unit, needs quotes, as in \"800 A\""
            }
            _ => return (place, error),
        };
        (place, error.with_hint(hint))
    }
}

/// Whether `value` has letters, and is not in quotes or brackets.
fn is_bare_text(value: &str) -> bool {
    let is_enclosed = value.starts_with(['"', '\'', '[', '{']);
    !is_enclosed && value.contains(char::is_alphabetic) && !matches!(value, "true" | "false")
}

/// `written` is the value's own text in the file. A list of words stands for the words with commas.
fn value_of(value: &DeValue<'_>, written: &str) -> Option<String> {
    match value {
        DeValue::String(text) => Some(text.to_string()),
        DeValue::Integer(integer) => {
            i128::from_str_radix(integer.as_str(), integer.radix()).ok().map(|it| it.to_string())
        }
        DeValue::Float(float) => Some(float.as_str().into()),
        DeValue::Boolean(_) | DeValue::Datetime(_) => Some(written.into()),
        DeValue::Array(items) if items.is_empty() => Some("none".into()),
        DeValue::Array(items) => {
            let words: Option<Vec<&str>> =
                items.iter().map(|item| item.get_ref().as_str()).collect();
            words.map(|words| words.join(","))
        }
        DeValue::Table(_) => None,
    }
}
