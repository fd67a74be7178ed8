//! Sending one request to one unit: its turn, and its retries.

use std::{fmt, sync::Arc, time::Duration};

use jiff::{Timestamp, tz::Offset};

use super::{
    bus::Bus,
    home::AbortOnDrop,
    turn::{Turn, UnitState, WaitForTurn},
};
use crate::{
    error::{Error, ErrorKind, Exception, Result},
    protocol::{Framing, Request, Response},
    transport::{
        self, ConnectionCounts, ConnectionGuard, Destination, Job, PendingRequest, ReplyHandle,
        Waiter,
    },
};

/// The pause before a retry, after exception 06 (busy).
const BUSY_PAUSE: Duration = Duration::from_millis(50);

/// If a read of more registers than this is refused, it may have been too long for the device.
const SHORT_READ: u16 = 16;

const SHORTER_READS: &str = "if the device or its gateway takes fewer registers at a \
                                        time, set `--max-read` (the meter's option `max_read`)";

/// One device on a [`Bus`], with a method for each Modbus function. Get it from [`Bus::unit`].
///
/// It is cheap to clone, and many tasks can use it at once. Addresses are zero-based, as they are
/// on the wire: holding register 40001 is address 0. Every reply is checked against its request.
/// A failed read is retried, once by default. A write is never retried.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
/// # let simulator = wattbus::sim::Simulator::new();
/// # simulator.add(17, wattbus::sim::Registers::new().with(100, &[0, 0]));
/// # let bus = simulator.connect().await?;
/// let client = bus.unit(17);
/// client.write_registers(100, &[600, 5]).await?;
/// assert_eq!(client.read_holding_registers(100, 2).await?, [600, 5]);
/// # Ok(()) }
/// ```
///
/// # Errors
///
/// Every request can fail in these ways. Match on [`Error::kind`].
///
/// | [`ErrorKind`] | Cause |
/// | --- | --- |
/// | `Timeout` | No reply came in time |
/// | `Exception` | The device refused the request |
/// | `Corrupt`, `WrongReply` | The reply was damaged, or did not match the request |
/// | `Connect`, `Disconnected` | The link could not be opened, or was lost |
/// | `Closed` | The bus was [closed](Bus::close) |
/// | `InvalidInput` | A count or address is out of range. Nothing was sent |
///
/// If a write was sent and not confirmed, [`Error::is_outcome_unknown`] is true: the device may or
/// may not have applied it.
///
/// # Cancellation
///
/// You may drop any future at any point, and later calls still get the right replies. If the request
/// is still queued, it is skipped. If it has been sent, the bus waits for the reply and discards it.
/// So the outcome of a dropped write is unknown.
///
/// If you stop polling a future without dropping it, its request still completes and does not block
/// the bus.
#[derive(Clone)]
#[doc(alias("slave", "server", "device", "master"))]
pub struct Client {
    bus: Bus,
    unit: u8,
    pub(super) state: Arc<UnitState>,
    timeout: Duration,
    retries: u8,
    pub(super) turn: Option<Arc<Turn>>,
    writes_change_settings: bool,
}

/// A value that changes with each write to a device and with each reconnect.
///
/// If two values from [`Client::revision`] differ, settings that were read between them may be out
/// of date.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Revision {
    connection: u64,
    writes: u64,
}

impl Bus {
    /// The client for the device with this unit id, which is also called its slave id or slave
    /// address. Nothing is sent.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::new().connect().await?;
    /// let (incomer, chiller) = (bus.unit(1), bus.unit(2));
    /// assert_eq!((incomer.unit(), chiller.unit()), (1, 2));
    /// # Ok(()) }
    /// ```
    #[doc(alias("slave", "slave id", "slave_id", "slave address", "set_slave", "unit id"))]
    pub fn unit(&self, unit: u8) -> Client {
        let (options, state) = (&self.endpoint().options, self.unit_state(unit));
        let (bus, timeout, retries) = (self.clone(), options.timeout, options.retries);
        Client { bus, unit, state, timeout, retries, turn: None, writes_change_settings: true }
    }
}

