//! What one counter adds up to in one period.

use std::time::Duration;

use jiff::Timestamp;

use super::entry::{Entry, Rise, timestamp};

/// One counter over one period. What is unknown is `None`, never 0.
///
/// `closing` − `opening` = `energy` + `unplaced` + the sizes of the period's jumps.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Tally {
    /// The energy that was used in the period.
    pub energy: Option<f64>,
    /// The energy of a gap that began before the period and ended in it.
    pub unplaced: Option<f64>,
    /// When that gap began. See [`Rise::start`].
    pub gap_start: Option<Timestamp>,
    /// The believed reading at the period's start, or the last one before a gap there.
    pub opening: Option<f64>,
    /// The same at the period's end.
    pub closing: Option<f64>,
    /// How much of the period lies between believed readings with no gap or jump between them.
    pub covered: Duration,
}

impl Tally {
    /// Adds a later part of the period that begins at `start`.
    ///
    /// Unplaced energy becomes energy if this period holds the whole of its gap.
    pub fn add(&mut self, part: &Self, start: Timestamp) {
        let sum = |a: Option<f64>, b: Option<f64>| a.zip(b).map(|(a, b)| a + b).or(a).or(b);
        // Energy from before the first known reading leaves the opening unknown.
        if self.closing.or(self.energy).or(self.unplaced).is_none() {
            self.opening = part.opening;
        }
        self.closing = part.closing.or(self.closing);
        self.covered = self.covered.saturating_add(part.covered);
        self.energy = sum(self.energy, part.energy);
        match part.gap_start.filter(|gap_start| *gap_start < start && part.unplaced.is_some()) {
            Some(gap_start) => {
                self.unplaced = sum(self.unplaced, part.unplaced);
                self.gap_start = Some(self.gap_start.map_or(gap_start, |it| it.min(gap_start)));
            }
            None => self.energy = sum(self.energy, part.unplaced),
        }
    }

    /// Shares an entry among periods of this length, which begin at its multiples since 1970.
    /// `take` gets the start of each period, and the part to [`add`](Self::add) to it.
    pub fn split(entry: &Entry, length: Duration, take: &mut dyn FnMut(Timestamp, &Self)) {
        let length = length_of(length);
        let between = |from, to| Self { opening: Some(from), closing: Some(to), ..Self::default() };
        let (time, part) = match entry {
            Entry::FalseReading { .. } => return,
            Entry::Opening { time, reading, .. } => (*time, between(*reading, *reading)),
            Entry::Jump(jump) => (jump.time, between(jump.from, jump.to)),
            Entry::Rise(rise) if rise.is_gap || rise.start >= rise.end => {
                let (unplaced, gap_start) = (Some(rise.energy()), Some(rise.start));
                (rise.end, Self { unplaced, gap_start, ..between(rise.from, rise.to) })
            }
            Entry::Rise(rise) => return Self::spread(rise, length, take),
        };
        take(timestamp(floor(time.as_millisecond(), length)), &part);
    }

    fn spread(rise: &Rise, length: i64, take: &mut dyn FnMut(Timestamp, &Self)) {
        let (first, last) = (rise.start.as_millisecond(), rise.end.as_millisecond());
        let reading = |time: i64| match time == last {
            true => rise.to,
            false => rise.from + rise.energy() * (time - first) as f64 / (last - first) as f64,
        };
        let mut start = floor(first, length);
        loop {
            let (from, to) = (start.max(first), (start + length).min(last));
            let (opening, closing) = (reading(from), reading(to));
            let part = Self {
                energy: Some(closing - opening),
                opening: Some(opening),
                closing: Some(closing),
                covered: Duration::from_millis((to - from).unsigned_abs()),
                ..Self::default()
            };
            take(timestamp(start), &part);
            start += length;
            if start >= last {
                return;
            }
        }
    }
}

/// A period's length in milliseconds, from one to about 30 years.
pub(super) fn length_of(length: Duration) -> i64 {
    length.as_millis().clamp(1, 1_000_000_000_000) as i64
}

/// The last multiple of `length` at or before `time`.
pub(super) fn floor(time: i64, length: i64) -> i64 {
    time - time.rem_euclid(length)
}
