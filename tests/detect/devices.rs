//! Devices made of literal words from the manuals, none of them with any voltage.

use wattbus::{
    Bus, Exception, Registry,
    protocol::{Framing, Request, Response, Span},
    scan::Detection,
    sim::{Answer, Context, Registers, SimulatedDevice, Simulator},
};

/// What a device does about an address that it lacks.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Manner {
    Refuses,
    GivesZeros,
    StaysSilent,
}

pub const MANNERS: [Manner; 3] = [Manner::Refuses, Manner::GivesZeros, Manner::StaysSilent];

#[derive(Debug, Clone)]
pub struct Device {
    pub words: Registers,
    pub manner: Manner,
    pub max_read: u16,
    pub server_id: Option<u8>,
}

impl Device {
    pub fn of(words: Registers) -> Self {
        Self { words, manner: Manner::Refuses, max_read: 125, server_id: None }
    }

    pub fn with(mut self, address: u16, words: &[u16]) -> Self {
        self.words.set(address, words);
        self
    }

    pub fn that(&self, manner: Manner) -> Self {
        Self { manner, ..self.clone() }
    }

    /// What it is taken for on RTU, and every request that this took.
    pub async fn detect(self) -> (Detection, Vec<Request>) {
        self.detect_among(&Registry::new()).await
    }

    pub async fn detect_among(self, registry: &Registry) -> (Detection, Vec<Request>) {
        let simulator = Simulator::new();
        let device = simulator.add(17, self);
        let bus = Bus::open(simulator.endpoint(Framing::Rtu)).await.unwrap();
        (registry.detect(&bus.unit(17)).await.unwrap(), device.take_requests())
    }
}

impl SimulatedDevice for Device {
    fn answer(&mut self, request: &Request, _: &Context) -> Answer {
        let span = match (request, self.server_id) {
            (Request::ReadHoldingRegisters(span), _) => span,
            (Request::ReportServerId, Some(id)) => {
                return Answer::Reply(Response::Bytes(vec![id, 0xFF]));
            }
            _ => return Answer::Refuse(Exception::IllegalFunction),
        };
        let zero = (self.manner == Manner::GivesZeros).then_some(0);
        let word = |address| self.words.get(address, 1).map(|words| words[0]).or(zero);
        match span.addresses().map(word).collect() {
            _ if span.count > self.max_read => Answer::Refuse(Exception::IllegalAddress),
            Some(words) => Answer::Reply(Response::Registers(words)),
            None if self.manner == Manner::StaysSilent => Answer::Silence,
            None => Answer::Refuse(Exception::IllegalAddress),
        }
    }
}

fn blank(ranges: &[(u16, u16)]) -> Device {
    let add = |words: Registers, &(first, last)| words.with_zeros(Span::inclusive(first, last));
    Device::of(ranges.iter().fold(Registers::new(), add))
}

/// 11000.0 V to 110.0 V, and 600 A to 5 A.
pub const RATIOS: [u16; 5] = [0x0001, 0xADB0, 1100, 600, 5];

pub fn acuvim_ii() -> Device {
    blank(&[(0x1000, 0x1046), (0x4000, 0x4059)])
        .with(0x1001, &[17, 19_200])
        .with(0x1005, &RATIOS)
        .with(0x100A, &[1, 1, 1, 15, 1])
}

pub fn legacy() -> Device {
    blank(&[(0x0100, 0x0110), (0x0130, 0x015F), (0x0600, 0x0683)])
        .with(0x0101, &[17, 19_200])
        .with(0x0105, &RATIOS)
}

pub fn v3() -> Device {
    blank(&[(0x1000, 0x102D), (0x2000, 0x20D3), (0x2180, 0x21E1), (0x2280, 0x22BF)])
        .with(0x1001, &[17, 19_200, 3])
        .with(0x1006, &RATIOS)
        .with(0x100B, &[600, 5])
}

/// The v3's floats, with PT1 at 1005H.
pub fn v4() -> Device {
    blank(&[(0x1000, 0x102D), (0x2180, 0x21E1)]).with(0x1001, &[17, 19_200]).with(0x1005, &RATIOS)
}

/// An ACM-U for 50 Hz that measures its voltage, with a scal of 0.05.
pub fn acm() -> Device {
    let device = blank(&[(100, 126), (300, 353), (600, 603), (700, 714), (720, 721)])
        .with(600, &[0x4101])
        .with(300, &[0xCCCD, 0x3D4C])
        .with(712, &[0x0000, 0x0001, 0x0011]);
    Device { max_read: 4, server_id: Some(0x80), ..device }
}

pub fn accura() -> Device {
    blank(&[(10_000, 10_049)]).with(10_000, &[3500]).with(65_525, &[0x4142, 0x4344, 0x4546, 0x4748])
}

pub fn old_accura() -> Device {
    blank(&[(0, 996)]).with(0, &[3501, 0x0001, 0x0002, 3501]).with(50, &[17, 3, 10, 10])
}
