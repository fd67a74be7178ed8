//! Billing periods, and the band of each of their quarter hours.

use std::ops::Range;

use jiff::{Timestamp, tz::TimeZone};

use super::{quarter::QUARTER, tariff::Tariff};
use crate::{Error, Result};

const QUARTERS_A_YEAR: i64 = 366 * 96;
const MOST_YEARS: i64 = 30;

/// Consecutive billing periods under one tariff. It serves any number of meters.
///
/// See the [module's example](super).
#[derive(Debug, Clone)]
pub struct Schedule {
    /// The periods' ends and the first start, in quarter hours since 1970.
    pub(super) bounds: Vec<i64>,
    pub(super) tariff: Option<Tariff>,
    zone: TimeZone,
    /// The index of the band of each quarter hour. A zone lookup for each meter would be slow.
    bands: Vec<u16>,
}

impl Schedule {
    /// The periods between `bounds`: two times give one period, three give two. The tariff's hours
    /// and days are those of `zone`.
    #[doc = example!(plain:
        "use wattbus::{energy::billing::Schedule, jiff::tz::TimeZone};"
        ""
        r#"let march = ["2026-03-01T00:00Z".parse()?, "2026-04-01T00:00Z".parse()?];"#
        "let schedule = Schedule::new(&march, TimeZone::UTC, None)?;"
    )]
    ///
    /// # Errors
    /// If the times do not rise, span over 30 years, or are not on quarter hours. The last of
    /// these errors names the nearest range that is.
    pub fn new(bounds: &[Timestamp], zone: TimeZone, tariff: Option<&Tariff>) -> Result<Self> {
        if bounds.len() < 2 || !bounds.is_sorted_by(|earlier, later| earlier < later) {
            return Err(Error::invalid_input("the range must end after it begins"));
        }
        check_quarters(bounds, &zone)?;
        let bounds = bounds.iter().copied().map(quarter_of).collect();
        let mut schedule = Self { bounds, tariff: tariff.cloned(), zone, bands: Vec::new() };
        let quarters = schedule.quarters();
        if quarters.end - quarters.start > MOST_YEARS * QUARTERS_A_YEAR {
            return Err(Error::invalid_input(format!("the range is over {MOST_YEARS} years long")));
        }
        schedule.bands = quarters.map(|quarter| schedule.band_of(quarter) as u16).collect();
        Ok(schedule)
    }

    /// The quarter hours to give to an account: those of the periods, and one more on each side.
    /// The two extra ones show whether the first and last readings lie in a gap.
    pub fn quarters_wanted(&self) -> Range<Timestamp> {
        let quarters = self.quarters();
        start_of(quarters.start - 1)..start_of(quarters.end + 1)
    }

    pub(super) fn quarters(&self) -> Range<i64> {
        self.bounds[0]..self.bounds[self.bounds.len() - 1]
    }

    /// An index into the tariff's bands, or 0 without a tariff.
    pub(super) fn band_of(&self, quarter: i64) -> usize {
        let place = usize::try_from(quarter - self.bounds[0]).ok();
        match (place.and_then(|place| self.bands.get(place)), &self.tariff) {
            (Some(band), _) => usize::from(*band),
            (None, Some(tariff)) => tariff.index_at(self.zone.to_datetime(start_of(quarter))),
            (None, None) => 0,
        }
    }

    /// The band of the quarter hours from `first` to `last`, if they all have the same.
    pub(super) fn band_throughout(&self, first: i64, last: i64) -> Option<usize> {
        let bands = self.tariff.as_ref().map_or(&[][..], |tariff| &tariff.bands);
        if bands.iter().all(|band| band.bills_as(&bands[0])) {
            return Some(0);
        }
        let band = self.band_of(last);
        let is_same = last - first <= QUARTERS_A_YEAR
            && (first..last).rev().all(|quarter| self.band_of(quarter) == band);
        is_same.then_some(band)
    }
}

/// The quarter hour that `time` is in, counted from 1970.
pub(super) fn quarter_of(time: Timestamp) -> i64 {
    time.as_millisecond().div_euclid(QUARTER)
}

pub(super) fn start_of(quarter: i64) -> Timestamp {
    let limit = if quarter < 0 { Timestamp::MIN } else { Timestamp::MAX };
    Timestamp::from_millisecond(quarter * QUARTER).unwrap_or(limit)
}

fn check_quarters(bounds: &[Timestamp], zone: &TimeZone) -> Result<()> {
    let nearest =
        |time: Timestamp| start_of((time.as_millisecond() + QUARTER / 2).div_euclid(QUARTER));
    let Some(wrong) = bounds.iter().find(|time| nearest(**time) != **time) else { return Ok(()) };
    let local = |time: Timestamp| time.display_with_offset(zone.to_offset(time));
    let from = nearest(bounds[0]);
    let to = nearest(bounds[bounds.len() - 1]).max(start_of(quarter_of(from) + 1));
    Err(Error::invalid_input(format!("{:.0} is not on a quarter hour", local(*wrong)))
        .with_hint(format!("the nearest valid range is from {} to {}", local(from), local(to))))
}
