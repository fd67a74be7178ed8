//! Reading values and readings back from what they serialise to.

use std::fmt;

use serde::{Deserialize, Deserializer, de};

use super::{Reading, Value};
use crate::units::Unit;

/// The serialised form is bare, so a code or a time comes back as [`Value::Text`], and flags as
/// [`Value::Integer`]. It serialises to the same again. The format must describe itself, as JSON does.
impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Bare)
    }
}

struct Bare;

macro_rules! visit {
    ($($method:ident($($name:ident: $type:ty)?) => $value:expr;)*) => {$(
        fn $method<E: de::Error>(self $(, $name: $type)?) -> Result<Value, E> {
            Ok($value)
        }
    )*};
}

impl de::Visitor<'_> for Bare {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a number, a boolean, text or null")
    }

    visit! {
        visit_none() => Value::None;
        visit_unit() => Value::None;
        visit_bool(on: bool) => Value::Bool(on);
        visit_i64(integer: i64) => Value::Integer(integer.into());
        visit_u64(integer: u64) => Value::Integer(integer.into());
        visit_i128(integer: i128) => Value::Integer(integer);
        visit_f64(number: f64) => Value::number(number, None);
        visit_str(text: &str) => Value::Text(text.into());
    }
}

/// A quantity gets the reading's unit. See [`Value`] for what else comes back.
impl<'de> Deserialize<'de> for Reading {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(rename = "Reading")]
        struct Stored {
            name: String,
            #[serde(default)]
            value: Value,
            unit: Option<Unit>,
            address: Option<u16>,
        }

        let Stored { name, mut value, unit, address } = Stored::deserialize(deserializer)?;
        if let Value::Quantity(quantity) = &mut value {
            quantity.unit = unit;
        }
        Ok(Self { name, value, unit, address, secret: false })
    }
}
