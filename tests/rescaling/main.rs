//! Modes that change at the panel, meters that start up, and words that cannot be a value.

#![cfg(feature = "sim")]

mod own_driver;
mod panel;
mod starting_up;

use wattbus::{
    AcuvimII, Client,
    protocol::Span,
    sim::{Handle, Registers, SimulatedDevice, Simulator},
};

fn floats(values: &[f32]) -> Vec<u16> {
    longs(&values.iter().map(|value| value.to_bits()).collect::<Vec<_>>())
}

fn longs(values: &[u32]) -> Vec<u16> {
    values.iter().flat_map(|value| [(value >> 16) as u16, *value as u16]).collect()
}

/// PT 11000 V/110 V and CT 600 A/5 A, with secondary floats of 63.5 V and 2.5 A, and 1.2 GWh.
fn literal() -> Registers {
    Registers::new()
        .with_zeros(Span::inclusive(0x1000, 0x10C5))
        .with_zeros(Span::inclusive(0x4000, 0x412A))
        .with(0x1005, &[0x0001, 0xADB0, 1100, 600, 5])
        .with(0x4000, &floats(&[50.0, 63.5, 63.5, 63.5]))
        .with(0x4012, &floats(&[2.5, 2.5, 2.5]))
        .with(0x4048, &longs(&[12_000_000]))
}

async fn serve<D: SimulatedDevice>(device: D) -> (Client, Handle<D>) {
    let simulator = Simulator::new();
    let handle = simulator.add(1, device);
    (simulator.connect().await.unwrap().unit(1), handle)
}

/// A driver that has taken one snapshot.
async fn polled(words: Registers) -> (AcuvimII, Handle<Registers>) {
    let (client, device) = serve(words).await;
    let meter = AcuvimII::connect(client).await.unwrap();
    meter.snapshot().await.unwrap();
    device.take_requests();
    (meter, device)
}
