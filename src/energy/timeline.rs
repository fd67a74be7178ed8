//! Which times to believe. Wall times are milliseconds since 1970.

use super::state::state;

pub(super) const HOUR: i64 = 3_600_000;
const DAY: i64 = 24 * HOUR;
const YEAR: i64 = 366 * DAY;
/// A trusted clock that is no further behind than this has only been adjusted. It will catch up.
const ADJUSTMENT: i64 = 60_000;
/// The start of 2020. A clock that falls back to before this has not been set.
const EARLIEST: i64 = 1_577_836_800_000;

#[derive(Debug, Clone, Default)]
pub(super) struct Timeline {
    /// Hours since the first snapshot. They never go back, whatever the clock does.
    pub hours: f64,
    /// How often time may have passed that `hours` does not include.
    pub restarts: i64,
    /// The time of the latest snapshot, believed or not.
    latest: Option<i64>,
    /// The newest believed time, and `hours` then.
    newest: Option<i64>,
    newest_hours: f64,
    /// For how long the clock has run evenly while it was not believed.
    doubted_for: i64,
    is_believed: bool,
}

state!(Timeline: hours, restarts, latest, newest, newest_hours, doubted_for, is_believed);

impl Timeline {
    /// Moves on to a snapshot's time. `is_trusted` is the caller's view of the clock, if it has one.
    pub fn advance(&mut self, time: i64, is_trusted: Option<bool>) {
        let step = self.latest.replace(time).map_or(0, |latest| time - latest);
        let has_leapt = !(0..=YEAR).contains(&step);
        let ahead = self.newest.map_or(0, |newest| time - newest);
        self.doubted_for = if has_leapt || self.is_believed { 0 } else { self.doubted_for + step };
        let is_believed = match is_trusted {
            Some(is_trusted) => is_trusted && !(-ADJUSTMENT..0).contains(&ahead),
            None => (0..=YEAR).contains(&ahead) || self.doubted_for >= DAY && time >= EARLIEST,
        };
        if step < -ADJUSTMENT {
            self.restarts += 1;
        }
        if is_believed {
            self.hours = self.hours.max(self.newest_hours + ahead as f64 / HOUR as f64);
            (self.newest, self.newest_hours) = (Some(time), self.hours);
        } else if !has_leapt && !self.is_believed {
            self.hours += step as f64 / HOUR as f64;
        }
        self.is_believed = is_believed;
    }

    /// The time of the latest snapshot, if it is believed.
    pub fn time(&self) -> Option<i64> {
        self.newest.filter(|_| self.is_believed)
    }

    pub fn newest(&self) -> Option<i64> {
        self.newest
    }
}
