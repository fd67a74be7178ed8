//! What is decided once for a meter: the unit of its power factors, and the form of its counters.

use wattbus::{
    codec::encode_text,
    sim::{self, Load, Registers},
    units::*,
};

use crate::{chain, connect, try_connect};

/// The id of the meter's model.
const AT: u16 = 69;

fn made_by(maker: &str, model: &str, version: &str) -> Registers {
    chain(0, &[(1, 65), (203, 105)])
        .with(4, &encode_text(maker, 16).unwrap())
        .with(20, &encode_text(model, 16).unwrap())
        .with(44, &encode_text(version, 8).unwrap())
}

#[tokio::test]
async fn only_the_maker_decides_whether_export_counts_down() {
    const KSEM: &str = "KOSTAL Smart Energy Meter G2";
    let (signed, unsigned) = (1_234_567.0, 4_293_732_729.0);
    for (maker, model, version, export, has_reactive) in [
        ("KOSTAL", KSEM, "2.5.0", signed, false),
        ("KOSTAL", "KSEM", "3.0.0", signed, false),
        ("TQ-Systems GmbH", "EM420", "9.9", signed, false),
        ("KOSTAL Solar Electric GmbH", KSEM, "2.6.0", unsigned, false),
        ("KOSTAL Solar Electric GmbH", KSEM, "2.10.1", unsigned, false),
        ("Another", KSEM, "1.0", unsigned, true),
    ] {
        let words = made_by(maker, model, version)
            .with(AT + 38, &[0xFFED, 0x2979, 0xFFED, 0x2979])
            .with(AT + 46, &[0x0001, 0x0000])
            .with(AT + 72, &[0x8000, 0].repeat(16));
        let meter = connect(words).await;
        let energy = meter.snapshot().await.unwrap().energy;
        assert_eq!(energy.active_export, Some(WattHours(export)), "{maker} {version}");
        assert_eq!(energy.active_import, Some(WattHours(65_536.0)));
        assert_eq!(energy.reactive_import.is_some(), has_reactive, "{maker} {version}");
        assert_eq!(meter.details().await.unwrap().active_export.a, energy.active_export);
    }
}

#[tokio::test]
async fn a_kostal_gives_fractions_at_any_exponent() {
    let words = made_by("KOSTAL", "KSEM", "1.0").with(AT + 33, &[95, 100, 0, 0, 0xFFFE]);
    let now = connect(words).await.snapshot().await.unwrap();
    assert_eq!((now.power_factor_total, now.power_factor.a), (Some(0.95), Some(1.0)));
}

#[tokio::test]
async fn one_loaded_phase_decides_for_all_and_for_the_time_without_load() {
    let words = made_by("Another", "", "").with(AT + 33, &[40, 90, 100, 5, 0xFFFE]);
    let (meter, device) = try_connect(words.with(AT + 19, &[900]).with(AT + 24, &[1000])).await;
    let meter = meter.unwrap();
    for _ in 0..2 {
        let now = meter.snapshot().await.unwrap();
        assert_eq!(now.power_factor, [0.9, 1.0, 0.05].map(Some).into());
        assert_eq!(now.power_factor_total, Some(0.4));
        device.with(|words| words.set(AT + 18, &[0; 10]));
    }
}

#[tokio::test]
async fn float_models_have_energy_by_phase() {
    let words = chain(0, &[(213, 124)]).with(2 + 62, &[0x4000, 0]).with(2 + 74, &[0x4040, 0]);
    let details = connect(words).await.details().await.unwrap();
    assert_eq!(details.active_export.a, Some(WattHours(2.0)));
    assert_eq!((details.active_import.c, details.active_demand), (Some(WattHours(3.0)), None));
}

#[tokio::test(start_paused = true)]
async fn the_simulator_gives_a_low_power_factor_in_percent() {
    let (meter, device) = try_connect(sim::SunSpec::new()).await;
    device.set_load(Load::steady(Volts(230.0), Amperes(10.0), Degrees(85.0)));
    let factor = meter.unwrap().snapshot().await.unwrap().power_factor_total.unwrap();
    assert!((factor - 0.0872).abs() < 0.001, "{factor}");
}
