//! A quantity, or the reason why the converter gives none.

use std::fmt;

use crate::map::{Kind, Leaf, Value};

pub(super) const OVER: Value = Value::Code("over");
pub(super) const UNDER: Value = Value::Code("under");
pub(super) const OUT: Value = Value::Code("out");

/// A quantity, or the reason why the converter gives none.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(untagged))]
pub enum Measured<T> {
    /// The quantity.
    Value(T),
    /// This type does not measure it, or it is not selected.
    NotMeasured,
    /// An input that it depends on is above 120% of its rating.
    OverRange,
    /// An input that it depends on is below 10% of its rating, as with an idle load.
    UnderRange,
    /// An input is over or under its range, and the error registers do not show which.
    OutOfRange,
}

impl<T> Measured<T> {
    /// The quantity, if there is one.
    pub fn value(self) -> Option<T> {
        match self {
            Self::Value(value) => Some(value),
            _ => None,
        }
    }
}

impl<T: fmt::Display> fmt::Display for Measured<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Value(value) => value.fmt(f),
            Self::NotMeasured => f.write_str("not measured"),
            Self::OverRange => f.write_str("over range"),
            Self::UnderRange => f.write_str("under range"),
            Self::OutOfRange => f.write_str("out of range"),
        }
    }
}

impl<T: Leaf> Leaf for Measured<T> {
    const KIND: Kind = T::KIND;

    fn from_value(value: &Value) -> Option<Self> {
        match value {
            Value::None => Some(Self::NotMeasured),
            _ if *value == OVER => Some(Self::OverRange),
            _ if *value == UNDER => Some(Self::UnderRange),
            _ if *value == OUT => Some(Self::OutOfRange),
            _ => T::from_value(value).map(Self::Value),
        }
    }

    fn to_value(&self) -> Value {
        match self {
            Self::Value(value) => value.to_value(),
            _ => Value::None,
        }
    }
}
