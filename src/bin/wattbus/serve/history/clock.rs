//! Whether the host's clock can be trusted, by the monotonic clock and the newest stored time.
//! Times are in milliseconds.

use std::time::Instant;

use wattbus::jiff::Timestamp;

use crate::serve::{log::log, readings::instant};

const MINUTE: i64 = 60_000;
const DAY: i64 = 24 * 60 * MINUTE;
const YEAR: i64 = 366 * DAY;
/// The start of 2020. A clock that is before this has not been set.
const EARLIEST: i64 = 1_577_836_800_000;
/// A smaller step of the clock does not matter to the totals of a quarter hour.
const LEAST_STEP: i64 = 10_000;
/// A step forward is trusted once it has lasted this long, or as long as the step itself.
const STEP_PROBATION: i64 = 5 * MINUTE;
/// Nothing is pruned for this long after a step.
const PRUNE_PAUSE: i64 = 60 * MINUTE;

#[derive(Debug)]
pub struct HostClock {
    started: Instant,
    judge: Judge,
}

impl HostClock {
    pub fn new() -> Self {
        Self { started: Instant::now(), judge: Judge::default() }
    }

    /// Judges the clock again, now that the newest stored time is known.
    pub fn compare_with(&mut self, newest_stored: Option<i64>) {
        let Judge { is_in_doubt, stepped_at, .. } = self.judge;
        let (newest, has_history) = (newest_stored, newest_stored.is_some());
        self.judge = Judge { newest, has_history, is_in_doubt, stepped_at, ..Judge::default() };
    }

    /// The time, unless it is in doubt.
    pub fn now(&mut self) -> Option<i64> {
        let (was_in_doubt, wall) = (self.judge.is_in_doubt, Timestamp::now().as_millisecond());
        self.judge.check(self.uptime(), wall);
        match (was_in_doubt, self.judge.is_in_doubt) {
            (false, true) => log(format_args!(
                "warning: the host's clock is in doubt: it reads {:.0}{}. Energy is unplaced and \
                 nothing is pruned until it is trusted again",
                instant(wall),
                self.judge.newest.map_or_else(String::new, |newest| {
                    format!(", and the last trusted time was {:.0}", instant(newest))
                }),
            )),
            (true, false) => log("the host's clock is trusted again"),
            _ => {}
        }
        (!self.judge.is_in_doubt).then_some(wall)
    }

    /// Whether the time of a snapshot is right. It is `None` if the snapshot is not from now, as
    /// in a replay.
    pub fn trusts(&mut self, time: i64) -> Option<bool> {
        match self.now() {
            Some(now) if (now - time).abs() < LEAST_STEP => Some(true),
            Some(_) if !self.has_stepped_within(MINUTE) => None,
            _ => Some(false),
        }
    }

    /// The time, if samples may be deleted by it.
    pub fn now_for_pruning(&mut self) -> Option<i64> {
        self.now().filter(|_| !self.has_stepped_within(PRUNE_PAUSE))
    }

    fn has_stepped_within(&self, time: i64) -> bool {
        self.judge.stepped_at.is_some_and(|stepped_at| self.uptime() - stepped_at < time)
    }

    fn uptime(&self) -> i64 {
        self.started.elapsed().as_millis() as i64
    }
}

/// The rule, with no clock of its own. An offset is the wall time less the uptime.
#[derive(Debug, Default)]
struct Judge {
    /// The newest trusted time.
    newest: Option<i64>,
    has_history: bool,
    offset: Option<i64>,
    /// The last two offsets that were trusted. A clock that returns to one of them is right.
    trusted_offsets: [Option<i64>; 2],
    /// The uptime from which the present offset is trusted.
    trusted_from: i64,
    stepped_at: Option<i64>,
    is_in_doubt: bool,
}

impl Judge {
    fn check(&mut self, uptime: i64, wall: i64) {
        let offset = wall - uptime;
        let is_same = |other: Option<i64>| other.is_some_and(|it| (offset - it).abs() < LEAST_STEP);
        if !is_same(self.offset) {
            self.stepped_at = self.offset.map(|_| uptime).or(self.stepped_at);
            let has_returned = self.trusted_offsets.into_iter().any(is_same);
            self.trusted_from =
                uptime + if has_returned { 0 } else { self.probation(uptime, wall) };
        }
        self.offset = Some(offset);
        self.is_in_doubt = uptime < self.trusted_from || wall < EARLIEST;
        if !self.is_in_doubt {
            let [last, earlier] = self.trusted_offsets;
            self.trusted_offsets = [Some(offset), if is_same(last) { earlier } else { last }];
            self.newest = Some(wall);
        }
    }

    /// How long a clock that has just started or stepped must run before it is trusted.
    fn probation(&self, uptime: i64, wall: i64) -> i64 {
        let was_trusted = self.offset.is_some() && !self.is_in_doubt;
        match self.newest.map_or(0, |newest| wall - newest) {
            // With no history, the only evidence is how long the clock has run evenly since the
            // start.
            ahead @ ..0 if !self.has_history => (-ahead).min(uptime.clamp(STEP_PROBATION, DAY)),
            ahead @ ..0 => (-ahead).min(DAY),
            ahead @ 0..=YEAR if was_trusted => ahead.min(STEP_PROBATION),
            0..=YEAR => 0,
            _ => DAY,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const STORED: i64 = EARLIEST + 6 * YEAR;

    /// Whether the clock is trusted at each uptime, when it is this far from the stored time.
    fn trusted<const N: usize>(checks: [(i64, i64); N]) -> [bool; N] {
        let mut judge = Judge { newest: Some(STORED), has_history: true, ..Judge::default() };
        checks.map(|(uptime, ahead)| {
            judge.check(uptime, STORED + ahead + uptime);
            !judge.is_in_doubt
        })
    }

    #[test]
    fn a_start_is_trusted_up_to_a_year_after_the_stored_time() {
        assert_eq!(trusted([(0, YEAR)]), [true]);
        assert_eq!(
            trusted([(0, 2 * YEAR), (DAY - 1, 2 * YEAR), (DAY, 2 * YEAR)]),
            [false, false, true]
        );
        assert_eq!(trusted([(0, -MINUTE), (MINUTE, -MINUTE)]), [false, true]);
        assert_eq!(
            trusted([(0, -STORED), (YEAR / 2, -STORED), (YEAR / 2, DAY)]),
            [false, false, true]
        );
    }

    #[test]
    fn a_step_is_trusted_once_it_has_lasted_and_a_step_back_to_the_old_time_at_once() {
        let checks = [(0, 0), (1, DAY), (1 + STEP_PROBATION, DAY), (2 * STEP_PROBATION, 0)];
        assert_eq!(trusted(checks), [true, false, true, true]);
    }
}
