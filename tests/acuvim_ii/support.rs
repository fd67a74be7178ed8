//! Meters to test against, and ways to compare what they give.

use std::{fmt::Debug, time::Duration};

use jiff::civil::{DateTime, date};
use wattbus::{
    AcuvimII, ErrorKind, Result,
    meters::{
        Feed, Streamed,
        acuvim_ii::{Log, LogRecord},
    },
    protocol::{Request, Span},
    sim::{self, Handle, Load, Registers, SimulatedDevice, Simulator},
    units::{Amperes, Degrees, Quantity, Volts},
};

pub const MINUTE: Duration = Duration::from_secs(60);

/// 11000 V/110 V and 600 A/5 A, so ratios of 100 and 120. Floats are secondary, energy primary.
pub fn literal() -> Registers {
    Registers::new()
        .with_zeros(Span::inclusive(0x1000, 0x10C5))
        .with(0x1005, &[0x0001, 0xADB0, 1100, 600, 5])
}

pub async fn connect<D: SimulatedDevice>(device: D) -> (AcuvimII, Handle<D>) {
    let (meter, handle, _) = connect_on_bus(device).await;
    (meter, handle)
}

pub async fn connect_on_bus<D: SimulatedDevice>(device: D) -> (AcuvimII, Handle<D>, Simulator) {
    let simulator = Simulator::new();
    let handle = simulator.add(17, device);
    let meter = AcuvimII::connect(simulator.connect().await.unwrap().unit(17)).await.unwrap();
    handle.take_requests();
    (meter, handle, simulator)
}

/// The simulated IIR at 230 V and 100 A, with its clock at [`noon`].
pub async fn simulated() -> (AcuvimII, Handle<sim::AcuvimII>, Simulator) {
    let (meter, device, simulator) = connect_on_bus(sim::AcuvimII::new()).await;
    device.set_load(load(100.0));
    meter.set_clock(noon()).await.unwrap();
    meter.ratios().await.unwrap();
    device.take_requests();
    (meter, device, simulator)
}

pub fn load(amperes: f64) -> Load {
    Load::steady(Volts(230.0), Amperes(amperes), Degrees(0.0))
}

pub fn noon() -> DateTime {
    date(2026, 3, 14).at(12, 0, 0, 0)
}

pub fn floats(values: &[f32]) -> Vec<u16> {
    longs(&values.iter().map(|value| i64::from(value.to_bits())).collect::<Vec<_>>())
}

pub fn longs(values: &[i64]) -> Vec<u16> {
    values.iter().flat_map(|value| [(value >> 16) as u16, *value as u16]).collect()
}

pub fn signed(values: &[i16]) -> Vec<u16> {
    values.iter().map(|value| *value as u16).collect()
}

pub fn read(address: u16, count: u16) -> Request {
    Request::ReadHoldingRegisters(Span::new(address, count))
}

pub fn write(address: u16, words: &[u16]) -> Request {
    Request::WriteRegisters(address, words.to_vec())
}

pub fn writes<D: SimulatedDevice>(device: &Handle<D>) -> Vec<Request> {
    device.take_requests().into_iter().filter(Request::is_write).collect()
}

/// Compares to within what floating point loses.
#[track_caller]
pub fn same<T: Into<Quantity>>(values: impl IntoIterator<Item = T>, expected: &[f64]) {
    within(1e-12, values, expected);
}

#[track_caller]
pub fn within<T: Into<Quantity>>(
    share: f64,
    values: impl IntoIterator<Item = T>,
    expected: &[f64],
) {
    let values: Vec<f64> = values.into_iter().map(|value| value.into().value).collect();
    let is_near =
        |(value, expected): (&f64, &f64)| (value - expected).abs() <= share * expected.abs();
    let agree = values.len() == expected.len() && values.iter().zip(expected).all(is_near);
    assert!(agree, "{values:?} is not {expected:?}");
}

#[track_caller]
pub fn fails<T: Debug>(outcome: Result<T>, kind: ErrorKind, words: &str) {
    let error = outcome.unwrap_err();
    assert_eq!(error.kind(), kind, "{error}");
    assert!(error.to_string().contains(words), "`{words}` is not in: {error}");
}

pub type Download = Feed<Result<Streamed<LogRecord>>>;

/// The next record, which must not be a gap.
pub async fn next_record(download: &mut Download) -> Option<LogRecord> {
    match download.next().await?.unwrap() {
        Streamed::Item(record) => Some(record),
        Streamed::Gap(gap) => panic!("{gap}"),
    }
}

pub async fn records(meter: &AcuvimII, log: Log, from: Option<u32>) -> Vec<LogRecord> {
    let mut download = meter.download_log(log, from).await.unwrap();
    let mut records = Vec::new();
    while let Some(record) = next_record(&mut download).await {
        records.push(record);
    }
    records
}

pub fn values(record: &LogRecord) -> Vec<f64> {
    record.readings.iter().map(|reading| reading.value.as_f64().unwrap()).collect()
}
