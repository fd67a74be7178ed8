//! Sending one request to one unit: its turn, and its retries.

use std::{
    fmt,
    sync::{Arc, atomic::Ordering},
    time::Duration,
};

use tokio::sync::OwnedSemaphorePermit;

use super::{
    bus::{Bus, UnitState},
    turn::Turn,
};
use crate::{
    error::{Error, ErrorKind, Exception, Result},
    protocol::{Framing, Request, Response},
    transport::{self, Destination, Job, Shared, Ticket},
};

/// How long a busy device is given before it is asked again.
const BUSY_PAUSE: Duration = Duration::from_millis(50);

/// A refused read of more registers than this may have been too long for the device.
const SHORT_READ: u16 = 16;

const SHORTER_READS: &str = "if the device or its gateway takes fewer registers at a \
                                        time, set `--max-read` (the meter's option `max_read`)";

/// One device on a [`Bus`]. Cheap to clone, and usable from many tasks at once.
///
/// Addresses are zero-based protocol addresses. Every reply is checked against its request.
/// Reads are retried as the endpoint says; writes never are.
///
/// # Dropping a future
///
/// Any call may be dropped at any point, and the bus stays right. A request that is still queued is
/// then skipped; one that has been sent is seen through, and its reply thrown away. So the outcome
/// of a dropped write is unknown. A call that is kept but no longer polled is seen through too.
#[derive(Clone)]
pub struct Client {
    bus: Bus,
    unit: u8,
    state: Arc<UnitState>,
    timeout: Duration,
    retries: u8,
    pub(super) turn: Option<Arc<Turn>>,
    writes_change_settings: bool,
}

/// A mark that changes whenever a device's state may have: with each write to it, and each lost
/// connection. From [`Client::revision`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Revision {
    connection: u64,
    writes: u64,
}

impl Bus {
    /// A handle to one device on the bus. Nothing is sent.
    pub fn unit(&self, unit: u8) -> Client {
        let (options, state) = (&self.endpoint().options, self.unit_state(unit));
        let (bus, timeout, retries) = (self.clone(), options.timeout, options.retries);
        Client { bus, unit, state, timeout, retries, turn: None, writes_change_settings: true }
    }
}

impl Client {
    /// The unit id.
    pub fn unit(&self) -> u8 {
        self.unit
    }

    /// The bus that it is on.
    pub fn bus(&self) -> &Bus {
        &self.bus
    }

    /// The same client with a time-out of its own, for a device slower than the rest.
    #[must_use]
    pub fn with_timeout(&self, timeout: Duration) -> Self {
        Self { timeout: timeout.min(transport::LONGEST), ..self.clone() }
    }

    /// The same client with a retry count of its own. Use 0 where reading has a side effect.
    #[must_use]
    pub fn with_retries(&self, retries: u8) -> Self {
        Self { retries, ..self.clone() }
    }

    /// The same client for writes that only select what to read, and so leave ratios as they are.
    #[must_use]
    pub fn for_selecting(&self) -> Self {
        Self { writes_change_settings: false, ..self.clone() }
    }

    /// Sends any request.
    pub async fn call(&self, mut request: Request) -> Result<Response> {
        self.check(&request).map_err(|error| self.locate(error))?;
        let retries = if request.is_write() { 0 } else { self.retries.into() };
        let mut tries = 0;
        loop {
            let turn = match self.turn {
                Some(_) => None,
                None => Some(self.wait_for_turns(1).await?),
            };
            let mut ticket = self.ticket(request);
            let tie = ticket.tie;
            ticket.retries_here = tie.connection.is_some() && tries < retries;
            let (job, claim) = Job::claimed(ticket, turn);
            let error = match self.bus.submit(job, &claim).await {
                Ok(response) => return Ok(response),
                Err(error) => error,
            };
            request = claim.request().clone();
            tries += 1;
            if tries > retries || !error.kind().is_transient() || tie.is_broken(self.bus.shared()) {
                return Err(self.locate(suggest_shorter_reads(error, &request).with_tries(tries)));
            }
            tracing::debug!(unit = self.unit, %error, "retrying");
            if error.exception() == Some(Exception::Busy) {
                let _open = self.bus.keep_open();
                // Boxed, since it is rare and would enlarge every future that reads.
                let _ = Box::pin(tokio::time::timeout(BUSY_PAUSE, self.bus.closed())).await;
            }
        }
    }

