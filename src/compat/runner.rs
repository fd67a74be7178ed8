//! Sending jobs through a tokio-modbus `Context`, and keeping its replies paired with its requests.
//!
//! A tokio-modbus call clears its buffer, sends the request, and takes the first frame that it
//! reads. So after one extra frame, such as a late reply, each call gets the reply to the call
//! before it. On RTU nothing shows that.
//!
//! A `Context` cannot read without sending. To discard extra frames, this module sends a probe, and
//! does not poll it until the replies have arrived. The probe reads them all into the buffer, and
//! the next call clears the buffer.

use std::{future, io, pin::Pin, sync::Arc, task::Poll, time::Duration};

use tokio::time::{self, Instant};
use tokio_modbus::{
    Error as TheirError, ProtocolError, Request as TheirRequest, Response as TheirResponse, Slave,
    client::{Client as _, Context},
    slave::SlaveContext,
};

use super::convert;
use crate::{
    Error, ErrorKind, Result,
    protocol::{Request, Response, refusal},
    transport::{Job, Status},
};

type Outcome = tokio_modbus::Result<TheirResponse>;

/// A harmless request. Any reply to it is enough, also an exception.
const PROBE: TheirRequest<'static> = TheirRequest::ReadHoldingRegisters(0, 1);
const MOST_PROBES: usize = 8;

pub(super) struct ContextRunner {
    context: Context,
    status: Arc<Status>,
    /// For each unit id, whether that unit may still answer an earlier request.
    may_reply_late: [bool; 256],
    /// Whether the stream may hold an extra frame, from any unit.
    needs_resync: bool,
    has_probed: bool,
    /// Whether the last call had to wait. A mock context with no real link never waits.
    waited: bool,
    /// The shortest response time so far.
    fastest_reply: Duration,
}

impl ContextRunner {
    pub fn new(context: Context, status: Arc<Status>) -> Self {
        Self {
            context,
            status,
            may_reply_late: [false; 256],
            needs_resync: false,
            has_probed: false,
            waited: false,
            fastest_reply: Duration::MAX,
        }
    }

    pub async fn run(&mut self, job: Job) {
        let (request, unit, timeout) = (job.request.clone(), job.unit(), job.timeout);
        let Some(asked) = convert::their_request(&request) else {
            let message = format!("cannot {request} through tokio-modbus");
            return job.finish(Err(Error::new(ErrorKind::Unsupported, message)));
        };
        self.context.set_slave(Slave(unit));
        let mut may_repeat = !request.is_write();
        let outcome = loop {
            if self.needs_resync || self.may_reply_late[usize::from(unit)] {
                if let Err(error) = self.resync(&job).await {
                    return job.finish(Err(error));
                }
                if job.is_abandoned() {
                    return;
                }
            }
            let sent = Instant::now();
            if !job.begin_send(sent) {
                return;
            }
            self.status.count(|stats| stats.requests += 1);
            let mut call = self.context.call(asked.clone());
            if let Poll::Ready(outcome) = poll_once(&mut call).await {
                // A reply that is ready at once arrived before the request was sent, unless this
                // thread was blocked for as long as a reply takes.
                let is_early = outcome.is_ok() && sent.elapsed() <= self.fastest_reply / 2;
                let is_stale = std::mem::take(&mut self.waited) && is_early;
                self.needs_resync |= is_stale;
                if is_stale && std::mem::take(&mut may_repeat) {
                    continue;
                }
                if is_stale && !request.is_write() {
                    let message = format!("a reply came before the request to {request}");
                    return job.finish(Err(Error::new(ErrorKind::WrongReply, message)));
                }
                break outcome;
            }
            self.waited = true;
            if !request.has_reply() {
                job.finish_unanswered();
                self.needs_resync |= matches!(time::timeout(timeout, call).await, Ok(Err(_)));
                return;
            }
            if let Some(outcome) = wait_for_reply(timeout, &mut call).await {
                self.fastest_reply = self.fastest_reply.min(sent.elapsed());
                break outcome;
            }
            self.status.count(|stats| stats.timeouts += 1);
            let error = job.timed_out(&self.status.endpoint);
            job.finish(Err(error));
            let late = time::timeout(timeout, call).await;
            self.needs_resync |= matches!(late, Ok(Err(_)));
            if !late.is_ok_and(|outcome| self.is_in_sync(&interpret(&request, outcome))) {
                self.may_reply_late[usize::from(unit)] = true;
            }
            return;
        };
        let result = interpret(&request, outcome);
        if !self.is_in_sync(&result) {
            self.needs_resync = true;
            self.may_reply_late[usize::from(unit)] = true;
        }
        job.finish(result);
    }

