//! One line of a report.

use wattbus::{
    energy::{Counter, Jump, billing::Statement},
    jiff::{Timestamp, tz::TimeZone},
};

use crate::serve::{history::Period, site::Row};

/// A meter or a group in one period.
#[derive(Debug)]
pub struct Line<'a> {
    pub row: &'a Row,
    pub period: Period,
    /// The meter of each of the period's jumps.
    pub jumped_meters: Vec<&'a str>,
    pub statement: Statement,
    pub currency: Option<&'a str>,
    pub zone: &'a TimeZone,
}

/// Whether it is a jump of a counter that is billed.
pub fn is_active(jump: &Jump) -> bool {
    matches!(jump.counter, Counter::ActiveImport | Counter::ActiveExport)
}

impl Line<'_> {
    /// A time with the site's offset, as the period's `start` is written.
    pub fn exact_time(&self, time: Timestamp) -> String {
        time.display_with_offset(self.zone.to_offset(time)).to_string()
    }

    pub fn short_time(&self, time: Timestamp) -> String {
        self.zone.to_datetime(time).strftime("%F %R").to_string()
    }

    /// Without a tariff, there is no cost to be incomplete.
    pub fn is_cost_incomplete(&self) -> bool {
        self.row.tariff.is_some() && !self.statement.is_cost_complete
    }
}
