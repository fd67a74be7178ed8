//! Each block, from literal words.

use std::time::Duration;

use wattbus::{
    AcuvimLLegacy, AnyMeter, ErrorKind,
    map::Password,
    meters::acuvim::*,
    sim::{Registers, Simulator},
    units::*,
};

use crate::{connect, literal, read};

fn floats(values: &[f32]) -> Vec<u16> {
    values
        .iter()
        .flat_map(|value| [(value.to_bits() >> 16) as u16, value.to_bits() as u16])
        .collect()
}

fn signed(values: &[i16]) -> Vec<u16> {
    values.iter().map(|value| *value as u16).collect()
}

fn numbers<T: Into<Quantity>>(values: impl IntoIterator<Item = T>) -> Vec<f64> {
    values.into_iter().map(|value| value.into().value).collect()
}

fn loaded() -> Registers {
    literal()
        .with(0x0130, &[0x1388, 0x03E7, 0x03E9, 1003, 1731, 1732, 1736, 1500, 2500, 40_000, 250])
        .with(0x013B, &signed(&[140, -240, 400, 300, -50, 70, -90, -70]))
        .with(0x0143, &[33_000])
        .with(0x0144, &signed(&[930, -960, 980, -370, 12, 345, 76]))
        .with(0x0150, &signed(&[-290, 65, 1100, 2200, 3300]))
        .with(0x0156, &[0x0A9D, 0x4089, 1, 0, 2, 3, 0, 65_535, 0x3B9A, 0xC9FF])
        .with(0x0600, &floats(&[49.98, 6351.0, 6352.0, 6353.0, 11_001.0, 11_002.0, 11_003.0]))
        .with(0x060E, &floats(&[101.5, 102.5, 103.5, 4.25, 6e5, -7e5, 8e5, 9e5]))
        .with(0x061E, &floats(&[-1e5, 2e5, -3e5, -4e5, 2.2e6, 0.91, -0.92, 0.93, -0.94]))
        .with(0x0630, &floats(&[777.0; 8]))
        .with(0x0640, &floats(&[-8.5e5, 3.5e5, 91.0, 92.0, 93.0]))
}

#[tokio::test]
async fn floats_are_primary_and_unbalance_comes_from_the_integers() {
    let now = connect(loaded()).await.0.measurements().await.unwrap();
    assert_eq!(now.frequency, Hertz(49.98));
    assert_eq!(numbers(now.voltage), [6351.0, 6352.0, 6353.0]);
    assert_eq!(numbers(now.line_voltage), [11_001.0, 11_002.0, 11_003.0]);
    assert_eq!(
        (numbers(now.current), now.neutral_current),
        (vec![101.5, 102.5, 103.5], Amperes(4.25))
    );
    assert_eq!(
        (numbers(now.active_power), now.active_power_total),
        (vec![6e5, -7e5, 8e5], Watts(9e5))
    );
    assert_eq!(numbers(now.reactive_power), [-1e5, 2e5, -3e5]);
    assert_eq!(
        (now.reactive_power_total, now.apparent_power_total),
        (Vars(-4e5), VoltAmperes(2.2e6))
    );
    assert_eq!(
        (numbers(now.power_factor), now.power_factor_total),
        (vec![0.91, -0.92, 0.93], -0.94)
    );
    assert_eq!((now.voltage_unbalance, now.current_unbalance), (Percent(1.2), Percent(34.5)));
    assert_eq!(now.load_nature, Some(LoadNature::Inductive));
    assert_eq!((now.active_demand, now.reactive_demand), (Watts(-8.5e5), Vars(3.5e5)));
    assert_eq!(numbers(now.current_demand), [91.0, 92.0, 93.0]);
}

#[tokio::test]
async fn integers_are_multiplied_by_the_ratios() {
    let now = connect(loaded()).await.0.integer_measurements().await.unwrap();
    assert_eq!(now.frequency, Hertz(50.0));
    assert_eq!(numbers(now.voltage), [9990.0, 10_010.0, 10_030.0]);
    assert_eq!(numbers(now.line_voltage), [17_310.0, 17_320.0, 17_360.0]);
    assert_eq!(
        (numbers(now.current), now.neutral_current),
        (vec![180.0, 300.0, 4800.0], Amperes(30.0))
    );
    assert_eq!(numbers(now.active_power), [1.68e6, -2.88e6, 4.8e6]);
    assert_eq!(numbers(now.reactive_power), [-6e5, 8.4e5, -1.08e6]);
    assert_eq!((now.active_power_total, now.reactive_power_total), (Watts(3.6e6), Vars(-8.4e5)));
    assert_eq!(now.apparent_power_total, VoltAmperes(396e6));
    assert_eq!(
        (numbers(now.power_factor), now.power_factor_total),
        (vec![0.93, -0.96, 0.98], -0.37)
    );
    assert_eq!((now.voltage_unbalance, now.current_unbalance), (Percent(1.2), Percent(34.5)));
    assert_eq!(now.load_nature, Some(LoadNature::Inductive));
    assert_eq!((now.active_demand, now.reactive_demand), (Watts(-3.48e6), Vars(7.8e5)));
    assert_eq!(numbers(now.current_demand), [132.0, 264.0, 396.0]);
}

