//! The input of a check.

use jiff::{Timestamp, civil::DateTime};

use crate::{
    Snapshot,
    map::Phases,
    units::{Amperes, Degrees},
};

/// What was read from one meter, by [`observe`](super::observe) or by you, and what you know of
/// its site.
///
/// ```
/// use wattbus::check::{self, Observations};
/// use wattbus::sim::{Load, Simulator};
///
/// # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() -> wattbus::Result<()> {
/// # let (simulator, model) = (Simulator::new(), wattbus::Model::AcuvimII);
/// # simulator.add_model(1, model).set_load(Load::home().with_solar(wattbus::units::Watts(6000.0)));
/// # let meter = model.connect(simulator.connect().await?.unit(1)).await?;
/// let mut seen = Observations::new([meter.snapshot().await?]); // all three phases export
/// assert!(check::judge(&seen).findings.is_empty());
///
/// seen.generates = Some(false);
/// assert_eq!(check::judge(&seen).findings.len(), 3);
/// # Ok(()) }
/// ```
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct Observations {
    /// Oldest first. The energy counters are judged if they span half a minute or more.
    pub snapshots: Vec<Snapshot>,
    /// The phase angles, at about the time of the last snapshot.
    pub angles: Option<Angles>,
    /// The meter's clock.
    pub clock: Option<ClockReading>,
    /// What could not be read, and why. Each entry becomes a note.
    pub unread: Vec<String>,
    /// Whether anything behind the meter feeds power back, such as solar panels or a battery.
    ///
    /// With `false`, a phase that exports is a finding. With `true`, export alone never is. With
    /// `None`, the readings decide.
    pub generates: Option<bool>,
    /// The highest current that each phase has carried before, if you keep a history. A phase that
    /// has carried current is not reported as missing.
    pub highest_current: Phases<Option<Amperes>>,
}

impl Observations {
    /// Observations that have only these snapshots.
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
    /// The time that the meter showed, in its own time zone.
    pub shown: DateTime,
    /// The true time at that moment.
    pub time: Timestamp,
}
