//! TOML values with their position in the file, so that every mistake has a line and a column.

use std::fmt;

use toml::de::DeValue;

use crate::Error;

/// An error or a warning, with its offset in the text in bytes.
#[derive(Debug)]
pub(in crate::definition) struct Mistake {
    pub position: usize,
    pub error: Error,
}

pub(super) type Parsed<T> = Result<T, Mistake>;

impl Mistake {
    pub fn new(position: usize, cause: impl Into<String>) -> Self {
        Self { position, error: Error::invalid_input(cause) }
    }

    pub fn hint(self, hint: impl Into<String>) -> Self {
        Self { error: self.error.with_hint(hint), ..self }
    }

    /// A word that is not among `known`, with the nearest that is.
    pub fn unknown<'a>(
        position: usize,
        what: &str,
        word: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        Self { position, error: Error::unknown_name(what, shortened(word), known) }
    }

    /// Its line and column, from 1.
    pub fn place(&self, text: &str) -> (usize, usize) {
        let before = text.char_indices().take_while(|(index, _)| *index < self.position);
        before.fold((1, 1), |(line, column), (_, character)| match character {
            '\n' => (line + 1, 1),
            _ => (line, column + 1),
        })
    }
}

/// A value with its key. The items of an array have the array's key.
#[derive(Clone, Copy)]
pub(super) struct Node<'a> {
    pub key: &'a str,
    pub key_position: usize,
    pub position: usize,
    pub value: &'a DeValue<'a>,
}

/// The entries of a table, by their [`plain`] keys.
#[derive(Default)]
pub(super) struct Keys<'a>(Vec<(String, Node<'a>)>);

impl<'a> Keys<'a> {
    pub fn get(&self, key: &str) -> Option<Node<'a>> {
        self.0.iter().find(|(name, _)| name == key).map(|(_, entry)| *entry)
    }

    /// Applies `read` to the key's value, if the key is there.
    pub fn read<T>(
        &self,
        key: &str,
        read: impl FnOnce(Node<'a>) -> Parsed<T>,
    ) -> Parsed<Option<T>> {
        self.get(key).map(read).transpose()
    }

    /// False unless the key is there.
    pub fn flag(&self, key: &str) -> Parsed<bool> {
        Ok(self.read(key, Node::flag)?.unwrap_or(false))
    }

    /// Refuses any of `keys`, which have no meaning for `what`.
    pub fn refuse(&self, keys: &[&str], what: &str) -> Parsed<()> {
        keys.iter().find_map(|key| self.get(key)).map_or(Ok(()), |entry| {
            Err(Mistake::new(entry.key_position, format!("{entry} does not apply to {what}")))
        })
    }
}

impl<'a> Node<'a> {
    pub fn mistake(self, cause: impl Into<String>) -> Mistake {
        Mistake::new(self.position, cause)
    }

    pub fn must_be(self, what: &str) -> Mistake {
        self.mistake(format!("{self} must be {what}"))
    }

    pub fn entries(self) -> Parsed<Vec<Self>> {
        let table = self.value.as_table().ok_or_else(|| self.must_be("a table in { }"))?;
        let entries = table.iter().map(|(key, value)| Self {
            key: key.get_ref(),
            key_position: key.span().start,
            position: value.span().start,
            value: value.get_ref(),
        });
        Ok(entries.collect())
    }