impl Client {
    /// The unit id (slave id).
    #[doc(alias("slave id", "slave_id"))]
    pub fn unit(&self) -> u8 {
        self.unit
    }

    /// The bus that the device is on.
    pub fn bus(&self) -> &Bus {
        &self.bus
    }

    /// A copy of this client with another timeout, for a device that is slower than the rest.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::new().connect().await?;
    /// let slow = bus.unit(9).with_timeout(Duration::from_secs(3)).with_retries(0);
    /// assert_eq!((slow.timeout().as_secs(), slow.retries()), (3, 0));
    /// # Ok(()) }
    /// ```
    #[must_use]
    pub fn with_timeout(&self, timeout: Duration) -> Self {
        Self { timeout: timeout.min(transport::LONGEST), ..self.clone() }
    }

    /// A copy of this client with another number of retries. Use 0 if a read has a side effect.
    #[must_use]
    pub fn with_retries(&self, retries: u8) -> Self {
        Self { retries, ..self.clone() }
    }

    /// A copy of this client whose writes do not change the [`revision`](Self::revision).
    ///
    /// Drivers use it for writes that only select what to read next, and change no setting.
    #[must_use]
    pub fn for_selecting(&self) -> Self {
        Self { writes_change_settings: false, ..self.clone() }
    }

