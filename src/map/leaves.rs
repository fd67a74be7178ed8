//! The types that one register can hold.

use std::{fmt, net::Ipv4Addr, time::Duration};

use jiff::{Timestamp, civil};

use super::{Kind, Leaf, Value};
use crate::units::*;

/// A meter's password. It is hidden from `Debug` and from serialised blocks.
#[derive(Clone, Copy, PartialEq, Eq, Default)]
pub struct Password(pub u16);

impl fmt::Debug for Password {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Password(hidden)")
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Password {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_none()
    }
}

macro_rules! leaves {
    ($($($type:ty),+: $kind:expr, |$value:ident| $from:expr, |$this:ident| $to:expr;)*) => {$($(
        impl Leaf for $type {
            const KIND: Kind = $kind;

            #[inline]
            fn from_value($value: &Value) -> Option<Self> {
                $from
            }

            fn to_value(&self) -> Value {
                let $this = self;
                $to
            }
        }
    )+)*};
}

macro_rules! unwrap_variant {
    ($value:ident, $variant:ident) => {
        match $value {
            Value::$variant(inner) => Some(inner.to_owned()),
            _ => None,
        }
    };
}

leaves! {
    Volts, Amperes, Watts, Vars, VoltAmperes, Hertz, WattHours, VarHours, VoltAmpereHours,
    Percent, Degrees, Celsius, Hours, Ohms: Kind::Quantity(Some(<Self as Measure>::UNIT)),
        |value| number_or_nan(value).map(Self),
        |this| Value::number(this.0, Some(<Self as Measure>::UNIT));
    f64: Kind::Quantity(None), |value| number_or_nan(value), |this| Value::number(*this, None);
    Quantity: Kind::Quantity(None),
        |value| unwrap_variant!(value, Quantity).or_else(|| number_or_nan(value).map(Self::from)),
        |this| Value::number(this.value, this.unit);
    Duration: Kind::Quantity(Some(Unit::Second)),
        |value| Duration::try_from_secs_f64(value.as_f64()?).ok(),
        |this| Value::number(this.as_nanos() as f64 / 1e9, Some(Unit::Second));
    u8, u16, u32, u64, i16, i32, i64: Kind::Integer,
        |value| unwrap_variant!(value, Integer)?.try_into().ok(),
        |this| Value::Integer((*this).into());
    Password: Kind::Secret, |value| u16::from_value(value).map(Self), |this| this.0.to_value();
    bool: Kind::Bool, |value| unwrap_variant!(value, Bool), |this| Value::Bool(*this);
    String: Kind::Text, |value| unwrap_variant!(value, Text), |this| Value::Text(this.clone());
    Ipv4Addr: Kind::Text,
        |value| unwrap_variant!(value, Text)?.parse().ok(),
        |this| Value::Text(this.to_string());
    civil::Date: Kind::Date, |value| unwrap_variant!(value, Date), |this| Value::Date(*this);
    civil::DateTime: Kind::DateTime, |value| unwrap_variant!(value, DateTime), |this| Value::DateTime(*this);
    Timestamp: Kind::Timestamp, |value| unwrap_variant!(value, Timestamp), |this| Value::Timestamp(*this);
}

/// A field that is not an `Option` holds NaN for "no value", so that it cannot pass for a reading.
#[inline]
fn number_or_nan(value: &Value) -> Option<f64> {
    match value {
        Value::None => Some(f64::NAN),
        other => other.as_f64(),
    }
}

impl<T: Leaf> Leaf for Option<T> {
    const KIND: Kind = T::KIND;

    #[inline]
    fn from_value(value: &Value) -> Option<Self> {
        match value {
            Value::None => Some(None),
            value => T::from_value(value).map(Some),
        }
    }

    fn to_value(&self) -> Value {
        self.as_ref().map_or(Value::None, T::to_value)
    }
}
