//! The I/O modules.

use std::time::Duration;

use jiff::civil::date;
use wattbus::{
    ErrorKind,
    meters::{acuvim::PulseSource, acuvim_ii::*},
    protocol::{Request, Span},
    sim::{self, Registers},
    units::*,
};

use crate::{settings::Deaf, support::*};

fn all_fitted() -> Registers {
    literal().with(0x1036, &[0b11_1111]).with_coils(0, &[false; 8])
}

fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

#[tokio::test]
async fn each_modules_settings_come_from_its_registers() {
    let device = literal()
        .with(0x109E, &[0b10_0001, 11, 1, 0, 51])
        .with(0x10A3, &[0b0010, 21, 1, 22, 1, 4, 3])
        .with(0x10AA, &[0b0100, 31, 0, 1, 53, 2])
        .with(0x10B0, &[0b01_0000, 12, 0, 1, 3000])
        .with(0x10B5, &[0b1000, 22, 0, 1000, 2, 3, 0])
        .with(0x10BC, &[0b0001, 65_535, 1, 0, 56, 1])
        .with(0x10C2, &[1, 13, 17, 29]);
    let io = connect(device).await.0.io_settings().await.unwrap();
    let (on, off) = (true, false);

    let one = |m: Io1Settings| {
        (m.counts_pulses, m.pulse_constant, m.relay_use, m.relay_action, m.pulse_width)
    };
    assert_eq!(
        one(io.io11),
        ([on, off, off, off, off, on], 11, RelayUse::Alarm, RelayAction::Latch, ms(51))
    );
    assert_eq!(
        one(io.io12),
        ([off, off, off, off, on, off], 12, RelayUse::Control, RelayAction::Pulse, ms(3000))
    );

    assert_eq!(io.io21.pulse_source, [PulseSource::ActiveImport, PulseSource::ReactiveExport]);
    assert_eq!(io.io22.pulse_source, [PulseSource::ActiveExport, PulseSource::ReactiveImport]);
    let ranges =
        [io.io21.analog_range, io.io31.analog_range, io.io22.analog_range, io.io32.analog_range];
    assert_eq!(ranges.map(AnalogRange::name), ["1_5v", "0_5v", "0_20ma", "4_20ma"]);

    let two = |m: Io2Settings| (m.counts_pulses, m.pulse_constant, m.output_use, m.pulse_width);
    assert_eq!(two(io.io21), ([off, on, off, off], 21, OutputUse::Alarm, ms(22)));
    assert_eq!(two(io.io22), ([off, off, off, on], 22, OutputUse::Pulse, ms(1000)));

    let three = |m: Io3Settings| {
        (m.counts_pulses, m.pulse_constant, m.relay_use, m.relay_action, m.pulse_width)
    };
    assert_eq!(
        three(io.io31),
        ([off, off, on, off], 31, RelayUse::Control, RelayAction::Pulse, ms(53))
    );
    assert_eq!(
        three(io.io32),
        ([on, off, off, off], 65_535, RelayUse::Alarm, RelayAction::Latch, ms(56))
    );

    let sources = ["voltage.a", "neutral_current", "active_power_total", "power_factor_total"];
    assert_eq!(io.analog_source.map(Parameter::name), sources);
}

