//! Measurements, energy, demand and snapshots, from literal words.

use jiff::civil::date;
use wattbus::{
    meters::acuvim::{LoadNature, Side},
    sim::Registers,
    units::*,
};

use crate::support::*;

#[rustfmt::skip]
pub fn loaded() -> Registers {
    literal()
        .with(0x4000, &[0x4248, 0x0000, 0x42C7, 0xCCCD, 0x42C8, 0x3333])
        .with(0x4006, &floats(&[100.3, 100.2]))
        .with(0x400A, &floats(&[173.1, 173.2, 173.6, 173.3]))
        .with(0x4012, &floats(&[1.5, 2.5, 4.1, 2.7, 0.25]))
        .with(0x401C, &floats(&[140.0, -240.0, 400.0, 300.0]))
        .with(0x4024, &floats(&[-50.0, 70.0, -90.0, -70.0]))
        .with(0x402C, &floats(&[150.0, 250.0, 410.0, 810.0]))
        .with(0x4034, &floats(&[0.93, -0.96, 0.98, 0.37]))
        .with(0x403C, &floats(&[0.012, 0.345, 67.0]))
        .with(0x4042, &floats(&[-290.0, 65.0, 800.0]))
        .with(0x4048, &[0x0A9D, 0x4089])
        .with(0x404A, &longs(&[200_000_002, 300_003, 70_004, 999_999_999, -21_922_169, 370_007, 229_999, 900_009]))
}

#[tokio::test]
async fn secondary_floats_are_multiplied_by_the_ratios() {
    let (meter, device) = connect(loaded()).await;
    let now = meter.measurements().await.unwrap();
    assert_eq!(device.take_requests(), [read(0x4000, 72)]);

    assert_eq!(now.frequency, Hertz(50.0));
    same(now.voltage, &[9990.0, 10_010.0, 10_030.0]);
    same(now.line_voltage, &[17_310.0, 17_320.0, 17_360.0]);
    same([now.voltage_average, now.line_voltage_average], &[10_020.0, 17_330.0]);
    same(now.current, &[180.0, 300.0, 492.0]);
    same([now.current_average, now.neutral_current], &[324.0, 30.0]);
    same(now.active_power, &[1_680_000.0, -2_880_000.0, 4_800_000.0]);
    same(now.reactive_power, &[-600_000.0, 840_000.0, -1_080_000.0]);
    same(now.apparent_power, &[1_800_000.0, 3_000_000.0, 4_920_000.0]);
    assert_eq!(now.active_power_total, Watts(3_600_000.0));
    assert_eq!(now.reactive_power_total, Vars(-840_000.0));
    assert_eq!(now.apparent_power_total, VoltAmperes(9_720_000.0));
    same(now.power_factor, &[0.93, -0.96, 0.98]);
    assert_eq!(now.power_factor_total, 0.37);
    same([now.voltage_unbalance, now.current_unbalance], &[1.2, 34.5]);
    assert_eq!(now.load_nature, Some(LoadNature::Capacitive));
    assert_eq!(now.active_demand, Watts(-3_480_000.0));
    assert_eq!(now.reactive_demand, Vars(780_000.0));
    assert_eq!(now.apparent_demand, VoltAmperes(9_600_000.0));
}

#[tokio::test]
async fn primary_floats_are_left_as_they_are() {
    let (meter, _) = connect(loaded().with(0x101D, &[1])).await;
    let now = meter.measurements().await.unwrap();
    same(now.voltage, &[99.9, 100.1, 100.3]);
    same(now.line_voltage, &[173.1, 173.2, 173.6]);
    same(now.current, &[1.5, 2.5, 4.1]);
    same(now.active_power, &[140.0, -240.0, 400.0]);
    assert_eq!((now.reactive_power_total, now.apparent_demand), (Vars(-70.0), VoltAmperes(800.0)));
}

#[tokio::test]
async fn primary_energy_counts_tenths_of_a_kilowatt_hour() {
    let (meter, _) = connect(loaded()).await;
    let energy = meter.energy().await.unwrap();
    assert_eq!(energy.active_import, WattHours(17_807_783_300.0));
    assert_eq!(energy.active_export, WattHours(20_000_000_200.0));
    assert_eq!(energy.reactive_import, VarHours(30_000_300.0));
    assert_eq!(energy.reactive_export, VarHours(7_000_400.0));
    assert_eq!(energy.active_total, WattHours(99_999_999_900.0));
    assert_eq!(energy.active_net, WattHours(-2_192_216_900.0));
    assert_eq!(energy.reactive_total, VarHours(37_000_700.0));
    assert_eq!(energy.reactive_net, VarHours(22_999_900.0));
    assert_eq!(energy.apparent, VoltAmpereHours(90_000_900.0));

    let displayed = meter.displayed_energy().await.unwrap();
    assert_eq!((displayed.side, displayed.energy), (Side::Primary, energy));
}

