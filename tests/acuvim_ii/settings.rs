//! System settings, status and the clock.

use std::time::Duration;

use jiff::civil::date;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use wattbus::{
    AcuvimII, Bus, Endpoint, ErrorKind,
    map::Password,
    meters::{acuvim::*, acuvim_ii::*},
    protocol::{Framing, Request},
    sim::{self, Answer, Context, Fault, Registers, SimulatedDevice},
    units::*,
};

use crate::support::*;

/// Confirms every write, and keeps none.
pub struct Deaf(pub Registers);

impl SimulatedDevice for Deaf {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        self.0.clone().answer(request, context)
    }
}

#[tokio::test]
async fn each_setting_comes_from_its_register() {
    let device = literal()
        .with(0x1000, &[1234, 17, 9600, 3, 2])
        .with(0x100A, &[3200, 1600, 45, 15, 2, 0, 0x55, 0, 1, 0, 1, 0, 0, 1, 0, 1, 0, 5, 0, 1]);
    let settings = connect(device).await.0.settings().await.unwrap();
    assert_eq!((settings.password, settings.address, settings.baud), (Password(1234), 17, 9600));
    assert_eq!(settings.voltage_wiring, VoltageWiring::ThreeLineLine);
    assert_eq!(settings.current_wiring, CurrentWiring::TwoCt);
    assert_eq!((settings.pt1, settings.pt2), (Volts(11_000.0), Volts(110.0)));
    assert_eq!((settings.ct1, settings.ct2), (Amperes(600.0), 5));
    assert_eq!((settings.active_pulse_constant, settings.reactive_pulse_constant), (3200, 1600));
    assert_eq!((settings.backlight, settings.demand_window), (45 * MINUTE, 15 * MINUTE));
    assert_eq!(settings.demand_method, DemandMethod::Thermal);
    assert_eq!(settings.current_reversed, [true, false, true].into());
    assert_eq!(settings.power_factor_convention, PowerFactorConvention::Iec);
    assert_eq!(settings.energy_method, EnergyMethod::FullWave);
    assert_eq!(settings.reactive_method, ReactiveMethod::Sinusoidal);
    assert_eq!((settings.energy_side, settings.measurement_side), (Side::Secondary, Side::Primary));
    assert_eq!(settings.soe_module, Module::Io22);
}

#[tokio::test]
async fn an_unknown_code_is_kept_and_stands_in_no_ones_way() {
    let (meter, device) = connect(literal().with(0x1003, &[9])).await;
    assert_eq!(meter.settings().await.unwrap().voltage_wiring, VoltageWiring::Other(9));
    meter.update_settings(|settings| settings.ct2 = 1).await.unwrap();
    assert_eq!(writes(&device), [write(0x1009, &[1])]);
}

#[tokio::test]
async fn only_what_changes_is_written_and_then_read_back() {
    let (meter, device) = connect(literal()).await;
    let change =
        |settings: &mut Settings| (settings.pt1, settings.pt2) = (Volts(33_000.0), Volts(100.0));
    meter.update_settings(change).await.unwrap();
    let expected = [read(0x1000, 30), write(0x1005, &[0x0005, 0x0910, 1000]), read(0x1005, 3)];
    assert_eq!(device.take_requests(), expected);

    meter.update_settings(|_| {}).await.unwrap();
    assert_eq!(writes(&device), []);
}

#[tokio::test]
async fn changing_every_setting_touches_no_command_register() {
    let (meter, device) = connect(literal()).await;
    let change = |s: &mut Settings| {
        (s.password, s.address, s.baud) = (Password(9999), 247, 38_400);
        (s.voltage_wiring, s.current_wiring) = (VoltageWiring::TwoLineLine, CurrentWiring::OneCt);
        (s.pt1, s.pt2, s.ct1, s.ct2) = (Volts(500_000.0), Volts(50.0), Amperes(50_000.0), 333);
        (s.active_pulse_constant, s.reactive_pulse_constant) = (6000, 1);
        (s.backlight, s.demand_window) = (120 * MINUTE, 30 * MINUTE);
        (s.demand_method, s.current_reversed) = (DemandMethod::Sliding, [true; 3].into());
        s.power_factor_convention = PowerFactorConvention::Ieee;
        (s.energy_method, s.reactive_method) = (EnergyMethod::FullWave, ReactiveMethod::General);
        (s.energy_side, s.measurement_side) = (Side::Secondary, Side::Primary);
        s.soe_module = Module::Io32;
    };
    meter.update_settings(change).await.unwrap();
    let expected = [
        write(0x1000, &[9999]),
        write(0x1003, &[2, 1, 0x004C, 0x4B40, 500, 50_000, 333, 6000, 1, 120, 30, 1]),
        write(0x1012, &[1, 1, 1, 1]),
        write(0x1017, &[1, 1, 1]),
        write(0x101B, &[6]),
        write(0x101D, &[1]),
        write(0x1001, &[247, 38_400]),
    ];
    assert_eq!(writes(&device), expected);
}

