//! Log downloads from literal words, among them a capture of a real meter.

use jiff::civil::date;
use wattbus::{
    ErrorKind,
    meters::acuvim_ii::Log,
    protocol::{Request, Span},
    sim::{Answer, Context, Registers, SimulatedDevice},
    units::Unit,
};

use crate::support::*;

#[rustfmt::skip]
const WINDOW: [u16; 42] = [
    0x0000, 0x111E, 0x190C, 0x0813, 0x1100, 0x0005, 0xD0A1, 0x0001, 0x84CE, 0x0000, 0x0021, 0x0008, 0x460C, 0x0C0E,
    0x0000, 0x111F, 0x190C, 0x0813, 0x1200, 0x0005, 0xD0A4, 0x0001, 0x84CE, 0x0000, 0x0021, 0x0008, 0x4610, 0xC617,
    0x0000, 0x1120, 0x190C, 0x0813, 0x1300, 0x0005, 0xD0A6, 0x0001, 0x84CE, 0x0000, 0x0021, 0x0008, 0x4613, 0xF118,
];

/// The third record is stale.
#[rustfmt::skip]
const LAST_WINDOW: [u16; 42] = [
    0x0000, 0x114E, 0x190C, 0x0814, 0x0500, 0x0005, 0xD129, 0x0001, 0x84CE, 0x0000, 0x0021, 0x0008, 0x46BA, 0x94F7,
    0x0000, 0x114F, 0x190C, 0x0814, 0x0600, 0x0005, 0xD12C, 0x0001, 0x84CE, 0x0000, 0x0021, 0x0008, 0x46BE, 0x5EE4,
    0x0000, 0x1148, 0x190C, 0x0813, 0x3B00, 0x0005, 0xD118, 0x0001, 0x84CE, 0x0000, 0x0021, 0x0008, 0x46A5, 0x0E54,
];

/// Shows the words that it has for an offset, whichever log is asked for.
struct Replay {
    registers: Registers,
    windows: Vec<(u16, Vec<u16>)>,
}

impl SimulatedDevice for Replay {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        let answer = self.registers.answer(request, context);
        if let Request::WriteRegisters(0x6000, words) = request {
            self.registers.set(0x6001, &[words[1] | 0x0B]);
            for (_, window) in self.windows.iter().filter(|window| window.0 == words[3]) {
                self.registers.set(0x6004, window);
            }
        }
        answer
    }
}

fn with_logs() -> Registers {
    literal()
        .with_zeros(Span::inclusive(0x1100, 0x133F))
        .with_zeros(Span::inclusive(0x6000, 0x607E))
}

/// The capture lacks the settings, the status and the first record, so those are made up to fit.
fn captured() -> Replay {
    let registers = with_logs()
        .with(0x1100, &[0x080A, 1, 0x4048, 0x4049, 0x404A, 0x404B, 0x404C, 0x404D, 0x4058, 0x4059])
        .with(
            0x6100,
            &[0, 23_400, 0, 0x114F, 28, 0, 0x190C, 0x0512, 0x1000, 0x190C, 0x0814, 0x0600],
        );
    let first = vec![0, 1, 0x190C, 0x0512, 0x1000];
    Replay {
        registers,
        windows: vec![(0, first), (0x111D, WINDOW.into()), (0x114D, LAST_WINDOW.into())],
    }
}

#[tokio::test(start_paused = true)]
async fn a_real_window_is_asked_for_and_decoded_as_captured() {
    let (meter, device) = connect(captured()).await;
    let mut download = meter.download_log(Log::One, Some(4382)).await.unwrap();
    let record = next_record(&mut download).await.unwrap();
    let exchange = [write(0x6000, &[0x0000, 0x0800, 0x0000, 0x111D]), read(0x6000, 1 + 0x7B)];
    assert!(device.take_requests().windows(2).any(|pair| pair == exchange));

    assert_eq!((record.number, record.remaining), (4382, 49));
    assert_eq!(record.time, Some(date(2025, 12, 8).at(19, 17, 0, 0)));
    assert_eq!(record.readings[0].to_string(), "energy.active_import = 38108900 Wh");
    assert_eq!(values(&record), [38_108_900.0, 9_953_400.0, 3300.0, 54_222_000.0]);
    assert!(record.crc_ok);
    for (number, import) in [(4383, 38_109_200.0), (4384, 38_109_400.0)] {
        let record = next_record(&mut download).await.unwrap();
        assert_eq!((record.number, values(&record)[0], record.crc_ok), (number, import, true));
    }
}

