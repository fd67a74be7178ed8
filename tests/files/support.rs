//! A device of literal words, which knows nothing of any map.

use std::collections::HashMap;

use wattbus::{
    AnyMeter, AnyModel, Client, Exception, Snapshot,
    definition::MeterFile,
    protocol::{Request, Response, Span},
    sim::{Answer, Context, Handle, SimulatedDevice, Simulator},
};

pub const HOLDING: u8 = 3;
pub const INPUT: u8 = 4;

/// It refuses every address that it was not given.
#[derive(Clone)]
pub struct Literal {
    words: HashMap<(u8, u16), u16>,
    /// What one register gives when it is read by itself.
    alone: HashMap<(u8, u16), u16>,
    pub accepts: fn(Span) -> bool,
}

impl Literal {
    pub fn new() -> Self {
        Self { words: HashMap::new(), alone: HashMap::new(), accepts: |_| true }
    }

    /// `hex` is as in a capture, with spaces anywhere.
    pub fn with(mut self, function: u8, address: u16, hex: &str) -> Self {
        let digits = hex.replace(' ', "");
        for (address, word) in (address..=u16::MAX).zip(digits.as_bytes().chunks(4)) {
            let word = u16::from_str_radix(std::str::from_utf8(word).unwrap(), 16).unwrap();
            self.words.insert((function, address), word);
        }
        self
    }

    pub fn filled(self, function: u8, address: u16, count: usize, word: &str) -> Self {
        self.with(function, address, &word.repeat(count))
    }

    pub fn text(self, address: u16, registers: usize, text: &str) -> Self {
        let hex: String = text.bytes().fold(String::new(), |hex, it| hex + &format!("{it:02X}"));
        self.with(HOLDING, address, &format!("{hex:0<width$}", width = 4 * registers))
    }

    pub fn alone(mut self, function: u8, address: u16, word: u16) -> Self {
        self.alone.insert((function, address), word);
        self
    }

    pub fn accepting(self, accepts: fn(Span) -> bool) -> Self {
        Self { accepts, ..self }
    }

    pub async fn serve(self) -> (Client, Handle<Self>) {
        let simulator = Simulator::new();
        let device = simulator.add(1, self);
        (simulator.connect().await.unwrap().unit(1), device)
    }

    pub async fn connect(self, model: &AnyModel) -> (AnyMeter, Handle<Self>) {
        let (client, device) = self.serve().await;
        let meter = model.connect(client).await.unwrap();
        device.take_requests();
        (meter, device)
    }
}

impl SimulatedDevice for Literal {
    fn answer(&mut self, request: &Request, _: &Context) -> Answer {
        let (span, function) = match request {
            Request::ReadHoldingRegisters(span) | Request::ReadInputRegisters(span) => {
                (*span, request.function())
            }
            Request::WriteRegisters(address, words) => {
                self.words.extend((*address..).zip(words).map(|(at, word)| ((HOLDING, at), *word)));
                return Answer::Reply(Response::Written);
            }
            _ => return Answer::Refuse(Exception::IllegalFunction),
        };
        let words = match self.alone.get(&(function, span.address)) {
            Some(word) if span.count == 1 => Some(vec![*word]),
            _ if !(self.accepts)(span) => None,
            _ => span.addresses().map(|at| self.words.get(&(function, at)).copied()).collect(),
        };
        words.map(Response::Registers).ok_or(Exception::IllegalAddress).into()
    }
}

/// The first two lines of a file, so that the rest begins at line 3.
pub const HEAD: &str = "name = 'test'\naddresses = 'protocol'\n";

pub fn model(text: &str) -> AnyModel {
    text.parse::<MeterFile>().unwrap().into_model()
}

/// Every value in order, with `-` for none, and `|` between quantities.
pub fn shown(snapshot: &Snapshot) -> String {
    let quantity =
        |name: &str| name.split('.').next().unwrap().trim_end_matches("_total").to_owned();
    let readings = snapshot.readings();
    let groups = readings.chunk_by(|one, other| quantity(&one.name) == quantity(&other.name));
    let group = |group: &[wattbus::map::Reading]| {
        let numbers =
            group.iter().map(|it| it.value.as_f64().map_or("-".into(), |n| n.to_string()));
        numbers.collect::<Vec<_>>().join(" ")
    };
    groups.map(group).collect::<Vec<_>>().join(" | ")
}

pub async fn listed(meter: &AnyMeter, name: &str) -> Vec<String> {
    meter.get(name).await.unwrap().iter().map(ToString::to_string).collect()
}
