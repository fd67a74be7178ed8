//! Seeded homes and small sites. `HOMES` sets how many of each kind, for the rates in docs/check.md.

use fastrand::Rng;
use wattbus::{
    Registry, Snapshot,
    check::{self, Observations, Phase, Report},
    sim::{Load, WiringFault::*},
    units::*,
};

use crate::{seeded::seeded, support::*};

fn count() -> u64 {
    std::env::var("HOMES").map_or(100, |count| count.parse().unwrap())
}

fn between(rng: &mut Rng, least: f64, most: f64) -> f64 {
    least + rng.f64() * (most - least)
}

fn any_phase(rng: &mut Rng) -> Phase {
    Phase::ALL[rng.usize(..3)]
}

/// Standby of 0.5 to 3 A that leads by 10° to 85°. On each phase, a fridge runs a third of the time,
/// and a heating appliance a tenth of the time.
fn lived_in(rng: &mut Rng, mut load: Load, phases: &[Phase], appliance: f64) -> Load {
    for &phase in phases {
        let (current, lag) = (between(rng, 0.5, 3.0), between(rng, -85.0, -10.0));
        load = load.with_standby(phase, Amperes(current), Degrees(lag));
        if rng.f64() < 0.33 {
            let (watts, vars) = (between(rng, 50.0, 150.0), between(rng, 30.0, 120.0));
            load = load.with_appliance(phase, Watts(watts), Vars(vars));
        }
        if rng.f64() < 0.1 {
            load = load.with_appliance(phase, Watts(between(rng, 500.0, appliance)), Vars(0.0));
        }
    }
    load
}

fn home(rng: &mut Rng) -> Load {
    lived_in(rng, Load::home(), &Phase::ALL, 3000.0)
}

fn split_phase_home(rng: &mut Rng) -> Load {
    lived_in(rng, Load::split_phase_home(), &[Phase::A, Phase::B], 1500.0)
}

/// Small outputs are commoner than large ones.
fn sunshine(rng: &mut Rng, most: f64) -> Watts {
    Watts(most * rng.f64().powi(2))
}

fn with_car(rng: &mut Rng, phases: usize, most: f64) -> Load {
    let first = rng.usize(..3);
    let on: Vec<_> = (first..first + phases).map(|phase| Phase::ALL[phase % 3]).collect();
    home(rng).with_car(&on, Amperes(between(rng, 6.0, most)))
}