    /// A table that has none but the `known` keys.
    pub fn keys(self, known: &[&str]) -> Parsed<Keys<'a>> {
        Self::among(self.entries()?, known)
    }

    pub fn among(entries: Vec<Self>, known: &[&str]) -> Parsed<Keys<'a>> {
        let mut keys = Keys::default();
        for entry in entries {
            let key = plain(entry.key);
            if !known.contains(&key.as_str()) {
                let known = known.iter().copied();
                return Err(Mistake::unknown(entry.key_position, "key", entry.key, known));
            } else if keys.get(&key).is_some() {
                return Err(Mistake::new(entry.key_position, format!("{entry} is given twice")));
            }
            keys.0.push((key, entry));
        }
        Ok(keys)
    }

    /// The items of an array, or else the value as the only one.
    pub fn items(self, most: usize) -> Parsed<Vec<Self>> {
        let Some(array) = self.value.as_array() else {
            return Ok(vec![self]);
        };
        if array.len() > most {
            return Err(self.mistake(format!("{self} has more than the limit of {most} items")));
        }
        let items = array.iter().map(|item| (item.span().start, item.get_ref()));
        Ok(items.map(|(position, value)| Self { position, value, ..self }).collect())
    }

    /// Applies `read` to each of the [`items`](Self::items). There must be at least one.
    pub fn list<T>(self, most: usize, read: impl FnMut(Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        match self.items(most)? {
            items if items.is_empty() => Err(self.mistake(format!("{self} is empty"))),
            items => items.into_iter().map(read).collect(),
        }
    }

    pub fn text(self) -> Parsed<&'a str> {
        self.value.as_str().map(str::trim).ok_or_else(|| self.must_be("text in quotes"))
    }

    pub fn string(self) -> Parsed<String> {
        self.text().map(String::from)
    }

    pub fn flag(self) -> Parsed<bool> {
        self.value.as_bool().ok_or_else(|| self.must_be("true or false"))
    }

    /// A whole number, bare or in quotes.
    pub fn integer(self) -> Option<i128> {
        match self.value {
            DeValue::Integer(integer) => {
                i128::from_str_radix(integer.as_str(), integer.radix()).ok()
            }
            DeValue::String(text) => whole_number(text),
            _ => None,
        }
    }

    pub fn is_hex(self) -> bool {
        match self.value {
            DeValue::Integer(integer) => integer.radix() == 16,
            DeValue::String(text) => hex_digits(text.trim()).is_some(),
            _ => false,
        }
    }

    pub fn integer_in<T: TryFrom<i128>>(self, least: i128, most: i128) -> Parsed<T> {
        let integer = self.integer().filter(|integer| (least..=most).contains(integer));
        let fitting = integer.and_then(|integer| integer.try_into().ok());
        fitting.ok_or_else(|| self.must_be(&format!("a whole number from {least} to {most}")))
    }

    pub fn number(self) -> Parsed<f64> {
        let number = match self.value {
            DeValue::Float(float) => float.as_str().parse().ok(),
            _ => self.integer().map(|integer| integer as f64),
        };
        number.filter(|number| number.is_finite()).ok_or_else(|| self.must_be("a number"))
    }

    /// `[least, most]`.
    pub fn bounds(self) -> Parsed<(f64, f64)> {
        match self.list(usize::MAX, Self::number)?[..] {
            [least, most] if least <= most => Ok((least, most)),
            _ => Err(self.must_be("the least and the most, as in [1, 247]")),
        }
    }

    /// One number, or a first and a last as in `"71-73"`.
    pub fn run(self) -> Parsed<(i128, i128)> {
        let ends = || {
            let text = self.value.as_str()?;
            let (first, last) = text.split_once("..").or_else(|| text.split_once(['-', '–']))?;
            whole_number(first).zip(whole_number(last))
        };
        let run = self.integer().map(|only| (only, only)).or_else(ends);
        run.filter(|(first, last)| first <= last)
            .ok_or_else(|| self.must_be("a number, or a first and a last as in \"0x10-0x1F\""))
    }

    /// What the word stands for among `choices`, in any letter case.
    pub fn choice<T: Copy>(self, what: &str, choices: &[(&str, T)]) -> Parsed<T> {
        let word = self.text()?;
        let found = choices.iter().find(|(name, _)| plain(name) == plain(word));
        found.map(|(_, meaning)| *meaning).ok_or_else(|| {
            Mistake::unknown(self.position, what, word, choices.iter().map(|(name, _)| *name))
        })
    }
}

/// Its key, in backticks.
impl fmt::Display for Node<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}`", shortened(self.key).escape_debug())
    }
}

/// Letter case does not matter, and `-` or a space is the same as `_`.
pub(super) fn plain(word: &str) -> String {
    word.trim().to_ascii_lowercase().replace(['-', ' '], "_")
}

pub(super) fn shortened(word: &str) -> &str {
    word.char_indices().nth(64).map_or(word, |(end, _)| &word[..end])
}

/// `16`, `0x10` or `10H`. Not `0010`, which manuals print for either base.
pub(super) fn whole_number(text: &str) -> Option<i128> {
    let text = text.trim();
    let (digits, radix) = hex_digits(text).map_or((text, 10), |digits| (digits, 16));
    let is_padded = radix == 10 && text.len() > 1 && text.starts_with('0');
    let is_bare = digits.chars().all(|digit| digit.is_digit(radix));
    i128::from_str_radix(digits, radix).ok().filter(|_| is_bare && !is_padded)
}

fn hex_digits(text: &str) -> Option<&str> {
    let prefixed = text.strip_prefix("0x").or_else(|| text.strip_prefix("0X"));
    prefixed.or_else(|| text.strip_suffix(['H', 'h'])).map(str::trim_end)
}
