//! A register's value from what a person typed.

use jiff::fmt::temporal::Pieces;

use super::{Kind, Register, Value, spec::Encoding};
use crate::{
    error::{Error, Result},
    units::{Quantity, Unit},
};

const PREFIXES: [(&str, f64, f64); 5] =
    [("k", 1e3, 1.0), ("K", 1e3, 1.0), ("M", 1e6, 1.0), ("G", 1e9, 1.0), ("m", 1.0, 1e3)];

impl Register {
    /// Reads `text` as a value for this register, and checks it against the manual's range.
    ///
    /// A number may have its unit and a prefix: `11000`, `11kV`, `15 min`. Letter case matters
    /// only between `m` and `M`.
    pub fn parse(&self, text: &str) -> Result<Value> {
        let trimmed = text.trim();
        let (value, form) = match self.kind {
            Kind::Quantity(_) => {
                (self.quantity(trimmed).map(Value::Quantity), "a number, with or without its unit")
            }
            Kind::Integer | Kind::Secret => (
                integer(trimmed).or_else(|| self.alias(trimmed)).map(Value::Integer),
                "a whole number",
            ),
            Kind::Bool => (switch(trimmed).map(Value::Bool), "on or off"),
            Kind::Code(codes) => (Some(Value::Code(self.named(codes, trimmed)?.1)), ""),
            Kind::Flags(names) => (Some(Value::Flags(self.flags(names, trimmed)?, names)), ""),
            Kind::Text => match self.spec.encoding {
                // As the meter will hold it: an address loses the zeros that pad its numbers.
                Encoding::Format(format) => {
                    let words = (format.encode)(&Value::Text(trimmed.into()));
                    (words.map(|words| (format.decode)(&words)), format.name)
                }
                _ => (Some(Value::Text(text.into())), ""),
            },
            Kind::Date => (trimmed.parse().ok().map(Value::Date), "a date such as 2026-01-31"),
            // Nothing says which zone the meter's clock is set to, so this cannot be converted.
            Kind::DateTime if names_a_zone(trimmed) => {
                (None, "the meter's local time with no offset, since its clock has no time zone")
            }
            Kind::DateTime => (
                trimmed.parse().ok().map(Value::DateTime),
                "the meter's local time, such as 2026-01-31T08:00:00",
            ),
            Kind::Timestamp => (
                trimmed.parse().ok().map(Value::Timestamp),
                "a time with its offset, such as 2026-01-31T08:00:00Z",
            ),
        };
        let value = value.ok_or_else(|| {
            self.refuse(format_args!("`{}`", text.escape_debug()))
                .with_hint(format!("it takes {form}"))
        })?;
        self.check(&value)?;
        Ok(value)
    }

    /// Whether it holds a time, so that "now" makes sense for it.
    pub fn is_time(&self) -> bool {
        matches!(self.kind, Kind::DateTime | Kind::Timestamp)
    }

    /// The number that `text` is another spelling of.
    fn alias(&self, text: &str) -> Option<i128> {
        let text = text.replace(' ', "");
        let alias = self.spec.codes?.iter().find(|(_, alias)| alias.eq_ignore_ascii_case(&text));
        alias.map(|(number, _)| (*number).into())
    }

    fn quantity(&self, text: &str) -> Option<Quantity> {
        let text = text.replace("m3", "m³");
        let number = text.trim_end_matches(|c: char| c.is_alphabetic() || "%°³/ ".contains(c));
        let value: f64 = number.parse().ok().filter(|value: &f64| value.is_finite())?;
        let suffix = text[number.len()..].trim();
        if suffix.is_empty() {
            return Some(Quantity { value, unit: self.unit() });
        }
        let matching = |unit: Unit| {
            let (times, per) = multiplier(suffix, unit)?;
            Some(Quantity { value: value * times / per, unit: Some(unit) })
        };
        match self.unit() {
            Some(unit) => matching(unit),
            None => Unit::ALL.iter().copied().find_map(matching),
        }
    }

    fn named(&self, names: &[(u16, &'static str)], text: &str) -> Result<(u16, &'static str)> {
        let plain = |name: &str| name.to_lowercase().replace('-', "_");
        names.iter().copied().find(|name| plain(name.1) == plain(text)).ok_or_else(|| {
            let known: Vec<String> = names.iter().map(|name| name.1.to_lowercase()).collect();
            Error::unknown_name("value", text, known.iter().map(String::as_str))
                .with_context(format_args!("`{}`", self.name))
        })
    }

    fn flags(&self, names: &[(u16, &'static str)], text: &str) -> Result<u16> {
        if let Some(bits) = integer(text).and_then(|bits| bits.try_into().ok()) {
            return Ok(bits);
        }
        let mut parts =
            text.split(['|', ',']).map(str::trim).filter(|part| !part.eq_ignore_ascii_case("none"));
        parts.try_fold(0, |bits, part| Ok(bits | self.named(names, part)?.0))
    }
}

fn names_a_zone(time: &str) -> bool {
    Pieces::parse(time).is_ok_and(|it| it.offset().is_some() || it.time_zone_annotation().is_some())
}

fn multiplier(suffix: &str, unit: Unit) -> Option<(f64, f64)> {
    let is_unit = |text: &str| text.eq_ignore_ascii_case(unit.symbol());
    match (unit, suffix.to_lowercase().as_str()) {
        _ if is_unit(suffix) => Some((1.0, 1.0)),
        (Unit::Second, "min") => Some((60.0, 1.0)),
        (Unit::Second, "h") => Some((3600.0, 1.0)),
        _ => PREFIXES
            .iter()
            .find(|prefix| suffix.strip_prefix(prefix.0).is_some_and(is_unit))
            .map(|prefix| (prefix.1, prefix.2)),
    }
}

fn integer(text: &str) -> Option<i128> {
    match text.to_lowercase().strip_prefix("0x") {
        Some(digits) => i128::from_str_radix(digits, 16).ok(),
        None => text.parse().ok(),
    }
}

fn switch(text: &str) -> Option<bool> {
    match text.to_lowercase().as_str() {
        "on" | "true" | "yes" | "1" => Some(true),
        "off" | "false" | "no" | "0" => Some(false),
        _ => None,
    }
}
