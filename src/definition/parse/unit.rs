//! Units as manuals print them, and scales as exact fractions.

use super::node::{Mistake, Node, Parsed, shortened};
use crate::units::Unit::{self, *};

/// `digits × 10^power / per`. It stays decimal until the end, so that 999 tenths are exactly 99.9.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Scale {
    digits: f64,
    power: i32,
    per: f64,
}

impl Scale {
    pub const ONE: Self = Self::new(1.0, 0);
    pub const PERCENT: Self = Self::new(1.0, -2);

    const fn new(digits: f64, power: i32) -> Self {
        Self { digits, power, per: 1.0 }
    }

    fn of(number: f64) -> Self {
        let text = format!("{number:e}");
        let decimal = || {
            let (mantissa, power) = text.split_once('e')?;
            let decimals = mantissa.split_once('.').map_or(0, |(_, decimals)| decimals.len());
            let digits = mantissa.replace('.', "").parse().ok()?;
            Some(Self::new(digits, power.parse::<i32>().ok()? - decimals as i32))
        };
        decimal().unwrap_or(Self::new(number, 0))
    }

    /// A number, or a fraction such as `"1/32768"`.
    pub fn parse(node: Node<'_>) -> Parsed<Self> {
        let Some(text) = node.value.as_str() else {
            return node.number().map(Self::of);
        };
        let (times, per) = text.split_once('/').unwrap_or((text, "1"));
        match (times.trim().parse::<f64>(), per.trim().parse::<f64>()) {
            (Ok(times), Ok(per)) if (times / per).is_normal() => {
                Ok(Self { per, ..Self::of(times) })
            }
            _ => Err(node.must_be("the value of one count, such as 0.1 or \"1/32768\"")),
        }
    }

    pub fn and(self, other: Self) -> Self {
        let Self { digits, power, per } = other;
        Self { digits: self.digits * digits, power: self.power + power, per: self.per * per }
    }

    pub fn reversed(self) -> Self {
        Self { digits: -self.digits, ..self }
    }

    /// What to multiply by, and what to divide by.
    pub fn fraction(self) -> (f64, f64) {
        let ten_to = |power: i32| (0..power).fold(1.0, |product, _| product * 10.0);
        (self.digits * ten_to(self.power), self.per * ten_to(-self.power))
    }

    pub fn apply(self, number: f64) -> f64 {
        let (times, per) = self.and(Self::of(number)).fraction();
        times / per
    }
}

const PREFIXES: [(&str, i32); 6] = [("", 0), ("k", 3), ("m", -3), ("M", 6), ("G", 9), ("µ", -6)];

/// Each spelling, with the prefixes that it takes.
const UNITS: [(&str, Unit, &str); 36] = [
    ("V", Volt, "kmM"),
    ("A", Ampere, "kmµ"),
    ("W", Watt, "kmMG"),
    ("var", Var, "kmMG"),
    ("VA", VoltAmpere, "kmMG"),
    ("Wh", WattHour, "kmMG"),
    ("varh", VarHour, "kmMG"),
    ("VAh", VoltAmpereHour, "kmMG"),
    ("Hz", Hertz, "kmM"),
    ("%", Percent, ""),
    ("°", Degree, ""),
    ("deg", Degree, ""),
    ("°C", Celsius, ""),
    ("℃", Celsius, ""),
    ("degC", Celsius, ""),
    ("Ω", Ohm, "kmM"),
    ("\u{2126}", Ohm, "kmM"),
    ("ohm", Ohm, "kmM"),
    ("h", Hour, ""),
    ("s", Second, "mµ"),
    ("sec", Second, ""),
    ("min", Second, ""),
    ("m3", CubicMetre, ""),
    ("m3/h", CubicMetrePerHour, ""),
    ("l", Litre, ""),
    ("litre", Litre, ""),
    ("liter", Litre, ""),
    ("l/h", LitrePerHour, ""),
    ("l/min", LitrePerMinute, ""),
    ("bar", Bar, ""),
    ("mbar", Millibar, ""),
    ("kPa", Kilopascal, ""),
    ("MJ", Megajoule, ""),
    ("GJ", Gigajoule, ""),
    ("kg", Kilogram, ""),
    ("Ah", AmpereHour, "km"),
];

/// A base unit, and how many of it make one of the unit that is written.
pub(super) fn parse(node: Node<'_>) -> Parsed<(Unit, Scale)> {
    let written = node.text()?;
    let word =
        written.replace([' ', '·', '^'], "").replace('μ', "µ").replace('º', "°").replace('³', "3");
    let spellings = || {
        UNITS.iter().flat_map(|&(symbol, unit, prefixes)| {
            let factor = if symbol == "min" { 60.0 } else { 1.0 };
            let taken = PREFIXES.iter().filter(move |(prefix, _)| prefixes.contains(prefix));
            taken.map(move |&(prefix, power)| (prefix, symbol, (unit, Scale::new(factor, power))))
        })
    };
    let is_like = |(prefix, symbol, _): &(&str, &str, _)| {
        word.split_at_checked(prefix.len()).is_some_and(|(start, rest)| {
            start.eq_ignore_ascii_case(prefix) && rest.eq_ignore_ascii_case(symbol)
        })
    };
    match spellings().filter(is_like).collect::<Vec<_>>()[..] {
        [(.., only)] => Ok(only),
        // It can be milli or mega. Trust the letter case unless the whole unit is in lower case.
        [_, (.., mega)] if word.starts_with('M') => Ok(mega),
        [(_, symbol, milli), _] if word[1..] == *symbol || word != word.to_lowercase() => Ok(milli),
        [(_, symbol, _), _] => Err(node
            .mistake(format!("the unit `{word}` is ambiguous"))
            .hint(format!("write `m{symbol}` for milli, or `M{symbol}` for mega"))),
        _ if word.starts_with(|first: char| first.is_ascii_digit()) => Err(node
            .mistake(format!("unknown unit `{}`", shortened(written).escape_debug()))
            .hint("give the number apart, as in scale = 0.1, unit = \"V\"")),
        _ => {
            let distance = |known: &String| {
                strsim::damerau_levenshtein(&known.to_lowercase(), &shortened(&word).to_lowercase())
            };
            let nearest = spellings().map(|(prefix, symbol, _)| format!("{prefix}{symbol}"));
            let nearest =
                nearest.min_by_key(distance).filter(|it| distance(it) < word.len().min(3));
            Err(Mistake::unknown(node.position, "unit", written, []).hint(match nearest {
                Some(nearest) => format!("did you mean `{nearest}`?"),
                None => "choose from V, A, W, var, VA, Wh, varh, VAh, Hz, %, deg, degC, ohm, h, min, s, with a prefix such as k; m3, m3/h, l, l/h, l/min, bar, mbar, kPa, MJ, GJ, kg, Ah; or leave `unit` out".into(),
            }))
        }
    }
}