#[tokio::test]
async fn a_333_millivolt_input_divides_as_one() {
    let (meter, ..) = connect(loaded().with(0x0109, &[333])).await;
    assert_eq!(meter.integer_measurements().await.unwrap().current.a, Amperes(900.0));
}

#[tokio::test]
async fn energy_is_primary_and_its_high_word_counts_65536() {
    let energy = connect(loaded()).await.0.energy().await.unwrap();
    assert_eq!(energy.active_import, WattHours(17_807_783_300.0));
    assert_eq!(energy.active_export, WattHours(6_553_600.0));
    assert_eq!(energy.reactive_import, VarHours(13_107_500.0));
    assert_eq!(energy.reactive_export, VarHours(6_553_500.0));
    assert_eq!(energy.apparent, VoltAmpereHours(99_999_999_900.0));
}

#[tokio::test]
async fn a_snapshot_is_two_requests_and_lacks_apparent_power_by_phase() {
    let (meter, device, _) = connect(loaded()).await;
    let snapshot = meter.snapshot().await.unwrap();
    assert_eq!(device.take_requests(), [read(0x0156, 10), read(0x0600, 48)]);
    assert_eq!(snapshot.voltage.c, Some(Volts(6353.0)));
    assert_eq!(snapshot.active_power.b, Some(Watts(-7e5)));
    assert_eq!(snapshot.apparent_power, [None; 3].into());
    assert_eq!(snapshot.apparent_power_total, Some(VoltAmperes(2.2e6)));
    assert_eq!(snapshot.energy.reactive_export, Some(VarHours(6_553_500.0)));
}

#[tokio::test]
async fn each_harmonic_comes_from_its_register() {
    let (meter, ..) = connect(literal().with(0x0400, &Vec::from_iter(0x0400..=0x0459))).await;
    let quality = meter.power_quality().await.unwrap();
    assert_eq!(numbers(quality.voltage_thd), [10.24, 10.25, 10.26]);
    assert_eq!(numbers(quality.current_thd), [10.27, 10.28, 10.29]);
    let harmonics = meter.harmonics().await.unwrap();
    let starts = [0x0406, 0x0414, 0x0422, 0x0430, 0x043E, 0x044C];
    for (orders, start) in harmonics.voltage.into_iter().chain(harmonics.current).zip(starts) {
        let expected = (start..start + 14).map(|word| f64::from(word) / 100.0);
        assert_eq!(numbers((2..=15).map(|order| orders[order])), numbers(expected));
    }
}

#[tokio::test]
async fn both_forms_of_the_extremes_agree() {
    let device = literal()
        .with(0x0460, &signed(&[1011, 1012, 1013, 1751, 1752, 1753, 4100, 4200, 4300, -100, 50]))
        .with(0x046B, &[3100, 3200, 3300, 7, 7, 901, 902, 903, 1651, 1652, 1653, 100, 200, 300])
        .with(0x064C, &floats(&[10_110.0, 10_120.0, 10_130.0, 17_510.0, 17_520.0, 17_530.0]))
        .with(0x0658, &floats(&[492.0, 504.0, 516.0, -1.2e6, 6e5, 372.0, 384.0, 396.0, 7.0, 7.0]))
        .with(
            0x066C,
            &floats(&[9010.0, 9020.0, 9030.0, 16_510.0, 16_520.0, 16_530.0, 12.0, 24.0, 36.0]),
        );
    let (meter, ..) = connect(device).await;
    macro_rules! check {
        ($block:expr) => {
            let block = $block.await.unwrap();
            assert_eq!(numbers(block.max.voltage), [10_110.0, 10_120.0, 10_130.0]);
            assert_eq!(numbers(block.max.line_voltage), [17_510.0, 17_520.0, 17_530.0]);
            assert_eq!(numbers(block.max.current), [492.0, 504.0, 516.0]);
            assert_eq!(
                (block.max_active_demand, block.max_reactive_demand),
                (Watts(-1.2e6), Vars(6e5))
            );
            assert_eq!(numbers(block.max_current_demand), [372.0, 384.0, 396.0]);
            assert_eq!(numbers(block.min.voltage), [9010.0, 9020.0, 9030.0]);
            assert_eq!(numbers(block.min.line_voltage), [16_510.0, 16_520.0, 16_530.0]);
            assert_eq!(numbers(block.min.current), [12.0, 24.0, 36.0]);
        };
    }
    check!(meter.max_min());
    check!(meter.integer_max_min());
}

