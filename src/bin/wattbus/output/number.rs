//! Values as people like to read them.

use std::fmt;

use wattbus::{
    map::Value,
    units::{Quantity, Unit},
};

use super::NULL;

const SIGNIFICANT_DIGITS: i32 = 5;
const MOST_DECIMALS: i32 = 4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Digits {
    /// For what is measured. Energy is never rounded, since it is billed.
    Rounded,
    /// For settings.
    All,
}

/// A value, apart from its unit so that the two can be aligned.
#[derive(Debug, Clone, Default)]
pub struct Shown {
    pub value: String,
    pub unit: String,
}

impl fmt::Display for Shown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(format!("{} {}", self.value, self.unit).trim_end())
    }
}

pub fn show(value: &Value, unit: Option<Unit>, digits: Digits) -> Shown {
    show_beside(value, unit, digits, value.as_f64().unwrap_or(0.0).abs())
}

/// Takes the prefix and the decimals that suit `largest`, so that a row has them in common.
pub fn show_beside(value: &Value, unit: Option<Unit>, digits: Digits, largest: f64) -> Shown {
    let symbol = |unit: Option<Unit>| unit.map_or("", Unit::symbol);
    let bare = |value: String| Shown { value, unit: String::new() };
    match value {
        Value::None => bare(NULL.into()),
        Value::Quantity(Quantity { value, unit }) => {
            let (prefix, exponent) = prefix(*unit, largest);
            let scale = 10_f64.powi(exponent);
            let value = match digits {
                _ if is_energy(*unit) => trimmed(value / scale, exponent.max(3)),
                Digits::All => trimmed(value / scale, exponent + 6),
                Digits::Rounded => fixed(value / scale, decimals(largest / scale, *unit)),
            };
            Shown { value, unit: format!("{prefix}{}", symbol(*unit)) }
        }
        Value::Integer(integer) => Shown { value: integer.to_string(), unit: symbol(unit).into() },
        Value::DateTime(_) | Value::Timestamp(_) => bare(value.to_string().replacen('T', " ", 1)),
        other => bare(other.to_string()),
    }
}

fn is_energy(unit: Option<Unit>) -> bool {
    matches!(unit, Some(Unit::WattHour | Unit::VarHour | Unit::VoltAmpereHour))
}

fn prefix(unit: Option<Unit>, size: f64) -> (&'static str, i32) {
    use Unit::*;
    let is_signal = matches!(unit, Some(Volt | Ampere));
    let takes_one = is_signal || is_energy(unit) || matches!(unit, Some(Watt | Var | VoltAmpere));
    match size {
        _ if !takes_one => ("", 0),
        1e9.. => ("G", 9),
        1e6.. => ("M", 6),
        1e3.. => ("k", 3),
        1e-6..0.1 if is_signal => ("m", -3),
        _ => ("", 0),
    }
}

fn decimals(size: f64, unit: Option<Unit>) -> i32 {
    let most = match unit {
        Some(Unit::Percent | Unit::Degree | Unit::Celsius | Unit::Hour) => 2,
        _ if size == 0.0 => 1,
        _ => MOST_DECIMALS,
    };
    (SIGNIFICANT_DIGITS - 1 - size.max(1.0).log10() as i32).clamp(0, most)
}

fn fixed(value: f64, decimals: i32) -> String {
    let text = format!("{value:.*}", decimals.unsigned_abs() as usize);
    match text.strip_prefix('-') {
        Some(zero) if zero.chars().all(|c| c == '0' || c == '.') => zero.into(),
        _ => text,
    }
}

fn trimmed(value: f64, decimals: i32) -> String {
    fixed(value, decimals.max(1)).trim_end_matches('0').trim_end_matches('.').into()
}

#[cfg(test)]
mod tests {
    use wattbus::units::*;

    use super::{Digits::*, *};

    fn shown(quantity: impl Into<Quantity>, digits: Digits) -> String {
        show(&Value::Quantity(quantity.into()), None, digits).to_string()
    }

    #[test]
    fn measurements_get_a_prefix_and_five_digits() {
        assert_eq!(shown(Volts(230.104), Rounded), "230.10 V");
        assert_eq!(shown(Watts(-1_234_567.0), Rounded), "-1.2346 MW");
        assert_eq!(shown(Amperes(0.004), Rounded), "4.0000 mA");
        assert_eq!(shown(Hours(12_345.67), Rounded), "12346 h");
        assert_eq!(shown(Percent(-0.001), Rounded), "0.00 %");
        assert_eq!(shown(0.93456, Rounded), "0.9346");
    }

    #[test]
    fn energy_and_settings_keep_every_digit() {
        assert_eq!(shown(WattHours(17_807_783_300.0), Rounded), "17.8077833 GWh");
        assert_eq!(shown(WattHours(0.0), Rounded), "0 Wh");
        assert_eq!(shown(Volts(13_800.5), All), "13.8005 kV");
        assert_eq!(shown(Amperes(600.0), All), "600 A");
    }
}
