//! Values whose type is known only at run time, for listing and setting by name.

use std::fmt;

use jiff::{Timestamp, civil};

use crate::units::{Quantity, Unit};

/// The value of one register.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub enum Value {
    /// Not measured, marked invalid, not a number, or an unset time.
    #[default]
    None,
    /// A scaled number.
    Quantity(Quantity),
    /// A count, an identifier, or a code that the manual does not list.
    Integer(i128),
    /// A state or a switch.
    Bool(bool),
    /// The name of a code.
    Code(&'static str),
    /// A status word, and the names of the bits that it may have.
    Flags(u16, &'static [(u16, &'static str)]),
    /// Printable text.
    Text(String),
    /// A date.
    Date(civil::Date),
    /// A time from a clock that has no zone.
    DateTime(civil::DateTime),
    /// A time from a clock that keeps UTC.
    Timestamp(Timestamp),
}

impl Value {
    /// The number, if it is one.
    #[doc = example!(any AcuvimII:
        r#"let hertz = meter.get("measurements.frequency").await?[0].value.as_f64();"#
        "assert!(hertz > Some(49.0));"
    )]
    pub fn as_f64(&self) -> Option<f64> {
        match self {
            Self::Quantity(quantity) => Some(quantity.value),
            Self::Integer(integer) => Some(*integer as f64),
            _ => None,
        }
    }

    /// A quantity, or `None` if `value` is NaN or infinite.
    pub fn number(value: f64, unit: Option<Unit>) -> Self {
        if value.is_finite() { Self::Quantity(Quantity { value, unit }) } else { Self::None }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::None => f.pad("none"),
            Self::Quantity(quantity) => quantity.fmt(f),
            Self::Integer(integer) => integer.fmt(f),
            Self::Bool(on) => f.pad(if *on { "on" } else { "off" }),
            Self::Code(name) => f.pad(name),
            Self::Flags(0, _) => f.pad("none"),
            Self::Flags(bits, names) => {
                let set = names.iter().filter(|(bit, _)| bits & bit != 0);
                let unnamed = names.iter().fold(*bits, |rest, (bit, _)| rest & !bit);
                let rest = (unnamed != 0).then(|| format!("{unnamed:#06X}"));
                let parts: Vec<_> = set.map(|(_, name)| name.to_lowercase()).chain(rest).collect();
                f.pad(&parts.join("|"))
            }
            Self::Text(text) => f.pad(text),
            Self::Date(date) => date.fmt(f),
            Self::DateTime(time) => time.fmt(f),
            Self::Timestamp(time) => time.fmt(f),
        }
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Value {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::None => serializer.serialize_none(),
            Self::Quantity(quantity) => serializer.serialize_f64(quantity.value),
            Self::Integer(integer) => match i64::try_from(*integer) {
                Ok(integer) => serializer.serialize_i64(integer),
                Err(_) => serializer.serialize_i128(*integer),
            },
            Self::Bool(on) => serializer.serialize_bool(*on),
            Self::Flags(bits, _) => serializer.serialize_u16(*bits),
            text => serializer.collect_str(text),
        }
    }
}

/// One value with its name, such as `voltage.a`.
#[doc = example!(any AcuvimII:
    r#"let reading = &meter.get("measurements.frequency").await?[0];"#
    "assert_eq!(reading.unit, Some(wattbus::units::Unit::Hertz));"
    r#"println!("{reading}");"#
)]
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Reading {
    /// The path of fields that leads to it.
    pub name: String,
    /// The value, in base units.
    pub value: Value,
    /// Its unit. Factors and counts have none.
    #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
    pub unit: Option<Unit>,
    /// Its first register. Bits and derived values have none.
    #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
    pub address: Option<u16>,
    /// Whether it is a password, to be shown only on request.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub secret: bool,
}

impl Reading {
    /// A value that no one register holds.
    pub fn derived(name: impl Into<String>, value: Value) -> Self {
        let unit = match value {
            Value::Quantity(quantity) => quantity.unit,
            _ => None,
        };
        Self { name: name.into(), value, unit, address: None, secret: false }
    }

    /// The same reading at another address, or at none.
    #[must_use]
    pub fn at(self, address: Option<u16>) -> Self {
        Self { address, ..self }
    }

    /// The same reading, named `prefix.name`.
    #[must_use]
    pub fn under(mut self, prefix: &str) -> Self {
        self.name = join(prefix, &self.name);
        self
    }
}

/// `voltage.a = 230.1 V`. A password is hidden.
impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.value, self.unit) {
            _ if self.secret => write!(f, "{} = (hidden)", self.name),
            (Value::Integer(integer), Some(unit)) => write!(f, "{} = {integer} {unit}", self.name),
            (value, _) => write!(f, "{} = {value}", self.name),
        }
    }
}

pub(super) fn join(prefix: &str, name: &str) -> String {
    if prefix.is_empty() { name.to_owned() } else { format!("{prefix}.{name}") }
}
