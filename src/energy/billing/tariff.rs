//! Bands that give every local time a price.

use jiff::civil::{Date, DateTime};

use super::band::{Band, DAYS, MONTHS, QUARTERS_A_DAY};
use crate::{Error, Result};

const MOST_BANDS: usize = 1000;
const SUNDAY: usize = 6;

/// Prices by the time of use. At any time, the first band that fits applies.
///
/// ```
/// use wattbus::{
///     energy::billing::{Band, Tariff},
///     jiff::civil::date,
/// };
///
/// let peak = Band::new("peak", 0.32)?.days("mon-fri")?.hours("07:00-22:00")?;
/// let tariff = Tariff::new([peak, Band::new("rest", 0.21)?])?
///     .with_currency("EUR")
///     .with_holidays([date(2026, 12, 25)]);
///
/// assert_eq!(tariff.band_at(date(2026, 12, 24).at(12, 0, 0, 0)).name(), "peak");
/// assert_eq!(tariff.band_at(date(2026, 12, 25).at(12, 0, 0, 0)).name(), "rest");
/// # Ok::<(), wattbus::Error>(())
/// ```
#[doc(alias = "TOU", alias = "time of use", alias = "rate schedule")]
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Tariff {
    /// Never empty.
    pub(super) bands: Vec<Band>,
    currency: Option<String>,
    /// Sorted.
    holidays: Vec<Date>,
}

impl Tariff {
    /// A tariff of these bands, in order.
    #[doc = example!(plain:
        "use wattbus::energy::billing::{Band, Tariff};"
        ""
        r#"let day = Band::new("day", 0.30)?.hours("07:00-22:00")?;"#
        "assert!(Tariff::new([day.clone()]).is_err()); // the night has no price"
        r#"let tariff = Tariff::new([day, Band::new("night", 0.20)?])?;"#
    )]
    ///
    /// # Errors
    /// If some time has no band, or there are over 1,000 bands.
    pub fn new(bands: impl IntoIterator<Item = Band>) -> Result<Self> {
        let bands: Vec<_> = bands.into_iter().collect();
        check(&bands)?;
        Ok(Self { bands, currency: None, holidays: Vec::new() })
    }

    /// Names the currency. Costs have two decimals, unless this is the ISO 4217 code of a
    /// currency that has none or three, such as `JPY` or `KWD`.
    #[doc = example!(plain:
        "use wattbus::energy::billing::{Band, Tariff};"
        ""
        r#"let tariff = Tariff::new([Band::new("flat", 31.0)?])?.with_currency("JPY");"#
    )]
    pub fn with_currency(self, currency: impl Into<String>) -> Self {
        Self { currency: Some(currency.into()), ..self }
    }

    /// Adds days that count as Sundays.
    pub fn with_holidays(mut self, days: impl IntoIterator<Item = Date>) -> Self {
        self.holidays.extend(days);
        self.holidays.sort_unstable();
        self
    }

    /// The currency, if one was named.
    pub fn currency(&self) -> Option<&str> {
        self.currency.as_deref()
    }

    /// The bands' names in order, each once.
    pub fn band_names(&self) -> Vec<&str> {
        let mut names = Vec::new();
        for name in self.bands.iter().map(Band::name) {
            if !names.contains(&name) {
                names.push(name);
            }
        }
        names
    }

    /// The band that applies at a local time.
    #[doc = example!(plain:
        "use wattbus::energy::billing::{Band, Tariff};"
        ""
        r#"let weekend = Band::new("weekend", 0.18)?.days("sat,sun")?;"#
        r#"let tariff = Tariff::new([weekend, Band::new("week", 0.25)?])?;"#
        r#"assert_eq!(tariff.band_at("2026-03-01T12:00".parse()?).name(), "weekend");"#
    )]
    pub fn band_at(&self, local: DateTime) -> &Band {
        &self.bands[self.index_at(local)]
    }

    /// The index of that band, or of an earlier one that bills in the same way.
    pub(super) fn index_at(&self, local: DateTime) -> usize {
        let weekday = match self.holidays.binary_search(&local.date()) {
            Ok(_) => SUNDAY,
            Err(_) => local.weekday().to_monday_zero_offset() as usize,
        };
        let quarter = local.hour() as usize * 4 + local.minute() as usize / 15;
        let fits = |band: &&Band| {
            band.first_day <= Some(local.date())
                && band.includes(local.month() as usize - 1, weekday, quarter)
        };
        // `check` has made sure that one fits.
        let found = self.bands.iter().find(fits);
        found.and_then(|found| self.bands.iter().position(|it| it.bills_as(found))).unwrap_or(0)
    }
}

fn check(bands: &[Band]) -> Result<()> {
    if !(1..=MOST_BANDS).contains(&bands.len()) {
        return Err(Error::invalid_input(format!("a tariff has 1 to {MOST_BANDS} bands")));
    }
    let days = (0..MONTHS.len()).flat_map(|month| (0..DAYS.len()).map(move |day| (month, day)));
    for (month, day) in days {
        for quarter in 0..QUARTERS_A_DAY {
            let fitting = bands.iter().filter(|band| band.includes(month, day, quarter));
            // `None` is the least of the first days, and stands for a band that always applied.
            let before = match fitting.map(|band| band.first_day).min() {
                Some(None) => continue,
                Some(Some(first_day)) => format!(" before {first_day}"),
                None => String::new(),
            };
            let capital = |name: &str| name[..1].to_uppercase() + &name[1..];
            let (hour, minute) = (quarter / 4, quarter % 4 * 15);
            let message = format!(
                "no band applies at {hour:02}:{minute:02} on a {} in {}{before}",
                capital(DAYS[day]),
                capital(MONTHS[month])
            );
            return Err(Error::invalid_input(message)
                .with_hint("end the list with a band that has only a name and a price"));
        }
    }
    Ok(())
}
