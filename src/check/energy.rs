//! Compares the energy counters with the power over the same time.

use super::{
    measured::{Measured, number, step},
    physics::inconsistent,
    verdict::Verdict,
    words::amount,
};
use crate::Snapshot;

/// The seconds that the snapshots must span.
const SHORTEST: f64 = 30.0;
/// How many seconds a meter's counters may lag behind its power readings.
const DELAY: f64 = 5.0;
/// If snapshots are more than this many seconds apart, they miss much of what the load does.
const LONG_PAUSE: f64 = 15.0;
/// How many seconds a correct counter may stay unchanged under load.
const LONGEST_STEP: f64 = 60.0;

/// What a counter should have risen by.
struct Bounds {
    least: f64,
    most: f64,
}

pub(super) fn judge(snapshots: &[Snapshot], series: &[Measured]) -> Verdict {
    let pause = |pair: &[Snapshot]| pair[1].time.duration_since(pair[0].time).as_secs_f64();
    let pauses: Vec<f64> = snapshots.windows(2).map(pause).collect();
    let seconds: f64 = pauses.iter().sum();
    // Accept a slightly shorter time, since the first reply may have been delayed more than the
    // last.
    if seconds < SHORTEST - 2.0 || pauses.iter().any(|pause| *pause < 0.0) {
        return Verdict::default();
    }
    let counter = |get: fn(&Snapshot) -> Option<f64>| snapshots.iter().map(get).collect();
    let import: Option<Vec<f64>> = counter(|snapshot| number(snapshot.energy.active_import));
    let export = counter(|snapshot| number(snapshot.energy.active_export));
    let reactive = [
        counter(|snapshot| number(snapshot.energy.reactive_import)),
        counter(|snapshot| number(snapshot.energy.reactive_export)),
    ];
    let apparent = counter(|snapshot| number(snapshot.energy.apparent));
    let span = Span { series, pauses, seconds };

    let active = |measured: &Measured| measured.total.active;
    let imports = |measured: &Measured| {
        let flows =
            measured.powers.iter().map(|powers| powers.active).chain([measured.total.active]);
        flows.flatten().all(|active| active >= 0.0)
    };
    // While a phase exports, meters differ in which counters get its reactive and apparent energy.
    let only_imports = series.iter().all(imports);
    let verdict = match (import, export) {
        (Some(import), Some(export)) => {
            span.compare("Wh", &[(import, 1.0), (export, -1.0)], &active, &active)
        }
        (Some(import), None) if only_imports => {
            span.compare("Wh", &[(import, 1.0)], &active, &active)
        }
        _ => Verdict::undecided("cannot tell the energy: the meter has no counter for this flow"),
    };
    if !only_imports || !verdict.findings.is_empty() {
        return verdict;
    }
    // A counter that a variant lacks may read 0.
    let is_kept = |counts: &Vec<f64>| counts.iter().any(|count| *count > 0.0);
    let ceiling = |measured: &Measured| {
        let products = (0..3).filter_map(|input| measured.product(input)).sum::<f64>();
        Some(products.max(measured.total.apparent?))
    };
    let mut others = Vec::new();
    if let [Some(import), Some(export)] = reactive {
        // Q may hold harmonics that the counters leave out.
        let least =
            |measured: &Measured| Some(measured.total.reactive?.abs() - 0.3 * ceiling(measured)?);
        let counters = [(import, 1.0), (export, 1.0)];
        others.extend(
            is_kept(&counters[0].0).then(|| span.compare("varh", &counters, &least, &ceiling)),
        );
    }
    if let Some(apparent) = apparent.filter(is_kept) {
        others.push(span.compare("VAh", &[(apparent, 1.0)], &active, &ceiling));
    }
    others.into_iter().find(|other| !other.findings.is_empty()).unwrap_or(verdict)
}

type Power<'a> = &'a dyn Fn(&Measured) -> Option<f64>;

struct Span<'a> {
    series: &'a [Measured],
    pauses: Vec<f64>,
    seconds: f64,
}