#[tokio::test]
async fn module_settings_are_checked_and_then_written() {
    type Case = (&'static str, fn(&mut IoSettings));
    let cases: [Case; 4] = [
        ("io11.pulse_width", |io| io.io11.pulse_width = ms(49)),
        ("io22.pulse_width", |io| io.io22.pulse_width = ms(1001)),
        ("io11.pulse_constant", |io| io.io11.pulse_constant = 0),
        ("analog_source.1", |io| io.analog_source[0] = Parameter::VoltageUnbalance),
    ];
    let (meter, device) = connect(all_fitted().with(0x109F, &[1])).await;
    for (name, spoil) in cases {
        fails(meter.update_io_settings(spoil).await, ErrorKind::InvalidInput, name);
    }
    let change = |io: &mut IoSettings| {
        io.io21.counts_pulses[3] = true;
        io.io32.pulse_width = ms(750);
        io.analog_source[3] = Parameter::CurrentB;
    };
    meter.update_io_settings(change).await.unwrap();
    assert_eq!(
        writes(&device),
        [write(0x10A3, &[0b1000]), write(0x10C0, &[750]), write(0x10C5, &[10])]
    );
}

#[tokio::test]
async fn settings_of_an_absent_module_are_not_applied() {
    let (meter, _) = connect(sim::AcuvimII::new()).await;
    let outcome = meter.update_io_settings(|io| io.io12.pulse_constant = 10).await;
    fails(outcome, ErrorKind::NotApplied, "check that the I/O module is connected");
}

#[tokio::test]
async fn the_terminals_of_absent_modules_are_none() {
    let mut inputs = [false; 28];
    (inputs[0], inputs[1], inputs[27]) = (true, true, true);
    let device = literal()
        .with(0x1036, &[0b10_0001])
        .with_coils(0, &[false, true, false, false, false, false, true, false])
        .with_inputs(0, &inputs)
        .with(0x4385, &[0, 0, 4095, 0]);
    let (meter, _) = connect(device).await;
    let (on, off) = (Some(true), Some(false));
    assert_eq!(meter.relays().await.unwrap().relay, [off, on, None, None, None, None, on, off]);
    let inputs = meter.digital_inputs().await.unwrap().input;
    assert_eq!(inputs[..6], [on, on, off, off, off, off]);
    assert_eq!((&inputs[6..24], &inputs[24..]), (&[None; 18][..], &[off, off, off, on][..]));
    assert_eq!(meter.analog_inputs().await.unwrap().input, [None, None, Some(4095), Some(0)]);
}

#[tokio::test]
async fn pulse_counters_are_unsigned_and_32_bits_wide() {
    let counts: Vec<i64> = (1..=28).map(|input| input * 150_000_001).collect();
    let (meter, _) = connect(all_fitted().with(0x4349, &longs(&counts))).await;
    let found = meter.pulse_counters().await.unwrap().input.map(|count| i64::from(count.unwrap()));
    assert_eq!(found[..], counts);
}

#[tokio::test]
async fn analog_outputs_take_their_unit_from_their_range() {
    let device = all_fitted().with(0x10A9, &[1]).with(0x10BB, &[2]);
    let (meter, _) = connect(device.with(0x438A, &floats(&[4.0, 12.5, 0.0, 3.3]))).await;
    let expected =
        [Amperes(0.004).into(), Amperes(0.0125).into(), Volts(0.0).into(), Volts(3.3).into()];
    assert_eq!(meter.analog_outputs().await.unwrap().output, expected.map(Some));
}

#[tokio::test]
async fn a_relay_is_switched_by_its_coil_and_read_back() {
    let (meter, device) = connect(all_fitted()).await;
    meter.set_relay(1, true).await.unwrap();
    let requests = device.take_requests();
    assert!(
        requests.ends_with(&[Request::WriteCoil(0, true), Request::ReadCoils(Span::new(0, 1))])
    );
    meter.set_relay(8, false).await.unwrap();
    assert_eq!(writes(&device), [Request::WriteCoil(7, false)]);

    let (meter, _) = connect(Deaf(all_fitted())).await;
    fails(meter.set_relay(3, true).await, ErrorKind::NotApplied, "output 3 did not switch on");
}

#[tokio::test]
async fn a_relay_that_cannot_be_switched_is_not_written_to() {
    let (meter, device) = connect(all_fitted().with(0x1036, &[0b1]).with(0x10A0, &[1])).await;
    fails(meter.set_relay(0, true).await, ErrorKind::InvalidInput, "from 1 to 8");
    fails(meter.set_relay(9, true).await, ErrorKind::InvalidInput, "from 1 to 8");
    fails(meter.set_relay(2, true).await, ErrorKind::Unsupported, "follow alarms");
    fails(meter.set_relay(3, true).await, ErrorKind::Unsupported, "not connected");
    assert_eq!(writes(&device), []);
}

#[tokio::test]
async fn soe_records_come_in_time_order() {
    let device = literal()
        .with_zeros(Span::inclusive(0x4399, 0x4438))
        .with(0x4399, &[2026, 5, 6, 7, 8, 9, 12, 0b10_0001])
        .with(0x4431, &[2026, 5, 6, 7, 8, 9, 10, 0b00_0010, 4]);
    let (meter, _) = connect(device).await;
    let records = meter.soe_records().await.unwrap();
    let expected = [
        (date(2026, 5, 6).at(7, 8, 9, 10_000_000), [false, true, false, false, false, false]),
        (date(2026, 5, 6).at(7, 8, 9, 12_000_000), [true, false, false, false, false, true]),
    ];
    assert_eq!(Vec::from_iter(records.iter().map(|r| (r.time.unwrap(), r.input))), expected);
    assert_eq!(meter.soe_module().await.unwrap(), Module::Io12);
}

#[tokio::test(start_paused = true)]
async fn a_simulated_relay_latches_or_falls_back() {
    let (meter, device, _) = simulated().await;
    meter.update_io_settings(|io| io.io31.relay_action = RelayAction::Pulse).await.unwrap();
    meter.set_relay(2, true).await.unwrap();
    meter.set_relay(3, true).await.unwrap();
    assert_eq!(meter.relays().await.unwrap().relay[..4], [false, true, true, false].map(Some));
    device.fast_forward(ms(50));
    assert_eq!(meter.relays().await.unwrap().relay[..4], [false, true, false, false].map(Some));
}

#[tokio::test(start_paused = true)]
async fn simulated_inputs_make_soe_records_on_the_chosen_module() {
    let (meter, device, _) = simulated().await;
    meter.update_settings(|settings| settings.soe_module = Module::Io21).await.unwrap();
    for (input, on) in [(8, true), (1, true), (10, true), (10, true), (8, false)] {
        device.fast_forward(ms(250));
        device.with_context(|device, context| device.set_input(input, on, context)).unwrap();
    }
    let records = meter.soe_records().await.unwrap();
    let found = records.iter().map(|r| (r.time.unwrap(), r.input[1], r.input[3]));
    let expected = [(250, true, false), (750, true, true), (1250, false, true)];
    assert_eq!(Vec::from_iter(found), expected.map(|(after, a, b)| (noon() + ms(after), a, b)));
    assert_eq!(meter.soe_module().await.unwrap(), Module::Io21);
    assert_eq!(meter.digital_inputs().await.unwrap().input[9], Some(true));

    let absent = device.with_context(|device, context| device.set_input(15, true, context));
    fails(absent, ErrorKind::InvalidInput, "no fitted module has input 15");
}

#[tokio::test(start_paused = true)]
async fn simulated_pulses_are_counted_until_their_module_is_cleared() {
    let (meter, device, _) = simulated().await;
    let change =
        |io: &mut IoSettings| (io.io11.counts_pulses[0], io.io11.pulse_constant) = (true, 2);
    meter.update_io_settings(change).await.unwrap();
    device.with_context(|device, context| {
        (0..12).for_each(|edge| device.set_input(1, edge % 2 == 0, context).unwrap());
        device.add_pulses(7, 70_000, context).unwrap();
    });
    let counts = meter.pulse_counters().await.unwrap().input;
    assert_eq!((counts[0], counts[6], counts[14]), (Some(3), Some(70_000), None));
    meter.clear_pulse_counters(Module::Io21).await.unwrap();
    let counts = meter.pulse_counters().await.unwrap().input;
    assert_eq!((counts[0], counts[6]), (Some(3), Some(0)));
}

#[tokio::test(start_paused = true)]
async fn simulated_analog_terminals_follow_their_sources() {
    let (meter, device, _) = simulated().await;
    meter.update_io_settings(|io| io.analog_source[1] = Parameter::CurrentA).await.unwrap();
    device.set_load(load(300.0));
    device.with_context(|device, context| device.set_analog_input(2, 2048, context)).unwrap();
    same(meter.analog_outputs().await.unwrap().output.into_iter().flatten(), &[0.008, 0.012]);
    assert_eq!(meter.analog_inputs().await.unwrap().input, [Some(0), Some(2048), None, None]);
}
