//! The state machine of an RTU or ASCII line.
//!
//! A reply on a serial line does not say which request it answers. Three rules keep them paired:
//! only one exchange runs at a time, all input is discarded before each request, and a unit gets no
//! request for a guard time after a failure.

mod exchange;
mod preparing;
mod recent;

use std::{collections::HashMap, mem};

use tokio::time::Instant;

use super::{
    endpoint::Echo,
    job::Job,
    link_state::LinkState,
    machine::{Machine, Need},
    pending::{Destination, PendingRequest},
};
use crate::{
    error::{Error, ErrorKind, Result},
    protocol::{Framing, Request, Span, search},
};
use exchange::{Exchange, WaitEnd};
use preparing::Preparing;
use recent::RecentReplies;

/// The request that finds out whether the adapter echoes. An exception or a timeout shows that too.
const ECHO_PROBE: Request = Request::ReadHoldingRegisters(Span::new(0, 1));

#[derive(Default)]
pub(super) struct Line {
    phase: Phase,
    /// Units that may still send a late reply, and until when.
    guards: HashMap<u8, Instant>,
    /// The number of the connection on which the echo was tested, and whether it echoes.
    known_echo: Option<(u64, bool)>,
    recent: HashMap<u8, RecentReplies>,
}

#[derive(Default)]
enum Phase {
    #[default]
    Free,
    Preparing(Preparing),
    /// Waiting for a reply. If the exchange is an echo probe, the job is the one to send after it.
    AwaitingReply(Exchange, Option<Job>),
    /// The turnaround delay after a request that has no reply.
    Turnaround(Job, Instant),
}

impl Machine for Line {
    fn receive(&mut self, link: &mut LinkState, _: usize) {
        let Phase::AwaitingReply(exchange, _) = &mut self.phase else {
            return link.discard_input();
        };
        let recent = self.recent.entry(exchange.job.unit()).or_default();
        if let Some(end) = exchange.receive(link, recent) {
            if let Phase::AwaitingReply(exchange, waiting) = mem::take(&mut self.phase) {
                self.finish_exchange(link, exchange, Ok(end), waiting);
            }
        }
    }

    fn advance(&mut self, link: &mut LinkState) -> Need {
        loop {
            match &self.phase {
                Phase::AwaitingReply(exchange, _) if exchange.until() > link.now => {
                    return Need::Wait(Some(exchange.until()));
                }
                Phase::Turnaround(_, until) if *until > link.now => {
                    return Need::Wait(Some(*until));
                }
                Phase::Turnaround(..) if link.is_writing() => return Need::Wait(None),
                _ => {}
            }
            if matches!(&self.phase, Phase::AwaitingReply(exchange, _) if exchange.awaits_silence())
            {
                self.end_frame_by_silence(link);
                continue;
            }
            let need = match mem::take(&mut self.phase) {
                Phase::Free => self.take_job(link),
                Phase::Preparing(preparing) => self.prepare(link, preparing),
                Phase::AwaitingReply(mut exchange, waiting) => {
                    let end = exchange.held_reply().unwrap_or(WaitEnd::NoReply);
                    self.finish_exchange(link, exchange, Ok(end), waiting);
                    None
                }
                Phase::Turnaround(job, _) => {
                    job.finish_unanswered();
                    None
                }
            };
            if let Some(need) = need {
                return need;
            }
        }
    }

    fn lost(&mut self, link: &mut LinkState, error: &Error) {
        match mem::take(&mut self.phase) {
            // Nothing has been sent yet, so reconnect once.
            Phase::Preparing(preparing) if !preparing.lost_before => {
                let again = Preparing { lost_before: true, limit: None, ..preparing };
                self.phase = Phase::Preparing(again);
            }
            Phase::Preparing(preparing) => preparing.job.finish(Err(Error::new(
                ErrorKind::Disconnected,
                "the link closes as soon as it is opened",
            )
            .with_hint("check that no other master holds the device's only connection"))),
            Phase::AwaitingReply(mut exchange, waiting) => {
                // Accept a held reply only from a device that always hangs up. From any other, the
                // held reply may be a repeat, and the close may have lost the real one.
                let held = exchange.held_reply().filter(|_| link.health.hung_up_as_usual());
                self.finish_exchange(link, exchange, held.ok_or_else(|| error.clone()), waiting);
            }
            Phase::Turnaround(job, _) if link.is_writing() => job.finish(Err(error.clone())),
            other => self.phase = other,
        }
    }

    fn not_opened(&mut self, link: &mut LinkState, error: Error) {
        match mem::take(&mut self.phase) {
            Phase::Preparing(Preparing { job, .. }) => {
                if let Some(job) = job.if_still_wanted(&link.status) {
                    job.finish(Err(error));
                }
            }
            other => self.phase = other,
        }
    }

    fn is_idle(&self) -> bool {
        matches!(self.phase, Phase::Free)
    }

    fn is_guarded(&self, unit: u8, now: Instant) -> bool {
        self.guards.get(&unit).is_some_and(|until| *until > now)
    }
}

impl Line {
    fn end_frame_by_silence(&mut self, link: &mut LinkState) {
        if let Phase::AwaitingReply(exchange, _) = &mut self.phase {
            exchange.note_silence();
        }
        self.receive(link, 0);
    }

