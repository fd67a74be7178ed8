//! Sending one request to one unit: its turn, and its retries.

use std::{
    fmt,
    sync::{Arc, atomic::Ordering},
    time::Duration,
};

use super::{Bus, Exclusive, bus::UnitState, exclusive::Turn};
use crate::{
    error::{Error, ErrorKind, Exception, Result},
    protocol::{Framing, Request, Response},
    transport::{self, Destination, Job, Shared},
};

/// How long a busy device is given before it is asked again.
const BUSY_PAUSE: Duration = Duration::from_millis(50);

/// One device on a [`Bus`]. Cheap to clone, and usable from many tasks at once.
///
/// Addresses are zero-based protocol addresses. Every reply is checked against its request.
/// Reads are retried as the endpoint says; writes never are.
///
/// # Dropping a future
///
/// Any call may be dropped at any point, and the bus stays right. A request that is still queued is
/// then skipped; one that has been sent is seen through, and its reply thrown away. So the outcome
/// of a dropped write is unknown.
#[derive(Clone)]
pub struct Client {
    bus: Bus,
    unit: u8,
    state: Arc<UnitState>,
    timeout: Duration,
    retries: u8,
    turn: Option<Arc<Turn>>,
    writes_change_settings: bool,
}

/// Changes whenever a device's state may have: with each write to it, and each lost connection.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Revision {
    pub connection: u64,
    writes: u64,
}

impl Client {
    pub(super) fn new(bus: Bus, unit: u8, state: Arc<UnitState>) -> Self {
        let options = &bus.endpoint().options;
        let (timeout, retries) = (options.timeout, options.retries);
        Self { bus, unit, state, timeout, retries, turn: None, writes_change_settings: true }
    }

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
    pub async fn call(&self, request: Request) -> Result<Response> {
        self.call_with_retries(request).await.map_err(|error| self.locate(error))
    }

    async fn call_with_retries(&self, request: Request) -> Result<Response> {
        self.check(&request)?;
        let retries = if request.is_write() { 0 } else { self.retries.into() };
        let mut tries = 0;
        loop {
            let error = match self.try_once(request.clone()).await {
                Ok(response) => return Ok(response),
                Err(error) => error,
            };
            tries += 1;
            let sequence_is_over = self
                .turn
                .as_ref()
                .is_some_and(|turn| turn.connection != self.bus.shared().connection());
            if tries > retries || !error.kind().is_transient() || sequence_is_over {
                return Err(error.with_tries(tries));
            }
            tracing::debug!(unit = self.unit, %error, "retrying");
            if error.exception() == Some(Exception::Busy) {
                let _ = tokio::time::timeout(BUSY_PAUSE, self.bus.closed()).await;
            }
        }
    }

    async fn try_once(&self, request: Request) -> Result<Response> {
        let _permit = match self.turn {
            Some(_) => None,
            None => Some(self.state.turns.acquire().await.map_err(|_| Shared::closed())?),
        };
        self.bus.submit(self.job(request)).await
    }

    pub(super) fn job(&self, request: Request) -> Job {
        if request.is_write() && self.writes_change_settings {
            self.state.note_write();
        }
        let mut job = Job::new(Destination::Unit(self.unit), request, self.timeout);
        job.connection = self.turn.as_ref().map(|turn| turn.connection);
        job
    }

    pub(super) fn check(&self, request: &Request) -> Result<()> {
        request.check()?;
        let refuse = |kind, why| Err(Error::new(kind, format!("cannot {request}: {why}")));
        match request {
            _ if self.bus.endpoint().framing() == Framing::Tcp => Ok(()),
            _ if self.unit == 0 => refuse(
                ErrorKind::InvalidInput,
                "on RTU, unit 0 is the broadcast address and never answers",
            ),
            Request::ReadBlocks(_) => {
                refuse(ErrorKind::Unsupported, "function 0x65 needs Modbus TCP")
            }
            Request::Custom { reply_length: None, .. } => {
                refuse(ErrorKind::InvalidInput, "on RTU, the length of the reply must be stated")
            }
            _ => Ok(()),
        }
    }

    /// Waits until this unit is free, and keeps other tasks from it while the result is held.
    ///
    /// Other units of the bus carry on. Inside a sequence, this returns at once.
    pub async fn exclusive(&self) -> Result<Exclusive> {
        let mut client = self.clone();
        if client.turn.is_none() {
            let all = self.bus.endpoint().options.in_flight.into();
            let permit = self.state.turns.clone().acquire_many_owned(all).await;
            let permit = permit.map_err(|_| self.locate(Shared::closed()))?;
            client.turn = Some(Turn::new(permit, self.bus.shared().connection()));
        }
        Ok(Exclusive::new(client))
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

    pub(crate) fn timeout(&self) -> Duration {
        self.timeout
    }

    pub(crate) fn revision(&self) -> Revision {
        let connection = self.bus.shared().connection();
        Revision { connection, writes: self.state.writes.load(Ordering::Acquire) }
    }
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Client(unit {} on {})", self.unit, self.bus.endpoint())
    }
}