#[tokio::test]
async fn secondary_energy_counts_watt_hours_and_is_multiplied_by_both_ratios() {
    let (meter, _) = connect(loaded().with(0x1019, &[1]).with(0x101D, &[1])).await;
    let energy = meter.energy().await.unwrap();
    assert_eq!(energy.active_import, WattHours(178_077_833.0 * 12_000.0));
    assert_eq!(energy.active_net, WattHours(-21_922_169.0 * 12_000.0));

    let displayed = meter.displayed_energy().await.unwrap();
    assert_eq!(displayed.side, Side::Secondary);
    assert_eq!(displayed.energy.active_import, WattHours(178_077_833.0));
}

#[tokio::test]
async fn current_demand_follows_the_mode_and_its_peaks_are_always_secondary() {
    for (mode, demand) in [(0, [132.0, 264.0, 396.0]), (1, [1.1, 2.2, 3.3])] {
        let device = literal()
            .with(0x101D, &[mode])
            .with(0x4600, &floats(&[1.1, 2.2, 3.3]))
            .with(0x4606, &[4100, 2025, 1, 2, 3, 4, 5])
            .with(0x460D, &[4200, 0, 0, 0, 0, 0, 0])
            .with(0x4614, &[4300, 2026, 12, 31, 23, 59, 58]);
        let block = connect(device).await.0.current_demand().await.unwrap();
        same(block.current_demand, &demand);
        same(block.peak.map(|peak| peak.value), &[492.0, 504.0, 516.0]);
        let times = [
            Some(date(2025, 1, 2).at(3, 4, 5, 0)),
            None,
            Some(date(2026, 12, 31).at(23, 59, 58, 0)),
        ];
        assert_eq!(block.peak.map(|peak| peak.time), times.into());
    }
}

#[tokio::test]
async fn a_snapshot_is_one_request() {
    let (meter, device) = connect(loaded()).await;
    let snapshot = meter.snapshot().await.unwrap();
    assert_eq!(device.take_requests(), [read(0x4000, 90)]);

    assert_eq!(snapshot.frequency, Some(Hertz(50.0)));
    assert_eq!(snapshot.voltage.b, Some(Volts(10_010.0)));
    assert_eq!(snapshot.line_voltage.ca, Some(Volts(17_360.0)));
    assert_eq!(snapshot.current.c, Some(Amperes(492.0)));
    assert_eq!(snapshot.active_power.b, Some(Watts(-2_880_000.0)));
    assert_eq!(snapshot.reactive_power_total, Some(Vars(-840_000.0)));
    assert_eq!(snapshot.apparent_power.a, Some(VoltAmperes(1_800_000.0)));
    assert_eq!(snapshot.power_factor_total, Some(0.37));
    assert_eq!(snapshot.energy.active_import, Some(WattHours(17_807_783_300.0)));
    assert_eq!(snapshot.energy.reactive_export, Some(VarHours(7_000_400.0)));
    assert_eq!(snapshot.energy.apparent, Some(VoltAmpereHours(90_000_900.0)));
}

#[tokio::test]
async fn a_float_that_is_no_number_is_none_in_a_snapshot() {
    let device = loaded().with(0x4002, &[0x7FC0, 0]).with(0x4012, &[0x7F80, 0]);
    let snapshot = connect(device).await.0.snapshot().await.unwrap();
    assert_eq!((snapshot.voltage.a, snapshot.current.a), (None, None));
    assert_eq!(snapshot.voltage.b, Some(Volts(10_010.0)));
}

#[tokio::test]
async fn phases_that_are_all_zero_are_none_only_without_a_neutral() {
    for (wiring, voltage) in [(0, Some(Volts(0.0))), (2, None), (3, None)] {
        let device = loaded().with(0x1003, &[wiring]).with(0x4002, &[0; 6]);
        let snapshot = connect(device).await.0.snapshot().await.unwrap();
        assert_eq!(snapshot.voltage, [voltage; 3].into());
        assert_eq!(snapshot.active_power.a, Some(Watts(1_680_000.0)));
    }
}