    /// Takes the next job whose unit is not in its guard time, or returns what to wait for.
    fn take_job(&mut self, link: &mut LinkState) -> Option<Need> {
        self.guards.retain(|_, until| *until > link.now);
        link.queue.retain(|job| !job.is_abandoned());
        let index = link.next_job(|job| !self.guards.contains_key(&job.unit()));
        let Some(job) = index.and_then(|index| link.queue.remove(index)) else {
            let first_free = self.guards.values().min().copied();
            return Some(Need::Wait(first_free.filter(|_| !link.queue.is_empty())));
        };
        let recent = self.recent.get(&job.unit());
        let not_before = recent.and_then(|recent| recent.unsettled_until(&job.request));
        self.phase = Phase::Preparing(Preparing::new(job, not_before, None));
        None
    }

    fn prepare(&mut self, link: &mut LinkState, mut preparing: Preparing) -> Option<Need> {
        preparing.job = preparing.job.if_still_wanted(&link.status)?;
        match preparing.need_before_send(link) {
            Ok(None) => {
                self.phase = self.send(link, preparing.job, preparing.echoes);
                Some(Need::Write)
            }
            Ok(need) => {
                self.phase = Phase::Preparing(preparing);
                need
            }
            Err(error) => {
                preparing.job.finish(Err(error));
                None
            }
        }
    }

    /// Sends the job. If an echo would look like its reply and the echo is unknown, probes first.
    fn send(&mut self, link: &mut LinkState, job: Job, probed: Option<bool>) -> Phase {
        let framing = link.endpoint().framing();
        if job.destination == Destination::Broadcast || !job.request.has_reply() {
            if !job.begin_send(link.now) {
                return Phase::Free;
            }
            link.send(&job, |job, output| {
                output.extend(search::frame(framing, job.unit(), &job.request));
            });
            return Phase::Turnaround(job, link.last_activity + link.endpoint().options.turnaround);
        }
        let hold_time = self.recent.entry(job.unit()).or_default().hold_time();
        // If the echo cannot be taken for the reply, always allow for one, so that a new one is
        // seen.
        let may_echo = match self.echo(link).or(probed) {
            _ if !echo_passes_for_reply(framing, &job) => true,
            Some(echoes) => echoes,
            None => {
                let probe = PendingRequest::new(job.destination, ECHO_PROBE, job.timeout);
                let probe = Exchange::start(link, Job::without_caller(probe), true, hold_time);
                return Phase::AwaitingReply(probe, Some(job));
            }
        };
        match job.begin_send(link.now) {
            true => Phase::AwaitingReply(Exchange::start(link, job, may_echo, hold_time), None),
            false => Phase::Free,
        }
    }

    fn echo(&self, link: &LinkState) -> Option<bool> {
        match link.endpoint().options.echo {
            Echo::On => Some(true),
            Echo::Off => Some(false),
            Echo::Auto => {
                let (connection, echoes) = self.known_echo?;
                (connection == link.status.connection()).then_some(echoes)
            }
        }
    }

    /// Ends an exchange. If it was an echo probe, the job in `waiting` is sent next.
    fn finish_exchange(
        &mut self,
        link: &mut LinkState,
        mut exchange: Exchange,
        end: Result<WaitEnd>,
        waiting: Option<Job>,
    ) {
        let unit = exchange.job.unit();
        let recent = self.recent.entry(unit).or_default();
        if let Ok(WaitEnd::Reply { pdu, arrived }) = &end {
            exchange.note_answered(link, recent, pdu, *arrived);
        } else {
            self.guards.insert(unit, exchange.guard(link.endpoint()));
            recent.note_unanswered();
        }
        let mut echoes = self.echo(link);
        let result = end.and_then(|end| {
            let result = exchange.outcome(link, end);
            // No input at all may mean a dead link, so it does not disprove an earlier echo.
            let counts = exchange.search.counts();
            let is_evidence = counts.received_anything() || echoes != Some(true);
            if let Some(shown) = counts.line_echoes().filter(|_| is_evidence) {
                echoes = Some(shown);
                self.known_echo = Some((exchange.connection, shown));
            }
            result
        });
        if link.should_reconnect() {
            link.close("several timeouts in a row");
            // A probe on a dead link proves nothing.
            echoes = None;
        }
        match (waiting, result) {
            (None, result) => exchange.job.finish(result),
            (Some(job), Err(error)) if echoes.is_none() => {
                let error = error.with_context(format_args!("did not {}", job.request));
                job.finish(Err(error));
            }
            (Some(job), _) => {
                // If noise hid the result, assume an echo, so that it is never taken for a reply.
                let echoes = echoes.or(Some(true));
                self.phase =
                    Phase::Preparing(Preparing::new(job, self.guards.remove(&unit), echoes));
            }
        }
    }
}

fn echo_passes_for_reply(framing: Framing, job: &Job) -> bool {
    let mut search = search::start(framing, job.unit(), &job.request, job.decoding(), false);
    search.feed(&search::frame(framing, job.unit(), &job.request));
    job.request.is_echoed() || job.request.is_open_ended() || search.next_reply().is_some()
}