type Kind = (&'static str, fn(&mut Rng) -> Load);

const KINDS: [Kind; 9] = [
    ("standby", home),
    ("one-phase solar", |rng| home(rng).with_solar_on(any_phase(rng), sunshine(rng, 4600.0))),
    ("three-phase solar", |rng| home(rng).with_solar(sunshine(rng, 12_000.0))),
    ("three-phase battery", |rng| home(rng).with_battery()),
    ("one-phase battery", |rng| home(rng).with_battery_on(any_phase(rng))),
    ("car on one phase", |rng| with_car(rng, 1, 32.0)),
    ("car on two phases", |rng| with_car(rng, 2, 16.0)),
    ("split phase", split_phase_home),
    ("split phase with solar", |rng| split_phase_home(rng).with_solar(sunshine(rng, 8000.0))),
];

/// These can read exactly as a consuming site with one reversed CT does.
const SOLAR_AND_CAR: [Kind; 2] = [
    ("solar and a car on one phase", |rng| with_car(rng, 1, 32.0).with_solar(sunshine(rng, 12e3))),
    ("solar and a car on two phases", |rng| with_car(rng, 2, 16.0).with_solar(sunshine(rng, 12e3))),
];

/// A meter with floats, with or without the Q of each phase.
struct Observer {
    bench: Bench,
    has_q: bool,
}

impl Observer {
    async fn both() -> [Self; 2] {
        let model = Registry::new().get("eastron-sdm630").unwrap();
        let of = async |has_q| Self { bench: Bench::of(model.clone()).await, has_q };
        [of(true).await, of(false).await]
    }

    async fn check(&self, load: Load, generates: Option<bool>) -> Report {
        self.bench.device.set_load(load);
        let mut snapshot: Snapshot = self.bench.meter.snapshot().await.unwrap();
        if !self.has_q {
            (snapshot.reactive_power, snapshot.reactive_power_total) = Default::default();
        }
        let mut seen = Observations::new([snapshot]);
        seen.generates = generates;
        check::judge(&seen)
    }

    /// Counts the homes with a finding, and requires that none has one with `generates` stated.
    async fn false_alarms(&self, (name, make): Kind) -> u64 {
        let mut alarms = 0;
        for seed in 0..count() {
            let load = make(&mut Rng::with_seed(seed));
            alarms += u64::from(!self.check(load, None).await.findings.is_empty());
            assert_eq!(self.check(load, Some(true)).await.findings, [], "{name}: {load:?}");
        }
        println!("{name}, Q {}: a finding in {alarms} of {}", self.has_q, count());
        alarms
    }
}

#[tokio::test(start_paused = true)]
async fn ninety_nine_in_a_hundred_correct_homes_have_no_finding() {
    for observer in Observer::both().await {
        let mut alarms = 0;
        for kind in KINDS {
            alarms += observer.false_alarms(kind).await;
        }
        assert!(100 * alarms <= count() * KINDS.len() as u64, "{alarms}");
        for kind in SOLAR_AND_CAR {
            observer.false_alarms(kind).await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_home_that_only_consumes_gets_no_finding_and_no_unusual_note() {
    for observer in Observer::both().await {
        for seed in 0..count() {
            let report = observer.check(home(&mut Rng::with_seed(seed)), Some(false)).await;
            assert!(report.findings.is_empty() && !has_note(&report, "unusual"), "{report:?}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn no_model_has_a_finding_in_the_simulators_homes() {
    on_every_model(|model, bench| async move {
        let home = Load::home();
        for load in [
            home,
            home.with_solar(Watts(600.0)),
            home.with_solar_on(Phase::A, Watts(3000.0)),
            home.with_battery(),
            home.with_car(&[Phase::A, Phase::B], Amperes(16.0)),
            Load::split_phase_home().with_solar(Watts(3000.0)),
        ] {
            // The simulator shows export as 0 W on a meter whose power has no sign.
            let is_unsigned_export = model.name() == "pzem-016" && load.lag.a.0.abs() > 90.0;
            if !is_unsigned_export {
                assert_eq!(bench.check(load).await.findings, [], "{model}: {load:?}");
            }
        }
    })
    .await;
}

#[tokio::test(start_paused = true)]
async fn from_four_amperes_every_reversal_and_exchange_is_a_finding() {
    for observer in Observer::both().await {
        let [mut named, mut all] = [0; 2];
        for seed in 0..count() {
            let (mut rng, mut load) = (Rng::with_seed(seed), seeded(seed));
            let most = [4.5, 8.0, 20.0, 90.0][seed as usize % 4];
            (load.current, load.swing) =
                (load.current.map(|_| Amperes(between(&mut rng, 4.0, most))), 0.0);
            let (one, other) = (Phase::ALL[seed as usize % 3], Phase::ALL[(seed as usize + 1) % 3]);
            for (fault, name) in [
                (ReversedCurrent(one), format!("reversed-current:{one}")),
                (SwappedCurrents(one, other), "swapped-phases".into()),
            ] {
                let report = observer.check(load.miswired(fault), None).await;
                assert_ne!(report.findings, [], "{fault}, Q {}: {load:?}", observer.has_q);
                named += u32::from(kinds(&report) == name);
                all += 1;
            }
        }
        println!("from 4 A, Q {}: {named} of {all} single faults named exactly", observer.has_q);
    }
}

#[tokio::test(start_paused = true)]
async fn a_reversal_in_a_home_is_seldom_given_a_wrong_name() {
    for observer in Observer::both().await {
        let [mut named, mut misnamed, mut noted] = [0; 3];
        for seed in 0..count() {
            let mut rng = Rng::with_seed(seed);
            let (load, phase) = (home(&mut rng), any_phase(&mut rng));
            let report = observer.check(load.miswired(ReversedCurrent(phase)), None).await;
            match kinds(&report) {
                kinds if kinds.is_empty() => noted += u64::from(has_note(&report, "reversed")),
                kinds if kinds == format!("reversed-current:{phase}") => named += 1,
                _ => misnamed += 1,
            }
        }
        let (has_q, all) = (observer.has_q, count());
        println!(
            "reversals, Q {has_q}: of {all}, {named} named, {misnamed} misnamed, {noted} noted"
        );
        assert!(100 * misnamed <= all && 10 * (named + noted) >= 9 * all);
    }
}

#[tokio::test(start_paused = true)]
async fn on_split_phase_a_reversal_under_load_is_a_finding() {
    for observer in Observer::both().await {
        for seed in 0..count() {
            let (mut rng, mut load) = (Rng::with_seed(seed), Load::split_phase_home());
            for phase in [Phase::A, Phase::B] {
                let (volt_amperes, lag) =
                    (between(&mut rng, 610.0, 5000.0), between(&mut rng, -36.8, 36.8));
                let (sin, cos) = lag.to_radians().sin_cos();
                load = load.with_standby(phase, Amperes(0.0), Degrees(0.0));
                load =
                    load.with_appliance(phase, Watts(volt_amperes * cos), Vars(volt_amperes * sin));
            }
            let report = observer.check(load.miswired(ReversedCurrent(Phase::B)), None).await;
            assert_eq!(kinds(&report), "reversed-current:b", "{load:?}");
        }
    }
}
