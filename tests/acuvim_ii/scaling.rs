//! Ratios and modes: which are refused, and when they are read again.

use std::time::Duration;

use wattbus::{
    AcuvimII, ErrorKind, MeterOptions, Ratios, Result,
    protocol::Span,
    sim::{self, Registers, SimulatedDevice, Simulator},
    units::*,
};

use crate::{measurements::loaded, support::*};

async fn try_connect(device: impl SimulatedDevice, options: MeterOptions) -> Result<AcuvimII> {
    let simulator = Simulator::new();
    simulator.add(1, device);
    AcuvimII::connect_with(simulator.connect().await?.unit(1), options).await
}

async fn current(meter: &AcuvimII) -> f64 {
    meter.measurements().await.unwrap().current.a.0
}

#[tokio::test]
async fn the_ratios_are_read_on_connecting() {
    let expected = Ratios::new(Volts(11_000.0), Volts(110.0), Amperes(600.0), Amperes(5.0));
    let (meter, device) = connect(literal()).await;
    assert_eq!(meter.ratios().await.unwrap(), expected.unwrap());
    assert_eq!(device.take_requests(), []);
}

#[tokio::test]
async fn a_millivolt_or_milliampere_input_divides_as_one() {
    for ct2 in [333, 80, 100, 200, 1] {
        let (meter, _) = connect(loaded().with(0x1009, &[ct2])).await;
        assert_eq!(current(&meter).await, 900.0);
        assert_eq!(meter.settings().await.unwrap().ct2, ct2);
    }
}

#[tokio::test]
async fn nonsense_ratios_and_modes_are_named_with_their_registers() {
    let cases: [(u16, &[u16], &str); 9] = [
        (0x1005, &[0, 199], "PT1 (register 0x1005) holds 199"),
        (0x1005, &[0x004C, 0x4B41], "PT1 (register 0x1005) holds 5000001"),
        (0x1007, &[0], "PT2 (register 0x1007) holds 0"),
        (0x1007, &[4001], "PT2 (register 0x1007) holds 4001"),
        (0x1008, &[0], "CT1 (register 0x1008) holds 0"),
        (0x1008, &[50_001], "CT1 (register 0x1008) holds 50001"),
        (0x1009, &[0], "CT2 (register 0x1009) holds 0"),
        (0x1019, &[2], "the energy mode (register 0x1019) holds 2"),
        (0x101D, &[7], "the basic parameter mode (register 0x101D) holds 7"),
    ];
    for (address, words, message) in cases {
        let outcome = try_connect(loaded().with(address, words), MeterOptions::default()).await;
        fails(outcome, ErrorKind::WrongModel, message);
    }
}

#[tokio::test]
async fn another_generation_is_an_error() {
    let options = MeterOptions::default();
    fails(
        try_connect(sim::AcuvimLLegacy::new(), options).await,
        ErrorKind::WrongModel,
        "no Acuvim II",
    );

    fails(try_connect(sim::AcuvimLV3::new(), options).await, ErrorKind::WrongModel, "generation");

    // A v3 keeps its ratios one register further up.
    let v3 = Registers::new().with_zeros(Span::new(0x1000, 0x40));
    let outcome = try_connect(v3.with(0x1006, &[0, 4000, 4000, 600, 5]), options).await;
    fails(outcome, ErrorKind::WrongModel, "try acuvim-l-v3");
}

#[tokio::test]
async fn supplied_ratios_do_not_hide_another_generation() {
    let ratios = Ratios::new(Volts(400.0), Volts(400.0), Amperes(50.0), Amperes(5.0)).unwrap();
    let v3 = Registers::new().with_zeros(Span::new(0x1000, 0x40)).with_zeros(Span::new(0x4000, 90));
    let v3 = v3.with(0x1006, &[0, 4000, 4000, 600, 5]);
    let outcome = try_connect(v3, MeterOptions::default().ratios(ratios)).await;
    fails(outcome, ErrorKind::WrongModel, "Acuvim-L v3");
}

#[tokio::test]
async fn supplied_ratios_scale_only_what_is_secondary() {
    let ratios = Ratios::new(Volts(400.0), Volts(100.0), Amperes(50.0), Amperes(5.0)).unwrap();
    let options = MeterOptions::default().ratios(ratios);
    let meter = try_connect(loaded().with(0x1008, &[0]), options).await.unwrap();
    assert_eq!(current(&meter).await, 15.0);
    assert_eq!(meter.energy().await.unwrap().active_import, WattHours(17_807_783_300.0));

    let meter = try_connect(loaded().with(0x101D, &[1]), options).await.unwrap();
    assert_eq!(current(&meter).await, 1.5);
}

#[tokio::test(start_paused = true)]
async fn the_ratios_are_read_again_when_a_minute_old() {
    let (meter, device) = connect(loaded()).await;
    device.with(|device| device.set(0x1008, &[1000]));
    tokio::time::sleep(Duration::from_secs(59)).await;
    assert_eq!(current(&meter).await, 180.0);
    tokio::time::sleep(Duration::from_secs(1)).await;
    assert_eq!(current(&meter).await, 300.0);
    assert_eq!(device.take_requests(), [read(0x4000, 72), read(0x1003, 27), read(0x4000, 72)]);
}

#[tokio::test(start_paused = true)]
async fn the_ratios_are_read_again_after_any_write_to_the_unit() {
    let (meter, _) = connect(loaded()).await;
    meter.client().bus().unit(17).write_registers(0x1008, &[1000]).await.unwrap();
    assert_eq!(current(&meter).await, 300.0);
}

#[tokio::test(start_paused = true)]
async fn the_ratios_are_read_again_after_a_reconnect() {
    let (meter, device, simulator) = connect_on_bus(loaded()).await;
    device.with(|device| device.set(0x1008, &[1000]));
    simulator.hang_up();
    assert_eq!(current(&meter).await, 300.0);
}

#[tokio::test(start_paused = true)]
async fn a_mode_that_turns_to_nonsense_gives_errors_and_not_the_old_scale() {
    let (meter, device) = connect(loaded()).await;
    device.with(|device| device.set(0x1019, &[2]));
    tokio::time::sleep(MINUTE).await;
    for _ in 0..2 {
        fails(meter.energy().await, ErrorKind::WrongModel, "0x1019");
    }
}

#[tokio::test]
async fn a_lower_request_limit_splits_no_value() {
    let simulator = Simulator::new();
    let device = simulator.add(1, loaded());
    let client = simulator.connect().await.unwrap().unit(1);
    let meter = AcuvimII::connect_with(client, MeterOptions::default().max_read(37)).await.unwrap();
    device.take_requests();
    assert_eq!(current(&meter).await, 180.0);
    assert_eq!(device.take_requests(), [read(0x4000, 36), read(0x4024, 36)]);
}
