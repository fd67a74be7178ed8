//! Sending one request to one unit: its turn, and its retries.

use std::time::Duration;

use super::{handle::Client, home::AbortOnDrop, turn::WaitForTurn};
use crate::{
    error::{Error, ErrorKind, Exception, Result},
    protocol::{Framing, Request, Response},
    transport::{ConnectionGuard, Destination, Job, PendingRequest, ReplyHandle, Waiter},
};

/// The pause before a retry, after exception 06 (busy).
const BUSY_PAUSE: Duration = Duration::from_millis(50);

/// If a read of more registers than this is refused, it may have been too long for the device.
const SHORT_READ: u16 = 16;

const SHORTER_READS: &str = "if the device or its gateway takes fewer registers at a \
                                        time, set `--max-read` (the meter's option `max_read`)";

impl Client {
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
    #[expect(clippy::manual_async_fn, reason = "an `async fn` is compiled again in each caller")]
    pub fn call(&self, request: Request) -> impl Future<Output = Result<Response>> {
        #[inline(never)]
        async move {
            self.call_inline(request).await
        }
    }

    /// The body of [`call`](Self::call). Register reads inline it, since they are most of the traffic.
    pub(super) async fn call_inline(&self, mut request: Request) -> Result<Response> {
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
