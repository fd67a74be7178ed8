//! Prices and costs as whole numbers, so that a half cent rounds as it does on paper.

use std::fmt;

/// ISO 4217 currencies that do not have two decimals.
const NO_DECIMALS: [&str; 16] = [
    "BIF", "CLP", "DJF", "GNF", "ISK", "JPY", "KMF", "KRW", "PYG", "RWF", "UGX", "VND", "VUV",
    "XAF", "XOF", "XPF",
];
const THREE_DECIMALS: [&str; 7] = ["BHD", "IQD", "JOD", "KWD", "LYD", "OMR", "TND"];

/// A price is kept to 9 decimals, and a number of kWh to 6.
const PRICE_DECIMALS: u32 = 9;
const EXACT_DECIMALS: u32 = PRICE_DECIMALS + 6;

/// An amount in the currency of a [`Tariff`](super::Tariff), rounded to its smallest unit.
///
/// It prints with all of its decimals and no symbol, as in `12.50`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Money {
    minor_units: i64,
    decimals: u32,
}

impl Money {
    /// The amount in the currency's smallest unit, such as cents.
    pub fn minor_units(self) -> i64 {
        self.minor_units
    }

    /// The amount in whole units, such as euros.
    pub fn to_f64(self) -> f64 {
        self.minor_units as f64 / 10_f64.powi(self.decimals as i32)
    }

    /// Rounds a sum of [`exact_cost`]s. A half rounds away from zero.
    pub(super) fn rounded(exact: i128, currency: Option<&str>) -> Self {
        let is_among = |codes: &[&str]| {
            currency.is_some_and(|it| codes.iter().any(|code| code.eq_ignore_ascii_case(it)))
        };
        let decimals = match () {
            () if is_among(&NO_DECIMALS) => 0,
            () if is_among(&THREE_DECIMALS) => 3,
            () => 2,
        };
        let unit = 10_i128.pow(EXACT_DECIMALS - decimals);
        let units = exact.saturating_add(exact.signum() * unit / 2) / unit;
        Self { minor_units: units.clamp(i64::MIN.into(), i64::MAX.into()) as i64, decimals }
    }

    pub(super) fn plus(self, other: Self) -> Self {
        Self { minor_units: self.minor_units.saturating_add(other.minor_units), ..self }
    }
}

impl fmt::Display for Money {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (size, unit) = (self.minor_units.unsigned_abs(), 10_u64.pow(self.decimals));
        let sign = if self.minor_units < 0 { "-" } else { "" };
        f.pad(&match self.decimals as usize {
            0 => format!("{sign}{size}"),
            width => format!("{sign}{}.{:0width$}", size / unit, size % unit),
        })
    }
}

/// The cost of this many watt-hours at a price for a kWh, before rounding.
pub(super) fn exact_cost(watt_hours: f64, price: f64) -> i128 {
    let price = (price * 10_f64.powi(PRICE_DECIMALS as i32)).round() as i128;
    ((watt_hours * 1e3).round() as i128).saturating_mul(price)
}
