//! Reading a TOML table so that each mistake has its place. No message repeats a line of the file,
//! which may hold a password.

use std::ops::RangeInclusive;

use toml::{
    Spanned,
    de::{DeTable, DeValue},
};
use wattbus::Error;

const BACKSLASH_ADVICE: &str = "in double quotes a backslash starts an escape, so put a Windows \
                                path or a password in single quotes, as in 'C:\\data\\site.db'";

#[derive(Debug)]
pub struct Mistake {
    /// Where in the text, in bytes.
    offset: usize,
    pub message: String,
}

pub type Parsed<T> = Result<T, Mistake>;

impl Mistake {
    pub fn line(&self, text: &str) -> usize {
        text.bytes().take(self.offset).filter(|byte| *byte == b'\n').count() + 1
    }
}

pub fn parse(text: &str) -> Parsed<DeTable<'_>> {
    DeTable::parse(text).map(Spanned::into_inner).map_err(|error| {
        let mut mistake = Mistake {
            offset: error.span().map_or(0, |span| span.start),
            message: error.message().into(),
        };
        let line = text.lines().nth(mistake.line(text) - 1).unwrap_or_default();
        let advice = if line.contains('\\') {
            BACKSLASH_ADVICE
        } else if line.contains(['“', '”', '„', '‘', '’']) {
            "write straight quotes in place of the curly ones"
        } else if line.matches('"').count() > 2 {
            "put text that has a double quote in single quotes"
        } else if line.trim_start().starts_with('[') && !error.message().contains("duplicate") {
            "put a name with spaces or accents in quotes, as in [meter.\"Hall 2\"]"
        } else {
            return mistake;
        };
        mistake.message = format!("{}; {advice}", mistake.message);
        mistake
    })
}

#[derive(Debug, Clone, Copy)]
pub struct Table<'a> {
    /// The last part of its header.
    pub name: &'a str,
    offset: usize,
    entries: Option<&'a DeTable<'a>>,
}

impl<'a> Table<'a> {
    pub fn root(entries: &'a DeTable<'a>) -> Self {
        Self { name: "", offset: 0, entries: Some(entries) }
    }

    pub fn is_present(&self) -> bool {
        self.entries.is_some()
    }

    pub fn keys(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.entries.into_iter().flatten().map(|(key, _)| &**key.get_ref())
    }

    fn get(&self, key: &str) -> Option<&'a Spanned<DeValue<'a>>> {
        self.entries?.get(key)
    }

    /// A mistake on the line of `key`, or else on that of the header.
    pub fn mistake(&self, key: &str, message: impl ToString) -> Mistake {
        let offset = self.get(key).map_or(self.offset, |value| value.span().start);
        Mistake { offset, message: message.to_string() }
    }

    /// Refuses every other key.
    pub fn allow(self, known: &[&str]) -> Parsed<Self> {
        let Some(key) = self.keys().find(|key| !known.contains(key)) else { return Ok(self) };
        let what = if self.name.is_empty() { "section" } else { "key" };
        Err(self.mistake(key, Error::unknown_name(what, key, known.iter().copied())))
    }

    /// The table under `key`, which has no keys if it is absent.
    pub fn table(&self, key: &'a str) -> Parsed<Self> {
        let Some(value) = self.get(key) else {
            return Ok(Self { name: key, offset: self.offset, entries: None });
        };
        match value.get_ref() {
            DeValue::Table(entries) => {
                Ok(Self { name: key, offset: value.span().start, entries: Some(entries) })
            }
            _ if self.name.is_empty() => Err(self.mistake(
                key,
                format!("`{key}` must be a section in single brackets, as [http] or [meter.NAME]"),
            )),
            _ => Err(self.mistake(
                key,
                format!("expected a section with a name here, as in [{}.NAME]", self.name),
            )),
        }
    }

    pub fn tables(self) -> impl Iterator<Item = Parsed<Self>> {
        self.keys().map(move |key| self.table(key))
    }

    /// The text under `key`, as `convert` reads it.
    pub fn text<T, E: ToString>(
        &self,
        key: &str,
        convert: impl FnOnce(&'a str) -> Result<T, E>,
    ) -> Parsed<Option<T>> {
        self.item(key).map(|item| item.text(convert)).transpose()
    }

    pub fn item<'k>(&self, key: &'k str) -> Option<Item<'a, 'k>> {
        self.get(key).map(|value| Item { key, value })
    }

