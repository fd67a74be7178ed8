//! The ACM converters. Addresses and words are the manual's own.

#![cfg(feature = "sim")]

mod by_name;
mod connecting;
mod line_settings;
mod load_steps;
mod measurements;
mod out_of_range;
mod settings;
mod simulator;
mod word_order;

use wattbus::{
    Acm, Client, Exception,
    protocol::{Request, Response, Span},
    sim::{Answer, Context, Handle, Registers, SimulatedDevice, Simulator},
};

/// Literal registers, with what a converter has besides: the reset, 11H and exception 04.
struct Literal {
    registers: Registers,
    /// What function 04 reads, where that differs from function 03.
    inputs: Option<Registers>,
    server_id: Answer,
    out_of_range: Vec<u16>,
}

impl Literal {
    /// Every quantity is selected, and no two have the same raw value or scal.
    fn new(type_word: u16) -> Self {
        #[rustfmt::skip]
        let raw: [i32; 27] = [
            5000, 9001, 9002, 9003, 9104, 9105, // U, U1N to U3N, U12, U23
            4006, 4007, 4008, 4009, // I, I1 to I3
            -3010, 3011, -3012, 3013, // P, P1 to P3
            2014, -2015, 2016, -2017, // Q, Q1 to Q3
            -1518, 1519, -1520, 17_021, // PH, PH1 to PH3
            -9622, 9623, -9624, 9625, // PF, PF1 to PF3
            49_987, // F
        ];
        let scal: [f32; 18] = [
            0.05, 1.1, 1.2, 1.3, 2.4, 2.5, 0.06, 0.07, 0.08, 0.09, 300.0, 110.0, 120.0, 130.0,
            340.0, 150.0, 160.0, 170.0,
        ];
        let low_first = |scal: f32| [scal.to_bits() as u16, (scal.to_bits() >> 16) as u16];
        let registers = Registers::new()
            .with(100, &raw.map(|raw| raw as u16))
            .with(300, scal.map(low_first).as_flattened())
            .with(600, &[type_word, 0x5678, 0x1234, 17])
            .with(700, &[0x5241, 0x5745, 0x5431, 0x7A15, 0x2043, 10_000, 50_000])
            .with(707, &[0x86A0, 0x0001, 5774, 0xADB0, 0x0001, 0xFFFF, 0x07FF, 0x0001])
            .with(720, &[0, 0])
            .with(5120, &[0]);
        let server_id = Answer::Refuse(Exception::IllegalFunction);
        Self { registers, inputs: None, server_id, out_of_range: Vec::new() }
    }

    fn three_phase() -> Self {
        Self::new(0x4140)
    }

    fn with(mut self, address: u16, words: &[u16]) -> Self {
        self.registers.set(address, words);
        self
    }
}

impl SimulatedDevice for Literal {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        match (request, &mut self.inputs) {
            (Request::ReadHoldingRegisters(span) | Request::ReadInputRegisters(span), _)
                if span.count > 4 =>
            {
                Answer::Refuse(Exception::IllegalAddress)
            }
            (Request::ReadHoldingRegisters(span), _)
                if self.out_of_range.iter().any(|at| span.contains(Span::new(*at, 1))) =>
            {
                Answer::Refuse(Exception::DeviceFailure)
            }
            (Request::ReadInputRegisters(_), Some(inputs)) => inputs.answer(request, context),
            (Request::ReportServerId, _) => self.server_id.clone(),
            (&RESET, _) => Answer::Reply(Response::Diagnostics(0xFF00)),
            _ => self.registers.answer(request, context),
        }
    }
}

const RESET: Request = Request::Diagnostics { sub_function: 0x0001, data: 0xFF00 };

struct Bench<D> {
    simulator: Simulator,
    device: Handle<D>,
    converter: Acm,
}

impl<D: SimulatedDevice> Bench<D> {
    async fn new(device: D) -> Self {
        let simulator = Simulator::new();
        let device = simulator.add(1, device);
        let converter = Acm::connect(simulator.connect().await.unwrap().unit(1)).await.unwrap();
        device.take_requests();
        Self { simulator, device, converter }
    }

    fn writes(&self) -> Vec<Request> {
        self.device.take_requests().into_iter().filter(Request::is_write).collect()
    }
}

async fn client_of(device: impl SimulatedDevice) -> Client {
    let simulator = Simulator::new();
    simulator.add(1, device);
    simulator.connect().await.unwrap().unit(1)
}

fn read(address: u16, count: u16) -> Request {
    Request::ReadHoldingRegisters(Span::new(address, count))
}

/// Single writes, and then the reset.
fn applied(writes: &[(u16, u16)]) -> Vec<Request> {
    let writes = writes.iter().map(|&(address, value)| Request::WriteRegister(address, value));
    writes.chain([RESET]).collect()
}

/// The readings that have a value, as text.
fn present(readings: Vec<wattbus::map::Reading>) -> Vec<String> {
    let has_value = |reading: &&wattbus::map::Reading| reading.value != wattbus::map::Value::None;
    readings.iter().filter(has_value).map(ToString::to_string).collect()
}
