//! The Acuvim II V3 and the Acuvim-L V4, from literal words.

#![cfg(feature = "sim")]

mod changing;
mod ii_v3;
mod l_v4;
mod l_v4_logs;

use std::fmt::Debug;

use wattbus::{
    AnyMeter, Client, Details, ErrorKind, Result,
    protocol::{Request, Span},
    sim::{Handle, Registers, SimulatedDevice, Simulator},
};

/// PT 11000 V/110 V and CT 600 A/5 A, with secondary floats, and energy in 0.1 kWh.
fn settings() -> Registers {
    Registers::new()
        .with_zeros(Span::inclusive(0x0FFE, 0x1045))
        .with(0x1005, &[0x0001, 0xADB0, 1100, 600, 5])
}

fn floats(values: &[f32]) -> Vec<u16> {
    values
        .iter()
        .flat_map(|value| [(value.to_bits() >> 16) as u16, value.to_bits() as u16])
        .collect()
}

async fn serve<D: SimulatedDevice>(device: D) -> (Client, Handle<D>) {
    let simulator = Simulator::new();
    let handle = simulator.add(1, device);
    (simulator.connect().await.unwrap().unit(1), handle)
}

#[track_caller]
fn fails<T: Debug>(outcome: Result<T>, kind: ErrorKind, words: &str) {
    let error = outcome.unwrap_err();
    assert!(error.kind() == kind && error.to_string().contains(words), "{error:?}");
}

async fn set(meter: &AnyMeter, wanted: &[(&str, &str)]) -> Result<()> {
    meter.apply(&meter.prepare(wanted.iter().copied()).await?).await
}

fn writes<D: SimulatedDevice>(device: &Handle<D>) -> Vec<Request> {
    device.take_requests().into_iter().filter(Request::is_write).collect()
}

fn numbers(details: &Details) -> Vec<Option<f64>> {
    details.readings().iter().map(|reading| reading.value.as_f64()).collect()
}
