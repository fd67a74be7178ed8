//! Meters made of literal words, and simulated ones.

use std::collections::BTreeMap;

use wattbus::{
    Accura3500, Bus,
    map::Reading,
    protocol::{Framing, Request, Span},
    sim::{self, Handle, Registers, Simulator},
};

pub const ONE: &[&str] = &[""];
pub const ABC: &[&str] = &[".a", ".b", ".c"];
pub const LINES: &[&str] = &[".ab", ".bc", ".ca"];
pub const SEQUENCES: &[&str] = &[".positive", ".negative", ".zero"];

/// Literal words by register number.
pub struct Bank(pub Registers);

impl Bank {
    /// A meter whose interval 77 is valid, and runs from 2026-01-01T00:00:00Z for a second.
    pub fn new() -> Self {
        Self(Registers::new().with_zeros(Span::inclusive(10_000, 65_534)))
            .with(10001, &[0x0DAC])
            .with(13021, &[0x8000, 540, 0, 0])
            .with(19901, &[1, 1])
            .with(19911, &[1, 0, 77, 0x6955, 0xB900, 0, 0x6955, 0xB901, 0])
            .with(19931, &[0xFFFF; 9])
            .with(65526, &[0x4142, 0x4344, 0x4546, 0x4748])
    }

    pub fn with(self, number: u16, words: &[u16]) -> Self {
        Self(self.0.with(number - 1, words))
    }

    pub fn floats(self, number: u16, values: &[f32]) -> Self {
        self.longs(number, &values.iter().map(|value| value.to_bits()).collect::<Vec<_>>())
    }

    pub fn longs(self, number: u16, values: &[u32]) -> Self {
        self.with(
            number,
            &values.iter().flat_map(|n| [(n >> 16) as u16, *n as u16]).collect::<Vec<_>>(),
        )
    }

    /// Makes each float from `first` to `last` hold its own register number.
    pub fn numbered(self, first: u16, last: u16) -> Self {
        self.floats(first, &(first..=last).step_by(2).map(f32::from).collect::<Vec<_>>())
    }

    pub async fn client(self) -> wattbus::Client {
        let simulator = Simulator::new();
        simulator.add(1, self.0);
        simulator.connect().await.unwrap().unit(1)
    }

    /// The meter, and the requests that it gets.
    pub async fn watched(self) -> (Accura3500, Handle<Registers>) {
        let simulator = Simulator::new();
        let device = simulator.add(1, self.0);
        (Accura3500::connect(simulator.connect().await.unwrap().unit(1)).await.unwrap(), device)
    }

    pub async fn meter(self) -> Accura3500 {
        Accura3500::connect(self.client().await).await.unwrap()
    }
}

/// Readings that are ticked off one by one, so that none goes unchecked.
pub struct Checklist(BTreeMap<String, String>);

impl Checklist {
    pub fn new(readings: Vec<Reading>) -> Self {
        let shown = |reading: Reading| {
            (reading.name.clone(), reading.to_string().split_once(" = ").unwrap().1.to_owned())
        };
        Self(readings.into_iter().map(shown).collect())
    }

    #[track_caller]
    pub fn is(&mut self, name: &str, expected: &str) -> &mut Self {
        assert_eq!(self.0.remove(name).as_deref(), Some(expected), "{name}");
        self
    }

    /// `name.1`, `name.2` and so on.
    #[track_caller]
    pub fn each(&mut self, name: &str, expected: &str) -> &mut Self {
        for (number, expected) in (1..).zip(expected.split(", ")) {
            self.is(&format!("{name}.{number}"), expected);
        }
        self
    }

    /// Floats of a [`Bank::numbered`], from register `first`. A unit with `k` is one of thousands.
    #[track_caller]
    pub fn row(&mut self, name: &str, parts: &[&str], first: u32, unit: &str) -> &mut Self {
        for (number, part) in (first..).step_by(2).zip(parts) {
            self.is(&format!("{name}{part}"), &shown(number, unit));
        }
        self
    }

    #[track_caller]
    pub fn done(&self) {
        assert!(self.0.is_empty(), "not checked: {:#?}", self.0);
    }
}

pub fn shown(number: u32, unit: &str) -> String {
    match unit.strip_prefix('k') {
        Some(unit) => format!("{number}000 {unit}"),
        None => format!("{number} {unit}").trim_end().to_owned(),
    }
}

pub struct Rig {
    pub simulator: Simulator,
    pub device: Handle<sim::Accura3500>,
    pub bus: Bus,
    pub meter: Accura3500,
}

impl Rig {
    pub async fn tcp() -> Self {
        Self::new(Framing::Tcp, sim::Accura3500::new()).await
    }

    pub async fn new(framing: Framing, device: sim::Accura3500) -> Self {
        let simulator = Simulator::new();
        let device = simulator.add(1, device);
        let bus = Bus::open(simulator.endpoint(framing)).await.unwrap();
        let meter = Accura3500::connect(bus.unit(1)).await.unwrap();
        device.take_requests();
        Self { simulator, device, bus, meter }
    }

    /// The writes since the last call: each register number with its values.
    pub fn writes(&self) -> Vec<(u16, Vec<u16>)> {
        let write = |request| match request {
            Request::WriteRegister(address, value) => Some((address + 1, vec![value])),
            Request::WriteRegisters(address, values) => Some((address + 1, values)),
            _ => None,
        };
        self.device.take_requests().into_iter().filter_map(write).collect()
    }

    /// The writes made while the lock was open, having checked that it was opened and closed.
    #[track_caller]
    pub fn unlocked_writes(&self, lock: u16) -> Vec<(u16, Vec<u16>)> {
        let writes: Vec<_> = self
            .writes()
            .into_iter()
            .filter(|(number, _)| ![16001, 16301, 65532].contains(number))
            .collect();
        let key =
            [2300, 0, if lock == 12901 { 700 } else { 1600 }, 1].map(|value| (lock, vec![value]));
        assert_eq!((&writes[..4], writes.last()), (&key[..], Some(&(lock, vec![0]))), "{writes:?}");
        assert!(!self.device.with(|device| device.is_unlocked()));
        writes[4..writes.len() - 1].to_vec()
    }
}
