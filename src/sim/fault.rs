//! The faults of a simulated link, and when they happen.

use std::{collections::VecDeque, time::Duration};

use crate::{Error, Exception, Result};

/// A fault of one exchange. The device still carries out the request, unless the variant says
/// otherwise.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Fault {
    /// The request never reaches the device.
    LostRequest,
    /// The reply never comes.
    LostReply,
    /// The reply comes after this long.
    Late(Duration),
    /// The reply comes twice.
    Repeated,
    /// A bit flips: anywhere in an RTU or ASCII frame, or in the protocol id on Modbus TCP.
    Corrupt,
    /// The frame is valid, but it lacks a register or confirms a different write.
    Misshapen,
    /// The end of the reply is missing.
    CutShort,
    /// Stray bytes come before the reply. RTU and ASCII only.
    Noise,
    /// The request comes back before the reply. RTU and ASCII only.
    Echo,
    /// The reply comes in pieces of up to 32 bytes, this far apart. A datagram stays whole.
    Split(Duration),
    /// A frame of the same shape with other data comes first, from another unit or transaction.
    ForeignFrame,
    /// This exception comes back, and the request does not reach the device.
    Refused(Exception),
    /// The connection closes before the reply. On a serial port or UDP, the reply is lost.
    Disconnect,
    /// The connection stays open, but carries no more data. On a serial port or UDP, only this
    /// request is lost.
    HalfOpen,
}

impl Fault {
    /// One fault of each kind, for a client with this timeout. The late reply takes 1.5 timeouts.
    pub fn each_kind(timeout: Duration) -> Vec<Self> {
        vec![
            Self::LostRequest,
            Self::LostReply,
            Self::Late(timeout.saturating_add(timeout / 2)),
            Self::Repeated,
            Self::Corrupt,
            Self::Misshapen,
            Self::CutShort,
            Self::Noise,
            Self::Echo,
            Self::Split(timeout / 50),
            Self::ForeignFrame,
            Self::Refused(Exception::Busy),
            Self::Disconnect,
            Self::HalfOpen,
        ]
    }

    /// The name of its kind, such as `lost-reply`.
    pub fn name(self) -> &'static str {
        match self {
            Self::LostRequest => "lost-request",
            Self::LostReply => "lost-reply",
            Self::Late(_) => "late",
            Self::Repeated => "repeated",
            Self::Corrupt => "corrupt",
            Self::Misshapen => "misshapen",
            Self::CutShort => "cut-short",
            Self::Noise => "noise",
            Self::Echo => "echo",
            Self::Split(_) => "split",
            Self::ForeignFrame => "foreign-frame",
            Self::Refused(_) => "refused",
            Self::Disconnect => "disconnect",
            Self::HalfOpen => "half-open",
        }
    }

    /// The one of [`each_kind`](Self::each_kind) that has this name.
    pub fn named(name: &str, timeout: Duration) -> Result<Self> {
        let (kinds, wanted) = (Self::each_kind(timeout), name.to_lowercase().replace('_', "-"));
        let found = kinds.iter().copied().find(|kind| kind.name() == wanted);
        found
            .ok_or_else(|| Error::unknown_name("fault", name, kinds.iter().map(|kind| kind.name())))
    }
}

/// Random faults. The same seed gives the same faults on the same exchanges.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Faults {
    seed: u64,
    rate: f64,
    kinds: Vec<Fault>,
}

impl Faults {
    /// No faults.
    pub fn none() -> Self {
        Self::default()
    }

    /// Each exchange gets one of `kinds` with the probability `rate`, from 0 to 1.
    pub fn random(seed: u64, rate: f64, kinds: impl IntoIterator<Item = Fault>) -> Self {
        Self { seed, rate, kinds: kinds.into_iter().collect() }
    }
}

pub(super) struct Injector {
    random: Faults,
    rng: fastrand::Rng,
    /// Each planned fault, with the number of exchanges that pass before it.
    queued: VecDeque<(usize, Fault)>,
    count: u64,
}

impl Default for Injector {
    fn default() -> Self {
        let rng = fastrand::Rng::with_seed(0);
        Self { random: Faults::none(), rng, queued: VecDeque::new(), count: 0 }
    }
}

impl Injector {
    pub fn set_random(&mut self, faults: Faults) {
        self.rng.seed(faults.seed);
        self.random = faults;
    }

    pub fn queue(&mut self, after: usize, fault: Fault) {
        self.queued.push_back((after, fault));
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    /// The fault of the next exchange, and a random generator for its details.
    pub fn next(&mut self) -> Option<(Fault, fastrand::Rng)> {
        let fault = match self.queued.front_mut() {
            Some((0, _)) => self.queued.pop_front()?.1,
            Some((after, _)) => {
                *after -= 1;
                return None;
            }
            None if self.rng.f64() < self.random.rate => *self.rng.choice(&self.random.kinds)?,
            None => return None,
        };
        self.count += 1;
        Some((fault, self.rng.fork()))
    }
}