impl Span<'_> {
    /// Each counter has a sign. The signed sum must rise at a rate that lies between two powers.
    fn compare(
        &self,
        unit: &str,
        counters: &[(Vec<f64>, f64)],
        least: Power<'_>,
        most: Power<'_>,
    ) -> Verdict {
        let (Some(low), Some(high)) = (self.integral(least), self.integral(most)) else {
            return Verdict::undecided("cannot tell the energy: the power is missing at times");
        };
        let falls =
            |(counts, _): &(Vec<f64>, f64)| counts.windows(2).filter(|c| c[1] < c[0]).count();
        let seconds = self.seconds.round();
        match counters.iter().map(falls).max() {
            Some(1) => return Verdict::undecided("cannot tell the energy: a counter was set back"),
            Some(falls @ 2..) => {
                let evidence = format!("a counter of {unit} fell {falls} times in {seconds} s");
                return Verdict::of([inconsistent(None, &evidence)]);
            }
            _ => {}
        }
        let rise =
            |(counts, sign): &(Vec<f64>, f64)| Some(sign * (counts.last()? - counts.first()?));
        let counted: f64 = counters.iter().filter_map(rise).sum();
        let size = low.least.abs().max(high.most.abs());
        let resolution = self.resolution(counters, size);
        let share = if self.pauses.iter().any(|pause| *pause > LONG_PAUSE) { 0.5 } else { 0.1 };
        let coarse = self.series.first().map_or(0.0, |measured| measured.steps.power);
        let slack =
            size * (share + DELAY / self.seconds) + resolution + coarse * self.seconds / 3600.0;
        let expected = counted.clamp(low.least.min(high.most), high.most);
        if (counted - expected).abs() > slack {
            let (counted, expected) = (amount(counted, unit), amount(expected, unit));
            let evidence = format!(
                "in {seconds} s the counters moved by {counted} but the power comes to {expected}"
            );
            return Verdict::of([inconsistent(None, &evidence)]);
        }
        if slack >= size / 2.0 {
            let (size, resolution) = (amount(size, unit), amount(resolution, unit));
            return Verdict::undecided(format!(
                "cannot tell the energy: {size} is too little for counters in steps of up to \
                 {resolution}; check for longer"
            ));
        }
        Verdict::passed()
    }

    /// How far the counters may be behind, when the power adds up to the energy `size`.
    fn resolution(&self, counters: &[(Vec<f64>, f64)], size: f64) -> f64 {
        let counts = || counters.iter().flat_map(|(counts, _)| counts.iter().copied());
        let largest = counts().fold(0.0, f64::max);
        let common = step(counts().map(Some)).unwrap_or(f64::MAX);
        let shown = |(counts, _): &(Vec<f64>, f64)| {
            let moves =
                || counts.windows(2).map(|pair| pair[1] - pair[0]).filter(|rise| *rise > 0.0);
            // If a counter mostly stands still, its smallest rise is its resolution or update step.
            let is_stepwise = 2 * moves().count() < self.pauses.len();
            moves().reduce(f64::min).map(|least| if is_stepwise { least } else { common })
        };
        // A counter that never moved has one value, and that shows no resolution: assume up to 1 kWh.
        let unseen = if common < largest { common } else { common.min(1000.0) };
        let unseen = unseen.max(size * LONGEST_STEP / self.seconds);
        let steps = counters.iter().filter_map(shown).reduce(|sum, step| sum + step);
        steps.unwrap_or(unseen).max(largest * f64::from(f32::EPSILON))
    }

    /// The energy in watt-hours, if the power between two snapshots stayed between their two
    /// values.
    fn integral(&self, power: Power<'_>) -> Option<Bounds> {
        let mut sum = Bounds { least: 0.0, most: 0.0 };
        for (pair, pause) in self.series.windows(2).zip(&self.pauses) {
            let (before, after) = (power(&pair[0])?, power(&pair[1])?);
            sum.least += before.min(after) * pause / 3600.0;
            sum.most += before.max(after) * pause / 3600.0;
        }
        Some(sum).filter(|sum| sum.least.is_finite() && sum.most.is_finite())
    }
}
