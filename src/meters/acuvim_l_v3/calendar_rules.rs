//! The rules that a calendar must keep, or the meter stops counting by tariff.

use jiff::civil::Date;

use super::calendar::{BillingMode, DatedSchedule, HolidayYears, Segment, Tariff, TouCalendar};
use crate::{Error, Result};

/// A leap year, so that 29 February is a date in tables that have no year.
const ANY_YEAR: u16 = 2000;

pub(super) fn require(holds: bool, rule: impl FnOnce() -> String) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::invalid_input(rule())) }
}

impl TouCalendar {
    /// Checks the rules of section 4.6 of the manual. A calendar that is off and has no seasons
    /// is valid.
    pub fn check(&self) -> Result<()> {
        let day = self.billing_day;
        require(self.billing_mode != BillingMode::Assigned || (1..=28).contains(&day), || {
            format!("the billing day must be from 1 to 28, not {day}")
        })?;
        if !self.enabled && self.season_count == 0 {
            return Ok(());
        }
        for (what, count, allowed) in [
            ("seasons", self.season_count, 1..=12),
            ("schedules", self.schedule_count, 1..=14),
            ("segments", self.segment_count, 1..=14),
            ("holidays", self.holiday_count, 0..=30),
        ] {
            require(allowed.contains(&count), || {
                format!(
                    "a calendar takes {} to {} {what}, not {count}",
                    allowed.start(),
                    allowed.end()
                )
            })?;
        }
        require(!matches!(self.last_tariff, Tariff::Other(_)), || {
            format!("tariffs run from 0 to 3, so the last cannot be {}", self.last_tariff)
        })?;
        check_dates("season", self.seasons(), ANY_YEAR, self.schedule_count)?;
        for (pair, number) in self.seasons().windows(2).zip(2..) {
            require((pair[0].month, pair[0].day) < (pair[1].month, pair[1].day), || {
                format!("season {number} must start later in the year than the one before")
            })?;
        }
        for (segments, number) in self.schedules().zip(1..) {
            check_schedule(segments, self.last_tariff)
                .map_err(|e| e.with_context(format_args!("schedule {number}")))?;
        }
        if !self.weekend.is_empty() {
            check_schedule_number("the weekend", self.weekend_schedule, self.schedule_count)?;
        }
        check_dates("holiday", self.holidays(), ANY_YEAR, self.schedule_count)
    }
}

impl HolidayYears {
    /// Checks the years and their holidays, for a calendar with this many schedules.
    pub fn check(&self, schedule_count: u16) -> Result<()> {
        let (first, last) = (self.first_year, self.last_year);
        require(
            !self.enabled || (2000..=2099).contains(&first) && (first..first + 10).contains(&last),
            || format!("holiday years span up to ten years of this century, not {first} to {last}"),
        )?;
        let filled = || self.year.iter().filter(|table| table.holiday_count > 0);
        for table in filled() {
            let (year, count) = (table.year, table.holiday_count);
            require(count <= 30, || format!("a year takes up to 30 holidays, not {count}"))?;
            require(!self.enabled || (first..=last).contains(&year), || {
                format!("{year} has holidays, but lies outside {first} to {last}")
            })?;
            require(filled().filter(|other| other.year == year).count() == 1, || {
                format!("{year} has more than one table of holidays")
            })?;
            check_dates("holiday", table.holidays(), year, schedule_count)
                .map_err(|error| error.with_context(year))?;
        }
        Ok(())
    }
}

pub(super) fn is_date(year: Option<u16>, month: u16, day: u16) -> bool {
    let date = || {
        Date::new(
            year.unwrap_or(ANY_YEAR).try_into().ok()?,
            month.try_into().ok()?,
            day.try_into().ok()?,
        )
        .ok()
    };
    date().is_some()
}

fn check_dates(
    what: &str,
    entries: &[DatedSchedule],
    year: u16,
    schedule_count: u16,
) -> Result<()> {
    for (&DatedSchedule { month, day, schedule }, number) in entries.iter().zip(1..) {
        require(is_date(Some(year), month, day), || {
            format!("{what} {number} is on {month:02}-{day:02}, which is no date")
        })?;
        check_schedule_number(&format!("{what} {number}"), schedule, schedule_count)?;
    }
    Ok(())
}

fn check_schedule_number(user: &str, schedule: u16, count: u16) -> Result<()> {
    require((1..=count).contains(&schedule), || {
        format!("{user} uses schedule {schedule}, but those in use are 1 to {count}")
    })
}

fn check_schedule(segments: &[Segment], last_tariff: Tariff) -> Result<()> {
    for &Segment { hour, minute, tariff } in segments {
        require(hour < 24 && minute < 60, || format!("{hour:02}:{minute:02} is no time of day"))?;
        require(tariff.code() <= last_tariff.code(), || {
            format!("tariff `{tariff}` comes after the last in use, `{last_tariff}`")
        })?;
    }
    // The segments may begin at any time, but must cover the 24 hours exactly once.
    let times = segments.iter().map(|segment| (segment.hour, segment.minute));
    let steps_back =
        times.clone().zip(times.cycle().skip(1)).filter(|(this, next)| next <= this).count();
    require(steps_back == 1, || "the segments must follow each other round the clock".into())
}
