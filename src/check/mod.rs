//! Whether a meter's numbers can be believed.
//!
//! Three-phase readings are redundant, so a reversed current transformer (CT) or a wrong scale
//! shows in them. [`observe`] reads a meter, and [`judge`] says what the evidence bears.
//!
//! ```
//! use std::time::Duration;
//! use wattbus::check::{self, FindingKind, Phase};
//! use wattbus::sim::{Load, Simulator, WiringFault};
//!
//! # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() -> wattbus::Result<()> {
//! let (simulator, model) = (Simulator::new(), wattbus::Model::ALL[0]);
//! let load = Load::default().miswired(WiringFault::ReversedCurrent(Phase::B));
//! simulator.add_model(1, model).set_load(load);
//! let meter = model.connect(simulator.connect().await?.unit(1)).await?;
//!
//! let report = check::judge(&check::observe(&meter, Duration::ZERO).await?);
//! assert_eq!(report.findings[0].kind, FindingKind::ReversedCurrent);
//! assert_eq!(report.findings[0].phase, Some(Phase::B));
//! # Ok(()) }
//! ```

mod clock;
mod energy;
mod explanation;
mod inputs;
mod lags;
mod observations;
mod observe;
mod phase;
mod phasors;
mod physics;
mod report;
mod sample;
mod wiring;
mod words;

pub use observations::{Angles, ClockReading, Observations};
pub use observe::{LONGEST_PERIOD, observe, observe_recorded};
pub use phase::Phase;
pub use phasors::{Phasors, phasors};
use report::Verdict;
pub use report::{Finding, FindingKind, Report};
use sample::Sample;

/// Judges what was read from one meter. It touches no bus and no clock.
///
/// A fault must show in three quarters of the snapshots that can tell, since a load that changes
/// while it is read makes one snapshot disagree with itself.
pub fn judge(observations: &Observations) -> Report {
    let samples = Sample::all(&observations.snapshots);
    let over_all = |rule: &dyn Fn(&Sample) -> Verdict| Verdict::lasting(samples.iter().map(rule));
    let if_believed = |rule: &dyn Fn(&Sample) -> Verdict| {
        over_all(&|sample| match physics::spoils_wiring_rules(sample) {
            true => Verdict::untold("cannot tell the wiring from numbers that disagree"),
            false => rule(sample),
        })
    };
    let wiring = if_believed(&|sample| wiring::judge(sample, observations.angles.as_ref()));
    let mut report = Report::new(wiring.is_conclusive);
    report.add(if_believed(&inputs::voltages));
    report.add(if_believed(&inputs::currents));
    report.add(wiring);
    report.add(over_all(&physics::powers));
    report.add(over_all(&physics::line_voltages));
    report.add(over_all(&physics::frequency));
    report.add(energy::judge(&observations.snapshots, &samples));
    if let Some(reading) = observations.clock {
        report.add(clock::judge(reading));
    }
    report.notes.extend(observations.unread.iter().cloned());
    report
}
