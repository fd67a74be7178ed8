//! Each kind of fault, through the simulator and a driver.

use std::time::Duration;

use wattbus::{
    AnyMeter, Model, Registry,
    check::{self, Phase},
    meters::acm::ConverterType::*,
    sim::{self, Load, Simulator, WiringFault},
    units::*,
};

use crate::support::*;

#[tokio::test(start_paused = true)]
async fn every_model_names_the_common_faults() {
    on_every_model(|model, bench| async move {
        if !bench.has_three_phases().await {
            return;
        }
        for (faults, expected) in [
            ("", ""),
            ("reversed-current:b", "reversed-current:b"),
            ("reversed-current:a reversed-current:c", "reversed-current:a reversed-current:c"),
            ("swapped-currents:ac", "swapped-phases"),
            ("swapped-currents:ab reversed-current:c", "swapped-phases reversed-current:c"),
            ("shifted-currents shifted-currents", "swapped-phases"),
            ("swapped-voltages:bc", "swapped-phases"),
            ("missing-voltage:c", "missing-voltage:c"),
            ("missing-voltage:a reversed-current:b", "missing-voltage:a reversed-current:b"),
            ("missing-current:b", "missing-current:b"),
        ] {
            let report = bench.check(miswired(faults)).await;
            assert_eq!(kinds(&report), expected, "{model}, {faults}: {report:?}");
        }
    })
    .await;
}

#[tokio::test(start_paused = true)]
async fn rotation_shows_where_a_meter_has_angles() {
    on_every_model(|model, bench| async move {
        let has_angles =
            ["phasors", "phase_angles"].iter().any(|name| model.map().block(name).is_ok());
        let report = bench.check(miswired("reversed-rotation")).await;
        assert_eq!(kinds(&report), if has_angles { "reversed-rotation" } else { "" }, "{model}");
    })
    .await;
}

#[tokio::test(start_paused = true)]
async fn too_little_load_is_no_finding() {
    let faint = Load::steady(Volts(230.0), Amperes(0.2), Degrees(170.0));
    on_every_model(|model, bench| async move {
        for load in [Load::idle(), Load::dead(), faint] {
            let report = bench.check(load).await;
            assert!(
                report.findings.is_empty() && !report.conclusive,
                "{model} {load:?} {report:?}"
            );
            assert!(has_note(&report, "cannot tell"), "{model} {report:?}");
        }
    })
    .await;
}

#[tokio::test(start_paused = true)]
async fn counters_and_clocks_of_correct_meters_pass() {
    on_every_model(|model, bench| async move {
        let seen = bench.observe(Load::default(), Duration::from_secs(120)).await;
        assert_eq!(seen.snapshots.len(), 121);
        assert_eq!(seen.clock.is_some(), model.map().block("clock").is_ok(), "{model}");
        let report = check::judge(&seen);
        assert!(report.findings.is_empty(), "{model} {report:?}");
    })
    .await;
}

#[tokio::test(start_paused = true)]
async fn only_an_accura_is_written_to() {
    for model in Registry::new().models().iter().filter(|model| model.name() != "accura-3500") {
        let bench = Bench::of(model.clone()).await;
        bench.check(Load::default()).await;
        assert!(!bench.device.take_requests().iter().any(|request| request.is_write()), "{model}");
    }
}

#[tokio::test(start_paused = true)]
async fn converters_with_one_system_or_three_wires() {
    for converter_type in [SinglePhase, BalancedFourWire, BalancedThreeWire, ThreeWire] {
        let simulator = Simulator::new();
        let device = simulator.add(1, sim::Acm::new().with_type(converter_type));
        let client = simulator.connect().await.unwrap().unit(1);
        let meter: AnyMeter = Model::Acm.connect(client).await.unwrap();
        for (faults, expected) in [("", ""), ("reversed-current:a", "reversed-current")] {
            device.set_load(miswired(faults));
            let report = check::judge(&check::observe(&meter, Duration::ZERO).await.unwrap());
            let found = kinds(&report);
            assert_eq!(found.trim_end_matches(":a"), expected, "{converter_type:?} {report:?}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn with_no_neutral_the_angles_name_the_phase() {
    for model in [Model::AcuvimII, Model::Accura3500] {
        let bench = Bench::of(model).await;
        let mut seen = bench.observe(miswired("reversed-current:c"), Duration::ZERO).await;
        for snapshot in &mut seen.snapshots {
            (snapshot.voltage, snapshot.active_power) = Default::default();
        }
        assert_eq!(kinds(&check::judge(&seen)), "reversed-current:c", "{model}");
    }
}

#[test]
fn faults_are_read_as_people_type_them() {
    let swapped = WiringFault::SwappedCurrents(Phase::A, Phase::B);
    for text in ["swapped-currents:ab", " Swapped_Currents=A-B", "swapped-currents-ab"] {
        assert_eq!(text.parse::<WiringFault>().unwrap(), swapped);
    }
    for text in ["", "reversed-current", "reversed-current:d", "swapped-currents:aa"] {
        let error = text.parse::<WiringFault>().unwrap_err().to_string();
        assert!(error.contains("no wiring fault; write one like reversed-current:b"), "{error}");
    }
}
