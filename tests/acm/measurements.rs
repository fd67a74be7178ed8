use std::time::Duration;

use wattbus::{map::Block, meters::acm::Measured, units::Volts};

use super::*;

async fn measured(device: Literal) -> Vec<String> {
    present(Bench::new(device).await.converter.measurements().await.unwrap().readings())
}

async fn snapshot(device: Literal) -> Vec<String> {
    present(Bench::new(device).await.converter.snapshot().await.unwrap().readings())
}

#[tokio::test]
async fn a_raw_5000_with_a_scal_of_five_hundredths_is_250_volts() {
    let device = Literal::new(0x4101).with(100, &[5000]).with(300, &[0xCCCD, 0x3D4C]);
    let now = Bench::new(device).await.converter.measurements().await.unwrap();
    assert_eq!(now.input_voltage, Measured::Value(Volts(250.0)));
    assert_eq!(now.input_current, Measured::NotMeasured);
}

#[tokio::test]
async fn a_u_gives_voltage_and_frequency_and_an_i_gives_current() {
    let voltage = measured(Literal::new(0x4101)).await;
    assert_eq!(voltage, ["input_voltage = 250 V", "frequency = 49.987 Hz"]);
    assert_eq!(measured(Literal::new(0x4002)).await, ["input_current = 240.36 A"]);
}

#[tokio::test]
async fn the_types_with_one_system_give_the_same_seven_quantities() {
    for word in [0x4104, 0x4108, 0x4210] {
        assert_eq!(
            measured(Literal::new(word)).await,
            [
                "input_voltage = 250 V",
                "input_current = 240.36 A",
                "active_power_total = -903000 W",
                "reactive_power_total = 684760 var",
                "input_angle = -15.18 °",
                "power_factor_total = -0.9622",
                "frequency = 49.987 Hz",
            ]
        );
    }
}

#[tokio::test]
async fn a_2p_gives_two_line_voltages_two_currents_and_the_totals() {
    let rest = [
        "current.a = 280.49 A",
        "current.c = 360.81 A",
        "active_power_total = -903000 W",
        "reactive_power_total = 684760 var",
    ];
    let lines = ["line_voltage_ab = 21849.6 V", "line_voltage_bc = 22762.5 V"];
    let frequency = ["frequency = 49.987 Hz"];
    assert_eq!(measured(Literal::new(0x4220)).await, [&lines[..], &rest, &frequency].concat());
    let lines = ["line_voltage.ab = 21849.6 V", "line_voltage.bc = 22762.5 V"];
    assert_eq!(snapshot(Literal::new(0x4220)).await, [&frequency[..], &lines, &rest].concat());
}

#[tokio::test]
async fn a_3p_gives_every_phase() {
    assert_eq!(
        measured(Literal::three_phase()).await,
        [
            "voltage.a = 9901.1 V",
            "voltage.b = 10802.4 V",
            "voltage.c = 11703.9 V",
            "current.a = 280.49 A",
            "current.b = 320.64 A",
            "current.c = 360.81 A",
            "active_power_total = -903000 W",
            "active_power.a = 331210 W",
            "active_power.b = -361440 W",
            "active_power.c = 391690 W",
            "reactive_power_total = 684760 var",
            "reactive_power.a = -302250 var",
            "reactive_power.b = 322560 var",
            "reactive_power.c = -342890 var",
            "angle.a = 15.19 °",
            "angle.b = -15.2 °",
            "angle.c = 170.21 °",
            "power_factor.a = 0.9623",
            "power_factor.b = -0.9624",
            "power_factor.c = 0.9625",
            "frequency = 49.987 Hz",
        ]
    );
}

#[tokio::test]
async fn a_3p_snapshot_takes_five_requests_and_agrees_with_the_measurements() {
    let Bench { device, converter, .. } = Bench::new(Literal::three_phase()).await;
    let mut snapshot = present(converter.snapshot().await.unwrap().readings());
    let requests = [read(101, 3), read(107, 4), read(111, 4), read(115, 3), read(123, 4)];
    assert_eq!(device.take_requests(), requests);

    let mut expected = measured(Literal::three_phase()).await;
    expected.retain(|reading| !reading.starts_with("angle"));
    expected.sort();
    snapshot.sort();
    assert_eq!(snapshot, expected);
}

#[tokio::test(start_paused = true)]
async fn reading_the_setup_of_a_3p_again_takes_ten_requests_more() {
    let Bench { device, converter, .. } = Bench::new(Literal::three_phase()).await;
    tokio::time::sleep(Duration::from_secs(61)).await;
    converter.snapshot().await.unwrap();
    assert_eq!(device.take_requests().len(), 10 + 5);
}

#[tokio::test]
async fn one_system_is_phase_a_or_line_ab_as_the_type_word_says() {
    for (word, voltage) in [
        (0x4104, "voltage.a = 250 V"),
        (0x4208, "line_voltage.ab = 250 V"),
        (0x4010, "line_voltage.ab = 250 V"),
    ] {
        assert_eq!(
            snapshot(Literal::new(word)).await,
            [
                "frequency = 49.987 Hz",
                voltage,
                "current.a = 240.36 A",
                "active_power_total = -903000 W",
                "reactive_power_total = 684760 var",
                "power_factor_total = -0.9622",
            ]
        );
    }
}

#[tokio::test]
async fn only_what_is_both_selected_and_possible_is_read() {
    // U, U2N and Q1; Q3, PH and PF2. A 3P has no U or PH, and U1N's scal does not matter.
    let device = Literal::three_phase().with(712, &[0x8005, 0x0106]).with(302, &[0, 0]);
    let Bench { device, converter, .. } = Bench::new(device).await;
    assert_eq!(
        present(converter.measurements().await.unwrap().readings()),
        [
            "voltage.b = 10802.4 V",
            "reactive_power.a = -302250 var",
            "reactive_power.c = -342890 var",
            "power_factor.b = -0.9624",
        ]
    );
    assert_eq!(device.take_requests(), [read(102, 1), read(115, 1), read(117, 1), read(124, 1)]);
}

#[tokio::test(start_paused = true)]
async fn the_scal_values_are_read_again_after_a_minute_and_after_a_reconnect() {
    let Bench { simulator, device, converter } = Bench::new(Literal::new(0x4101)).await;
    let volts = async || converter.snapshot().await.unwrap().voltage.a.unwrap().0;
    device.with(|device| device.registers.set(300, &[0x0000, 0x4000]));
    assert_eq!(volts().await, 250.0);
    tokio::time::sleep(Duration::from_secs(61)).await;
    assert_eq!(volts().await, 10_000.0);

    device.with(|device| device.registers.set(300, &[0x0000, 0x3F00]));
    simulator.hang_up();
    tokio::time::sleep(Duration::from_secs(1)).await;
    assert_eq!(volts().await, 2500.0);
}
