//! Inputs, outputs and alarms.

use wattbus::{ErrorKind, meters::acuvim_l_v3::*};

use super::*;
use crate::literal::assert_fails;

#[tokio::test(start_paused = true)]
async fn an_input_makes_soe_records_of_which_twenty_are_kept() {
    let (meter, device) = fresh().await;
    for change in 0..23 {
        device.with_context(|it, context| it.set_input(3, change % 2 == 0, context)).unwrap();
        device.fast_forward(Duration::from_millis(1001));
    }
    let records = meter.soe_records().await.unwrap();
    assert_eq!(records.len(), 20);
    assert_eq!(records[0].time, Some(date(2027, 1, 29).at(12, 0, 3, 3_000_000)));
    assert_eq!(records[19].input, [false, false, true, false]);
    assert_eq!(meter.digital_inputs().await.unwrap().input, records[19].input);
    let selected = meter.soe_record(3).await.unwrap();
    assert_eq!((selected.newest, &selected.record), (3, &records[19]));

    let outcome = device.with_context(|it, context| it.set_input(5, true, context));
    assert_fails(outcome, ErrorKind::InvalidInput, "no input 5");
}

#[tokio::test(start_paused = true)]
async fn an_input_that_counts_makes_no_records() {
    let (meter, device) = fresh().await;
    let count = |io: &mut IoSettings| (io.counts_pulses[1], io.input_pulse_constant) = (true, 10);
    meter.update_io_settings(count).await.unwrap();
    device.with_context(|it, context| it.add_pulses(2, 699_999, context)).unwrap();
    device.with_context(|it, context| it.set_input(2, true, context)).unwrap();
    assert_eq!(meter.pulse_counters().await.unwrap().input, [0, 70_000, 0, 0]);
    assert_eq!(meter.soe_records().await.unwrap(), []);
    meter.clear_pulse_counters().await.unwrap();
    assert_eq!(meter.pulse_counters().await.unwrap().input, [0; 4]);
}

#[tokio::test(start_paused = true)]
async fn an_output_latches_or_pulses() {
    let (meter, device) = fresh().await;
    meter.set_digital_output(1, true).await.unwrap();
    meter.update_io_settings(|io| io.output_action = OutputAction::Pulse).await.unwrap();
    meter.set_digital_output(2, true).await.unwrap();
    assert_eq!(meter.digital_outputs().await.unwrap().output, [true, true]);
    device.fast_forward(Duration::from_millis(100));
    assert_eq!(meter.digital_outputs().await.unwrap().output, [true, false]);
}

#[tokio::test(start_paused = true)]
async fn an_alarm_waits_for_its_delay_drives_its_output_and_is_logged() {
    let (meter, device) = fresh().await;
    let watch = |alarms: &mut AlarmSettings| {
        alarms.delay = Duration::from_secs(3);
        let channel = &mut alarms.channel[1];
        (channel.parameter, channel.comparison) = (Parameter::CurrentA, Comparison::Above);
        channel.setpoint = Amperes(90.0).into();
    };
    meter
        .update_io_settings(|io| io.output_use = [OutputUse::Alarm1, OutputUse::Alarm2])
        .await
        .unwrap();
    device.set_load(Load::steady(Volts(200.0), Amperes(120.0), Degrees(0.0)));
    meter.update_alarm_settings(watch).await.unwrap();
    assert_eq!(meter.digital_outputs().await.unwrap().output, [false, false]);
    device.fast_forward(HOUR);
    assert_eq!(meter.digital_outputs().await.unwrap().output, [false, true]);
    device.set_load(Load::idle());

    let records = meter.alarm_records().await.unwrap();
    let show =
        |it: &AlarmRecord| format!("{} {} {} {}", it.time.unwrap(), it.channel, it.began, it.value);
    assert_eq!(
        records.iter().map(show).collect::<Vec<_>>(),
        ["2027-01-29T12:00:03 channel_2 true 120 A", "2027-01-29T13:00:00 channel_2 false 0 A"]
    );
    device.fast_forward(HOUR);
    meter.clear_alarm_records().await.unwrap();
    assert_eq!(meter.alarm_records().await.unwrap(), []);
}
