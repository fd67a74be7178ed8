//! Tables 5-32 to 5-37.

use std::time::Duration;

use wattbus::{
    ErrorKind,
    meters::{
        acuvim::PulseSource,
        acuvim_l_v3::{IoSettings, OutputAction, OutputUse},
    },
    protocol::{Request, Span},
    sim::Registers,
};

use crate::literal::*;

fn with_module() -> Registers {
    blank().with(0x1900, &[0b1010, 65_535, 0, 3, 4, 60_000, 250, 2, 3]).with(0x1912, &[1])
}

#[tokio::test]
async fn the_modules_settings_are_read() {
    assert_reads(
        &connect(with_module()).await.0.io_settings().await.unwrap(),
        "counts_pulses.1 = off; counts_pulses.2 = on; counts_pulses.3 = off; counts_pulses.4 = on
        input_pulse_constant = 65535; output_use.1 = either_alarm; output_use.2 = control
        output_pulse_constant = 60000; pulse_width = 0.25 s
        pulse_source.1 = active_export; pulse_source.2 = reactive_import; output_action = latch",
    );
}

#[tokio::test]
async fn the_modules_settings_are_written_around_its_clear_command() {
    let (meter, device) = connect(with_module()).await;
    let change = |io: &mut IoSettings| {
        (io.counts_pulses[0], io.counts_pulses[3], io.input_pulse_constant) = (true, false, 10);
        io.output_use = [OutputUse::Pulse, OutputUse::Alarm2];
        (io.output_pulse_constant, io.pulse_width) = (3200, Duration::from_millis(20));
        io.pulse_source = [PulseSource::ActiveImport, PulseSource::ReactiveExport];
        io.output_action = OutputAction::Pulse;
    };
    meter.update_io_settings(change).await.unwrap();
    let outputs = write(0x1903, &[0, 2, 3200, 20, 1, 4]);
    assert_eq!(writes(&device), [write(0x1900, &[0b0011, 10]), outputs, write(0x1912, &[2])]);

    let too_short = meter.update_io_settings(|io| io.pulse_width = Duration::from_millis(19)).await;
    assert_fails(too_short, ErrorKind::InvalidInput, "`pulse_width` cannot be");
    assert_eq!(writes(&device), []);
}

#[tokio::test]
async fn inputs_outputs_and_counters_are_read() {
    let words = words()
        .with_coils(0, &[false, true])
        .with_inputs(0, &[true, true, false, false])
        .with(0x2160, &dwords([1, 70_000, 3, 4_294_967_295]));
    let (meter, device) = connect(words).await;
    assert_eq!(meter.digital_outputs().await.unwrap().output, [false, true]);
    assert_eq!(meter.digital_inputs().await.unwrap().input, [true, true, false, false]);
    assert_eq!(meter.pulse_counters().await.unwrap().input, [1, 70_000, 3, u32::MAX]);
    let bits = [Request::ReadCoils(Span::new(0, 2)), Request::ReadDiscreteInputs(Span::new(0, 4))];
    assert_eq!(device.take_requests(), [&bits[..], &[read(0x2160, 8)]].concat());
}

#[tokio::test]
async fn an_output_that_latches_is_read_back_and_one_that_pulses_is_not() {
    let (settings, switch) = (read(0x1900, 19), Request::WriteCoil(1, true));
    let (meter, device) = connect(with_module()).await;
    meter.set_digital_output(2, true).await.unwrap();
    let back = Request::ReadCoils(Span::new(1, 1));
    assert_eq!(device.take_requests(), [settings.clone(), switch.clone(), back]);

    let (meter, device) = connect(with_module().with(0x1912, &[2])).await;
    meter.set_digital_output(2, true).await.unwrap();
    assert_eq!(device.take_requests(), [settings, switch]);

    let (meter, _) = connect(Literal::from(with_module()).ignoring_writes()).await;
    assert_fails(meter.set_digital_output(2, true).await, ErrorKind::NotApplied, "did not switch");
}

#[tokio::test]
async fn an_output_that_is_missing_or_in_other_use_is_not_switched() {
    let (meter, device) = connect(with_module()).await;
    assert_fails(meter.set_digital_output(1, true).await, ErrorKind::Unsupported, "either_alarm");
    for output in [0, 3] {
        assert_fails(
            meter.set_digital_output(output, true).await,
            ErrorKind::InvalidInput,
            "1 to 2",
        );
    }
    assert_eq!(writes(&device), []);
}

#[tokio::test]
async fn soe_records_come_oldest_first_without_the_empty_ones() {
    let words = blank()
        .with(0x3200, &[0x190C, 0x0813, 0x1105, 999, 0b1001])
        .with(0x325F, &[0x190C, 0x0813, 0x1105, 2, 0b0110]);
    let records = connect(words).await.0.soe_records().await.unwrap();
    assert_eq!(records.len(), 2);
    assert_reads(
        &records[0],
        "time = 2025-12-08T19:17:05.002; input.1 = off; input.2 = on; input.3 = on; input.4 = off",
    );
    assert_eq!(records[1].input, [true, false, false, true]);
}

#[tokio::test]
async fn one_soe_record_is_selected_and_then_read() {
    let (meter, device) = connect(blank().with(0x32C0, &STAMP).with(0x32C3, &[40, 8, 12])).await;
    assert_reads(
        &meter.soe_record(7).await.unwrap(),
        "record.time = 2025-12-08T19:17:05.04; record.input.1 = off; record.input.2 = off
        record.input.3 = off; record.input.4 = on; newest = 12; number = 7",
    );
    assert_eq!(device.take_requests(), [write(0x32C6, &[7]), read(0x32C0, 7)]);
    assert_fails(meter.soe_record(21).await, ErrorKind::InvalidInput, "no SOE record 21");
}

#[tokio::test]
async fn soe_records_follow_the_ring_when_the_clock_goes_back_or_shows_no_date() {
    let words = blank()
        .with(0x325F, &[0x190A, 0x1A02, 0x3200, 0, 0b0001]) // slot 20, at 02:50
        .with(0x3200, &[0x190A, 0x1A02, 0x0A00, 0, 0b0010]) // slot 1, at 02:10
        .with(0x3205, &[0x1902, 0x1E02, 0x0B00, 0, 0b0100]) // slot 2, on 30 February
        .with(0x32C5, &[2]);
    let records = connect(words).await.0.soe_records().await.unwrap();
    let minutes = records.iter().map(|record| record.time.map(|time| time.minute()));
    assert_eq!(Vec::from_iter(minutes), [Some(50), Some(10), None]);
}

#[tokio::test]
async fn an_soe_record_that_another_master_selected_is_not_passed_for_ours() {
    let device = Literal::from(blank()).quirk(|request, words| {
        if !request.is_write() {
            words.set(0x32C6, &[3]);
        }
        None
    });
    let outcome = connect(device).await.0.soe_record(7).await;
    assert_fails(outcome, ErrorKind::InvalidData, "shows SOE record 3, not 7");
}
