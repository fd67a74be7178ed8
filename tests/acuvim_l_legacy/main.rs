//! The legacy Acuvim-L: literal words against the manual, and procedures against the simulator.

#![cfg(feature = "sim")]

mod blocks;
mod simulated;
mod writes;

use wattbus::{
    AcuvimLLegacy,
    protocol::{Request, Span},
    sim::{Handle, Registers, SimulatedDevice, Simulator},
};

/// 11000 V/110 V and 600 A/5 A, so ratios of 100 and 120.
fn literal() -> Registers {
    Registers::new()
        .with(0x0100, &[1234, 17, 9600, 1, 2, 0x0001, 0xADB0, 1100, 600, 5, 1, 45, 15, 0, 0, 0, 0])
        .with_zeros(Span::inclusive(0x0130, 0x015F))
}

async fn connect<D: SimulatedDevice>(device: D) -> (AcuvimLLegacy, Handle<D>, Simulator) {
    let simulator = Simulator::new();
    let handle = simulator.add(17, device);
    let meter = AcuvimLLegacy::connect(simulator.connect().await.unwrap().unit(17)).await.unwrap();
    handle.take_requests();
    (meter, handle, simulator)
}

fn read(address: u16, count: u16) -> Request {
    Request::ReadHoldingRegisters(Span::new(address, count))
}
