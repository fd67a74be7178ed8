//! One price of a tariff, and when it applies.

use jiff::civil::Date;

use crate::{Error, Result};

pub(super) const DAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
pub(super) const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
pub(super) const QUARTERS_A_DAY: usize = 96;
const HIGHEST_PRICE: f64 = 1e6;

/// A bit for each weekday from Monday, each month, or each quarter hour of a day.
type Set = u128;

/// A price for a kWh, and the local times at which it applies. A new band applies at all times.
///
/// ```
/// use wattbus::energy::billing::Band;
///
/// let winter_peak = Band::new("peak", 0.32)?.days("mon-fri")?.hours("07:00-22:00")?.months("nov-mar")?;
/// assert_eq!(winter_peak.name(), "peak");
/// # Ok::<(), wattbus::Error>(())
/// ```
#[doc(alias = "rate", alias = "TOU", alias = "time of use")]
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Band {
    name: String,
    pub(super) price: f64,
    pub(super) export_price: f64,
    pub(super) first_day: Option<Date>,
    days: Set,
    months: Set,
    quarters: Set,
}

impl Band {
    /// A band with this price for each imported kWh.
    #[doc = example!(plain: r#"let flat = wattbus::energy::billing::Band::new("flat", 0.25)?;"#)]
    ///
    /// # Errors
    /// If the price is not a number between −1,000,000 and 1,000,000.
    pub fn new(name: impl Into<String>, price: f64) -> Result<Self> {
        Ok(Self {
            name: name.into(),
            price: checked(price)?,
            export_price: 0.0,
            first_day: None,
            days: Set::MAX,
            months: Set::MAX,
            quarters: Set::MAX,
        })
    }

    /// The name that a statement shows. Several bands may share one.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Credits this price for each exported kWh. By default, export earns nothing.
    #[doc = example!(plain:
        r#"let flat = wattbus::energy::billing::Band::new("flat", 0.25)?.export_price(0.08)?;"#
    )]
    ///
    /// # Errors
    /// As for [`new`](Self::new).
    pub fn export_price(self, price: f64) -> Result<Self> {
        Ok(Self { export_price: checked(price)?, ..self })
    }

    /// Limits the band to some weekdays, such as `mon-fri` or `sat,sun`.
    #[doc = example!(plain:
        r#"let weekend = wattbus::energy::billing::Band::new("weekend", 0.18)?.days("sat,sun")?;"#
    )]
    ///
    /// # Errors
    /// If a day has no such name.
    pub fn days(self, days: &str) -> Result<Self> {
        Ok(Self { days: named(days, "day", &DAYS, "mon-fri or sat,sun")?, ..self })
    }

    /// Limits the band to some months, such as `nov-mar` or `jun,jul`.
    #[doc = example!(plain:
        r#"let winter = wattbus::energy::billing::Band::new("winter", 0.32)?.months("nov-mar")?;"#
    )]
    ///
    /// # Errors
    /// If a month has no such name.
    pub fn months(self, months: &str) -> Result<Self> {
        Ok(Self { months: named(months, "month", &MONTHS, "nov-mar or jun,jul")?, ..self })
    }

    /// Limits the band to some hours, such as `22:00-06:00` or `07:00-11:00,17:00-20:30`.
    ///
    /// The hours after midnight belong to the weekday that the calendar shows then.
    #[doc = example!(plain:
        r#"let night = wattbus::energy::billing::Band::new("night", 0.15)?.hours("22:00-06:00")?;"#
    )]
    ///
    /// # Errors
    /// If a time is invalid or not on a quarter hour, or a range is empty.
    pub fn hours(self, hours: &str) -> Result<Self> {
        let mut quarters = 0;
        for range in hours.split(',') {
            let (from, to) = range.split_once(['-', '–']).ok_or_else(|| no_hours(range))?;
            let (from, to) = (quarter(from)?, quarter(to)?);
            if from == to || (from, to) == (QUARTERS_A_DAY, 0) {
                let message = format!("`{}` starts and ends at the same time", range.trim());
                return Err(Error::invalid_input(message).with_hint("a whole day is 00:00-24:00"));
            }
            let last = (to + QUARTERS_A_DAY - 1) % QUARTERS_A_DAY;
            quarters |= cyclic(from % QUARTERS_A_DAY, last, QUARTERS_A_DAY);
        }
        Ok(Self { quarters, ..self })
    }

    /// Limits the band to this day and later ones, as for a new price.
    #[doc = example!(plain:
        "let first_day = wattbus::jiff::civil::date(2027, 1, 1);"
        r#"let new_price = wattbus::energy::billing::Band::new("flat", 0.27)?.starting(first_day);"#
    )]
    pub fn starting(self, first_day: Date) -> Self {
        Self { first_day: Some(first_day), ..self }
    }

    /// Each argument counts from 0.
    pub(super) fn includes(&self, month: usize, weekday: usize, quarter: usize) -> bool {
        (self.months >> month) & (self.days >> weekday) & (self.quarters >> quarter) & 1 == 1
    }

    /// Whether a kWh gets the same name and price in both.
    pub(super) fn bills_as(&self, other: &Self) -> bool {
        (&self.name, self.price, self.export_price)
            == (&other.name, other.price, other.export_price)
    }
}

fn checked(price: f64) -> Result<f64> {
    match price.abs() <= HIGHEST_PRICE {
        true => Ok(price),
        false => Err(Error::invalid_input("a price must be a number from -1000000 to 1000000")),
    }
}

/// From `first` to `last`, both included. After `length - 1` comes 0.
fn cyclic(first: usize, last: usize, length: usize) -> Set {
    let steps = (last + length - first) % length;
    (0..=steps).fold(0, |set, step| set | 1 << ((first + step) % length))
}

/// Reads names and ranges of names. The first three letters of a name are enough.
fn named(text: &str, what: &str, names: &[&str], example: &str) -> Result<Set> {
    let index = |word: &str| {
        let word = word.trim().to_lowercase();
        names.iter().position(|name| word.len() >= 3 && name.starts_with(&word)).ok_or_else(|| {
            Error::invalid_input(format!("`{}` is not a {what}", word.escape_debug()))
                .with_hint(format!("write English names, as in {example}"))
        })
    };
    text.split(',').try_fold(0, |set, range| {
        let (first, last) = range.split_once(['-', '–']).unwrap_or((range, range));
        Ok(set | cyclic(index(first)?, index(last)?, names.len()))
    })
}

/// The quarter hours from midnight to a time such as `07:30`. `24:00` gives 96.
fn quarter(time: &str) -> Result<usize> {
    let numbers = time.trim().split_once(':').filter(|(_, minutes)| minutes.len() == 2);
    let numbers = numbers.and_then(|(hour, minute)| hour.parse().ok().zip(minute.parse().ok()));
    match numbers {
        Some((hour @ 0..24, minute @ (0 | 15 | 30 | 45)) | (hour @ 24, minute @ 0)) => {
            Ok::<usize, _>(hour * 4 + minute / 15)
        }
        Some((0..24, 0..60)) => {
            Err(Error::invalid_input(format!("{} is not on a quarter hour", time.trim()))
                .with_hint("energy is kept by quarter hour, so use :00, :15, :30 or :45"))
        }
        _ => Err(no_hours(time)),
    }
}

fn no_hours(text: &str) -> Error {
    Error::invalid_input(format!("cannot read the hours `{}`", text.trim().escape_debug()))
        .with_hint("write them as 07:00-22:00")
}
