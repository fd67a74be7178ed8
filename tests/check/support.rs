//! Simulated meters to check, and short forms of a report.

use std::time::Duration;

use wattbus::{
    AnyMeter, AnyModel, Registry, Snapshot,
    check::{self, Observations, Report},
    sim::{Handle, Load, Simulator},
};

pub struct Bench {
    pub device: Handle,
    pub meter: AnyMeter,
}

impl Bench {
    pub async fn of(model: impl Into<AnyModel>) -> Self {
        let (simulator, model) = (Simulator::new(), model.into());
        let device = simulator.add_any_model(1, &model);
        let meter = model.connect(simulator.connect().await.unwrap().unit(1)).await.unwrap();
        Self { device, meter }
    }

    /// Whether the meter gives the voltage, current and active power of all three phases.
    pub async fn has_three_phases(&self) -> bool {
        let Snapshot { voltage, current, active_power, .. } = self.meter.snapshot().await.unwrap();
        voltage.b.is_some() && current.b.is_some() && active_power.b.is_some()
    }

    pub async fn observe(&self, load: Load, period: Duration) -> Observations {
        self.device.set_load(load);
        // For meters that report by intervals.
        tokio::time::sleep(Duration::from_secs(2)).await;
        let outcome = check::observe(&self.meter, period).await;
        outcome.unwrap_or_else(|error| panic!("{:?}: {error}", self.meter))
    }

    /// Without the clock, which runs ahead of this machine's while tokio's is paused.
    pub async fn check(&self, load: Load) -> Report {
        let mut seen = self.observe(load, Duration::ZERO).await;
        seen.clock = None;
        check::judge(&seen)
    }
}

/// Runs a test on each model, and goes on after a failure so that all are seen. `MODELS`, a list
/// with commas, limits it to some.
pub async fn on_every_model<F>(test: impl Fn(AnyModel, Bench) -> F)
where
    F: Future<Output = ()> + Send + 'static,
{
    let mut failed = Vec::new();
    let only = std::env::var("MODELS").unwrap_or_default();
    let is_chosen =
        |model: &&AnyModel| only.is_empty() || only.split(',').any(|it| it == model.name());
    for model in Registry::new().models().iter().filter(is_chosen) {
        let outcome = tokio::spawn(test(model.clone(), Bench::of(model.clone()).await)).await;
        failed.extend(outcome.err().map(|_| model.name()));
    }
    assert!(failed.is_empty(), "{failed:?}");
}

/// The default load through faults such as `reversed-current:a shifted-currents`.
pub fn miswired(faults: &str) -> Load {
    faults
        .split_whitespace()
        .map(|fault| fault.parse().unwrap())
        .fold(Load::default(), Load::miswired)
}

/// As in `swapped-phases reversed-current:b`.
pub fn kinds(report: &Report) -> String {
    let kind = |finding: &check::Finding| match finding.phase {
        Some(phase) => format!("{}:{phase}", finding.kind),
        None => finding.kind.to_string(),
    };
    report.findings.iter().map(kind).collect::<Vec<_>>().join(" ")
}

pub fn has_note(report: &Report, text: &str) -> bool {
    report.notes.iter().any(|note| note.contains(text))
}
