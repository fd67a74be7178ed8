//! What passes between the handles of a bus and the task that owns its wire.

use std::sync::{
    Arc, Mutex, PoisonError,
    atomic::{AtomicU64, Ordering},
};
use std::time::Duration;

use tokio::sync::{mpsc, oneshot};

use super::{Endpoint, Stats, endpoint::Observer};
use crate::{
    error::{Error, ErrorKind, Result},
    protocol::{Exchange, Request, Response},
};

pub(crate) type Jobs = mpsc::Receiver<Job>;

/// Jobs whose callers have gone stay queued until their turn, so each queue has a bound.
pub(crate) const QUEUE_LENGTH: usize = 1024;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Destination {
    Unit(u8),
    Broadcast,
}

/// One try of one request.
pub(crate) struct Job {
    pub destination: Destination,
    pub request: Request,
    pub timeout: Duration,
    /// The only connection that it may be sent on, if it belongs to a sequence.
    pub connection: Option<u64>,
    /// `None` for a clean-up that is sent though nobody waits.
    pub caller: Option<oneshot::Sender<Result<Response>>>,
    pub sent: bool,
    pub observer: Option<Observer>,
}

impl Job {
    pub fn new(destination: Destination, request: Request, timeout: Duration) -> Self {
        Self {
            destination,
            request,
            timeout,
            connection: None,
            caller: None,
            sent: false,
            observer: None,
        }
    }

    pub fn unit(&self) -> u8 {
        match self.destination {
            Destination::Unit(unit) => unit,
            Destination::Broadcast => 0,
        }
    }

    pub fn is_abandoned(&self) -> bool {
        self.caller.as_ref().is_some_and(oneshot::Sender::is_closed)
    }

    /// Whether nobody holds the unit's turn for it: it is abandoned, or a clean-up.
    pub fn is_unattended(&self) -> bool {
        self.caller.as_ref().is_none_or(oneshot::Sender::is_closed)
    }

    /// The job, unless its caller has gone or its sequence has lost its connection.
    pub fn if_still_wanted(self, shared: &Shared) -> Option<Self> {
        if self.is_abandoned() {
            return None;
        }
        if self.connection.is_some_and(|pinned| pinned != shared.connection()) {
            let message = format!("the link was lost before the step to {}", self.request);
            self.finish(Err(Error::new(ErrorKind::Interrupted, message)));
            return None;
        }
        Some(self)
    }

    pub fn finish(mut self, result: Result<Response>) {
        if let Some(observer) = &self.observer {
            observer(&Exchange {
                unit: self.unit(),
                request: &self.request,
                outcome: result.as_ref(),
            });
        }
        self.deliver(result);
    }

    fn deliver(&mut self, result: Result<Response>) {
        let Some(caller) = self.caller.take() else {
            return;
        };
        let wrote = self.sent && self.request.is_write();
        let result = result.map_err(|error| {
            if wrote && !is_refusal(&error) { error.with_outcome_unknown() } else { error }
        });
        if let Err(unclaimed) = caller.send(result) {
            if wrote {
                let (unit, request) = (self.unit(), &self.request);
                tracing::warn!(unit, %request, outcome = ?unclaimed, "a cancelled write was sent");
            }
        }
    }

    /// The error for a deadline that passed in silence.
    pub fn timed_out(&self, endpoint: &Endpoint) -> Error {
        let message = format!("no reply to {} within {:?}", self.request, self.timeout);
        Error::new(ErrorKind::Timeout, message).with_hint(endpoint.silence_hint())
    }
}

/// Whether the device said that it did not carry the request out.
fn is_refusal(error: &Error) -> bool {
    use crate::error::Exception::{Acknowledge, DeviceFailure, GatewayNoResponse};
    !matches!(error.exception(), None | Some(Acknowledge | DeviceFailure | GatewayNoResponse))
}

// Closing the bus drops its task, and with it every job.
impl Drop for Job {
    fn drop(&mut self) {
        if self.caller.is_some() {
            self.deliver(Err(Shared::closed()));
        }
    }
}

/// The state that both sides can see.
#[derive(Debug)]
pub(crate) struct Shared {
    pub endpoint: Endpoint,
    pub name: Arc<str>,
    stats: Mutex<Stats>,
    connection: AtomicU64,
}

impl Shared {
    pub fn new(endpoint: Endpoint) -> Arc<Self> {
        let name = endpoint.name().into();
        Arc::new(Self { endpoint, name, stats: Mutex::default(), connection: AtomicU64::new(0) })
    }

    pub fn closed() -> Error {
        Error::new(ErrorKind::Closed, "the bus is closed")
    }

    pub fn stats(&self) -> Stats {
        *self.stats.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn count(&self, update: impl FnOnce(&mut Stats)) {
        update(&mut self.stats.lock().unwrap_or_else(PoisonError::into_inner));
    }

    /// The number of the connection that is open, or else of the next one.
    pub fn connection(&self) -> u64 {
        self.connection.load(Ordering::Acquire)
    }

    pub fn connection_lost(&self) {
        self.connection.fetch_add(1, Ordering::AcqRel);
    }
}
