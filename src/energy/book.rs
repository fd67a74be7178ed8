//! Turning the believed readings of one counter into entries, and keeping its booked total.
//!
//! While the host's clock is in doubt, the total keeps growing, but no entry is made until the
//! clock is believed again.

use jiff::Timestamp;

use super::{
    bounds::Bounds,
    counter::Counter,
    entry::{Entry, Jump, JumpCause, Rise, timestamp},
    mark::Mark,
    state::state,
    timeline::HOUR,
};

/// A host that boots at its last saved time shows a gap no longer than this, in milliseconds.
const LONGEST_FALSE_GAP: i64 = 2 * HOUR;

#[derive(Debug, Clone)]
pub(super) struct Book {
    pub counter: Counter,
    /// The believed reading. After the counter has fallen back, this stays above the meter's
    /// reading until the counter catches up.
    pub believed: f64,
    pub total: f64,
    /// The sum of all jumps.
    jumped: f64,
    /// The time and the reading at which the last entry ended.
    pub entered_at: Option<i64>,
    entered: f64,
    /// The sum of the jumps since then, if there have been readings with no believed time.
    undated_jumps: Option<f64>,
}

state!(Book: counter, believed, total, jumped, entered_at, entered, undated_jumps);

impl Book {
    pub fn new(counter: Counter) -> Self {
        let (believed, total, jumped, entered) = (0.0, 0.0, 0.0, 0.0);
        Self { counter, believed, total, jumped, entered_at: None, entered, undated_jumps: None }
    }

    pub fn open(&mut self, first: &Mark, entries: &mut Vec<Entry>) {
        let reading = first.value;
        (self.believed, self.total, self.entered) = (reading, reading, reading);
        self.entered_at = first.time;
        let opening = |time| Entry::Opening { counter: self.counter.clone(), time, reading };
        entries.extend(first.time.map(timestamp).map(opening));
    }

    /// Books the energy between two believed readings. Only the part above
    /// [`believed`](Self::believed) is new energy.
    pub fn rise(&mut self, from: &Mark, to: &Mark, bounds: &Bounds, entries: &mut Vec<Entry>) {
        if to.value > self.believed {
            self.believed = to.value;
            self.total = self.total.max(self.believed - self.jumped);
        }
        let Some(end) = to.time else {
            self.undated_jumps.get_or_insert(0.0);
            return;
        };
        let is_undated = self.undated_jumps.is_some();
        let is_clock_suspect = is_undated || to.restarts != from.restarts;
        let energy = self.believed - self.undated_jumps.unwrap_or(0.0) - self.entered;
        // After a restart, far more energy than the time explains shows that the clock is behind.
        let explains_energy = |length: i64| {
            let most = bounds.highest_rate(from, to) * length as f64 / HOUR as f64;
            !is_clock_suspect || length > LONGEST_FALSE_GAP || energy <= most + bounds.jitter(from)
        };
        let start = self.entered_at.filter(|start| *start <= end && explains_energy(end - start));
        self.enter(start, end, is_undated || start.is_none() || !to.joins(from), entries);
    }

    /// Moves the believed reading to `to`, and books nothing.
    pub fn jump(&mut self, time: Option<i64>, to: f64, cause: JumpCause, entries: &mut Vec<Entry>) {
        let from = self.believed;
        match time {
            None => *self.undated_jumps.get_or_insert(0.0) += to - from,
            Some(time) => {
                if self.undated_jumps.is_some() {
                    self.enter(None, time, true, entries);
                }
                let jump = Jump::new(self.counter.clone(), timestamp(time), from, to, cause);
                entries.extend((to != from).then_some(Entry::Jump(jump)));
                (self.entered_at, self.entered) = (Some(time), to);
            }
        }
        self.believed = to;
        self.jumped += to - from;
    }

    /// The entries that wait for a believed time, as if they were made at the last such time.
    pub fn undated(&self, entries: &mut Vec<Entry>) {
        if let Some(time) = self.entered_at.filter(|_| self.undated_jumps.is_some()) {
            self.clone().enter(None, time, true, entries);
        }
    }

    /// Makes the entries that lead to the believed reading. A `start` of `None` is unknown.
    fn enter(&mut self, start: Option<i64>, end: i64, is_gap: bool, entries: &mut Vec<Entry>) {
        let jumped = self.undated_jumps.take().unwrap_or(0.0);
        let (from, to) = (self.entered, (self.believed - jumped).max(self.entered));
        let (start, time) = (start.map_or(Timestamp::MIN, timestamp), timestamp(end));
        let counter = self.counter.clone();
        entries.push(Entry::Rise(Rise { counter, start, end: time, from, to, is_gap }));
        if jumped != 0.0 {
            let jump = Jump::new(self.counter.clone(), time, to, self.believed, JumpCause::Unknown);
            entries.push(Entry::Jump(jump));
        }
        (self.entered_at, self.entered) = (Some(end), self.believed);
    }
}