    /// Sends a request that is chosen at run time.
    ///
    /// ```
    /// use wattbus::protocol::{Request, Response, Span};
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let simulator = wattbus::sim::Simulator::new();
    /// # simulator.add(1, wattbus::sim::Registers::new().with(100, &[230]));
    /// # let client = simulator.connect().await?.unit(1);
    /// let response = client.call(Request::ReadHoldingRegisters(Span::new(100, 1))).await?;
    /// assert_eq!(response, Response::Registers(vec![230]));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [every request](Client#errors).
    pub async fn call(&self, mut request: Request) -> Result<Response> {
        self.check(&request).map_err(|error| self.locate(error))?;
        let retries = if request.is_write() { 0 } else { self.retries.into() };
        let mut tries = 0;
        loop {
            let mut pending = self.pending(request);
            let guard = pending.guard;
            pending.retry_needs_connection = guard.ended.is_some() && tries < retries;
            let (job, reply) = Job::new(pending);
            let error = match self.send(job, &reply).await {
                Ok(response) => return Ok(response),
                Err(error) => error,
            };
            request = reply.pending().request.clone();
            tries += 1;
            if tries > retries
                || !error.kind().is_transient()
                || guard.is_broken(self.connection_counts())
            {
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

    /// Sends a job when it is the unit's turn, and waits for its result.
    #[inline]
    pub(super) async fn send(&self, mut job: Job, reply: &ReplyHandle) -> Result<Response> {
        if self.turn.is_some() {
            self.state.note_step(reply);
        } else if let Ok(turn) = self.state.turns.clone().try_acquire_owned() {
            job.hold_turn(turn);
        } else {
            let _helper = self.enqueue_in_turn(job);
            return Box::pin(self.bus.wait_for(reply, async {})).await;
        }
        self.note_if_write(&job.request);
        self.bus.submit(job, reply).await
    }

    #[cold]
    fn enqueue_in_turn(&self, mut job: Job) -> AbortOnDrop {
        let (client, turn) = (self.clone(), self.join_queue(1));
        AbortOnDrop(self.bus.home().spawn(Box::pin(async move {
            match turn.await {
                Ok(turn) => job.hold_turn(turn),
                Err(error) => return job.reject(error),
            }
            client.note_if_write(&job.request);
            client.bus.enqueue(job).await;
        })))
    }

    pub(super) fn join_queue(&self, permits: u8) -> WaitForTurn {
        self.state.clone().join_queue(permits, self.bus.link().cloned().map(Waiter::new))
    }

    /// Call this only with the unit's turn. Otherwise a sequence that runs before the write would
    /// take the old settings for those of the new revision.
    #[inline]
    pub(super) fn note_if_write(&self, request: &Request) {
        if request.is_write() && self.writes_change_settings {
            self.state.note_write();
        }
    }

    #[inline(always)]
    pub(super) fn pending(&self, request: Request) -> PendingRequest {
        let mut pending = self.bus.pending(Destination::Unit(self.unit), request, self.timeout);
        if let Some(turn) = &self.turn {
            // A write may select or unlock something, and the device keeps that per connection.
            if pending.request.is_write() {
                turn.connection.get_or_init(|| self.connection());
            }
            let (ended, lost) = (turn.connection.get().copied(), Some(turn.connections_lost));
            pending.guard = ConnectionGuard { ended, lost };
        }
        pending
    }

    #[inline]
    pub(super) fn check(&self, request: &Request) -> Result<()> {
        self.check_link(request)?;
        if request.is_open_ended() && self.bus.endpoint().framing() == Framing::Rtu {
            let why = "on RTU, the length of the reply must be stated";
            return Err(Error::invalid_input(format!("cannot {request}: {why}")));
        }
        Ok(())
    }

    /// Refuses a request that is out of range, or that this link cannot carry.
    #[inline]
    pub(super) fn check_link(&self, request: &Request) -> Result<()> {
        request.check()?;
        let refuse = |kind, why| Err(Error::new(kind, format!("cannot {request}: {why}")));
        match request {
            _ if self.bus.endpoint().framing() == Framing::Tcp => Ok(()),
            _ if self.unit == 0 => refuse(
                ErrorKind::InvalidInput,
                "on a serial line, unit 0 is the broadcast address and never answers",
            ),
            Request::ReadBlocks(_) => {
                refuse(ErrorKind::Unsupported, "function 0x65 needs Modbus TCP")
            }
            _ => Ok(()),
        }
    }

    /// Adds this unit id and the name of the bus to an error.
    pub fn locate(&self, error: Error) -> Error {
        error.with_place(self.unit, &self.bus.status().name)
    }

    /// The number of the bus's connection. It changes whenever the link is lost. The device then
    /// also loses any state that it keeps per connection, such as an unlock.
    pub fn connection(&self) -> u64 {
        self.connection_counts().ended
    }

    pub(super) fn connection_counts(&self) -> ConnectionCounts {
        let (live, journals) =
            (self.bus.status().connection_counts(), &self.bus.endpoint().journals);
        journals.iter().fold(live, |counts, journal| journal.connection_counts(self.unit, counts))
    }

    /// How many times a failed read is retried.
    pub fn retries(&self) -> u8 {
        self.retries
    }

    /// How long the device may take to reply.
    pub fn timeout(&self) -> Duration {
        self.timeout
    }

    /// A value to compare with a later one, to learn whether the device's settings may have changed.
    pub fn revision(&self) -> Revision {
        Revision { connection: self.connection(), writes: self.state.writes() }
    }

    /// This machine's time, for a driver that sets the device's clock. `offset` is that clock's
    /// offset from UTC, and is returned with the time.
    ///
    /// A [recording](crate::record) saves both values, and a replay returns the saved ones. So the
    /// replay sends the same request, on any day and in any time zone.
    pub fn host_time(&self, offset: Offset) -> (Timestamp, Offset) {
        let (live, journals) = ((Timestamp::now(), offset), &self.bus.endpoint().journals);
        journals.iter().fold(live, |time, journal| journal.host_time(self.unit, time))
    }

    /// Returns `happens`, a decision that depends on elapsed time and changes what is sent. A replay
    /// returns what the recorded run decided instead. `name` is one word in lower case.
    #[allow(dead_code, reason = "the drivers and the poller are about to use it")]
    pub(crate) fn timed_decision(&self, name: &'static str, happens: bool) -> bool {
        let journals = self.bus.endpoint().journals.iter();
        journals.fold(happens, |happens, journal| journal.decision(self.unit, name, happens))
    }
}

/// Some devices and gateways refuse any read above a certain size with exception 02 or 03.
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
