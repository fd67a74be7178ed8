//! A meter made of literal words, and ways to say what is expected of it.

use std::{fmt::Debug, ops::RangeInclusive};

use wattbus::{
    AcuvimLV3, Client, ErrorKind, Exception, Result,
    map::Block,
    protocol::{Request, Response, Span},
    sim::{Answer, Context, Handle, Registers, SimulatedDevice, Simulator},
};

/// Table 5-22 with PT 10000/100 V, CT 600/5 A and CTN 50/5 A: ratios of 100, 120 and 10.
#[rustfmt::skip]
const SETTINGS: [u16; 46] = [
    1234, 17, 19_200, 3, 0, 0, 0x0001, 0x86A0, 1000, 600, 5, 50, 5, 0, 0, 0, // 1000H
    0, 0, 0, 0, 0, 15, 5, 0, 0, 0, 0, 0, 0, 0, 0, 0,                         // 1010H
    0, 0, 0, 0, 0, 2, 0, 18, 9600, 0, 0, 76, 900, 0,                         // 1020H
];

/// 2025-12-08 19:17:05, a field to a byte.
pub const STAMP: [u16; 3] = [0x190C, 0x0813, 0x1105];

/// The settings, and a clock at 2026-03-04 05:06:07.
pub fn words() -> Registers {
    Registers::new().with(0x1000, &SETTINGS).with(0x2280, &[2026, 3, 4, 5, 6, 7, 3])
}

/// Every range that the manual lists, with zeros in all but the settings and the clock.
pub fn blank() -> Registers {
    #[rustfmt::skip]
    let ranges = [
        (0x1100, 0x1117), (0x1120, 0x1131), (0x1140, 0x1897), (0x1900, 0x1912), (0x2000, 0x20D3),
        (0x2160, 0x2167), (0x2180, 0x21E1), (0x2287, 0x22BF), (0x22C1, 0x22C1), (0x23C0, 0x2592),
        (0x3000, 0x30DB), (0x3200, 0x3263), (0x32C0, 0x32C6), (0x3300, 0x336F), (0x3500, 0x36DF),
        (0x3800, 0x39DF), (0x3B00, 0x3BC7), (0x3C00, 0x3D4F),
    ];
    let add = |words: Registers, (first, last)| words.with_zeros(Span::inclusive(first, last));
    ranges.into_iter().fold(words(), add).with_coils(0, &[false; 2]).with_inputs(0, &[false; 4])
}

/// [`blank`], with 230 V on each phase.
pub fn live() -> Registers {
    blank().with(0x2182, &floats([230.0; 3])).with(0x2001, &[23; 3])
}

pub fn floats(values: impl IntoIterator<Item = f32>) -> Vec<u16> {
    dwords(values.into_iter().map(|value| value.to_bits().into()))
}

pub fn dwords(values: impl IntoIterator<Item = i64>) -> Vec<u16> {
    values.into_iter().flat_map(|value| [(value >> 16) as u16, value as u16]).collect()
}

type Quirk = Box<dyn FnMut(&Request, &mut Registers) -> Option<Answer> + Send>;

/// Literal words, with quirks that see each request first and may answer it.
pub struct Literal {
    pub words: Registers,
    quirks: Vec<Quirk>,
}

impl From<Registers> for Literal {
    fn from(words: Registers) -> Self {
        Self { words, quirks: Vec::new() }
    }
}

impl Literal {
    pub fn quirk(
        mut self,
        quirk: impl FnMut(&Request, &mut Registers) -> Option<Answer> + Send + 'static,
    ) -> Self {
        self.quirks.push(Box::new(quirk));
        self
    }

    /// Refuses any read that touches these registers.
    pub fn lacking(self, range: RangeInclusive<u16>) -> Self {
        self.quirk(move |request, _| match request {
            Request::ReadHoldingRegisters(span) if span.addresses().any(|a| range.contains(&a)) => {
                Some(Answer::Refuse(Exception::IllegalAddress))
            }
            _ => None,
        })
    }

    /// Puts `values` at `address` whenever `trigger` is written.
    pub fn on_write(self, trigger: u16, address: u16, values: Vec<u16>) -> Self {
        self.quirk(move |request, words| {
            if matches!(request, Request::WriteRegisters(at, _) if *at == trigger) {
                words.set(address, &values);
            }
            None
        })
    }

    /// Gives `answer` to every write, and keeps its words.
    pub fn answering_writes(self, answer: Answer) -> Self {
        self.quirk(move |request, _| request.is_write().then(|| answer.clone()))
    }

    pub fn ignoring_writes(self) -> Self {
        self.answering_writes(Answer::Reply(Response::Written))
    }
}

impl SimulatedDevice for Literal {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        let quirky = self.quirks.iter_mut().find_map(|quirk| quirk(request, &mut self.words));
        quirky.unwrap_or_else(|| self.words.answer(request, context))
    }
}

pub async fn serve<D: SimulatedDevice>(device: D) -> (Client, Handle<D>) {
    let simulator = Simulator::new();
    let handle = simulator.add(17, device);
    (simulator.connect().await.unwrap().unit(17), handle)
}

/// A connected driver, and the device with no requests on record.
pub async fn connect(device: impl Into<Literal>) -> (AcuvimLV3, Handle<Literal>) {
    let (client, handle) = serve(device.into()).await;
    let meter = AcuvimLV3::connect(client).await.unwrap();
    handle.take_requests();
    (meter, handle)
}

pub fn read(address: u16, count: u16) -> Request {
    Request::ReadHoldingRegisters(Span::new(address, count))
}

pub fn write(address: u16, values: &[u16]) -> Request {
    Request::WriteRegisters(address, values.to_vec())
}

/// The writes among the requests since the last call.
pub fn writes<D: SimulatedDevice>(device: &Handle<D>) -> Vec<Request> {
    device.take_requests().into_iter().filter(Request::is_write).collect()
}

/// Compares every reading of a block, in order. `expected` parts them by `;` or by lines.
#[track_caller]
pub fn assert_reads(block: &impl Block, expected: &str) {
    let expected: Vec<_> =
        expected.split([';', '\n']).map(str::trim).filter(|part| !part.is_empty()).collect();
    let readings: Vec<_> = block.readings().iter().map(ToString::to_string).collect();
    for (reading, expected) in readings.iter().zip(&expected) {
        assert_eq!(reading, expected);
    }
    assert_eq!(readings.len(), expected.len());
}

#[track_caller]
pub fn assert_fails<T: Debug>(outcome: Result<T>, kind: ErrorKind, text: &str) {
    let error = outcome.unwrap_err();
    assert_eq!(error.kind(), kind, "{error}");
    assert!(error.to_string().contains(text), "`{text}` is not in: {error}");
}
