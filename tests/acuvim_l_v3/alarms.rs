//! Section 4.9, and the alarm rows of table 5-32.

use std::time::Duration;

use wattbus::{
    ErrorKind,
    meters::acuvim_l_v3::{AlarmSettings, Comparison, Parameter},
    sim::Registers,
    units::{Amperes, Percent, Quantity, Volts, Watts},
};

use crate::literal::*;

fn watching() -> Registers {
    blank().with(0x1909, &[255, 4, 0, 950, 20, 1, 0xFF9C, 1])
}

#[tokio::test]
async fn setpoints_are_primary_and_in_the_unit_of_their_parameter() {
    assert_reads(
        &connect(watching()).await.0.alarm_settings().await.unwrap(),
        "delay = 76.5 s
        channel.1.parameter = voltage.c; channel.1.comparison = below; channel.1.setpoint = 9500 V
        channel.2.parameter = active_power_total; channel.2.comparison = above
        channel.2.setpoint = -1200000 W; flash = off",
    );
}

#[tokio::test]
async fn every_parameter_has_the_manuals_number_and_scale() {
    let groups = [
        ("none", "500"),
        ("frequency", "5 Hz"),
        ("voltage.a voltage.b voltage.c voltage_average", "5000 V"),
        ("line_voltage.ab line_voltage.bc line_voltage.ca line_voltage_average", "5000 V"),
        ("current.a current.b current.c", "60 A"),
        ("13", "500"),
        ("neutral_current current_total current_average", "60 A"),
        ("active_power.a active_power.b active_power.c active_power_total", "6000000 W"),
        ("reactive_power.a reactive_power.b reactive_power.c reactive_power_total", "6000000 var"),
        ("apparent_power.a apparent_power.b apparent_power.c apparent_power_total", "6000000 VA"),
        ("power_factor.a power_factor.b power_factor.c power_factor_total", "0.5"),
        ("voltage_unbalance current_unbalance", "50 %"),
        ("active_demand", "6000000 W"),
        ("reactive_demand", "6000000 var"),
        ("apparent_demand", "6000000 VA"),
        ("current_demand.a current_demand.b current_demand.c neutral_current_demand", "60 A"),
        ("voltage_thd.a voltage_thd.b voltage_thd.c voltage_thd_average", "5 %"),
        (
            "current_thd.a current_thd.b current_thd.c neutral_current_thd current_thd_average",
            "5 %",
        ),
        ("reverse_phase_sequence 52", "500"),
    ];
    let rows = groups.iter().flat_map(|(names, value)| names.split(' ').map(move |n| (n, *value)));
    let (meter, device) = connect(blank()).await;
    for (expected, code) in rows.zip(0..) {
        device.with(|device| device.words.set(0x190A, &[code, 0, 500]));
        let [channel, _] = meter.alarm_settings().await.unwrap().channel;
        assert_eq!((&*channel.parameter.to_string(), &*channel.setpoint.to_string()), expected);
    }
}

#[tokio::test]
async fn a_setpoint_is_written_on_the_secondary_side() {
    let (meter, device) = connect(watching()).await;
    let change = |alarms: &mut AlarmSettings| {
        alarms.delay = Duration::from_millis(900);
        alarms.channel[0].parameter = Parameter::CurrentB;
        alarms.channel[0].comparison = Comparison::Above;
        alarms.channel[0].setpoint = Amperes(540.0).into();
        alarms.channel[1].setpoint = Watts(-24_000.0).into();
        alarms.flash = true;
    };
    meter.update_alarm_settings(change).await.unwrap();
    assert_eq!(writes(&device), [write(0x1909, &[3, 11, 1, 4500]), write(0x190F, &[0xFFFE, 0])]);
}

#[tokio::test]
async fn a_channel_is_switched_off_by_its_parameter_alone() {
    let (meter, device) = connect(watching()).await;
    let off = |alarms: &mut AlarmSettings| alarms.channel[0].parameter = Parameter::None;
    meter.update_alarm_settings(off).await.unwrap();
    assert_eq!(writes(&device), [write(0x190A, &[0]), write(0x190C, &[0])]);
}

#[tokio::test]
async fn a_setpoint_in_another_unit_or_out_of_range_is_not_sent() {
    let (meter, device) = connect(watching()).await;
    let cases: [(Parameter, Quantity); 5] = [
        (Parameter::CurrentA, Volts(9500.0).into()),
        (Parameter::VoltageA, Volts(655_360.0).into()),
        (Parameter::PowerFactorA, 1.1.into()),
        (Parameter::VoltageUnbalance, Percent(100.1).into()),
        (Parameter::ReversePhaseSequence, 2.0.into()),
    ];
    for (parameter, setpoint) in cases {
        let outcome = meter.update_alarm_settings(|alarms| {
            (alarms.channel[0].parameter, alarms.channel[0].setpoint) = (parameter, setpoint);
        });
        assert_fails(outcome.await, ErrorKind::InvalidInput, "`channel.1.setpoint` cannot be");
    }
    assert_eq!(writes(&device), []);
}

#[tokio::test]
async fn the_log_comes_oldest_first_without_the_empty_records() {
    let words = blank()
        .with(0x3300, &[0x190C, 0x0813, 0x1106, 907, 0x0100, 24, 0xFFFB])
        .with(0x3369, &[0x190C, 0x0813, 0x1105, 395, 0x0001, 51, 1265]);
    let (meter, device) = connect(words).await;
    let records = meter.alarm_records().await.unwrap();
    assert_eq!((device.take_requests(), records.len()), (vec![read(0x3300, 112)], 2));
    assert_reads(
        &records[0],
        "time = 2025-12-08T19:17:05.395; channel = channel_1; began = on
        parameter = reverse_phase_sequence; value = 126.5 °",
    );
    assert_reads(
        &records[1],
        "time = 2025-12-08T19:17:06.907; channel = channel_2; began = off
        parameter = reactive_power_total; value = -60000 var",
    );
}

#[tokio::test]
async fn a_record_dated_30_february_is_kept_with_no_time() {
    let words = blank().with(0x3300, &[0x1902, 0x1E13, 0x1106, 0, 0x0001, 1, 5100]);
    assert_reads(
        &connect(words).await.0.alarm_records().await.unwrap()[0],
        "time = none; channel = channel_1; began = on; parameter = frequency; value = 51 Hz",
    );
}
