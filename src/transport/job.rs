//! One try of one request, on its way from a caller to the wire and back.

use std::{ops::Deref, sync::Arc};

use tokio::sync::{OwnedSemaphorePermit, mpsc};

use super::{
    endpoint::Endpoint,
    shared::Shared,
    ticket::{Claim, Destination, Ticket},
};
use crate::{
    error::{Error, ErrorKind, Result},
    protocol::{Exchange, Response},
};

/// The jobs of a bus that has no wire of its own, but carries them out in another way.
pub(crate) type Jobs = mpsc::Receiver<Job>;

/// Jobs whose callers have gone stay queued until their turn, so each queue has a bound.
pub(crate) const QUEUE_LENGTH: usize = 1024;

pub(crate) struct Job {
    ticket: Arc<Ticket>,
    /// Whether a caller has yet to be given its result. A clean-up is sent though nobody waits.
    has_caller: bool,
    /// The unit's turn. It ends with the job, so a caller that is no longer polled does not keep it.
    _turn: Option<OwnedSemaphorePermit>,
    pub sent: bool,
}

impl Deref for Job {
    type Target = Ticket;

    #[inline]
    fn deref(&self) -> &Ticket {
        &self.ticket
    }
}

impl Job {
    /// A job, and its caller's claim to the result.
    #[inline(always)]
    pub fn claimed(ticket: Ticket, turn: Option<OwnedSemaphorePermit>) -> (Self, Claim) {
        let ticket = Arc::new(ticket);
        (Self { ticket: ticket.clone(), has_caller: true, _turn: turn, sent: false }, Claim(ticket))
    }

    /// A job that nobody will wait for.
    pub fn unclaimed(ticket: Ticket) -> Self {
        Self { ticket: ticket.into(), has_caller: false, _turn: None, sent: false }
    }

    pub fn is_clean_up(&self) -> bool {
        !self.has_caller
    }

    /// Whether nobody waits for it: it is abandoned, or a clean-up.
    #[inline]
    pub fn is_unattended(&self) -> bool {
        !self.has_caller || self.is_abandoned()
    }

    #[inline]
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

    #[inline(always)]
    fn deliver(&mut self, mut result: Result<Response>) {
        if std::mem::take(&mut self.has_caller) {
            if self.sent && self.request.is_write() {
                result = self.outcome_of_write(result);
            }
            self.post(result);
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
        self.deliver(Err(Shared::closed()));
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
        if self.has_caller {
            self.deliver_closed();
        }
    }
}