    /// The items of the list under `key`. `example` shows how to write the list.
    pub fn items<'k>(&self, key: &'k str, example: &str) -> Parsed<Vec<Item<'a, 'k>>> {
        let Some(value) = self.get(key) else { return Ok(Vec::new()) };
        match value.get_ref().as_array() {
            Some(values) => Ok(values.iter().map(|value| Item { key, value }).collect()),
            None => Err(self.mistake(key, format!("`{key}` must be a list, as in {example}"))),
        }
    }

    pub fn string(&self, key: &str) -> Parsed<Option<String>> {
        self.text(key, str::parse)
    }

    pub fn required<T, E: ToString>(
        &self,
        key: &str,
        convert: impl FnOnce(&'a str) -> Result<T, E>,
    ) -> Parsed<T> {
        let missing = || self.mistake(key, format!("`{}` lacks `{key}`", self.name.escape_debug()));
        self.text(key, convert)?.ok_or_else(missing)
    }

    pub fn strings(&self, key: &str) -> Parsed<Vec<String>> {
        let Some(value) = self.get(key) else { return Ok(Vec::new()) };
        let string = |item: &Spanned<DeValue>| item.get_ref().as_str().map(str::to_owned);
        let strings = value.get_ref().as_array().and_then(|all| all.iter().map(string).collect());
        strings
            .ok_or_else(|| self.mistake(key, format!("`{key}` must be a list, as [\"a\", \"b\"]")))
    }

    pub fn flag(&self, key: &str) -> Parsed<Option<bool>> {
        let wrong = || self.mistake(key, format!("`{key}` must be true or false, with no quotes"));
        self.get(key).map(|value| value.get_ref().as_bool().ok_or_else(wrong)).transpose()
    }

    pub fn integer<T>(&self, key: &str, range: RangeInclusive<T>) -> Parsed<Option<T>>
    where
        T: TryFrom<i64> + PartialOrd + std::fmt::Display,
    {
        let Some(value) = self.get(key) else { return Ok(None) };
        let number = value.get_ref().as_integer();
        let number = number.and_then(|it| i64::from_str_radix(it.as_str(), it.radix()).ok());
        match number.and_then(|number| T::try_from(number).ok()) {
            Some(number) if range.contains(&number) => Ok(Some(number)),
            _ => {
                let (least, most) = range.into_inner();
                let wanted = format!("a whole number from {least} to {most}, with no quotes");
                Err(self.mistake(key, format!("`{key}` must be {wanted}")))
            }
        }
    }
}

/// A value, or one item of a list, with its own place in the file.
#[derive(Debug, Clone, Copy)]
pub struct Item<'a, 'k> {
    key: &'k str,
    value: &'a Spanned<DeValue<'a>>,
}

impl<'a> Item<'a, '_> {
    fn mistake(self, message: String) -> Mistake {
        Mistake { offset: self.value.span().start, message }
    }

    fn refused(self, error: impl ToString) -> Mistake {
        self.mistake(format!("`{}`: {}", self.key, error.to_string()))
    }

    pub fn text<T, E: ToString>(self, convert: impl FnOnce(&'a str) -> Result<T, E>) -> Parsed<T> {
        let key = self.key;
        let Some(text) = self.value.get_ref().as_str() else {
            return Err(self.mistake(format!("`{key}` must be text, in quotes")));
        };
        if text.contains(char::is_control) {
            return Err(
                self.mistake(format!("`{key}` has a control character; {BACKSLASH_ADVICE}"))
            );
        }
        if text.trim().is_empty() {
            return Err(self.mistake(format!("`{key}` is empty")));
        }
        convert(text).map_err(|error| self.refused(error))
    }

    /// A date or a time, with or without quotes.
    pub fn time<T, E: ToString>(self, convert: impl FnOnce(&str) -> Result<T, E>) -> Parsed<T> {
        let text = match self.value.get_ref() {
            DeValue::Datetime(time) => time.to_string(),
            other => other.as_str().unwrap_or_default().trim().into(),
        };
        convert(&text).map_err(|error| self.refused(error))
    }

    pub fn number<T, E: ToString>(self, convert: impl FnOnce(f64) -> Result<T, E>) -> Parsed<T> {
        let number = match self.value.get_ref() {
            DeValue::Float(float) => float.as_str().parse().ok(),
            DeValue::Integer(it) if it.radix() == 10 => it.as_str().parse().ok(),
            _ => None,
        };
        let wrong = || {
            self.mistake(format!("`{}` must be a number such as 0.32, with no quotes", self.key))
        };
        convert(number.ok_or_else(wrong)?).map_err(|error| self.refused(error))
    }

    /// `name` is what messages call the table.
    pub fn table(self, name: &'a str) -> Parsed<Table<'a>> {
        let offset = self.value.span().start;
        match self.value.get_ref() {
            DeValue::Table(entries) => Ok(Table { name, offset, entries: Some(entries) }),
            _ => Err(self.mistake(format!("each {name} must be a table, as in {{ key = value }}"))),
        }
    }
}