#[tokio::test(start_paused = true)]
async fn the_stale_record_after_a_short_last_window_is_left_out() {
    let (meter, device) = connect(captured()).await;
    let records = records(&meter, Log::One, Some(0x114E)).await;
    let found = records.iter().map(|record| (record.number, values(record)[0], record.crc_ok));
    assert_eq!(Vec::from_iter(found), [(4430, 38_122_500.0, true), (4431, 38_122_800.0, true)]);
    assert_eq!(writes(&device).last(), Some(&write(0x6000, &[0x0000, 0x0200, 0x0000, 0x114D])));
}

#[tokio::test(start_paused = true)]
async fn a_wrong_record_crc_is_reported_and_rejects_nothing() {
    let mut device = captured();
    device.windows[2].1[13] ^= 1;
    let records = records(&connect(device).await.0, Log::One, Some(0x114E)).await;
    assert_eq!(Vec::from_iter(records.iter().map(|record| record.crc_ok)), [false, true]);
}

#[tokio::test(start_paused = true)]
async fn a_window_of_the_wrong_records_is_an_error() {
    let (meter, _) = connect(captured()).await;
    let mut download = meter.download_log(Log::One, Some(100)).await.unwrap();
    fails(download.next().await.unwrap(), ErrorKind::InvalidData, "has record 1 where 100 is due");
    assert!(download.next().await.is_none());
}

#[tokio::test(start_paused = true)]
async fn a_meter_that_shows_another_log_is_found_out() {
    let mut device = captured();
    device
        .registers
        .set(0x11C0, &[0x0801, 1, 0x4000, 0x4001, 0x4002, 0x4003, 0x4004, 0x4005, 0x4006, 0x4007]);
    device
        .registers
        .set(0x6200, &[0, 2340, 0, 9, 28, 0, 0x190C, 0x0700, 0, 0x190C, 0x0700, 0x0800]);
    let (meter, device) = connect(device).await;
    fails(meter.download_log(Log::Two, None).await, ErrorKind::InvalidData, "showing another log");
    assert_eq!(writes(&device)[0], write(0x6000, &[0x0100, 0x0100, 0, 0]));
}

#[tokio::test(start_paused = true)]
async fn a_record_size_that_contradicts_the_settings_is_an_error() {
    let mut device = captured();
    device.registers.set(0x6104, &[30]);
    let outcome = connect(device).await.0.download_log(Log::One, None).await;
    fails(outcome, ErrorKind::InvalidData, "records of 30 bytes, but lists 8 registers");
}

#[tokio::test(start_paused = true)]
async fn records_with_no_valid_time_are_still_downloaded() {
    let registers = with_logs()
        .with(0x1100, &[0x0101, 1, 0x405A])
        .with(0x6100, &[0, 4681, 0, 2, 14, 0, 0, 0, 0, 0, 0, 0]);
    let window = vec![0, 1, 0, 0, 0, 250, 0, 0, 2, 0, 0, 0, 260, 0];
    let (meter, _) = connect(Replay { registers, windows: vec![(0, window)] }).await;
    let records = records(&meter, Log::One, None).await;
    let found = records.iter().map(|record| (record.time, values(record)[0]));
    assert_eq!(Vec::from_iter(found), [(None, 2.5), (None, 2.6)]);
}

#[tokio::test(start_paused = true)]
async fn logged_values_are_scaled_and_what_is_unknown_stays_raw() {
    let listed = [0x4022, 0x4023, 0x429B, 0x412B, 0x4002, 0x438A, 0x438B];
    let registers = with_logs()
        .with(0x10A9, &[1])
        .with(0x1280, &[[0x0701, 5].as_slice(), &listed].concat())
        .with(0x6300, &[0, 2520, 0, 1, 26, 0, 0x1A01, 0x0203, 0x0400, 0x1A01, 0x0203, 0x0400]);
    let data = [floats(&[-250.0]), signed(&[-500, 7, 0x42C8]), floats(&[12.0])].concat();
    let window = [vec![0x0001, 0x0002, 0x1A01, 0x0203, 0x0400], data, vec![0]].concat();
    let (meter, _) = connect(Replay { registers, windows: vec![(0, window)] }).await;
    let [record] = &records(&meter, Log::Three, None).await[..] else { panic!("not one record") };
    assert_eq!(record.number, 65_538);
    assert_eq!(values(record), [-3e6, -60.0, 7.0, 17_096.0, 0.012]);
    let expected = [
        ("measurements.active_power_total", Some(Unit::Watt)),
        ("sequence_components.current.positive.imaginary", Some(Unit::Ampere)),
        ("raw.0x412b", None),
        ("raw.0x4002", None),
        ("analog_outputs.output.1", Some(Unit::Ampere)),
    ];
    assert_eq!(Vec::from_iter(record.readings.iter().map(|r| (r.name.as_str(), r.unit))), expected);
}
