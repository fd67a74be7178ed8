//! Distortion, harmonics, extremes, sequence components and angles, from literal words.

use jiff::civil::{DateTime, date};
use wattbus::protocol::Span;
use wattbus::{
    map::{Extreme, Phases, Series},
    meters::acuvim_ii::Extremes,
    sim::Registers,
    units::*,
};

use crate::support::*;

/// Each register holds the last three hex digits of its address.
fn numbered() -> Registers {
    let words =
        |first: u16, last: u16| (first..=last).map(|address| address & 0xFFF).collect::<Vec<_>>();
    literal().with(0x405A, &words(0x405A, 0x412A)).with(0x4500, &words(0x4500, 0x45BF))
}

fn at(addresses: &[u16], divisor: f64) -> Vec<f64> {
    addresses.iter().map(|address| f64::from(address & 0xFFF) / divisor).collect()
}

#[tokio::test]
async fn each_figure_of_power_quality_comes_from_its_register() {
    let quality = connect(numbered()).await.0.power_quality().await.unwrap();
    same(quality.voltage_thd, &[0.90, 0.91, 0.92]);
    same(quality.current_thd, &[0.94, 0.95, 0.96]);
    same([quality.voltage_thd_average, quality.current_thd_average], &[0.93, 0.97]);
    same(quality.voltage_odd_distortion, &at(&[0x4080, 0x40A2, 0x40C4], 100.0));
    same(quality.voltage_even_distortion, &at(&[0x4081, 0x40A3, 0x40C5], 100.0));
    same(quality.crest_factor, &at(&[0x4082, 0x40A4, 0x40C6], 1000.0));
    same(quality.thff, &at(&[0x4083, 0x40A5, 0x40C7], 100.0));
    same(quality.current_odd_distortion, &at(&[0x40E6, 0x4107, 0x4128], 100.0));
    same(quality.current_even_distortion, &at(&[0x40E7, 0x4108, 0x4129], 100.0));
    same(quality.k_factor, &at(&[0x40E8, 0x4109, 0x412A], 10.0));
}

#[track_caller]
fn runs_from<const FIRST: usize, const LAST: usize>(
    phases: Phases<Series<Percent, FIRST, LAST>>,
    starts: [u16; 3],
) {
    for (orders, start) in phases.into_iter().zip(starts) {
        let addresses: Vec<u16> = (start..).take(LAST - FIRST + 1).collect();
        same((FIRST..=LAST).map(|order| orders[order]), &at(&addresses, 100.0));
    }
}

#[tokio::test]
async fn each_harmonic_comes_from_its_register() {
    let (meter, _) = connect(numbered()).await;
    let lower = meter.harmonics().await.unwrap();
    runs_from::<2, 31>(lower.voltage, [0x4062, 0x4084, 0x40A6]);
    runs_from::<2, 31>(lower.current, [0x40C8, 0x40E9, 0x410A]);
    let upper = meter.upper_harmonics().await.unwrap();
    runs_from::<32, 63>(upper.voltage, [0x4500, 0x4520, 0x4540]);
    runs_from::<32, 63>(upper.current, [0x4560, 0x4580, 0x45A0]);
}

fn in_manual_order(half: Extremes) -> Vec<(f64, Option<DateTime>)> {
    fn part<T: Into<Quantity>>(extreme: Extreme<T>) -> (f64, Option<DateTime>) {
        (extreme.value.into().value, extreme.time)
    }
    let mut all = Vec::from_iter(half.voltage.map(part));
    all.extend(half.line_voltage.map(part));
    all.extend(half.current.map(part));
    all.extend([part(half.active_power_total), part(half.reactive_power_total)]);
    all.extend([part(half.apparent_power_total), part(half.power_factor_total)]);
    all.extend([part(half.frequency), part(half.active_demand), part(half.reactive_demand)]);
    all.extend([part(half.apparent_demand), part(half.voltage_unbalance)]);
    all.push(part(half.current_unbalance));
    all.extend(half.voltage_thd.map(part).into_iter().chain(half.current_thd.map(part)));
    all
}

