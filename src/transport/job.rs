//! One try of one request, on its way from a caller to the wire and back.

use std::time::Duration;

use tokio::sync::{OwnedSemaphorePermit, mpsc, oneshot};

use super::{
    endpoint::{Endpoint, Observer},
    shared::Shared,
};
use crate::{
    error::{Error, ErrorKind, Result},
    protocol::{Exchange, Request, Response},
};

/// The jobs of a bus that has no wire of its own, but carries them out in another way.
pub(crate) type Jobs = mpsc::Receiver<Job>;

/// Jobs whose callers have gone stay queued until their turn, so each queue has a bound.
pub(crate) const QUEUE_LENGTH: usize = 1024;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Destination {
    Unit(u8),
    Broadcast,
}

/// What must not have changed for a step of a sequence to be sent.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Tie {
    pub connection: Option<u64>,
    pub outages: Option<u64>,
}

impl Tie {
    pub fn is_broken(self, shared: &Shared) -> bool {
        self.connection.is_some_and(|connection| connection != shared.connection())
            || self.outages.is_some_and(|outages| outages != shared.outages())
    }
}

pub(crate) struct Job {
    pub destination: Destination,
    pub request: Request,
    pub timeout: Duration,
    pub tie: Tie,
    /// Whether a retry would follow its failure, and could be sent on this connection only.
    pub retries_here: bool,
    /// `None` for a clean-up that is sent though nobody waits.
    pub caller: Option<oneshot::Sender<Result<Response>>>,
    /// The unit's turn. It ends with the job, so a caller that is no longer polled does not keep it.
    pub turn: Option<OwnedSemaphorePermit>,
    pub sent: bool,
    pub observer: Option<Observer>,
}

impl Job {
    #[inline]
    pub fn new(destination: Destination, request: Request, timeout: Duration) -> Self {
        Self {
            destination,
            request,
            timeout,
            tie: Tie::default(),
            retries_here: false,
            turn: None,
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

    /// Whether nobody waits for it: it is abandoned, or a clean-up.
    pub fn is_unattended(&self) -> bool {
        self.caller.as_ref().is_none_or(oneshot::Sender::is_closed)
    }

    pub fn is_interrupted(&self, shared: &Shared) -> bool {
        self.tie.is_broken(shared)
    }

    /// The job, unless its caller has gone or its sequence has lost its connection.
    pub fn if_still_wanted(self, shared: &Shared) -> Option<Self> {
        if self.is_abandoned() {
            return None;
        }
        if self.is_interrupted(shared) {
            self.interrupt();
            return None;
        }
        Some(self)
    }

    /// Finishes a step whose sequence has lost its connection.
    #[cold]
    pub fn interrupt(self) {
        let message = format!("the link was lost before the step to {}", self.request);
        self.finish(Err(Error::new(ErrorKind::Interrupted, message)));
    }

    #[inline]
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

    /// Finishes it with a failure of the link.
    #[cold]
    pub fn fail(self, error: Error) {
        let error = error.with_context(format_args!("cannot {}", self.request));
        self.finish(Err(error));
    }

    /// Finishes a request that has been sent, and has no reply.
    pub fn finish_unanswered(self) {
        let response = match self.destination {
            Destination::Broadcast => Response::Written,
            Destination::Unit(_) => Response::unanswered(&self.request),
        };
        self.finish(Ok(response));
    }

    pub fn drop_for_want_of_room(self) {
        tracing::warn!(request = %self.request, "a clean-up was dropped: the queue is full");
    }

    #[inline]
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

// Closing the bus drops every job.
impl Drop for Job {
    #[inline]
    fn drop(&mut self) {
        if self.caller.is_some() {
            self.deliver(Err(Shared::closed()));
        }
    }
}
