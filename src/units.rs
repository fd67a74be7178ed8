//! Quantities in base units. Each has its own type, so that volts cannot be passed as watts.
//!
//! ```
//! use wattbus::units::{Volts, WattHours, Watts};
//!
//! assert_eq!(Volts(230.1).to_string(), "230.1 V");
//! assert_eq!(format!("{:.1}", Watts(1500.0) + Watts(20.25) * 2.0), "1540.5 W");
//! assert_eq!(Watts(-500.0).abs() / Watts(2000.0), 0.25);
//! assert_eq!(Watts(2000.0) * std::time::Duration::from_secs(900), WattHours(500.0));
//! ```

use std::{fmt, iter::Sum, ops, time::Duration};

/// A number whose unit is known only at run time, such as an alarm's setpoint.
#[doc = example!(plain:
    "let quantity = wattbus::units::Quantity::from(wattbus::units::Volts(230.0));"
    "assert_eq!((quantity.value, quantity.unit), (230.0, Some(wattbus::units::Unit::Volt)));"
)]
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Quantity {
    /// The number, in base units.
    pub value: f64,
    /// Its unit. Factors and counts have none.
    pub unit: Option<Unit>,
}

impl From<f64> for Quantity {
    fn from(value: f64) -> Self {
        Self { value, unit: None }
    }
}

impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let number = match f.precision() {
            Some(decimals) => format!("{:.decimals$}", self.value),
            None => self.value.to_string(),
        };
        let text = match self.unit {
            Some(unit) => format!("{number} {unit}"),
            None => number,
        };
        // `pad` would take the precision for a length to cut the text to.
        let width = f.width().unwrap_or(0);
        match f.align() {
            Some(fmt::Alignment::Left) => write!(f, "{text:<width$}"),
            Some(fmt::Alignment::Center) => write!(f, "{text:^width$}"),
            _ => write!(f, "{text:>width$}"),
        }
    }
}

/// What the unit types of this module have in common.
pub trait Measure: Copy {
    /// The unit that the type stands for.
    const UNIT: Unit;

    /// Wraps a number of base units.
    fn new(value: f64) -> Self;

    /// The number of base units.
    fn get(self) -> f64;
}

