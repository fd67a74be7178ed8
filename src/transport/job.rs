//! One try of one request, on its way from a caller to the wire and back.

use std::{ops::Deref, sync::Arc};

use tokio::sync::{OwnedSemaphorePermit, mpsc};

use super::{
    endpoint::Endpoint,
    pending::{Destination, PendingRequest, ReplyHandle},
    status::Status,
};
use crate::{
    error::{Error, ErrorKind, Result},
    protocol::{Exchange, Response},
};

/// The queue of a bus that has no stream of its own, such as one over a tokio-modbus `Context`.
pub(crate) type Jobs = mpsc::Receiver<Job>;

/// The limit of each queue. An abandoned job stays queued for a while, so a limit is needed.
pub(crate) const QUEUE_LENGTH: usize = 1024;

pub(crate) struct Job {
    pending: Arc<PendingRequest>,
    /// Whether a caller still has to get the result. A clean-up request has no caller.
    has_caller: bool,
    /// The unit's turn. The job holds it, so that a caller that is no longer polled cannot.
    turn: Option<OwnedSemaphorePermit>,
}

impl Deref for Job {
    type Target = PendingRequest;

    #[inline]
    fn deref(&self) -> &PendingRequest {
        &self.pending
    }
}

impl Job {
    /// A job, and the handle on which its caller waits for the result.
    #[inline(always)]
    pub fn new(pending: PendingRequest) -> (Self, ReplyHandle) {
        let pending = Arc::new(pending);
        (Self { pending: pending.clone(), has_caller: true, turn: None }, ReplyHandle(pending))
    }

    /// A job that is sent although nobody waits for its result.
    pub fn without_caller(pending: PendingRequest) -> Self {
        Self { pending: pending.into(), has_caller: false, turn: None }
    }

    /// Keeps the unit's turn until the job ends.
    #[inline]
    pub fn hold_turn(&mut self, turn: OwnedSemaphorePermit) {
        self.turn = Some(turn);
    }

    pub fn is_clean_up(&self) -> bool {
        !self.has_caller
    }

    /// Whether nobody waits for the result: the job is abandoned, or is a clean-up.
    #[inline]
    pub fn is_unattended(&self) -> bool {
        !self.has_caller || self.is_abandoned()
    }

    /// Whether the job is a step of a sequence that has lost its connection.
    #[inline]
    pub fn is_interrupted(&self, status: &Status) -> bool {
        self.guard.is_broken(status.connection_counts())
    }

    /// Returns the job, unless it is abandoned or interrupted.
    pub fn if_still_wanted(self, status: &Status) -> Option<Self> {
        if self.is_abandoned() {
            return None;
        }
        if self.is_interrupted(status) {
            self.interrupt();
            return None;
        }
        Some(self)
    }

    /// Fails a step whose sequence has lost its connection.
    #[cold]
    pub fn interrupt(self) {
        let message = format!("the link was lost before the step to {}", self.request);
        self.finish(Err(Error::new(ErrorKind::Interrupted, message)));
    }

    /// Reads a function code and data as the reply to this job.
    #[inline(always)]
    pub fn decode(&self, pdu: &[u8]) -> Result<Response> {
        self.decoding().decode(&self.request, pdu)
    }

    /// Shows the result to the observer, and gives it to the caller.
    #[inline(always)]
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

    /// Finishes the job with a failure of the link.
    #[cold]
    pub fn fail(self, error: Error) {
        let error = error.with_context(format_args!("cannot {}", self.request));
        self.finish(Err(error));
    }

    /// Fails a job that never reached the link. The observer does not see it.
    #[cold]
    pub fn reject(mut self, error: Error) {
        self.deliver(Err(error));
    }

    /// Finishes a request that has been sent and has no reply, such as a broadcast.
    pub fn finish_unanswered(self) {
        let response = match self.destination {
            Destination::Broadcast => Response::Written,
            Destination::Unit(_) => Response::unanswered(&self.request),
        };
        self.finish(Ok(response));
    }

    pub fn drop_as_queue_is_full(self) {
        tracing::warn!(request = %self.request, "a clean-up was dropped: the queue is full");
    }

    #[inline(always)]
    fn deliver(&mut self, mut result: Result<Response>) {
        if std::mem::take(&mut self.has_caller) {
            if self.request.is_write() && self.is_sent() {
                result = self.outcome_of_write(result);
            }
            self.set_result(result);
        }
    }

    fn outcome_of_write(&self, result: Result<Response>) -> Result<Response> {
        let result = result
            .map_err(|error| if is_refusal(&error) { error } else { error.with_outcome_unknown() });
        if self.is_abandoned() {
            let (unit, request) = (self.unit(), &self.request);
            tracing::warn!(unit, %request, outcome = ?result, "a cancelled write was sent");
        }
        result
    }

    #[cold]
    fn deliver_closed(&mut self) {
        self.deliver(Err(Status::closed()));
    }

    /// The error for a request that got no reply at all.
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

// Closing the bus drops every job, and their callers must learn of that.
impl Drop for Job {
    #[inline]
    fn drop(&mut self) {
        if self.has_caller {
            self.deliver_closed();
        }
    }
}
