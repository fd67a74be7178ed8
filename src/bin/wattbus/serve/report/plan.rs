//! Which lines a report has.

use std::collections::HashSet;

use wattbus::{
    Error,
    energy::billing::{Schedule, Tariff},
    jiff::{Timestamp, ToSpan, tz::TimeZone},
};

use super::{line::Line, source::Source};
use crate::serve::{
    history::{self, Per, Reader, calendar},
    readings::instant,
    site::{Billing, Row},
};

const MOST_PERIODS: usize = 200_000;

#[derive(Debug, Default)]
pub struct Request {
    pub from: Option<Timestamp>,
    pub to: Option<Timestamp>,
    pub per: Option<Per>,
    /// Meters and groups. With none, the report has all of them.
    pub names: Vec<String>,
}

/// A request that has been checked.
#[derive(Debug)]
pub struct Plan<'a> {
    pub zone: &'a TimeZone,
    /// The start of the first period, and the end of each.
    pub bounds: Vec<Timestamp>,
    billing: &'a Billing,
    rows: Vec<&'a Row>,
}

impl<'a> Plan<'a> {
    pub fn new(
        request: &Request,
        billing: &'a Billing,
        zone: &'a TimeZone,
    ) -> wattbus::Result<Self> {
        let known = || billing.rows.iter().map(|row| row.name.as_str());
        let wanted: HashSet<&str> = request.names.iter().map(String::as_str).collect();
        if let Some(name) = request.names.iter().find(|name| known().all(|it| it != *name)) {
            return Err(Error::unknown_name("meter", name, known()));
        }
        let is_wanted = |row: &&Row| wanted.is_empty() || wanted.contains(row.name.as_str());
        let rows = billing.rows.iter().filter(is_wanted).collect();

        let (from, to) = range(request, zone);
        // It refuses a range that is reversed, too long, or off the quarter hours.
        Schedule::new(&[from, to], zone.clone(), None)?;
        let mut bounds = vec![from];
        match request.per {
            None => bounds.push(to),
            Some(per) => {
                let all = calendar::periods(per, from.as_millisecond(), to.as_millisecond(), zone);
                bounds.extend(all.take(MOST_PERIODS + 1).map(|(_, end)| instant(end).min(to)));
            }
        }
        if bounds.len() > MOST_PERIODS + 1 {
            return Err(too_many(MOST_PERIODS, "periods"));
        }
        Ok(Self { zone, bounds, billing, rows })
    }

    /// Refuses a report that is too long to hold in memory.
    pub fn limit(self, most_lines: usize) -> wattbus::Result<Self> {
        match self.rows.len() * (self.bounds.len() - 1) <= most_lines {
            true => Ok(self),
            false => Err(too_many(most_lines, "lines")),
        }
    }

    /// The tariffs of the rows, each once.
    pub fn tariffs(&self) -> impl Iterator<Item = &'a Tariff> {
        let used: HashSet<_> = self.rows.iter().filter_map(|row| row.tariff).collect();
        let all = self.billing.tariffs.iter().enumerate();
        all.filter(move |(index, _)| used.contains(index)).map(|(_, tariff)| tariff)
    }

    /// The lines of one meter or group after another. Only one of them is in memory at a time.
    pub fn lines<'r>(
        &'r self,
        reader: &'r Reader,
    ) -> history::Result<impl Iterator<Item = history::Result<Line<'r>>>> {
        let mut source = Source::new(reader.survey()?, self.billing, &self.bounds, self.zone);
        Ok(self.rows.iter().flat_map(move |row| match source.lines(row) {
            Ok(lines) => lines.into_iter().map(Ok).collect(),
            Err(error) => vec![Err(error)],
        }))
    }
}

/// By default the last whole month. A start alone runs to now, and an end alone starts a month before.
fn range(request: &Request, zone: &TimeZone) -> (Timestamp, Timestamp) {
    let now = Timestamp::now().as_millisecond();
    let start_of = |per, time| instant(calendar::period(per, time, zone).0);
    match (request.from, request.to) {
        (Some(from), to) => (from, to.unwrap_or_else(|| start_of(Per::Quarter, now))),
        (None, Some(to)) => {
            let from = zone.to_timestamp(zone.to_datetime(to).saturating_sub(1.month()));
            (from.unwrap_or(to), to)
        }
        (None, None) => {
            let to = start_of(Per::Month, now);
            (start_of(Per::Month, to.as_millisecond() - 1), to)
        }
    }
}

fn too_many(most: usize, what: &str) -> Error {
    Error::invalid_input(format!("the report has over {most} {what}"))
        .with_hint("shorten the range, or take longer periods or fewer meters")
}
