//! The input of `proof`: a meter, and the procedures that write to it.

use std::pin::Pin;

use wattbus::{
    Changed, Client, Error, Model, Result,
    protocol::{Request, Response, Span},
    sim::{Answer, Context, Gateway, Load, SimulatedDevice},
};

pub type Typed = fn(Client) -> Pin<Box<dyn Future<Output = Result<()>>>>;

/// A simulated meter, and what the proof must know of it.
pub struct Subject<D> {
    pub model: Model,
    pub gateway: Gateway<D>,
    /// In place of the default load, which varies.
    pub load: Option<Load>,
    /// Changes by name that are made before every case, as `wattbus set` takes them.
    pub setup: &'static str,
    /// Blocks to watch, besides all that can be written.
    pub watched: &'static [&'static str],
    /// Each setting or command that changes other readings too, and the start of their names.
    pub effects: &'static [(&'static str, &'static [&'static str])],
    /// How far a reading may move by itself in a few seconds. Times may move by an hour.
    pub drift: fn(&str) -> f64,
    /// What is enabled or unlocked, as an error has to name it.
    pub left: fn(&mut D, &Context) -> Vec<Changed>,
    /// What a second master may send between two of our requests. Each list is tried.
    pub second_master: Vec<Vec<Request>>,
}

impl<D: SimulatedDevice> Subject<D> {
    pub fn new(model: Model, gateway: Gateway<D>) -> Self {
        Self {
            model,
            gateway,
            load: None,
            setup: "",
            watched: &[],
            effects: &[],
            drift: |_| 0.0,
            left: |_, _| Vec::new(),
            second_master: Vec::new(),
        }
    }
}

/// One writing procedure.
#[derive(Clone, Default)]
pub struct Case {
    /// The arguments of `wattbus set`, or for a typed call the names of what it changes.
    pub asked: &'static str,
    pub typed: Option<Typed>,
    pub setup: &'static str,
    pub gives: &'static [&'static str],
    pub is_repeatable: bool,
}

impl Case {
    /// Changes by name, such as `ct1=800 clear_energy`. Each value must then read as it was shown.
    pub fn set(asked: &'static str) -> Self {
        Self { asked, ..Self::default() }
    }

    /// A call of the driver, which changes the settings or runs the commands in `names`.
    pub fn typed(names: &'static str, call: Typed) -> Self {
        Self { asked: names, typed: Some(call), ..Self::default() }
    }

    /// Changes by name that are made first.
    pub fn after(self, setup: &'static str) -> Self {
        Self { setup, ..self }
    }

    /// Readings that must hold afterwards, such as `settings.ct1 = 800 A`.
    pub fn gives(self, gives: &'static [&'static str]) -> Self {
        Self { gives, ..self }
    }

    /// After any failure, making the call again must finish the job.
    pub fn repeatable(self) -> Self {
        Self { is_repeatable: true, ..self }
    }
}

/// The names and values in arguments of `wattbus set`.
pub fn pairs(arguments: &str) -> impl Iterator<Item = (&str, &str)> {
    arguments.split_whitespace().map(|argument| argument.split_once('=').unwrap_or((argument, "")))
}

/// A holding register, asked of the device itself.
pub fn word(device: &mut impl SimulatedDevice, context: &Context, address: u16) -> u16 {
    match device.answer(&Request::ReadHoldingRegisters(Span::new(address, 1)), context) {
        Answer::Reply(Response::Registers(words)) => words[0],
        other => panic!("register {address:#06X}: {other:?}"),
    }
}

/// Each change that an error names, as text.
pub fn named(error: &Error) -> Vec<String> {
    error.changed().iter().map(Changed::to_string).collect()
}
