//! Table 5-22.

use std::time::Duration;

use wattbus::{
    ErrorKind,
    map::Password,
    meters::{
        LineFormat,
        acuvim::*,
        acuvim_l_v3::{Protocol, SealOptions, Settings},
    },
    units::{Amperes, Volts},
};

use crate::literal::*;

const MINUTE: Duration = Duration::from_secs(60);

#[tokio::test]
async fn every_setting_is_read() {
    #[rustfmt::skip]
    let words = words().with(0x1000, &[
        4321, 17, 57_600, 2, 1, 1, 0x0098, 0x9680, 1100, 50_000, 333, 75, 200, 1, 1, 0b10101,
        1, 0, 1, 1, 2, 30, 10, 1, 0, 0, 0, 0, 0, 0, 1, 0,
        0, 0, 0, 0, 0, 120, 1, 126, 1200, 1, 0, 67, 0xFC7C, 0,
    ]);
    let settings = connect(words).await.0.settings().await.unwrap();
    assert_eq!(settings.password, Password(4321));
    assert_reads(
        &settings,
        "password = (hidden); address = 17; baud = 57600; format = 8n2
        voltage_wiring = 3ll; current_wiring = 2ct; pt1 = 1000000 V; pt2 = 110 V
        ct1 = 50000 A; ct2 = 333; ctn1 = 75 A; ctn2 = 200; neutral_measured = on
        reactive_method = general; seal_options = channel1|run_time|time_of_use
        current_reversed.a = on; current_reversed.b = off; current_reversed.c = on
        energy_side = secondary; demand_method = rolling; demand_window = 1800 s
        demand_subinterval = 600 s; power_factor_convention = ieee; holiday_years_enabled = on
        backlight = 7200 s; channel2_protocol = profibus; channel2_address = 126
        channel2_baud = 1200; channel2_format = 8o1
        expected_load_nature = capacitive; expected_power_factor = -0.9",
    );
}

#[tokio::test]
async fn wirings_and_demand_methods_have_this_manuals_numbers() {
    let (meter, device) = connect(words()).await;
    for (code, expected) in (0..).zip([
        "3ln 3ct sliding",
        "3ll 2ct fixed",
        "2ll 1ct rolling",
        "1ln 3 thermal",
        "1ll 4 4",
    ]) {
        device.with(|device| {
            device.words.set(0x1004, &[code, code]);
            device.words.set(0x1014, &[code]);
        });
        let now = meter.settings().await.unwrap();
        let codes = format!("{} {} {}", now.voltage_wiring, now.current_wiring, now.demand_method);
        assert_eq!(codes, expected);
    }
}

#[tokio::test]
async fn changing_every_setting_touches_no_command_and_not_the_energy_mode() {
    let (meter, device) = connect(words()).await;
    let change = |s: &mut Settings| {
        s.password = Password(9999);
        (s.voltage_wiring, s.current_wiring) = (VoltageWiring::OneLineLine, CurrentWiring::TwoCt);
        (s.pt1, s.pt2, s.ct1, s.ct2) = (Volts(20_000.0), Volts(110.0), Amperes(800.0), 1);
        (s.ctn1, s.ctn2, s.neutral_measured) = (Amperes(75.0), 1, true);
        s.reactive_method = ReactiveMethod::General;
        s.seal_options = SealOptions::CHANNEL2 | SealOptions::PULSE_COUNTERS;
        s.current_reversed = [true; 3].into();
        s.demand_method = DemandMethod::Rolling;
        (s.demand_window, s.demand_subinterval) = (30 * MINUTE, 10 * MINUTE);
        s.power_factor_convention = PowerFactorConvention::Ieee;
        (s.holiday_years_enabled, s.backlight) = (true, 7 * MINUTE);
        (s.expected_load_nature, s.expected_power_factor) = (LoadNature::Resistive, -0.5);
    };
    meter.update_settings(change).await.unwrap();
    assert_eq!(
        writes(&device),
        [
            write(0x1000, &[9999]),
            write(0x1004, &[4, 1, 0x0003, 0x0D40, 1100, 800, 1, 75, 1, 1, 1, 0b01010, 1, 1, 1]),
            write(0x1014, &[2, 30, 10, 1]),
            write(0x101E, &[1]),
            write(0x1025, &[7]),
            write(0x102B, &[82, 0xFE0C]),
        ]
    );
    assert_eq!(meter.ratios().await.unwrap().ct1, Amperes(800.0));
}

