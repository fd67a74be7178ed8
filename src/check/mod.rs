//! Checks a meter's wiring, scales and clock from its readings.
//!
//! Three-phase readings are redundant, so a reversed current transformer (CT) or a wrong scale
//! shows in them. [`observe`] reads a meter, and [`judge`] reports the faults.
//!
//! ```
//! use std::time::Duration;
//! use wattbus::check::{self, FindingKind, Phase};
//! use wattbus::sim::{Load, Simulator, WiringFault};
//!
//! # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() -> wattbus::Result<()> {
//! let (simulator, model) = (Simulator::new(), wattbus::Model::AcuvimII);
//! let load = Load::default().miswired(WiringFault::ReversedCurrent(Phase::B));
//! simulator.add_model(1, model).set_load(load);
//! let meter = model.connect(simulator.connect().await?.unit(1)).await?;
//!
//! let report = check::judge(&check::observe(&meter, Duration::ZERO).await?);
//! assert_eq!(report.findings[0].kind, FindingKind::ReversedCurrent);
//! assert_eq!(report.findings[0].phase, Some(Phase::B));
//! # Ok(()) }
//! ```

mod advice;
mod clock;
mod energy;
mod evidence;
mod explanation;
mod inputs;
mod lags;
mod measured;
mod observations;
mod observe;
mod phase;
mod phasors;
mod physics;
mod report;
mod totals;
mod verdict;
mod wiring;
mod words;

use measured::Measured;
pub use observations::{Angles, ClockReading, Observations};
pub use observe::{LONGEST_PERIOD, observe, observe_recorded};
pub use phase::Phase;
pub use phasors::{Phasors, phasors};
pub use report::{Finding, FindingKind, Report};
use verdict::Verdict;

/// Judges what was read from one meter. It uses no bus and no clock.
///
/// A fault is a finding only if the readings single it out. Where a correctly wired site could give
/// the same readings, the report has a note that says which test decides.
///
/// A fault must show in three quarters of the snapshots that can be judged, because a load that
/// changes during a read makes the values of that snapshot disagree.
#[doc = example!(any AcuvimII:
    "let seen = wattbus::check::Observations::new([meter.snapshot().await?]);"
    "assert!(wattbus::check::judge(&seen).findings.is_empty());"
)]
pub fn judge(observations: &Observations) -> Report {
    let series = Measured::all(&observations.snapshots);
    let over_all = |rule: &dyn Fn(&Measured) -> Verdict| Verdict::lasting(series.iter().map(rule));
    let if_consistent = |rule: &dyn Fn(&Measured) -> Verdict| {
        over_all(&|measured| match physics::disagrees(measured) {
            true => Verdict::undecided("cannot tell the wiring from numbers that disagree"),
            false => rule(measured),
        })
    };
    let wiring = if_consistent(&|measured| wiring::judge(measured, observations));
    let mut report = Report::new(wiring.is_conclusive);
    report.add(if_consistent(&inputs::voltages));
    let highest = inputs::highest_currents(observations, &series);
    report.add(if_consistent(&|measured| inputs::currents(measured, highest)));
    report.add(wiring);
    report.add(over_all(&physics::powers));
    report.add(over_all(&physics::line_voltages));
    report.add(over_all(&physics::frequency));
    report.add(energy::judge(&observations.snapshots, &series));
    if let Some(reading) = observations.clock {
        report.add(clock::judge(reading));
    }
    report.notes.extend(observations.unread.iter().cloned());
    report
}