    pub(super) async fn wait_for_turns(&self, count: u8) -> Result<OwnedSemaphorePermit> {
        let turns = || self.state.turns.clone();
        match turns().try_acquire_many_owned(count.into()) {
            Ok(permit) => Ok(permit),
            Err(_) => {
                let _waiting = self.bus.note_waiting();
                let permit = turns().acquire_many_owned(count.into()).await;
                permit.map_err(|_| self.locate(Shared::closed()))
            }
        }
    }

    #[inline(always)]
    pub(super) fn ticket(&self, request: Request) -> Ticket {
        if request.is_write() && self.writes_change_settings {
            self.state.note_write();
        }
        let tie = self.turn.as_ref().map(|turn| turn.tie_for(&request, self.bus.shared()));
        let mut ticket = self.bus.ticket(Destination::Unit(self.unit), request, self.timeout);
        ticket.tie = tie.unwrap_or_default();
        ticket
    }

    #[inline]
    pub(super) fn check(&self, request: &Request) -> Result<()> {
        request.check()?;
        let refuse = |kind, why| Err(Error::new(kind, format!("cannot {request}: {why}")));
        let framing = self.bus.endpoint().framing();
        match request {
            _ if framing == Framing::Tcp => Ok(()),
            _ if self.unit == 0 => refuse(
                ErrorKind::InvalidInput,
                "on a serial line, unit 0 is the broadcast address and never answers",
            ),
            Request::ReadBlocks(_) => {
                refuse(ErrorKind::Unsupported, "function 0x65 needs Modbus TCP")
            }
            Request::Custom { reply_length: None, .. } if framing == Framing::Rtu => {
                refuse(ErrorKind::InvalidInput, "on RTU, the length of the reply must be stated")
            }
            _ => Ok(()),
        }
    }

    /// Marks an error as being about this unit.
    pub fn locate(&self, error: Error) -> Error {
        error.with_place(self.unit, &self.bus.shared().name)
    }

    /// The number of the bus's connection. It changes whenever the link is lost, and with it
    /// whatever the device kept for that connection.
    pub fn connection(&self) -> u64 {
        self.bus.shared().connection()
    }

    /// How often a failed read is sent again.
    pub fn retries(&self) -> u8 {
        self.retries
    }

    /// How long the device may take to answer.
    pub fn timeout(&self) -> Duration {
        self.timeout
    }

    /// A mark to compare with a later one, to learn whether what was read may be out of date.
    pub fn revision(&self) -> Revision {
        let connection = self.bus.shared().connection();
        Revision { connection, writes: self.state.writes.load(Ordering::Acquire) }
    }
}

/// Some devices and gateways refuse any read above a size of their own with exception 02 or 03.
fn suggest_shorter_reads(error: Error, request: &Request) -> Error {
    use Request::{ReadHoldingRegisters, ReadHoldingRegistersLong, ReadInputRegisters};
    let is_long = matches!(
        request,
        ReadHoldingRegisters(span) | ReadHoldingRegistersLong(span) | ReadInputRegisters(span)
            if span.count > SHORT_READ
    );
    match (error.exception(), error.hint()) {
        (Some(Exception::IllegalAddress | Exception::IllegalValue), Some(hint)) if is_long => {
            let hint = format!("{hint}; {SHORTER_READS}");
            error.with_hint(hint)
        }
        _ => error,
    }
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Client(unit {} on {})", self.unit, self.bus.endpoint())
    }
}
