//! The Accura 3500's old map. Registers go by the manual's numbers, which count from 1.

#![cfg(feature = "sim")]

mod by_name;
mod connecting;
mod details;
mod modules;
mod no_value;
mod settings;
mod simulator;
mod values;
mod waveform;

use wattbus::{
    Accura3500Old, Client, ErrorKind,
    map::Block,
    protocol::{Request, Span},
    sim::{Answer, Context, Handle, Registers, SimulatedDevice, Simulator},
};

/// A meter in 3P4W wiring whose registers hold 0, except for these runs of words.
fn literal(runs: &[(u16, &[u16])]) -> Registers {
    let blank = Registers::new()
        .with_zeros(Span::new(0, 1256))
        .with_zeros(Span::new(9000, 100))
        .with(0, &[3501])
        .with(50, &[1, 3, 10, 10, 0, 3, 2, 0, 0, 0, 0, 0, 15]);
    runs.iter().fold(blank, |registers, (number, words)| registers.with(number - 1, words))
}

/// The word for a negative number.
const fn minus(magnitude: u16) -> u16 {
    magnitude.wrapping_neg()
}

/// Confirms every write, and carries none out.
struct Deaf(Registers);

impl SimulatedDevice for Deaf {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        self.0.clone().answer(request, context)
    }
}

struct Bench<D> {
    simulator: Simulator,
    device: Handle<D>,
    meter: Accura3500Old,
}

impl<D: SimulatedDevice> Bench<D> {
    async fn new(device: D) -> Self {
        let simulator = Simulator::new();
        let device = simulator.add(1, device);
        let client = simulator.connect().await.unwrap().unit(1);
        let meter = Accura3500Old::connect(client).await.unwrap();
        device.take_requests();
        Self { simulator, device, meter }
    }

    fn writes(&self) -> Vec<Request> {
        self.device.take_requests().into_iter().filter(Request::is_write).collect()
    }
}

async fn meter(runs: &[(u16, &[u16])]) -> Accura3500Old {
    Bench::new(literal(runs)).await.meter
}

async fn client_of(device: impl SimulatedDevice) -> Client {
    let simulator = Simulator::new();
    simulator.add(1, device);
    simulator.connect().await.unwrap().unit(1)
}

fn read(number: u16, count: u16) -> Request {
    Request::ReadHoldingRegisters(Span::new(number - 1, count))
}

fn write(number: u16, words: &[u16]) -> Request {
    Request::WriteRegisters(number - 1, words.into())
}

/// A line for each field: its name, and the values of its phases or channels.
fn fields(readings: Vec<wattbus::map::Reading>) -> Vec<String> {
    let field = |reading: &wattbus::map::Reading| match reading.name.rsplit_once('.') {
        Some((field, element)) if element.len() <= 2 => field.to_owned(),
        _ => reading.name.clone(),
    };
    let line = |group: &[wattbus::map::Reading]| {
        let values: Vec<String> = group.iter().map(|reading| reading.value.to_string()).collect();
        format!("{}: {}", field(&group[0]), values.join(", "))
    };
    readings.chunk_by(|a, b| field(a) == field(b)).map(line).collect()
}
