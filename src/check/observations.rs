//! What a check goes by.

use jiff::{Timestamp, civil::DateTime};

use crate::{Snapshot, map::Phases, units::Degrees};

/// What was read from one meter, by [`observe`](super::observe) or by you.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct Observations {
    /// Oldest first. The energy counters are judged if they span half a minute or more.
    pub snapshots: Vec<Snapshot>,
    /// The phase angles, at about the time of the last snapshot.
    pub angles: Option<Angles>,
    /// The meter's clock.
    pub clock: Option<ClockReading>,
    /// What the meter has and did not give, and why. Each becomes a note.
    pub unread: Vec<String>,
}

impl Observations {
    /// Snapshots alone.
    pub fn new(snapshots: impl IntoIterator<Item = Snapshot>) -> Self {
        Self { snapshots: snapshots.into_iter().collect(), ..Self::default() }
    }
}

/// How far each voltage and current leads one reference, which may be any.
///
/// With the usual rotation and voltage a at 0°, voltage b is at -120°.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Angles {
    /// Of the voltages from phase to neutral, or to the star point if there is no neutral.
    pub voltage: Phases<Option<Degrees>>,
    /// Of the currents.
    pub current: Phases<Option<Degrees>>,
}

/// A meter's clock beside the true time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ClockReading {
    /// What it showed, in whatever zone it keeps.
    pub shown: DateTime,
    /// When that was.
    pub time: Timestamp,
}
