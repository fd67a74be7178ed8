//! Alarm settings, channels and records.

use std::time::Duration;

use jiff::civil::date;
use wattbus::{ErrorKind, meters::acuvim_ii::*, protocol::Span, units::*};

use crate::{settings::Deaf, support::*};

fn only<const N: usize>(indices: &[usize]) -> [bool; N] {
    std::array::from_fn(|index| indices.contains(&index))
}

#[tokio::test]
async fn the_switches_are_bits_by_channel() {
    let words = [1, 0, 0x8001, 0x0082, 0x0001, 0x0004, 0x0100, 0x8000];
    let (meter, device) = connect(literal().with(0x1046, &words)).await;
    let settings = meter.alarm_settings().await.unwrap();
    assert_eq!((settings.enabled, settings.flash), (true, false));
    assert_eq!((settings.channel_enabled, settings.pair_and), (only(&[0, 15]), only(&[1, 7])));
    assert_eq!(settings.output, [only(&[0]), only(&[2]), only(&[8]), only(&[15])]);

    let change = |settings: &mut AlarmSettings| {
        settings.flash = true;
        settings.channel_enabled = only(&[0, 4]);
        settings.output[3][1] = true;
    };
    meter.update_alarm_settings(change).await.unwrap();
    assert_eq!(writes(&device), [write(0x1047, &[1, 0x0011]), write(0x104D, &[0x8002])]);
}

#[tokio::test]
async fn the_first_and_last_channel_come_from_their_registers() {
    let device = literal()
        .with(0x104E, &[9, 1, 4500, 250, 2])
        .with(0x1099, &signed(&[17, 3, -200, 3000, 8]));
    let [first, .., last] = connect(device).await.0.alarm_channels().await.unwrap().channel;
    assert_eq!((first.parameter, first.comparison), (Parameter::CurrentA, Comparison::Above));
    assert_eq!(first.setpoint, Amperes(540.0).into());
    assert_eq!((first.delay, first.relay), (Duration::from_millis(2500), 2));
    assert_eq!((last.parameter, last.comparison), (Parameter::ActivePowerTotal, Comparison::Below));
    assert_eq!(last.setpoint, Watts(-2_400_000.0).into());
    assert_eq!((last.delay, last.relay), (Duration::from_secs(30), 8));
}

#[tokio::test]
async fn a_setpoint_has_the_scale_and_unit_of_its_parameter() {
    let (meter, device) = connect(literal()).await;
    for code in 0..=51 {
        let (word, expected): (i16, Quantity) = match code {
            0 => (5025, Hertz(50.25).into()),
            1..=8 => (1005, Volts(10_050.0).into()),
            9..=13 | 48..=50 => (2500, Amperes(300.0).into()),
            14..=17 | 45 => (-5, Watts(-60_000.0).into()),
            18..=21 | 46 => (-5, Vars(-60_000.0).into()),
            22..=25 | 47 => (5, VoltAmperes(60_000.0).into()),
            26..=29 => (-850, (-0.85).into()),
            30 | 31 => (125, Percent(12.5).into()),
            33..=40 => (125, Percent(1.25).into()),
            _ => (76, 76.0.into()),
        };
        device.with(|device| device.set(0x104E, &signed(&[code, 1, word])));
        assert_eq!(meter.alarm_channels().await.unwrap().channel[0].setpoint, expected, "{code}");
    }
}

#[tokio::test]
async fn a_channel_changes_in_one_request() {
    let (meter, device) = connect(literal().with(0x1053, &[1, 3, 900, 0, 0])).await;
    let change = |channels: &mut AlarmChannels| {
        channels.channel[1].parameter = Parameter::ReactivePowerTotal;
        channels.channel[1].setpoint = Vars(-1_200_000.0).into();
        channels.channel[15].relay = 4;
    };
    meter.update_alarm_channels(change).await.unwrap();
    assert_eq!(writes(&device), [write(0x1053, &signed(&[21, 3, -100])), write(0x109D, &[4])]);
}

#[tokio::test]
async fn a_setpoint_keeps_its_value_when_its_parameter_has_another_scale() {
    let (meter, device) = connect(literal().with(0x104E, &[30, 1, 50])).await;
    let change = |all: &mut AlarmChannels| all.channel[0].parameter = Parameter::VoltageThdA;
    meter.update_alarm_channels(change).await.unwrap();
    assert_eq!(writes(&device), [write(0x104E, &[33, 1, 500])]);
}

