//! Periods and times in the site's zone. Times are milliseconds since 1970.

use wattbus::jiff::{
    Span, Timestamp, ToSpan,
    civil::{Date, DateTime},
    tz::TimeZone,
};

use super::totals::{QUARTER, floor};
use crate::{parse, serve::readings::instant};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Per {
    Quarter,
    Hour,
    Day,
    /// From Monday.
    Week,
    Month,
    Year,
}

impl std::str::FromStr for Per {
    type Err = wattbus::Error;

    fn from_str(name: &str) -> wattbus::Result<Self> {
        const NAMES: [&str; 6] = ["15min", "hour", "day", "week", "month", "year"];
        let all = [Self::Quarter, Self::Hour, Self::Day, Self::Week, Self::Month, Self::Year];
        let mut all = NAMES.iter().zip(all);
        let found = all.find(|(known, _)| known.eq_ignore_ascii_case(name));
        found.map(|(_, per)| per).ok_or_else(|| wattbus::Error::unknown_name("period", name, NAMES))
    }
}

/// The start and the end of the period that `time` is in.
pub fn period(per: Per, time: i64, zone: &TimeZone) -> (i64, i64) {
    let quarter = floor(time, QUARTER);
    let local = |time| zone.to_datetime(instant(time));
    let dates = |first: Date, length: Span| {
        // Where the clocks skip midnight, this is the first moment after it.
        let start = |date: Date| zone.to_timestamp(date.into()).map(Timestamp::as_millisecond);
        let end = start(first.saturating_add(length)).unwrap_or(i64::MAX);
        (start(first).unwrap_or(quarter), end.max(quarter + QUARTER))
    };
    match per {
        Per::Quarter => (quarter, quarter + QUARTER),
        Per::Hour => {
            // Where the clocks change by half an hour, one hour has six quarters.
            let full_hour = |first: i64, step: i64| {
                let mut quarters = (0..6).map(|count| first + count * step);
                quarters.find(|time| local(*time).minute() < 15).unwrap_or(first)
            };
            (full_hour(quarter, -QUARTER), full_hour(quarter + QUARTER, QUARTER))
        }
        Per::Day => dates(local(time).date(), 1.day()),
        Per::Week => {
            let date = local(time).date();
            dates(date.saturating_sub(date.weekday().to_monday_zero_offset().days()), 1.week())
        }
        Per::Month => dates(local(time).date().first_of_month(), 1.month()),
        Per::Year => dates(local(time).date().first_of_year(), 1.year()),
    }
}

/// Each period that overlaps `from..to`.
pub fn periods(per: Per, from: i64, to: i64, zone: &TimeZone) -> impl Iterator<Item = (i64, i64)> {
    let next = move |&(_, end): &(i64, i64)| (end < to).then(|| (end, period(per, end, zone).1));
    std::iter::successors((from < to).then(|| period(per, from, zone)), next)
}

/// Reads a time with an offset, a time or date in `zone`, `now`, or a time ago such as `24h`.
pub fn time(text: &str, zone: &TimeZone) -> Result<Timestamp, String> {
    let text = text.trim();
    let time = if text.eq_ignore_ascii_case("now") {
        Some(Timestamp::now())
    } else if let Ok(time) = text.parse() {
        Some(time)
    } else if let Ok(local) = text.parse::<DateTime>() {
        let time = zone.to_ambiguous_timestamp(local);
        if time.is_ambiguous() && local != local.start_of_day() {
            return Err(format!("the clocks change at {local}; add the offset, as in +01:00"));
        }
        time.compatible().ok()
    } else {
        parse::duration(text).ok().and_then(|ago| Timestamp::now().checked_sub(ago).ok())
    };
    time.filter(|time| (0..9000).contains(&zone.to_datetime(*time).year())).ok_or_else(|| {
        format!(
            "`{}` is no time; write 2026-03-29, 2026-03-29T14:30, 2026-03-29T14:30Z, or 24h for so \
             long ago",
            text.escape_debug()
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The length in minutes of each period.
    fn minutes(per: Per, zone: &str, from: &str, to: &str) -> Vec<i64> {
        let zone = TimeZone::get(zone).unwrap();
        let [from, to] = [from, to].map(|text| time(text, &zone).unwrap().as_millisecond());
        periods(per, from, to, &zone).map(|(start, end)| (end - start) / 60_000).collect()
    }

    #[test]
    fn days_follow_daylight_saving() {
        assert_eq!(minutes(Per::Day, "Europe/Berlin", "2026-03-28", "2026-03-30"), [1440, 1380]);
        assert_eq!(minutes(Per::Hour, "Europe/Berlin", "2026-10-25", "2026-10-26"), [60; 25]);
        assert_eq!(minutes(Per::Month, "Europe/Berlin", "2026-10-09", "2026-10-10"), [44_700]);
        // There the clocks skip midnight.
        assert_eq!(minutes(Per::Day, "America/Havana", "2025-03-08", "2025-03-10"), [1440, 1380]);
    }

    #[test]
    fn hours_are_those_of_the_local_clock() {
        assert_eq!(minutes(Per::Hour, "Asia/Kathmandu", "2026-01-01", "2026-01-01T02:00"), [60; 2]);
        let hours = minutes(Per::Hour, "Australia/Lord_Howe", "2025-10-05", "2025-10-05T04:00");
        assert_eq!(hours, [60, 90, 60]);
    }

    #[test]
    fn a_time_that_comes_twice_needs_its_offset() {
        let zone = TimeZone::get("Europe/Berlin").unwrap();
        assert!(time("2026-10-25T02:30", &zone).unwrap_err().contains("add the offset"));
        let time = time("2026-10-25T02:30+01:00", &zone).unwrap();
        assert_eq!(time.to_string(), "2026-10-25T01:30:00Z");
    }
}
