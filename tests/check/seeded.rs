//! Seeded loads on every model. `LOADS` sets how many, for the rates in docs/check.md.

use fastrand::Rng;
use wattbus::{
    Registry, Snapshot,
    check::{FindingKind, Phase, Report},
    sim::{Load, WiringFault, WiringFault::*},
    units::*,
};

use crate::support::*;

pub fn loads(default: u64) -> u64 {
    std::env::var("LOADS").map_or(default, |count| count.parse().unwrap())
}

/// Lags from 0.9 leading to 0.8 lagging, up to 20° apart. Currents up to 2 to 1, with up to 40 % THD.
pub fn seeded(seed: u64) -> Load {
    let mut rng = Rng::with_seed(seed);
    let mut between = |least: f64, most: f64| least + rng.f64() * (most - least);
    let (lag, current) = (between(-25.8, 36.8), between(25.0, 100.0));
    let mut load = Load::default();
    load.frequency = Hertz(if seed % 3 == 0 { 60.0 } else { 50.0 });
    load.voltage = load.voltage.map(|_| Volts(between(222.0, 238.0)));
    load.current = load.current.map(|_| Amperes(current * between(0.67, 1.33)));
    load.lag = load.lag.map(|_| Degrees((lag + between(-10.0, 10.0)).clamp(-25.8, 36.8)));
    load.distortion = Some(Percent(between(0.0, 40.0)));
    load
}

/// The 47 wrong ways to permute and reverse three CTs, with each input's phase and direction.
fn wrong_wirings() -> Vec<(Vec<WiringFault>, [usize; 3], [bool; 3])> {
    let [a, b, c] = Phase::ALL;
    let orders = [
        (vec![], [0, 1, 2]),
        (vec![SwappedCurrents(a, b)], [1, 0, 2]),
        (vec![SwappedCurrents(b, c)], [0, 2, 1]),
        (vec![SwappedCurrents(a, c)], [2, 1, 0]),
        (vec![ShiftedCurrents], [1, 2, 0]),
        (vec![ShiftedCurrents; 2], [2, 0, 1]),
    ];
    let mut wirings = Vec::new();
    for (faults, source) in orders {
        for bits in 0..8 {
            let reversed = [0, 1, 2].map(|input| bits >> input & 1 == 1);
            let turned = Phase::ALL.into_iter().filter(|phase| reversed[*phase as usize]);
            wirings.push((
                faults.iter().copied().chain(turned.map(ReversedCurrent)).collect(),
                source,
                reversed,
            ));
        }
    }
    wirings.split_off(1)
}

/// Whether a correctly wired load or generator would read the same. The lags are calculated here,
/// so this depends on neither the simulator nor the check.
fn looks_correct(load: &Load, source: [usize; 3], reversed: [bool; 3], has_signs: bool) -> bool {
    let lags: [Degrees; 3] = load.lag.into();
    let lags = [0, 1, 2].map(|input| {
        let shift =
            120.0 * (source[input] as f64 - input as f64) + 180.0 * f64::from(reversed[input]);
        (lags[source[input]].0 + shift + 180.0).rem_euclid(360.0) - 180.0
    });
    let mean = lags.iter().sum::<f64>() / 3.0;
    let is_even = lags.iter().all(|lag| (lag - mean).abs() <= 20.0);
    let is_load = is_even && (-60.5..=73.0).contains(&mean);
    let is_exporting = is_even && lags.iter().map(|lag| lag.to_radians().cos()).sum::<f64>() < -1.8;
    let is_generator = |least: f64| lags.iter().all(|lag| lag.abs() >= least);
    match has_signs {
        true => is_load || is_exporting || is_generator(140.5),
        // With no Q for each phase, leading, lagging and harmonics look much alike.
        false => {
            is_load
                || is_exporting
                || lags.iter().all(|lag| lag.abs() <= 78.0)
                || is_generator(135.0)
        }
    }
}

fn is_named(report: &Report, source: [usize; 3], reversed: [bool; 3]) -> bool {
    let has = |kind, phase| report.findings.iter().any(|f| f.kind == kind && f.phase == phase);
    has(FindingKind::SwappedPhases, None) == (source != [0, 1, 2])
        && Phase::ALL.map(|phase| has(FindingKind::ReversedCurrent, Some(phase))) == reversed
}

#[tokio::test(start_paused = true)]
async fn no_correct_load_or_generator_has_a_finding() {
    let count = loads(10);
    on_every_model(|model, bench| async move {
        let has_three_phases = bench.has_three_phases().await;
        let first = bench.meter.snapshot().await.unwrap();
        let is_one_phase = first.current.a.is_some() && first.current.b.is_none();
        for seed in 0..count {
            let mut load = seeded(seed);
            let report = bench.check(load).await;
            assert!(report.findings.is_empty(), "{model} {load:?} {report:?}");
            assert!(report.conclusive || !has_three_phases && !is_one_phase, "{model} {report:?}");
            if has_three_phases {
                load.lag = load.lag.map(|lag| lag + Degrees(180.0));
                let report = bench.check(load).await;
                assert!(report.findings.is_empty(), "{model} {load:?} {report:?}");
                assert!(has_note(&report, "generator"), "{model} {load:?} {report:?}");
            }
        }
    })
    .await;
    println!(
        "{} models, {count} loads and generators each: no finding",
        Registry::new().models().len()
    );
}

#[tokio::test(start_paused = true)]
async fn every_wrong_wiring_is_noticed_unless_it_looks_correct() {
    assert_eq!(wrong_wirings().len(), 47);
    on_every_model(|model, bench| async move {
        let Snapshot { reactive_power, .. } = bench.meter.snapshot().await.unwrap();
        if !bench.has_three_phases().await {
            return;
        }
        let [mut all, mut noticed, mut named, mut noted, mut simple, mut simple_named] = [0; 6];
        for (index, (faults, source, reversed)) in (0..).zip(&wrong_wirings()) {
            for seed in 0..loads(1) {
                let load = seeded(1000 * index + seed);
                let report = bench.check(faults.iter().copied().fold(load, Load::miswired)).await;
                let is_noticed = !report.findings.is_empty();
                assert!(
                    is_noticed
                        || looks_correct(&load, *source, *reversed, reactive_power.a.is_some()),
                    "{model} {faults:?} {load:?} {report:?}"
                );
                assert!(!kinds(&report).contains("inconsistent"), "{model} {faults:?} {report:?}");
                let is_named = is_named(&report, *source, *reversed);
                all += 1;
                noticed += u32::from(is_noticed);
                named += u32::from(is_named);
                noted += u32::from(!is_noticed && !report.notes.is_empty());
                // One or two reversed, or two exchanged.
                let is_swap = matches!(faults[..], [SwappedCurrents(..)]);
                if is_swap || *source == [0, 1, 2] && faults.len() < 3 {
                    assert!(is_noticed, "{model} {faults:?} {load:?}");
                    simple += 1;
                    simple_named += u32::from(is_named);
                }
            }
        }
        println!(
            "{model}: of {all}, {noticed} noticed, {noted} more with a note, {named} named exactly; \
             of {simple} simple ones, {simple_named} named exactly"
        );
        assert!(noticed * 100 >= all * 85, "{model}: {noticed} of {all}");
    }).await;
}