#[tokio::test]
async fn a_channel_that_the_meter_cannot_hold_sends_nothing() {
    type Case = (&'static str, fn(&mut AlarmChannel));
    let cases: [Case; 7] = [
        ("it has the unit V", |channel| channel.setpoint = Amperes(5.0).into()),
        ("it has the unit A", |channel| channel.parameter = Parameter::CurrentA),
        ("it takes 0 V to 655350 V", |channel| channel.setpoint = Volts(-10.0).into()),
        ("parameter", |channel| channel.parameter = Parameter::Other(51)),
        ("comparison", |channel| channel.comparison = Comparison::Other(0)),
        ("delay", |channel| channel.delay = Duration::from_millis(30_010)),
        ("relay", |channel| channel.relay = 9),
    ];
    let (meter, device) = connect(literal().with(0x104E, &[1, 3, 900, 0, 0])).await;
    for (message, spoil) in cases {
        let outcome = meter.update_alarm_channels(|all| spoil(&mut all.channel[0])).await;
        fails(outcome, ErrorKind::InvalidInput, message);
    }
    assert_eq!(writes(&device), []);
}

#[tokio::test]
async fn a_channel_that_the_meter_ignores_is_an_error() {
    let (meter, _) = connect(Deaf(literal())).await;
    let outcome = meter.update_alarm_channels(|all| all.channel[2].relay = 1).await;
    fails(outcome, ErrorKind::NotApplied, "channel.3.relay");
}

#[tokio::test]
async fn records_come_in_time_order_and_unused_ones_are_left_out() {
    let device = literal()
        .with_zeros(Span::inclusive(0x42A9, 0x4348))
        .with(0x42A9, &signed(&[0x0201, 17, -300, 2026, 1, 2, 3, 4, 5, 678]))
        .with(0x433F, &[0x0100, 2, 1105, 2025, 12, 31, 23, 59, 59, 999]);
    let records = connect(device).await.0.alarm_records().await.unwrap();
    let found: Vec<_> =
        records.iter().map(|r| (r.status, r.parameter, r.value, r.time.unwrap())).collect();
    let expected = [
        (
            0x0100,
            Parameter::VoltageB,
            Volts(11_050.0).into(),
            date(2025, 12, 31).at(23, 59, 59, 999_000_000),
        ),
        (
            0x0201,
            Parameter::ActivePowerTotal,
            Watts(-3.6e6).into(),
            date(2026, 1, 2).at(3, 4, 5, 678_000_000),
        ),
    ];
    assert_eq!(found, expected);
}

async fn watch_current(meter: &AcuvimII) {
    let change = |all: &mut AlarmChannels| {
        let channel = &mut all.channel[0];
        (channel.parameter, channel.setpoint) = (Parameter::CurrentA, Amperes(240.0).into());
        (channel.delay, channel.relay) = (Duration::from_secs(5), 2);
    };
    meter.update_alarm_channels(change).await.unwrap();
    meter
        .update_alarm_settings(|s| (s.enabled, s.channel_enabled[0]) = (true, true))
        .await
        .unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_simulated_alarm_fires_after_its_delay_and_drives_its_relay() {
    let (meter, device, _) = simulated().await;
    watch_current(&meter).await;
    meter.update_io_settings(|io| io.io11.relay_use = RelayUse::Alarm).await.unwrap();
    device.set_load(load(300.0));
    device.fast_forward(Duration::from_secs(4));
    assert_eq!(meter.alarm_records().await.unwrap(), []);

    device.fast_forward(Duration::from_secs(56));
    assert_eq!(meter.relays().await.unwrap().relay[..2], [Some(false), Some(true)]);
    device.set_load(load(120.0));
    assert_eq!(meter.relays().await.unwrap().relay[1], Some(false));
    let records = meter.alarm_records().await.unwrap();
    let found: Vec<_> = records.iter().map(|record| (record.value, record.time.unwrap())).collect();
    let began = noon() + Duration::from_secs(5);
    assert_eq!(found, [(Amperes(300.0).into(), began), (Amperes(120.0).into(), noon() + MINUTE)]);

    let status = meter.status().await.unwrap();
    assert_eq!((status.news, status.new_alarm), (News::ALARM, only(&[0, 1])));
    meter.acknowledge_alarms().await.unwrap();
    assert_eq!(meter.status().await.unwrap().news, News::empty());
}

#[tokio::test(start_paused = true)]
async fn the_simulated_ring_keeps_the_last_sixteen_records() {
    let (meter, device, _) = simulated().await;
    watch_current(&meter).await;
    for amperes in [300.0, 120.0].repeat(10) {
        device.set_load(load(amperes));
        device.fast_forward(MINUTE);
    }
    let minutes =
        meter.alarm_records().await.unwrap().into_iter().map(|r| r.time.unwrap().minute());
    assert_eq!(Vec::from_iter(minutes), Vec::from_iter(4..20));
}

#[tokio::test(start_paused = true)]
async fn a_simulated_pair_needs_both_conditions() {
    let (meter, device, _) = simulated().await;
    watch_current(&meter).await;
    meter.update_alarm_channels(|all| all.channel[1].setpoint = Hertz(55.0).into()).await.unwrap();
    meter
        .update_alarm_settings(|s| (s.channel_enabled[1], s.pair_and[0]) = (true, true))
        .await
        .unwrap();
    let mut heavy = load(300.0);
    for (frequency, records) in [(50.0, 0), (60.0, 2)] {
        heavy.frequency = Hertz(frequency);
        device.set_load(heavy);
        device.fast_forward(MINUTE);
        assert_eq!(meter.alarm_records().await.unwrap().len(), records);
    }
}
