//! What is known of one quarter hour of one meter.

use jiff::Timestamp;

use crate::{
    energy::{Counter, Period},
    units::WattHours,
};

/// A quarter hour in milliseconds.
pub(super) const QUARTER: i64 = 900_000;

/// A meter's active energy in one quarter hour. A quarter hour inside a gap is left out.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Quarter {
    /// When it begins.
    pub start: Timestamp,
    /// Whether readings cover all of it.
    pub is_covered: bool,
    /// Whether a counter jumped in it, so that some energy is unknown.
    pub has_jump: bool,
    /// Energy drawn from the supply.
    pub import: Flow,
    /// Energy fed back.
    pub export: Flow,
}

/// The energy of one direction in a [`Quarter`].
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Flow {
    /// Energy that is known to belong to this quarter hour.
    pub energy: Option<WattHours>,
    /// The energy of a gap that ended in this quarter hour, and the earlier time at which the gap
    /// began. [`Timestamp::MIN`] stands for an unknown time.
    pub unplaced: Option<(WattHours, Timestamp)>,
}

impl Quarter {
    /// A quarter hour of which nothing is known yet.
    pub fn new(start: Timestamp) -> Self {
        let (import, export) = Default::default();
        Self { start, is_covered: false, has_jump: false, import, export }
    }

    /// A fully covered quarter hour with this import.
    pub fn imported(start: Timestamp, energy: WattHours) -> Self {
        let import = Flow { energy: Some(energy), unplaced: None };
        Self { is_covered: true, import, ..Self::new(start) }
    }

    /// Whether the counter's reading is known at the time between two adjacent quarter hours.
    /// It is unknown if that time lies in a gap.
    pub(super) fn is_read_between(before: Option<&Self>, after: Option<&Self>) -> bool {
        if after.is_some_and(|after| after.import.unplaced.or(after.export.unplaced).is_some()) {
            return false;
        }
        let has_energy =
            |quarter: &&Self| quarter.import.energy.or(quarter.export.energy).is_some();
        match (before.filter(has_energy), after.filter(has_energy)) {
            (Some(quarter), _) | (_, Some(quarter)) if quarter.is_covered => true,
            // A gap across this time would have ended in `after`, as unplaced energy or a jump.
            (Some(_), Some(after)) => !after.has_jump,
            _ => false,
        }
    }
}

/// For a period of a [`Periods`](crate::energy::Periods) whose length is 15 minutes.
impl From<&Period> for Quarter {
    fn from(period: &Period) -> Self {
        let counters = [Counter::ActiveImport, Counter::ActiveExport];
        let tallies = counters.each_ref().map(|counter| period.tally(counter));
        let [import, export] = tallies.map(|tally| Flow {
            energy: tally.energy.map(WattHours),
            unplaced: tally
                .unplaced
                .map(|it| (WattHours(it), tally.gap_start.unwrap_or(Timestamp::MIN))),
        });
        let covered = tallies[usize::from(import == Flow::default())].covered;
        Self {
            start: period.start,
            is_covered: covered.as_millis() >= QUARTER as u128,
            has_jump: period.jumps.iter().any(|jump| counters.contains(&jump.counter)),
            import,
            export,
        }
    }
}
