//! Passing one request to the bus, and making a reply of whatever comes of it.

use std::sync::{Mutex, PoisonError};

use tokio::{
    sync::Semaphore,
    time::{Instant, timeout_at},
};

use super::{options::GatewayOptions, requests::Incoming};
use crate::{
    client::Bus,
    error::{Error, ErrorKind, Exception},
    protocol::Request,
};

/// What a [`Gateway`](super::Gateway) has counted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct GatewayStats {
    /// Masters that were let in.
    pub connections: u64,
    /// Masters that were turned away, as too many were connected.
    pub refused_connections: u64,
    /// Requests received.
    pub requests: u64,
    /// Requests that were refused because they may write.
    pub refused_writes: u64,
    /// Requests that were refused because too many waited, or they had waited too long.
    pub overloads: u64,
}

/// What the connections of one gateway share.
#[derive(Debug)]
pub(super) struct Relay {
    bus: Bus,
    pub options: GatewayOptions,
    /// All masters together have only as many requests on the bus as can be in flight. However
    /// many they are, the bus's other users then get every second turn.
    turns: Semaphore,
    stats: Mutex<GatewayStats>,
}

impl Relay {
    pub fn new(bus: Bus, options: GatewayOptions) -> Self {
        let turns = Semaphore::new(bus.endpoint().options.in_flight.into());
        Self { bus, options, turns, stats: Mutex::default() }
    }

    /// Updates the counts, and returns them.
    pub fn count(&self, update: impl FnOnce(&mut GatewayStats)) -> GatewayStats {
        let mut stats = self.stats.lock().unwrap_or_else(PoisonError::into_inner);
        update(&mut stats);
        *stats
    }

    /// The frame that answers a request, if it has a reply.
    pub async fn answer(&self, incoming: &Incoming, arrived: Instant) -> Option<Vec<u8>> {
        let pdu = match self.pass_on(incoming, arrived).await {
            Ok(pdu) => pdu?,
            Err(exception) => incoming.refusal(exception),
        };
        Some(incoming.framed(&pdu))
    }

    pub fn overloaded(&self) -> Exception {
        self.count(|stats| stats.overloads += 1);
        Exception::GatewayNoPath
    }

    async fn pass_on(
        &self,
        incoming: &Incoming,
        arrived: Instant,
    ) -> Result<Option<Vec<u8>>, Exception> {
        let request = self.admit(incoming)?;
        let deadline = arrived + self.options.max_wait;
        let turn = timeout_at(deadline, self.turns.acquire()).await;
        let _turn =
            turn.ok().filter(|_| Instant::now() < deadline).ok_or_else(|| self.overloaded())?;
        // The master knows whether its read may be repeated, and does that itself.
        let client = self.bus.unit(incoming.unit).with_retries(0);
        match client.call(request.clone()).await {
            Ok(response) => Ok(request.has_reply().then(|| response.encode(&request))),
            Err(error) => {
                tracing::debug!(%error, "a request through the gateway failed");
                Err(exception_for(&error, incoming.unit))
            }
        }
    }

    fn admit(&self, incoming: &Incoming) -> Result<Request, Exception> {
        if !self.options.units.contains(&incoming.unit) {
            return Err(Exception::GatewayNoPath);
        }
        let request = read(&incoming.pdu)?;
        // Function 65 is a read on one family of meters, and free for any use on others.
        let may_write = request.is_write() || matches!(request, Request::ReadBlocks(_));
        if may_write && !self.options.writes {
            self.count(|stats| stats.refused_writes += 1);
            return Err(Exception::IllegalFunction);
        }
        match (request.check(), &request) {
            (Ok(()), _) => Ok(request),
            (Err(_), Request::Custom { function: 0 | 0x80.., .. }) => {
                Err(Exception::IllegalFunction)
            }
            (Err(_), _) if request.runs_past_the_last_address() => Err(Exception::IllegalAddress),
            (Err(_), _) => Err(Exception::IllegalValue),
        }
    }
}

/// A request that breaks its function's layout is a custom one, unless that function only reads.
fn read(pdu: &[u8]) -> Result<Request, Exception> {
    match (Request::decode(pdu), pdu) {
        (Some(request), _) => Ok(request.to_standard().unwrap_or(request)),
        (None, [] | [0x01..=0x04 | 0x11, ..] | [0x2B, 0x0E, ..]) => Err(Exception::IllegalValue),
        (None, [function, data @ ..]) => {
            let reply_length = match function {
                0x05 | 0x06 | 0x0F | 0x10 => Some(4),
                0x08 => Some(data.len()),
                _ => None,
            };
            Ok(Request::Custom { function: *function, data: data.to_vec(), reply_length })
        }
    }
}

/// A write that may have been applied must not get 0A, which says that it was never sent.
fn exception_for(error: &Error, unit: u8) -> Exception {
    match error.kind() {
        ErrorKind::Exception(exception) => exception,
        _ if error.is_outcome_unknown() => Exception::GatewayNoResponse,
        ErrorKind::Timeout | ErrorKind::Corrupt | ErrorKind::WrongReply => {
            Exception::GatewayNoResponse
        }
        // The line cannot carry this function, or this is its broadcast address.
        ErrorKind::InvalidInput | ErrorKind::Unsupported if unit != 0 => Exception::IllegalFunction,
        _ => Exception::GatewayNoPath,
    }
}
