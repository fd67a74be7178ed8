//! Settings, presets and commands, request by request.

use std::time::Duration;

use wattbus::{
    AnyMeter, ErrorKind,
    map::Password,
    meters::{acuvim::*, acuvim_l_legacy::Settings},
    protocol::Request,
    sim::{Fault, Handle, Registers},
    units::*,
};

use crate::{connect, literal, read};

fn write(address: u16, words: &[u16]) -> Request {
    Request::WriteRegisters(address, words.to_vec())
}

fn writes(device: &Handle<Registers>) -> Vec<Request> {
    device.take_requests().into_iter().filter(Request::is_write).collect()
}

#[tokio::test]
async fn every_setting_is_written_with_the_link_last_and_no_command() {
    let (meter, device, _) = connect(literal()).await;
    let change = |s: &mut Settings| {
        (s.password, s.address, s.baud) = (Password(1), 2, 1200);
        (s.voltage_wiring, s.current_wiring) = (VoltageWiring::ThreeLineLine, CurrentWiring::OneCt);
        (s.pt1, s.pt2, s.ct1, s.ct2) = (Volts(1e6), Volts(400.0), Amperes(50_000.0), 1);
        s.reactive_method = ReactiveMethod::Sinusoidal;
        (s.backlight, s.demand_window) = (Duration::ZERO, Duration::from_secs(1800));
    };
    meter.update_settings(change).await.unwrap();
    let expected = [
        write(0x0100, &[1]),
        write(0x0103, &[3, 1, 0x0098, 0x9680, 4000, 50_000, 1, 0, 0, 30]),
        write(0x0101, &[2, 1200]),
    ];
    assert_eq!(writes(&device), expected);
    assert_eq!(meter.ratios().await.unwrap().pt1, Volts(1e6));
}

#[tokio::test]
async fn a_setting_out_of_range_is_named_and_nothing_is_written() {
    type Case = (&'static str, fn(&mut Settings));
    let cases: [Case; 7] = [
        ("address", |s| s.address = 0),
        ("baud", |s| s.baud = 600),
        ("voltage_wiring", |s| s.voltage_wiring = VoltageWiring::OneLineLine),
        ("pt1", |s| s.pt1 = Volts(49.9)),
        ("pt2", |s| s.pt2 = Volts(401.0)),
        ("ct1", |s| s.ct1 = Amperes(50_001.0)),
        ("demand_window", |s| s.demand_window = Duration::ZERO),
    ];
    let (meter, device, _) = connect(literal()).await;
    for (name, spoil) in cases {
        let error = meter.update_settings(spoil).await.unwrap_err();
        assert!(
            error.kind() == ErrorKind::InvalidInput && error.to_string().contains(name),
            "{error}"
        );
    }
    let error = meter.preset_energy(|energy| energy.apparent = VoltAmpereHours(1e11)).await;
    assert_eq!(error.unwrap_err().kind(), ErrorKind::InvalidInput);
    assert_eq!(writes(&device), []);
}

#[tokio::test]
async fn a_preset_is_the_request_of_the_manual() {
    let (meter, device, _) = connect(literal()).await;
    meter.preset_energy(|energy| energy.active_import = WattHours(17_807_783_300.0)).await.unwrap();
    let expected = [read(0x0156, 10), write(0x0156, &[0x0A9D, 0x4089]), read(0x0156, 2)];
    assert_eq!(device.take_requests(), expected);
}

#[tokio::test]
async fn extremes_and_run_time_are_cleared_by_one_write_each() {
    let (meter, device, _) = connect(literal()).await;
    meter.clear_max_min().await.unwrap();
    meter.clear_run_time().await.unwrap();
    assert_eq!(writes(&device), [write(0x010D, &[0x0A]), write(0x0110, &[0x0A])]);
}

#[tokio::test]
async fn clearing_energy_leaves_the_enable_register_as_it_was() {
    let (meter, device, _) = connect(literal()).await;
    meter.clear_energy().await.unwrap();
    assert_eq!(writes(&device), [write(0x010E, &[1]), write(0x010F, &[0x0A]), write(0x010E, &[0])]);

    device.with(|device| device.set(0x010E, &[1]));
    meter.clear_energy().await.unwrap();
    assert_eq!(writes(&device), [write(0x010F, &[0x0A])]);
}

#[tokio::test(start_paused = true)]
async fn a_clear_that_fails_is_not_repeated_and_is_disabled_again() {
    let (meter, device, simulator) = connect(literal()).await;
    simulator.inject_after(3, Fault::LostReply);
    assert!(meter.clear_energy().await.unwrap_err().is_outcome_unknown());
    assert_eq!(writes(&device), [write(0x010E, &[1]), write(0x010F, &[0x0A]), write(0x010E, &[0])]);
}

#[tokio::test]
async fn changes_by_name_make_the_same_requests() {
    let (meter, device, _) = connect(literal()).await;
    let meter = AnyMeter::from(meter);
    let wanted = [("ct1", "800 A"), ("reactive_export", "7 Mvarh"), ("clear_run_time", "")];
    meter.apply(&meter.prepare(wanted).await.unwrap()).await.unwrap();
    let expected = [write(0x0108, &[800]), write(0x015C, &[1, 0x1170]), write(0x0110, &[0x0A])];
    assert_eq!(writes(&device), expected);
}