#[tokio::test]
async fn settings_that_stay_as_they_are_are_not_written() {
    let (meter, device) = connect(words().with(0x1018, &[0x0A; 6])).await;
    meter.update_settings(|_| {}).await.unwrap();
    assert_eq!(device.take_requests(), [read(0x1000, 45)]);
}

#[tokio::test]
async fn a_channel_is_written_whole_and_last() {
    let (meter, device) = connect(words()).await;
    let first =
        |s: &mut Settings| (s.baud, s.format, s.ct1) = (9600, LineFormat::Even, Amperes(5.0));
    meter.update_settings(first).await.unwrap();
    assert_eq!(writes(&device), [write(0x1009, &[5]), write(0x1001, &[17, 9600, 0])]);

    let second =
        |s: &mut Settings| (s.channel2_protocol, s.channel2_address) = (Protocol::Profibus, 0);
    meter.update_settings(second).await.unwrap();
    assert_eq!(writes(&device), [write(0x1026, &[1, 0, 9600, 0])]);
}

#[tokio::test]
async fn what_the_manual_does_not_allow_is_not_sent() {
    type Change = fn(&mut Settings);
    let cases: [(Change, &str); 20] = [
        (|s| s.password = Password(10_000), "`password` cannot be"),
        (|s| s.address = 248, "`address` cannot be 248"),
        (|s| s.baud = 115_200, "`baud` cannot be 115200"),
        (|s| s.pt1 = Volts(49.9), "`pt1` cannot be 49.9 V"),
        (|s| s.pt2 = Volts(400.1), "`pt2` cannot be 400.1 V"),
        (|s| s.ct1 = Amperes(50_001.0), "`ct1` cannot be 50001 A"),
        (|s| s.ct2 = 333, "`ct2` cannot go from 5 to 333"),
        (|s| s.ctn2 = 100, "`ctn2` cannot go from 5 to 100"),
        (|s| s.voltage_wiring = VoltageWiring::TwoLineNeutral, "`voltage_wiring` cannot be 2ln"),
        (|s| s.seal_options = SealOptions::from_bits_retain(32), "`seal_options` cannot be"),
        (|s| s.energy_side = Side::Secondary, "`energy_side` is read-only"),
        (|s| s.demand_window = 31 * MINUTE, "`demand_window` cannot be"),
        (|s| s.demand_window = 3 * MINUTE / 2, "`demand_window` cannot be 90 s"),
        (|s| s.backlight = 121 * MINUTE, "`backlight` cannot be"),
        (|s| s.expected_power_factor = 1.001, "`expected_power_factor` cannot be"),
        (|s| s.channel2_address = 0, "1 to 247 for Modbus"),
        (|s| s.channel2_address = 248, "`channel2_address` cannot be 248"),
        (|s| (s.address, s.channel2_address) = (2, 3), "two channels"),
        (|s| (s.channel2_protocol, s.channel2_address) = (Protocol::Profibus, 127), "0 to 126"),
        (
            |s| (s.demand_method, s.demand_subinterval) = (DemandMethod::Rolling, 4 * MINUTE),
            "whole number of subintervals",
        ),
    ];
    let (meter, device) = connect(words()).await;
    for (change, text) in cases {
        assert_fails(meter.update_settings(change).await, ErrorKind::InvalidInput, text);
    }
    assert_eq!(writes(&device), []);
}