    /// Whether a call seems to have got its own reply, so that the context is still in sync.
    fn is_in_sync(&self, result: &Result<Response>) -> bool {
        // Only errors from tokio-modbus have a cause. A reply of the wrong shape may answer an old
        // probe.
        result.as_ref().err().is_none_or(|error| match error.io_error() {
            Some(cause) => {
                matches!(cause.kind(), io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported)
            }
            None => error.exception().is_some() || !self.has_probed,
        })
    }

    /// Resynchronises after a timeout or a wrong reply. A unit replies in order, and at most one
    /// stale reply is pending besides those to probes. So after two replies, the stale one has been
    /// consumed.
    async fn resync(&mut self, job: &Job) -> Result<()> {
        self.has_probed = true;
        let (mut replies, mut failure) = (0, None);
        for round in 0..MOST_PROBES {
            match self.probe(job.timeout, round > 0).await {
                Some((Ok(_), is_fresh)) => replies += usize::from(is_fresh),
                Some((Err(error), _)) => failure = Some(error),
                // The second probe may have collided with the reply to the first.
                None if round == 1 => {}
                None => {
                    self.status.count(|stats| stats.timeouts += 1);
                    self.may_reply_late[usize::from(job.unit())] = true;
                    return Err(job.timed_out(&self.status.endpoint));
                }
            }
            if replies == 2 {
                self.needs_resync = false;
                self.may_reply_late[usize::from(job.unit())] = false;
                return Ok(());
            }
        }
        let message = format!("cannot {}: tokio-modbus is out of step", job.request);
        let error = match failure {
            Some(TheirError::Transport(cause)) => {
                Error::new(ErrorKind::Disconnected, message).with_cause(cause)
            }
            _ => Error::new(ErrorKind::WrongReply, message),
        };
        Err(error.with_hint("replace the context"))
    }

    /// Returns what arrived within `timeout`, and whether it arrived after the probe was sent.
    async fn probe(
        &mut self,
        timeout: Duration,
        collects_replies: bool,
    ) -> Option<(Outcome, bool)> {
        self.status.count(|stats| stats.requests += 1);
        let mut call = self.context.call(PROBE);
        if let Poll::Ready(outcome) = poll_once(&mut call).await {
            let is_fresh = !self.waited;
            self.waited &= outcome.is_err();
            return Some((outcome, is_fresh));
        }
        self.waited = true;
        let deadline = Instant::now() + timeout;
        if collects_replies {
            time::sleep_until(deadline).await;
        }
        Some((time::timeout_at(deadline, call).await.ok()?, true))
    }
}

/// Returns `None` after `timeout`, but first takes a reply that the runtime has not reported yet.
async fn wait_for_reply(
    timeout: Duration,
    call: &mut (impl Future<Output = Outcome> + Unpin),
) -> Option<Outcome> {
    if let Ok(outcome) = time::timeout(timeout, &mut *call).await {
        return Some(outcome);
    }
    // If the process was stopped, the timer fires before the runtime polls for input.
    tokio::task::yield_now().await;
    match poll_once(call).await {
        Poll::Ready(outcome) => Some(outcome),
        Poll::Pending => None,
    }
}

async fn poll_once(call: &mut (impl Future<Output = Outcome> + Unpin)) -> Poll<Outcome> {
    future::poll_fn(|task| Poll::Ready(Pin::new(&mut *call).poll(task))).await
}

fn interpret(request: &Request, outcome: Outcome) -> Result<Response> {
    let failure = |kind, cause| Error::new(kind, format!("cannot {request}")).with_cause(cause);
    let reply = match outcome {
        Ok(reply) => reply,
        // tokio-modbus treats `Custom(8)` and its own variant for 08 as different functions.
        Err(TheirError::Protocol(ProtocolError::FunctionCodeMismatch {
            result: Err(refused),
            ..
        })) if refused.function.value() == request.function() => Err(refused.exception),
        Err(TheirError::Transport(cause)) => {
            return Err(match cause.kind() {
                io::ErrorKind::InvalidData if *request == Request::ReportServerId => {
                    failure(ErrorKind::Unsupported, cause).with_hint(
                        "tokio-modbus takes this reply only if its second byte is 00 or FF",
                    )
                }
                io::ErrorKind::InvalidData => failure(ErrorKind::Corrupt, cause),
                _ => failure(ErrorKind::Disconnected, cause),
            });
        }
        Err(mismatch) => return Err(failure(ErrorKind::WrongReply, io::Error::other(mismatch))),
    };
    match reply {
        Ok(response) => Response::decode(request, &convert::reply_bytes(request, response)),
        Err(exception) => Err(refusal(request, u8::from(exception).into())),
    }
}
