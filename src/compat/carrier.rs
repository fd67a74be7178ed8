//! Keeping a tokio-modbus `Context` in step with its devices.
//!
//! Each of its calls clears its buffer, sends, and takes the first frame that it can read. One
//! frame too many in the stream therefore makes every later call take the reply to the one before,
//! and on RTU nothing shows it. It cannot read without sending. But a call that is left unpolled
//! while replies gather reads them all into its buffer, and the next call clears that.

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
    transport::{Job, Shared},
};

type Outcome = tokio_modbus::Result<TheirResponse>;

/// Harmless, and any reply to it will do.
const PROBE: TheirRequest<'static> = TheirRequest::ReadHoldingRegisters(0, 1);
const MOST_PROBES: usize = 8;

pub(super) struct Carrier {
    context: Context,
    shared: Arc<Shared>,
    /// For each unit id, whether that unit may yet answer an earlier request.
    owing: [bool; 256],
    /// Whether the stream may hold a frame of any unit.
    is_unsettled: bool,
    has_probed: bool,
    /// Whether the last call had to wait. A context that is no link at all never does.
    waited: bool,
    /// The shortest time that a reply was waited for.
    quickest: Duration,
}

impl Carrier {
    pub fn new(context: Context, shared: Arc<Shared>) -> Self {
        Self {
            context,
            shared,
            owing: [false; 256],
            is_unsettled: false,
            has_probed: false,
            waited: false,
            quickest: Duration::MAX,
        }
    }

    pub async fn carry_out(&mut self, mut job: Job) {
        let (request, unit, timeout) = (job.request.clone(), job.unit(), job.timeout);
        let Some(asked) = convert::their_request(&request) else {
            let message = format!("cannot {request} through tokio-modbus");
            return job.finish(Err(Error::new(ErrorKind::Unsupported, message)));
        };
        self.context.set_slave(Slave(unit));
        let mut may_repeat = !request.is_write();
        let outcome = loop {
            if self.is_unsettled || self.owing[usize::from(unit)] {
                if let Err(error) = self.get_in_step(&job).await {
                    return job.finish(Err(error));
                }
                if job.is_abandoned() {
                    return;
                }
            }
            self.shared.count(|stats| stats.requests += 1);
            job.sent = true;
            let sent = Instant::now();
            let mut call = self.context.call(asked.clone());
            if let Poll::Ready(outcome) = poll_once(&mut call).await {
                // A reply that is there at once was there before the request, unless this thread
                // was held up for as long as a reply takes.
                let is_early = outcome.is_ok() && sent.elapsed() <= self.quickest / 2;
                let is_stale = std::mem::take(&mut self.waited) && is_early;
                self.is_unsettled |= is_stale;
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
                self.is_unsettled |= matches!(time::timeout(timeout, call).await, Ok(Err(_)));
                return;
            }
            if let Ok(outcome) = time::timeout(timeout, &mut call).await {
                self.quickest = self.quickest.min(sent.elapsed());
                break outcome;
            }
            self.shared.count(|stats| stats.timeouts += 1);
            let error = job.timed_out(&self.shared.endpoint);
            job.finish(Err(error));
            let late = time::timeout(timeout, call).await;
            self.is_unsettled |= matches!(late, Ok(Err(_)));
            if !late.is_ok_and(|outcome| self.is_own(&interpret(&request, outcome))) {
                self.owing[usize::from(unit)] = true;
            }
            return;
        };
        let result = interpret(&request, outcome);
        if !self.is_own(&result) {
            self.is_unsettled = true;
            self.owing[usize::from(unit)] = true;
        }
        job.finish(result);
    }

    /// Whether a call took its own reply, as far as can be told, and left the context sound.
    fn is_own(&self, result: &Result<Response>) -> bool {
        // Only tokio-modbus's errors have a cause. A misshapen reply may answer an earlier probe.
        result.as_ref().err().is_none_or(|error| match error.io_error() {
            Some(cause) => {
                matches!(cause.kind(), io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported)
            }
            None => error.exception().is_some() || !self.has_probed,
        })
    }

    /// A unit answers in order, and owes at most one reply that is not a probe's. So that one is
    /// out of the way once it has answered twice.
    async fn get_in_step(&mut self, job: &Job) -> Result<()> {
        self.has_probed = true;
        let (mut replies, mut failure) = (0, None);
        for round in 0..MOST_PROBES {
            match self.probe(job.timeout, round > 0).await {
                Some((Ok(_), is_fresh)) => replies += usize::from(is_fresh),
                Some((Err(error), _)) => failure = Some(error),
                // The second probe may have collided with the reply to the first.
                None if round == 1 => {}
                None => {
                    self.shared.count(|stats| stats.timeouts += 1);
                    self.owing[usize::from(job.unit())] = true;
                    return Err(job.timed_out(&self.shared.endpoint));
                }
            }
            if replies == 2 {
                self.is_unsettled = false;
                self.owing[usize::from(job.unit())] = false;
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

    /// What came within `timeout`, and whether it came after the probe was sent.
    async fn probe(
        &mut self,
        timeout: Duration,
        lets_replies_gather: bool,
    ) -> Option<(Outcome, bool)> {
        self.shared.count(|stats| stats.requests += 1);
        let mut call = self.context.call(PROBE);
        if let Poll::Ready(outcome) = poll_once(&mut call).await {
            let is_fresh = !self.waited;
            self.waited &= outcome.is_err();
            return Some((outcome, is_fresh));
        }
        self.waited = true;
        let deadline = Instant::now() + timeout;
        if lets_replies_gather {
            time::sleep_until(deadline).await;
        }
        Some((time::timeout_at(deadline, call).await.ok()?, true))
    }
}

async fn poll_once(call: &mut (impl Future<Output = Outcome> + Unpin)) -> Poll<Outcome> {
    future::poll_fn(|task| Poll::Ready(Pin::new(&mut *call).poll(task))).await
}

fn interpret(request: &Request, outcome: Outcome) -> Result<Response> {
    let failure = |kind, cause| Error::new(kind, format!("cannot {request}")).with_cause(cause);
    let reply = match outcome {
        Ok(reply) => reply,
        // tokio-modbus takes `Custom(8)` and its own name for 08 to be two functions.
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