macro_rules! units {
    (
        typed { $($(#[$doc:meta])* $type:ident, $unit:ident, $symbol:literal;)* }
        untyped { $($other:ident, $other_symbol:literal;)* }
    ) => {
        /// A base unit.
        ///
        /// The units from [`CubicMetre`](Self::CubicMetre) on are for meters of water, gas, heat
        /// and batteries. They have no type of their own, and are never converted to one another.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
        #[non_exhaustive]
        pub enum Unit {
            $(
                #[doc = concat!("`", $symbol, "`")]
                #[cfg_attr(feature = "serde", serde(rename = $symbol))]
                $unit,
            )*
            /// `s`, for settings that are a [`Duration`].
            #[cfg_attr(feature = "serde", serde(rename = "s"))]
            Second,
            $(
                #[doc = concat!("`", $other_symbol, "`")]
                #[cfg_attr(feature = "serde", serde(rename = $other_symbol))]
                $other,
            )*
        }

        impl Unit {
            /// Every unit.
            pub const ALL: &[Self] = &[$(Self::$unit,)* Self::Second, $(Self::$other),*];

            /// The symbol, such as `V` or `varh`.
            pub fn symbol(self) -> &'static str {
                match self {
                    $(Self::$unit => $symbol,)*
                    Self::Second => "s",
                    $(Self::$other => $other_symbol,)*
                }
            }
        }

        $(
            $(#[$doc])*
            #[derive(Debug, Clone, Copy, PartialEq, PartialOrd, Default)]
            #[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
            pub struct $type(pub f64);

            impl Measure for $type {
                const UNIT: Unit = Unit::$unit;

                fn new(value: f64) -> Self {
                    Self(value)
                }

                fn get(self) -> f64 {
                    self.0
                }
            }

            impl From<$type> for Quantity {
                fn from(quantity: $type) -> Self {
                    Self { value: quantity.0, unit: Some(Unit::$unit) }
                }
            }

            impl fmt::Display for $type {
                fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                    Quantity::from(*self).fmt(f)
                }
            }

            arithmetic!($type);
        )*
    };
}

macro_rules! arithmetic {
    ($type:ident) => {
        impl $type {
            /// Its absolute value.
            #[must_use]
            pub fn abs(self) -> Self {
                Self(self.0.abs())
            }

            /// The lesser of the two. Unlike [`f64::min`], it is NaN if either is, so that a
            /// missing reading stays visible.
            #[must_use]
            pub fn min(self, other: Self) -> Self {
                if self.0.is_nan() || self.0 < other.0 { self } else { other }
            }

            /// The greater of the two, or NaN if either is.
            #[must_use]
            pub fn max(self, other: Self) -> Self {
                if self.0.is_nan() || self.0 > other.0 { self } else { other }
            }
        }

        impl ops::AddAssign for $type {
            fn add_assign(&mut self, other: Self) {
                self.0 += other.0;
            }
        }

        impl ops::SubAssign for $type {
            fn sub_assign(&mut self, other: Self) {
                self.0 -= other.0;
            }
        }

        impl ops::MulAssign<f64> for $type {
            fn mul_assign(&mut self, factor: f64) {
                self.0 *= factor;
            }
        }

        impl ops::DivAssign<f64> for $type {
            fn div_assign(&mut self, divisor: f64) {
                self.0 /= divisor;
            }
        }

        impl ops::Mul<$type> for f64 {
            type Output = $type;
            fn mul(self, quantity: $type) -> $type {
                quantity * self
            }
        }

        impl ops::Div for $type {
            type Output = f64;
            fn div(self, other: Self) -> f64 {
                self.0 / other.0
            }
        }

        impl ops::Add for $type {
            type Output = Self;
            fn add(self, other: Self) -> Self {
                Self(self.0 + other.0)
            }
        }

        impl ops::Sub for $type {
            type Output = Self;
            fn sub(self, other: Self) -> Self {
                Self(self.0 - other.0)
            }
        }

        impl ops::Neg for $type {
            type Output = Self;
            fn neg(self) -> Self {
                Self(-self.0)
            }
        }

        impl ops::Mul<f64> for $type {
            type Output = Self;
            fn mul(self, factor: f64) -> Self {
                Self(self.0 * factor)
            }
        }

        impl ops::Div<f64> for $type {
            type Output = Self;
            fn div(self, divisor: f64) -> Self {
                Self(self.0 / divisor)
            }
        }

        impl Sum for $type {
            fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
                Self(terms.map(|term| term.0).sum())
            }
        }
    };
}

units! {
    typed {
        /// Voltage.
        Volts, Volt, "V";
        /// Current.
        Amperes, Ampere, "A";
        /// Active power.
        Watts, Watt, "W";
        /// Reactive power.
        Vars, Var, "var";
        /// Apparent power.
        VoltAmperes, VoltAmpere, "VA";
        /// Frequency.
        Hertz, Hertz, "Hz";
        /// Active energy.
        WattHours, WattHour, "Wh";
        /// Reactive energy.
        VarHours, VarHour, "varh";
        /// Apparent energy.
        VoltAmpereHours, VoltAmpereHour, "VAh";
        /// A share, where 100 is the whole.
        Percent, Percent, "%";
        /// An angle.
        Degrees, Degree, "°";
        /// Temperature.
        Celsius, Celsius, "°C";
        /// Running time.
        Hours, Hour, "h";
        /// Resistance.
        Ohms, Ohm, "Ω";
    }
    untyped {
        CubicMetre, "m³";
        CubicMetrePerHour, "m³/h";
        Litre, "l";
        LitrePerHour, "l/h";
        LitrePerMinute, "l/min";
        Bar, "bar";
        Millibar, "mbar";
        Kilopascal, "kPa";
        Megajoule, "MJ";
        Gigajoule, "GJ";
        Kilogram, "kg";
        AmpereHour, "Ah";
    }
}

/// Power over a time is energy, and energy over a time is mean power.
macro_rules! over_time {
    ($($power:ident $energy:ident),*) => {$(
        impl ops::Mul<Duration> for $power {
            type Output = $energy;
            fn mul(self, time: Duration) -> $energy {
                $energy(self.0 * time.as_secs_f64() / 3600.0)
            }
        }

        impl ops::Div<Duration> for $energy {
            type Output = $power;
            fn div(self, time: Duration) -> $power {
                $power(self.0 * 3600.0 / time.as_secs_f64())
            }
        }
    )*};
}

over_time!(Watts WattHours, Vars VarHours, VoltAmperes VoltAmpereHours);

impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.symbol())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arithmetic_keeps_the_unit() {
        let mut power = 2.0 * Watts(-750.0);
        power += Watts(100.0);
        power -= Watts(600.0);
        power *= 3.0;
        power /= 2.0;
        assert_eq!((power, power.abs()), (Watts(-3000.0), Watts(3000.0)));
        assert_eq!((power.min(Watts(0.0)), power.max(Watts(0.0))), (power, Watts(0.0)));
        assert_eq!(Volts(11_000.0) / Volts(110.0), 100.0);
        assert_eq!(Vars(1200.0) * Duration::from_secs(600), VarHours(200.0));
        assert_eq!(WattHours(250.0) / Duration::from_secs(900), Watts(1000.0));
    }

    #[test]
    fn a_missing_reading_spoils_a_minimum_and_a_maximum() {
        let (missing, present) = (Volts(f64::NAN), Volts(230.0));
        for (one, other) in [(missing, present), (present, missing)] {
            assert!(one.min(other).0.is_nan() && one.max(other).0.is_nan());
        }
    }

    #[test]
    fn width_and_precision_apply_to_the_whole() {
        assert_eq!(format!("{:9.1}|", Volts(230.14)), "  230.1 V|");
        assert_eq!(format!("{:<9}|", Percent(2.5)), "2.5 %    |");
        assert_eq!(Quantity::from(0.95).to_string(), "0.95");
    }
}
