//! Forwards one request to the bus, and turns the result into a reply.

use std::{
    pin::pin,
    sync::{Mutex, PoisonError},
    time::Duration,
};

use tokio::{
    sync::{Semaphore, watch},
    time::{Instant, sleep_until, timeout_at},
};

use super::{options::GatewayOptions, requests::Incoming};
use crate::{
    client::{Bus, Forwarded},
    error::{Error, ErrorKind, Exception},
    protocol::Request,
};

/// A script may send a write and close its side of the connection at once. TCP does not tell that
/// apart from a master that has given up. So a write that found the bus free still has this long
/// to be sent.
const HALF_CLOSE_GRACE: Duration = Duration::from_millis(250);

/// The counters of a [`Gateway`](super::Gateway), from [`stats`](super::Gateway::stats).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct GatewayStats {
    /// Connections that were accepted.
    pub connections: u64,
    /// Connections that were refused because the gateway was full.
    pub refused_connections: u64,
    /// Requests received.
    pub requests: u64,
    /// Requests that were refused because they may write.
    pub refused_writes: u64,
    /// Requests that were refused because too many were waiting, or they had waited too long.
    pub overloads: u64,
}

/// A request that waits for its reply.
pub(super) struct Pending {
    pub incoming: Incoming,
    pub arrived: Instant,
    /// Becomes true when the master closes its side of the connection.
    pub master_closed: watch::Receiver<bool>,
}

/// What the connections of one gateway share.
#[derive(Debug)]
pub(super) struct Forwarder {
    bus: Bus,
    pub options: GatewayOptions,
    /// For each unit id, limits the requests of all masters to as many as can be in flight. So
    /// masters cannot crowd out the bus's own users, and a silent unit delays no other unit here.
    turns: Vec<Semaphore>,
    stats: Mutex<GatewayStats>,
}

impl Forwarder {
    pub fn new(bus: Bus, options: GatewayOptions) -> Self {
        let in_flight = bus.endpoint().options.in_flight.into();
        let turns = (0..=u8::MAX).map(|_| Semaphore::new(in_flight)).collect();
        Self { bus, options, turns, stats: Mutex::default() }
    }

    /// Updates the counters, and returns them.
    pub fn count(&self, update: impl FnOnce(&mut GatewayStats)) -> GatewayStats {
        let mut stats = self.stats.lock().unwrap_or_else(PoisonError::into_inner);
        update(&mut stats);
        *stats
    }

    /// The frame that answers a request, or `None` for a function that has no reply.
    pub async fn answer(&self, mut pending: Pending) -> Option<Vec<u8>> {
        let pdu = match self.forward(&mut pending).await {
            Ok(pdu) => pdu?,
            Err(exception) => pending.incoming.refusal(exception),
        };
        Some(pending.incoming.framed(&pdu))
    }

    pub fn overloaded(&self) -> Exception {
        self.count(|stats| stats.overloads += 1);
        Exception::GatewayNoPath
    }

    async fn forward(&self, pending: &mut Pending) -> Result<Option<Vec<u8>>, Exception> {
        let Pending { incoming, arrived, master_closed } = pending;
        let request = self.validate(incoming)?;
        let client = self.bus.unit(incoming.unit);
        let deadline = *arrived + self.options.max_wait;
        // A late read does no harm. A late write may undo what its master has done since.
        let send_by = may_write(&request).then_some(deadline);
        let grace_end = client.is_free().then_some(*arrived + HALF_CLOSE_GRACE);
        let mut withdraw = pin!(async {
            match send_by {
                Some(time) => _ = timeout_at(time, gave_up(master_closed, grace_end)).await,
                None => std::future::pending().await,
            }
        });
        let not_sent = || match Instant::now() < deadline {
            true => Exception::GatewayNoPath,
            false => self.overloaded(),
        };

        let turn = tokio::select! {
            biased;
            () = &mut withdraw => None,
            turn = timeout_at(deadline, self.turns[usize::from(incoming.unit)].acquire()) => turn.ok(),
        };
        let _turn = turn.filter(|_| Instant::now() < deadline).ok_or_else(not_sent)?;
        match client.forward(request, send_by, withdraw).await {
            Ok(Forwarded::Reply(pdu)) => Ok(Some(pdu)),
            Ok(Forwarded::NoReply) => Ok(None),
            Ok(Forwarded::Withdrawn) => Err(not_sent()),
            Err(error) => {
                tracing::debug!(%error, "a request through the gateway failed");
                Err(exception_for(&error, incoming.unit))
            }
        }
    }

    fn validate(&self, incoming: &Incoming) -> Result<Request, Exception> {
        if !self.options.units.contains(&incoming.unit) {
            return Err(Exception::GatewayNoPath);
        }
        let request = decode(&incoming.pdu)?;
        if may_write(&request) && !self.options.writes {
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

/// Returns when the master has closed, but not before `grace_end`.
async fn gave_up(master_closed: &mut watch::Receiver<bool>, grace_end: Option<Instant>) {
    let _ = master_closed.wait_for(|closed| *closed).await;
    if let Some(end) = grace_end.filter(|end| *end > Instant::now()) {
        sleep_until(end).await;
    }
}

/// Function 65 is a read on one family of meters, but other vendors may use it for anything.
fn may_write(request: &Request) -> bool {
    request.is_write() || matches!(request, Request::ReadBlocks(_))
}

/// A request that does not have its function's standard layout is forwarded as a custom request.
/// If the function is a standard read, the request is refused instead.
fn decode(pdu: &[u8]) -> Result<Request, Exception> {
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

/// A write that may have been applied must not get exception 0A, which means "never sent".
fn exception_for(error: &Error, unit: u8) -> Exception {
    match error.kind() {
        ErrorKind::Exception(exception) => exception,
        _ if error.is_outcome_unknown() => Exception::GatewayNoResponse,
        ErrorKind::Timeout | ErrorKind::Corrupt | ErrorKind::WrongReply => {
            Exception::GatewayNoResponse
        }
        // The bus cannot carry this function. For unit 0, the cause is the broadcast address.
        ErrorKind::InvalidInput | ErrorKind::Unsupported if unit != 0 => Exception::IllegalFunction,
        _ => Exception::GatewayNoPath,
    }
}
