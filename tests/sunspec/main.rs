//! SunSpec meters, from a capture and from literal words.

#![cfg(feature = "sim")]

mod chain;
mod dumps;
mod quirks;
mod values;

use wattbus::{
    Result,
    meters::SunSpec,
    sim::{Handle, Registers, SimulatedDevice, Simulator},
};

/// The body of a model 203 behind a SolarEdge inverter, from github.com/evcc-io/evcc/issues/15445.
/// The capture ends after the apparent powers.
#[rustfmt::skip]
const CAPTURE: [u16; 26] = [
    0x0066, 0x002F, 0x0008, 0x002E, 0xFFFF, 0x5B98, 0x5B98, 0x5CD3, 0x5A6C, 0x0000, 0x0000, 0x0000, 0x0000,
    0xFFFE, 0x1387, 0xFFFE, 0xFFDD, 0x0440, 0xFF84, 0xFC19, 0x0000, 0x01D4, 0x0453, 0x0094, 0x03F7, 0x0000,
];

/// The marker, and then models of zeros with these ids and lengths.
fn chain(base: u16, models: &[(u16, u16)]) -> Registers {
    let model = |&(id, length): &(u16, u16)| [vec![id, length], vec![0; length.into()]].concat();
    let words = [0x5375, 0x6E53].into_iter().chain(models.iter().flat_map(model));
    Registers::new().with(base, &words.collect::<Vec<_>>())
}

/// A SolarEdge inverter's chain, in which the meter's id is at 40188.
fn captured() -> Registers {
    chain(40_000, &[(1, 65), (103, 50), (1, 65), (203, 105), (0xFFFF, 0)]).with(40_190, &CAPTURE)
}

async fn try_connect<D: SimulatedDevice>(device: D) -> (Result<SunSpec>, Handle<D>) {
    let simulator = Simulator::new();
    let handle = simulator.add(1, device);
    (SunSpec::connect(simulator.connect().await.unwrap().unit(1)).await, handle)
}

async fn connect(device: impl SimulatedDevice) -> SunSpec {
    try_connect(device).await.0.unwrap()
}