#[tokio::test]
async fn a_setting_out_of_range_is_named_and_nothing_is_written() {
    type Case = (&'static str, fn(&mut Settings));
    let cases: [Case; 15] = [
        ("password", |s| s.password = Password(10_000)),
        ("address", |s| s.address = 248),
        ("baud", |s| s.baud = 57_600),
        ("voltage_wiring", |s| s.voltage_wiring = VoltageWiring::OneLineNeutral),
        ("current_wiring", |s| s.current_wiring = CurrentWiring::Other(3)),
        ("pt1", |s| s.pt1 = Volts(19.9)),
        ("pt1", |s| s.pt1 = Volts(f64::NAN)),
        ("pt2", |s| s.pt2 = Volts(400.1)),
        ("ct1", |s| s.ct1 = Amperes(0.0)),
        ("ct2", |s| s.ct2 = 2),
        ("active_pulse_constant", |s| s.active_pulse_constant = 6001),
        ("backlight", |s| s.backlight = 121 * MINUTE),
        ("demand_window", |s| s.demand_window = 31 * MINUTE),
        ("demand_method", |s| s.demand_method = DemandMethod::Rolling),
        ("energy_side", |s| s.energy_side = Side::Other(2)),
    ];
    let (meter, device) = connect(literal()).await;
    for (name, spoil) in cases {
        let change = |settings: &mut Settings| {
            settings.reactive_pulse_constant = 10;
            spoil(settings);
        };
        fails(meter.update_settings(change).await, ErrorKind::InvalidInput, name);
    }
    assert_eq!(writes(&device), []);
}

#[tokio::test]
async fn a_write_that_the_meter_ignores_is_an_error() {
    let (meter, _) = connect(Deaf(literal())).await;
    let outcome = meter.update_settings(|settings| settings.ct1 = Amperes(800.0)).await;
    fails(outcome, ErrorKind::NotApplied, "`ct1` reads back as 600 A after 800 A");
    fails(meter.set_clock(noon()).await, ErrorKind::NotApplied, "the clock shows no time");
    let error = meter.set_clock(noon()).await.unwrap_err();
    assert!(!error.to_string().contains("already written"), "{error}");
}

#[tokio::test(start_paused = true)]
async fn a_write_whose_reply_is_lost_is_sent_once_and_the_ratios_follow_it() {
    let (meter, device, simulator) = connect_on_bus(literal()).await;
    simulator.inject_after(1, Fault::LostReply);
    let error = meter.update_settings(|settings| settings.ct1 = Amperes(800.0)).await.unwrap_err();
    assert!(error.is_outcome_unknown(), "{error}");
    assert_eq!(writes(&device), [write(0x1008, &[800])]);
    assert_eq!(meter.ratios().await.unwrap().ct1, Amperes(800.0));
}

#[tokio::test]
async fn the_meter_answers_at_its_new_address() {
    let (meter, _) = connect(sim::AcuvimII::new()).await;
    meter.update_settings(|settings| settings.address = 42).await.unwrap();
    let moved = AcuvimII::connect(meter.client().bus().unit(42)).await.unwrap();
    assert_eq!(moved.settings().await.unwrap().address, 42);
    assert!(meter.settings().await.is_err());
}

#[tokio::test]
async fn the_status_comes_from_its_registers() {
    let device = literal()
        .with(0x101F, &[1])
        .with(0x102D, &[1, 0b10])
        .with(0x1032, &[15, 19, 0x0001, 0xE240, 0b10_0110, -125_i16 as u16]);
    let status = connect(device).await.0.status().await.unwrap();
    assert_eq!(status.new_alarm, std::array::from_fn(|index| index == 1 || index == 15));
    assert_eq!((status.news, status.alarm_group, status.soe_group), (News::SOE, 15, 19));
    assert_eq!((status.run_time, status.temperature), (Hours(1234.56), Celsius(-12.5)));
    assert_eq!(status.modules, Modules::IO12 | Modules::IO21 | Modules::IO32);
}

#[tokio::test]
async fn a_real_meters_clock_exchange_is_understood() {
    let (near, mut far) = tokio::io::duplex(1024);
    let bus = Bus::open(Endpoint::stream("a capture", Framing::Tcp, near)).await.unwrap();
    let ratios =
        literal().get(0x1003, 27).unwrap().iter().flat_map(|word| word.to_be_bytes()).collect();
    let clock = vec![0x07, 0xD4, 0x00, 0x0B, 0x00, 0x1D, 0x00, 0x00, 0x00, 0x34, 0x00, 0x07];
    let device = async {
        for (wanted, data) in
            [([0x10, 0x03, 0x00, 0x1B], ratios), ([0x10, 0x40, 0x00, 0x06], clock)]
        {
            let mut request = [0; 12];
            far.read_exact(&mut request).await.unwrap();
            assert_eq!(
                request[2..],
                [[0x00, 0x00, 0x00, 0x06, 0x01, 0x03].as_slice(), &wanted].concat()
            );
            let length = data.len() as u8;
            far.write_all(&[&request[..5], &[length + 3, 0x01, 0x03, length], &data].concat())
                .await
                .unwrap();
        }
    };
    let master = async { AcuvimII::connect(bus.unit(1)).await?.clock().await };
    assert_eq!(tokio::join!(device, master).1.unwrap(), Some(date(2004, 11, 29).at(0, 52, 7, 0)));
}

#[tokio::test]
async fn the_clock_is_set_in_one_request() {
    let (meter, device) = connect(literal()).await;
    assert_eq!(meter.clock().await.unwrap(), None);
    fails(
        meter.set_clock(date(1999, 12, 31).at(0, 0, 0, 0)).await,
        ErrorKind::InvalidInput,
        "2000 to 2099",
    );
    meter.set_clock(date(2026, 2, 28).at(23, 59, 58, 0)).await.unwrap();
    assert_eq!(writes(&device), [write(0x1040, &[2026, 2, 28, 23, 59, 58])]);
}

#[tokio::test(start_paused = true)]
async fn the_simulated_clock_runs_on_from_its_setting() {
    let (meter, device, _) = simulated().await;
    device.fast_forward(Duration::from_secs(86_400 + 61));
    assert_eq!(meter.clock().await.unwrap(), Some(date(2026, 3, 15).at(12, 1, 1, 0)));
}
