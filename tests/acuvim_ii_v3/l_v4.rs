//! The Acuvim-L V4.

use jiff::civil::date;
use wattbus::{
    ErrorKind,
    meters::AcuvimLV4,
    protocol::Span,
    sim::{self, Registers},
    units::*,
};

use crate::{fails, floats, numbers, serve, settings};

/// Each float is its place in the block, from 1.
pub fn loaded() -> Registers {
    settings()
        .with(0x2180, &floats(&Vec::from_iter((1..=42_u8).map(f32::from))))
        .with_zeros(Span::inclusive(0x2080, 0x20AF))
        .with(0x2080, &[0x0001, 0xE240, 0, 7, 0, 0, 0xFFFF, 0xFFFE])
        .with(0x20A4, &[0, 9])
}

async fn connect(words: Registers) -> AcuvimLV4 {
    AcuvimLV4::connect(serve(words).await.0).await.unwrap()
}

#[tokio::test]
async fn primary_floats_come_from_their_registers() {
    let now = connect(loaded().with(0x101D, &[1])).await.measurements().await.unwrap();
    assert_eq!(
        (now.frequency, now.voltage.a, now.line_voltage.ca),
        (Hertz(1.0), Volts(2.0), Volts(8.0))
    );
    let currents = [now.current.a, now.calculated_neutral_current, now.neutral_current];
    assert_eq!(currents.map(|amperes| amperes.0), [10.0, 13.0, 14.0]);
    assert_eq!((now.active_power.a, now.reactive_power_total), (Watts(17.0), Vars(24.0)));
    assert_eq!((now.power_factor_total, now.voltage_unbalance), (32.0, Percent(3300.0)));
    assert_eq!((now.active_demand, now.neutral_current_demand), (Watts(36.0), Amperes(42.0)));
}

#[tokio::test]
async fn secondary_floats_are_scaled_and_the_measured_neutral_has_no_value() {
    let now = connect(loaded()).await.measurements().await.unwrap();
    assert_eq!((now.voltage.a, now.current.a), (Volts(200.0), Amperes(1200.0)));
    assert_eq!((now.active_demand, now.current_demand.c), (Watts(432_000.0), Amperes(4920.0)));
    assert!(now.neutral_current.0.is_nan() && now.neutral_current_demand.0.is_nan());
}

#[tokio::test]
async fn energy_is_scaled_in_all_three_modes_and_a_snapshot_is_two_requests() {
    for (mode, step) in [(0, 100.0), (1, 12_000.0), (2, 1.0)] {
        let (client, device) = serve(loaded().with(0x1019, &[mode])).await;
        let meter = AcuvimLV4::connect(client).await.unwrap();
        assert_eq!(meter.energy().await.unwrap().active_net, WattHours(-2.0 * step));
        device.take_requests();
        let energy = meter.snapshot().await.unwrap().energy;
        assert_eq!(energy.active_import, Some(WattHours(123_456.0 * step)));
        assert_eq!(energy.apparent, Some(VoltAmpereHours(9.0 * step)));
        assert_eq!(device.take_requests().len(), 2);
    }
}

#[tokio::test]
async fn extreme_frequencies_and_k_factors_have_their_own_scales() {
    let words = loaded()
        .with_zeros(Span::inclusive(0x405A, 0x429F))
        .with(0x4062, &[125])
        .with(0x4082, &[141])
        .with(0x40E8, &[135])
        .with(0x412A, &[250])
        .with(0x4136, &[1001])
        .with(0x4191, &[50_030, 2025, 7, 1, 8, 9, 10])
        .with(0x4240, &[49_950]);
    let meter = connect(words).await;
    let extremes = meter.max_min().await.unwrap();
    assert_eq!(extremes.max.frequency.value, Hertz(50.03));
    assert_eq!(extremes.max.frequency.time, Some(date(2025, 7, 1).at(8, 9, 10, 0)));
    assert_eq!(extremes.min.frequency.value, Hertz(49.95));
    assert_eq!(extremes.max.voltage.a.value, Volts(10_010.0));
    let k_factor = meter.power_quality().await.unwrap().k_factor;
    assert_eq!((k_factor.a, k_factor.c), (1.35, 2.5));
    assert_eq!(meter.power_quality().await.unwrap().crest_factor.a, 1.41);
    assert_eq!(meter.harmonics().await.unwrap().voltage.a.values()[0], Percent(1.25));
}

#[tokio::test]
async fn other_acuvims_are_refused() {
    let outcome = AcuvimLV4::connect(serve(sim::AcuvimII::new()).await.0).await;
    fails(outcome, ErrorKind::WrongModel, "try acuvim-ii");
    let outcome = AcuvimLV4::connect(serve(sim::AcuvimLV3::new()).await.0).await;
    fails(outcome, ErrorKind::WrongModel, "try acuvim-l-v3");
    // A v3 with two CTs, whose ratios make sense one register down too.
    let v3 = loaded().with(0x1005, &[1, 0, 4000, 4000, 100, 5]);
    fails(AcuvimLV4::connect(serve(v3).await.0).await, ErrorKind::WrongModel, "holds no time");
}

#[tokio::test]
async fn an_acuvim_ii_with_no_voltage_is_refused_by_its_counters() {
    let zeros = settings().with_zeros(Span::inclusive(0x2000, 0x4059));
    let outcome = AcuvimLV4::connect(serve(zeros.with(0x4049, &[7])).await.0).await;
    fails(outcome, ErrorKind::WrongModel, "try acuvim-ii");
}

#[tokio::test]
async fn energy_by_phase_and_the_details_come_from_their_registers() {
    let words = loaded()
        .with(0x101D, &[1])
        .with(0x1019, &[2])
        .with(0x405A, &[201, 202, 203, 0, 901, 902, 903, 0])
        .with(0x20B0, &Vec::from_iter((1..=18).flat_map(|count| [0, count])));
    let meter = connect(words.clone()).await;
    let energy = meter.phase_energy().await.unwrap();
    let found = [energy.active_export.b.0, energy.reactive_import.c.0, energy.apparent_export.c.0];
    assert_eq!(found, [4.0, 11.0, 18.0]);
    let expected = [14.0, 2.01, 2.02, 2.03, 9.01, 9.02, 9.03, 36.0, 1.0, 3.0, 5.0, 2.0, 4.0, 6.0];
    assert_eq!(numbers(&meter.details().await.unwrap()), expected.map(Some));

    // With no CT on the neutral, or with secondary floats, the calculated current stands in.
    for (words, amperes) in
        [(words.clone().with(0x219A, &[0, 0]), 13.0), (words.with(0x101D, &[0]), 1560.0)]
    {
        let details = connect(words).await.details().await.unwrap();
        assert_eq!(details.neutral_current, Some(Amperes(amperes)));
    }
}
