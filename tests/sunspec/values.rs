//! Values, exponents, and the ways in which makers depart from SunSpec.

use wattbus::{
    ErrorKind, Snapshot,
    map::{Lines, Phases},
    sim::{self, Registers},
    units::*,
};

use crate::{captured, chain, connect, try_connect};

/// A meter of this model, with words at offsets from its id.
fn meter(id: u16, words: &[(u16, &[u16])]) -> Registers {
    let put = |all: Registers, (offset, words): &(u16, &[u16])| all.with(2 + offset, words);
    words.iter().fold(chain(0, &[(id, if id > 210 { 124 } else { 105 })]), put)
}

async fn snapshot(id: u16, words: &[(u16, &[u16])]) -> Snapshot {
    connect(meter(id, words)).await.snapshot().await.unwrap()
}

fn some<T>(values: [f64; 3], unit: fn(f64) -> T) -> Phases<Option<T>> {
    Phases::from(values).map(|value| Some(unit(value)))
}

#[tokio::test]
async fn the_capture_gives_its_values_in_one_request() {
    let (meter, device) = try_connect(captured()).await;
    device.take_requests();
    let now = meter.unwrap().snapshot().await.unwrap();
    assert_eq!(now.current, some([4.7, 0.8, 4.6], Amperes));
    assert_eq!(now.voltage, some([234.48, 237.63, 231.48], Volts));
    assert_eq!((now.frequency, now.line_voltage), (Some(Hertz(49.99)), Lines::default()));
    assert_eq!(now.active_power, some([1088.0, -124.0, -999.0], Watts));
    assert_eq!(now.active_power_total, Some(Watts(-35.0)));
    assert_eq!(now.apparent_power_total, Some(VoltAmperes(468.0)));
    assert_eq!(device.take_requests().len(), 1);
}

#[tokio::test]
async fn counters_have_their_exponents_and_quadrants_add_up() {
    let active: &[u16] = &[0, 7, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 1];
    let words = [(38, active), (55, &[0, 2]), (63, &[0, 3]), (71, &[3, 0, 10]), (80, &[0, 5])];
    let energy = snapshot(203, &[&words[..], &[(104, &[0xFFFF])]].concat()).await.energy;
    assert_eq!(energy.active_export, Some(WattHours(70.0)));
    assert_eq!(energy.active_import, Some(WattHours(655_360.0)));
    assert_eq!(energy.apparent, Some(VoltAmpereHours(5000.0)));
    assert_eq!((energy.reactive_import, energy.reactive_export), (Some(VarHours(1.5)), None));
}

#[tokio::test]
async fn an_exponent_that_changes_is_read_with_its_values() {
    let (meter, device) = try_connect(meter(203, &[(18, &[30_000, 0, 0, 0, 0])])).await;
    let meter = meter.unwrap();
    assert_eq!(meter.snapshot().await.unwrap().active_power_total, Some(Watts(30_000.0)));
    device.with(|words| words.set(20, &[3300, 0, 0, 0, 1]));
    assert_eq!(meter.snapshot().await.unwrap().active_power_total, Some(Watts(33_000.0)));
}

#[tokio::test]
async fn what_is_not_available_is_none_and_a_voltage_may_overflow_its_sign() {
    let words: [(u16, &[u16]); 3] =
        [(3, &[0x8000, 12]), (12, &[40_000, 0x8000, 0xFFFF, 0xFFFE]), (16, &[5000, 0x8000])];
    let now = snapshot(203, &words).await;
    assert_eq!((now.current.a, now.current.b, now.frequency), (None, Some(Amperes(12.0)), None));
    assert_eq!(now.line_voltage, Lines::from([Some(Volts(400.0)), None, None]));
    assert_eq!(now.energy.active_import, None);
}

#[tokio::test]
async fn a_power_factor_is_percent_unless_the_powers_show_a_fraction() {
    for (active, raw, exponent, expected) in [
        (950, 9500, -2, Some(0.95)),
        (950, 950, -3, Some(0.95)),
        (-950, -950, -3, Some(-0.95)),
        (9, 90, -2, Some(0.009)),
        (950, 32_767, -2, None),
    ] {
        let [active, raw, exponent] = [active, raw, exponent].map(|word: i16| [word as u16]);
        let now = snapshot(203, &[(18, &active), (23, &[1000]), (33, &raw), (37, &exponent)]).await;
        assert_eq!(now.power_factor_total, expected);
    }
}

#[tokio::test]
async fn one_phase_is_given_as_phase_a_and_as_the_total() {
    let absent = [0x8000; 3];
    let now = snapshot(201, &[(7, &[230, 0x8000, 0, 0]), (18, &[1500]), (19, &absent)]).await;
    assert_eq!(now.voltage, Phases::from([Some(Volts(230.0)), None, None]));
    assert_eq!(
        (now.active_power.a, now.active_power_total),
        (Some(Watts(1500.0)), Some(Watts(1500.0)))
    );
}

#[tokio::test]
async fn floats_come_from_their_registers() {
    // Each float is its offset, but for a power factor of 0.5 and one that is not available.
    let float = |offset: u16| [(f32::from(offset).to_bits() >> 16) as u16, 0];
    let body = Vec::from_iter((2..124).step_by(2).flat_map(float));
    let now = snapshot(213, &[(2, &body), (52, &[0x3F00, 0, 0x7FC0, 0])]).await;
    assert_eq!(now.current, some([4.0, 6.0, 8.0], Amperes));
    assert_eq!(now.voltage, some([12.0, 14.0, 16.0], Volts));
    assert_eq!((now.line_voltage.ca, now.frequency), (Some(Volts(24.0)), Some(Hertz(26.0))));
    assert_eq!(now.active_power, some([30.0, 32.0, 34.0], Watts));
    assert_eq!(now.apparent_power, some([38.0, 40.0, 42.0], VoltAmperes));
    assert_eq!(now.reactive_power_total, Some(Vars(44.0)));
    assert_eq!((now.power_factor_total, now.power_factor.a), (Some(0.5), None));
    let energy = now.energy;
    assert_eq!(
        (energy.active_export, energy.active_import),
        (Some(WattHours(60.0)), Some(WattHours(68.0)))
    );
    assert_eq!(energy.apparent, Some(VoltAmpereHours(76.0 + 84.0)));
    assert_eq!(energy.reactive_export, Some(VarHours(108.0 + 116.0)));
}

#[tokio::test]
async fn floats_with_swapped_words_are_an_error() {
    let meter = connect(meter(213, &[(26, &[0xF5C3, 0x4247])])).await;
    let error = meter.snapshot().await.unwrap_err();
    assert!(error.kind() == ErrorKind::InvalidData && error.to_string().contains("low word first"));
}

#[tokio::test(start_paused = true)]
async fn the_simulated_models_agree() {
    let integers = connect(sim::SunSpec::new()).await.snapshot().await.unwrap();
    let floats = connect(sim::SunSpec::new().with_floats().behind_inverter()).await;
    for (a, b) in integers.readings().iter().zip(floats.snapshot().await.unwrap().readings()) {
        let [x, y] = [a, &b].map(|reading| reading.value.as_f64().unwrap());
        assert!((x / y - 1.0).abs() < 0.001, "{a}, {b}");
    }
}