#[tokio::test]
async fn run_time_counts_tenths_of_an_hour() {
    let (meter, ..) = connect(literal().with(0x047C, &[0x0001, 0xE240])).await;
    assert_eq!(meter.status().await.unwrap().run_time, Hours(12_345.6));
}

#[tokio::test]
async fn each_setting_comes_from_its_register() {
    let settings = connect(literal()).await.0.settings().await.unwrap();
    assert_eq!((settings.password, settings.address, settings.baud), (Password(1234), 17, 9600));
    assert_eq!(settings.voltage_wiring, VoltageWiring::TwoLineNeutral);
    assert_eq!(settings.current_wiring, CurrentWiring::TwoCt);
    assert_eq!((settings.pt1, settings.pt2), (Volts(11_000.0), Volts(110.0)));
    assert_eq!((settings.ct1, settings.ct2), (Amperes(600.0), 5));
    assert_eq!(settings.reactive_method, ReactiveMethod::General);
    assert_eq!(settings.backlight, Duration::from_secs(45 * 60));
    assert_eq!(settings.demand_window, Duration::from_secs(15 * 60));
}

#[tokio::test]
async fn what_a_variant_lacks_does_not_stop_the_rest() {
    let (meter, ..) = connect(loaded()).await;
    assert_eq!(meter.harmonics().await.unwrap_err().kind(), ErrorKind::Unsupported);
    let readings = AnyMeter::from(meter).read_all().await.unwrap();
    let mut blocks = Vec::from_iter(readings.iter().filter_map(|r| r.name.split('.').next()));
    blocks.dedup();
    assert_eq!(blocks, ["measurements", "integer_measurements", "energy", "settings"]);
}

#[tokio::test]
async fn nonsense_ratios_and_other_generations_are_errors() {
    let simulator = Simulator::new();
    simulator.add(1, literal().with(0x0107, &[0]));
    simulator.add(2, Registers::new().with(0x0100, &[0; 17]));
    simulator.add(3, wattbus::sim::AcuvimII::new());
    simulator.add(4, wattbus::sim::AcuvimLV3::new());
    let bus = simulator.connect().await.unwrap();
    let causes =
        ["PT2 (register 0x0107) holds 0", "PT1", "no legacy Acuvim-L", "no legacy Acuvim-L"];
    for (cause, unit) in causes.into_iter().zip(1..) {
        let error = AcuvimLLegacy::connect(bus.unit(unit)).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::WrongModel);
        let message = error.to_string();
        assert!(message.contains(cause) && message.contains("generation"), "{message}");
    }
}

#[tokio::test]
async fn words_that_cannot_be_a_value_are_nan_and_their_neighbours_are_read() {
    let words = literal()
        .with_zeros(wattbus::protocol::Span::inclusive(0x0600, 0x0683))
        .with(0x0144, &[0x7FFF, 1000])
        .with(0x0156, &[0xFFFF, 0xFFFF, 0x3B9A, 0xC9FF])
        .with(0x047C, &[0xFFFF, 0xFFFF]);
    let (meter, ..) = connect(words).await;
    let factor = meter.integer_measurements().await.unwrap().power_factor;
    assert_eq!((factor.a.is_nan(), factor.b), (true, 1.0));
    let energy = meter.energy().await.unwrap();
    assert_eq!((energy.active_import.0.is_nan(), energy.active_export.0), (true, 99_999_999_900.0));
    assert_eq!(meter.snapshot().await.unwrap().energy.active_import, None);
    assert!(meter.status().await.unwrap().run_time.0.is_nan());
}

#[tokio::test]
async fn the_details_have_no_energy_by_phase_and_no_thd_on_a_variant_that_lacks_it() {
    let words = loaded().with_zeros(wattbus::protocol::Span::inclusive(0x0630, 0x0641));
    let words = words.with(0x0640, &floats(&[-2.5e5]));
    let (meter, _, _) = connect(words.clone().with(0x0400, &[201, 202, 203, 901, 902, 903])).await;
    let details = AnyMeter::from(meter).details().await.unwrap();
    assert_eq!(details.neutral_current, Some(Amperes(4.25)));
    assert_eq!(details.active_demand, Some(Watts(-250_000.0)));
    assert_eq!(numbers(details.voltage_thd.into_iter().flatten()), [2.01, 2.02, 2.03]);
    assert_eq!(numbers(details.current_thd.into_iter().flatten()), [9.01, 9.02, 9.03]);
    assert_eq!((details.active_import.a, details.active_export.c), (None, None));

    let details = connect(words).await.0.details().await.unwrap();
    assert_eq!((details.neutral_current, details.voltage_thd.a), (Some(Amperes(4.25)), None));
}