#[tokio::test]
async fn each_extreme_has_its_own_scale_and_time() {
    #[rustfmt::skip]
    const ROWS: [(u16, i16, f64); 25] = [
        (0x4136, 1001, 10_010.0), (0x413D, 1002, 10_020.0), (0x4144, 1003, 10_030.0),
        (0x414B, 1731, 17_310.0), (0x4152, 1732, 17_320.0), (0x4159, 1733, 17_330.0),
        (0x4160, 4100, 492.0), (0x4167, 4200, 504.0), (0x416E, 4300, 516.0),
        (0x4175, 1200, 14.4e6), (0x417C, -300, -3.6e6), (0x4183, 1250, 15e6),
        (0x418A, -985, -0.985), (0x4191, 5003, 50.03),
        (0x4198, -1100, -13.2e6), (0x419F, 250, 3e6), (0x41A6, 1150, 13.8e6),
        (0x41AD, 12, 1.2), (0x41B4, 345, 34.5),
        (0x41BB, 201, 2.01), (0x41C2, 202, 2.02), (0x41C9, 203, 2.03),
        (0x41D0, 901, 9.01), (0x41D7, 902, 9.02), (0x41DE, 903, 9.03),
    ];
    let mut device = literal().with(0x101D, &[1]);
    for ((address, raw, _), day) in ROWS.into_iter().zip(1..) {
        device.set(address, &signed(&[raw, 2025, 7, day, 8, 9, 10]));
        device.set(address - 0x4136 + 0x41E5, &signed(&[-raw, 2024, 1, day, 2, 3, 4]));
    }
    let block = connect(device).await.0.max_min().await.unwrap();
    let (max, min) = (in_manual_order(block.max), in_manual_order(block.min));
    same(max.iter().map(|extreme| extreme.0), &ROWS.map(|row| row.2));
    same(min.iter().map(|extreme| extreme.0), &ROWS.map(|row| -row.2));
    for ((max, min), day) in max.iter().zip(min).zip(1..) {
        assert_eq!(max.1, Some(date(2025, 7, day).at(8, 9, 10, 0)));
        assert_eq!(min.1, Some(date(2024, 1, day).at(2, 3, 4, 0)));
    }
}

#[tokio::test]
async fn sequence_components_are_signed_and_scaled() {
    let words = signed(&[1000, -20, 30, -40, 5, -6, 3000, -4000, 150, -250, 25, -50]);
    let (meter, _) = connect(literal().with(0x4294, &words)).await;
    let block = meter.sequence_components().await.unwrap();
    same(block.voltage.into_iter().flatten(), &[10_000.0, -200.0, 300.0, -400.0, 50.0, -60.0]);
    same(block.current.into_iter().flatten(), &[360.0, -480.0, 18.0, -30.0, 3.0, -6.0]);
    assert_eq!(block.current.positive.magnitude(), Amperes(600.0));
}

#[tokio::test]
async fn angles_are_tenths_of_a_degree() {
    let words = [1201, 2402, 303, 1504, 2705, 1206, 607, 1808, 3599];
    let angles = connect(literal().with(0x42A0, &words)).await.0.phase_angles().await.unwrap();
    same([angles.voltage_b, angles.voltage_c, angles.line_voltage_bc], &[120.1, 240.2, 120.6]);
    same(angles.current, &[30.3, 150.4, 270.5]);
    same(angles.current_to_line, &[60.7, 180.8, 359.9]);
}

#[tokio::test]
async fn a_power_factor_or_an_angle_that_cannot_be_has_no_value() {
    let device = literal().with_zeros(Span::inclusive(0x4136, 0x42A8));
    let device = device.with(0x418A, &[0x7FFF, 2025, 7, 1, 8, 9, 10]).with(0x42A0, &[0xFFFF, 3600]);
    let (meter, _) = connect(device.with(0x4191, &[5003])).await;
    let max = meter.max_min().await.unwrap().max;
    assert!(max.power_factor_total.value.is_nan() && max.power_factor_total.time.is_some());
    let angles = meter.phase_angles().await.unwrap();
    assert!(angles.voltage_b.0.is_nan());
    same([max.frequency.value.0, angles.voltage_c.0], &[50.03, 360.0]);
}
