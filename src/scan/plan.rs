//! The passes of a scan, and how long each waits for a unit.

use std::time::Duration;

use crate::{
    Endpoint,
    protocol::{Framing, Span},
};

/// The wait of the short passes on a serial line. It covers a meter that replies within 30 ms.
const SHORT_WAIT: Duration = Duration::from_millis(34);

/// The wait of the last pass on a serial line. With that pass's [repeats](Plan::repeats), the line
/// is free for replies for about 250 ms a unit.
const THOROUGH_WAIT: Duration = Duration::from_millis(210);

/// The wait of a unit on a serial line that is asked again after garbage.
const SECOND_WAIT: Duration = Duration::from_millis(250);

/// A repeat leaves only the gap between frames, so that a slow reply comes after the last repeat.
const REPEAT_WAIT: Duration = Duration::from_millis(1);

/// During its first seconds, the first pass on a serial line pauses to detect models and to ask
/// units again. After that it postpones both to its end, so that every unit is announced early.
const DETOUR_TIME: Duration = Duration::from_secs(4);

/// On a network, each pass but the first waits for this percentage of the timeout.
const NETWORK_PERCENT: u32 = 15;

/// One request to each unit that has not been found yet.
#[derive(Debug, Clone, Copy)]
pub(super) struct Pass {
    pub registers: Span,
    /// How long to wait before asking the next unit. A later reply is still noticed.
    pub wait: Duration,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Strategy {
    /// Every request waits for the whole timeout.
    Plain,
    /// Short passes first, because nothing queues on a serial line. Then one thorough pass.
    Line,
    /// One pass with the whole timeout first, because a gateway may queue requests. Then short
    /// ones.
    Network,
    /// The requests are sent in the order in which the recording has them.
    Replay,
}

pub(super) struct Plan {
    pub strategy: Strategy,
    pub passes: Vec<Pass>,
    /// The passes whose reply is shorter than a request. A slow reply can be completely hidden
    /// by a later request, so the last pass repeats them with other timing.
    pub repeats: Vec<Pass>,
    /// After this time the first pass only announces the units that reply. `None` for no limit.
    pub detour_time: Option<Duration>,
    /// The slowest reply that the scan is meant to find.
    pub timeout: Duration,
    /// The wait for a unit whose reply may have been destroyed by a collision.
    pub second_wait: Duration,
    /// After a pass, a link that has carried this many requests is reopened, in case it has died.
    pub reopen_after: u64,
}

impl Plan {
    /// `timeout` is the scan's own, if it has one. Each of `probes` is a read that some model
    /// answers.
    pub fn new(
        endpoint: &Endpoint,
        timeout: Option<Duration>,
        probes: &[Span],
        units: usize,
        quick: bool,
    ) -> Self {
        let probes = if quick { &probes[..probes.len().min(1)] } else { probes };
        let is_line = endpoint.framing() != Framing::Tcp && endpoint.line_speed().is_some();
        let strategy = match is_line {
            _ if endpoint.replay_file().is_some() => Strategy::Replay,
            // Short waits gain nothing for one unit, and need late replies to be recognised.
            _ if units == 1 || endpoint.options.ignore_transaction_id => Strategy::Plain,
            true if timeout.is_some() || quick => Strategy::Plain,
            true => Strategy::Line,
            false => Strategy::Network,
        };
        let timeout = timeout.unwrap_or(endpoint.options.timeout).min(crate::transport::LONGEST);
        let (first, later, second_wait) = match strategy {
            Strategy::Plain | Strategy::Replay => (timeout, timeout, timeout),
            Strategy::Line => (SHORT_WAIT, SHORT_WAIT, SECOND_WAIT.min(timeout)),
            Strategy::Network => (timeout, timeout * NETWORK_PERCENT / 100, timeout),
        };
        let pass = |registers: &Span, wait: Duration| Pass {
            registers: *registers,
            wait: wait.min(timeout),
        };
        let mut passes: Vec<_> = probes.iter().map(|registers| pass(registers, later)).collect();
        let mut repeats = Vec::new();
        if let Some(registers) = probes.first() {
            passes[0] = pass(registers, first);
            if strategy == Strategy::Line {
                passes.push(pass(registers, THOROUGH_WAIT));
                let short = probes[1..].iter().filter(|registers| registers.count == 1);
                repeats.extend(short.map(|registers| pass(registers, REPEAT_WAIT)));
            }
        }
        let detour_time = (strategy == Strategy::Line).then_some(DETOUR_TIME);
        // Each reopening costs a wait for late replies, so it is rare where the passes are short.
        let reopen_after = match strategy {
            Strategy::Line if endpoint.can_reconnect() => 1000,
            Strategy::Network if endpoint.can_reconnect() => 100,
            _ => u64::MAX,
        };
        Self { strategy, passes, repeats, detour_time, timeout, second_wait, reopen_after }
    }

    /// Whether the thorough pass reads these registers from every unit.
    pub fn is_read_thoroughly(&self, registers: Span) -> bool {
        self.strategy == Strategy::Line && self.passes[0].registers == registers
    }
}
