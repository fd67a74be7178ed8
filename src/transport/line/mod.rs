//! The machine of an RTU or ASCII line.
//!
//! A reply on a line does not say which request it answers. All that keeps them paired is what
//! happens here: one exchange at a time, input discarded before each, and a guard time after a
//! failure.

mod exchange;
mod history;

use std::{collections::HashMap, mem};

use tokio::time::Instant;

use super::{
    endpoint::Echo,
    job::Job,
    link::Link,
    machine::{Machine, Need},
    ticket::{Destination, Ticket},
};
use crate::{
    error::{Error, ErrorKind, Result},
    protocol::{Framing, MAX_PDU, Request, Span, search},
};
use exchange::{Exchange, Heard};
use history::History;

/// Sent to learn whether the line echoes. Any outcome tells, an exception or silence too.
const ECHO_PROBE: Request = Request::ReadHoldingRegisters(Span::new(0, 1));

#[derive(Default)]
pub(super) struct Line {
    phase: Phase,
    /// Units that may still send a late reply, and until when.
    guards: HashMap<u8, Instant>,
    /// The connection on which the echo was learnt, and whether there is one.
    learnt_echo: Option<(u64, bool)>,
    histories: HashMap<u8, History>,
}

#[derive(Default)]
enum Phase {
    #[default]
    Free,
    Preparing(Preparing),
    /// With the job that waits for the outcome, if the exchange is an echo probe.
    Asking(Exchange, Option<Job>),
    /// After a request that has no reply, until the devices have had time to carry it out.
    Pausing(Job, Instant),
}

/// A job that waits for the line to be open and silent.
struct Preparing {
    job: Job,
    not_before: Option<Instant>,
    /// When to give up on a line that is never silent.
    limit: Option<Instant>,
    lost_before: bool,
    /// What the echo probe showed, once it has been made.
    echoes: Option<bool>,
}

impl Preparing {
    fn phase(job: Job, not_before: Option<Instant>, echoes: Option<bool>) -> Phase {
        Phase::Preparing(Self { job, not_before, limit: None, lost_before: false, echoes })
    }

    /// What is needed before a frame may be sent, if anything.
    fn obstacle(&mut self, link: &mut Link) -> Result<Option<Need>> {
        let timeout = self.job.timeout;
        if self.not_before.is_some_and(|time| time > link.now) || link.is_writing() {
            return Ok(Some(Need::Wait(self.not_before.filter(|time| *time > link.now))));
        }
        if !link.is_open() {
            return Ok(Some(Need::Dial { patience: timeout }));
        }
        if let Some(until) = link.health.await_hang_up(link.now) {
            return Ok(Some(Need::Wait(Some(until))));
        }
        let endpoint = link.endpoint();
        let silence = endpoint.silence();
        let longest_frame = endpoint.wire_time(search::frame_length(endpoint.framing(), MAX_PDU));
        if link.last_activity
            > *self.limit.get_or_insert(link.now + silence + timeout + longest_frame)
        {
            let message = format!("the line was never silent for {timeout:?}");
            return Err(Error::new(ErrorKind::Corrupt, message)
                .with_hint("check for a second master, a device that streams, and the bias"));
        }
        let quiet = link.last_activity + silence;
        Ok((link.looked_at.take() != Some(quiet)).then_some(Need::Look(quiet)))
    }
}

impl Machine for Line {
    fn receive(&mut self, link: &mut Link, _: usize) {
        let Phase::Asking(exchange, _) = &mut self.phase else {
            return link.discard_input();
        };
        let history = self.histories.entry(exchange.job.unit()).or_default();
        if let Some(heard) = exchange.receive(link, history) {
            if let Phase::Asking(exchange, waiting) = mem::take(&mut self.phase) {
                self.conclude(link, exchange, Ok(heard), waiting);
            }
        }
    }

    fn advance(&mut self, link: &mut Link) -> Need {
        loop {
            match &self.phase {
                Phase::Asking(exchange, _) if exchange.until() > link.now => {
                    return Need::Wait(Some(exchange.until()));
                }
                Phase::Pausing(_, until) if *until > link.now => return Need::Wait(Some(*until)),
                Phase::Pausing(..) if link.is_writing() => return Need::Wait(None),
                _ => {}
            }
            let need = match mem::take(&mut self.phase) {
                Phase::Free => self.take_job(link),
                Phase::Preparing(preparing) => self.prepare(link, preparing),
                Phase::Asking(mut exchange, waiting) => {
                    let heard = exchange.held_reply().unwrap_or(Heard::NoReply);
                    self.conclude(link, exchange, Ok(heard), waiting);
                    None
                }
                Phase::Pausing(job, _) => {
                    job.finish_unanswered();
                    None
                }
            };
            if let Some(need) = need {
                return need;
            }
        }
    }

    fn lost(&mut self, link: &mut Link, error: &Error) {
        match mem::take(&mut self.phase) {
            // A link found dead only now is dialled once more, since nothing has been sent.
            Phase::Preparing(preparing) if !preparing.lost_before => {
                let again = Preparing { lost_before: true, limit: None, ..preparing };
                self.phase = Phase::Preparing(again);
            }
            Phase::Preparing(preparing) => preparing.job.finish(Err(Error::new(
                ErrorKind::Disconnected,
                "the link closes as soon as it is opened",
            )
            .with_hint("check that no other master holds the device's only connection"))),
            Phase::Asking(mut exchange, waiting) => {
                // Otherwise the reply that is held may be a repeat, and the true one lost.
                let held = exchange.held_reply().filter(|_| link.health.hung_up_as_usual());
                self.conclude(link, exchange, held.ok_or_else(|| error.clone()), waiting);
            }
            Phase::Pausing(job, _) if link.is_writing() => job.finish(Err(error.clone())),
            other => self.phase = other,
        }
    }

    fn not_opened(&mut self, link: &mut Link, error: Error) {
        match mem::take(&mut self.phase) {
            Phase::Preparing(Preparing { job, .. }) => {
                if let Some(job) = job.if_still_wanted(&link.shared) {
                    job.finish(Err(error));
                }
            }
            other => self.phase = other,
        }
    }

    fn is_idle(&self) -> bool {
        matches!(self.phase, Phase::Free)
    }
}

impl Line {
    /// Takes the first job whose unit is not under guard, or says what to wait for.
    fn take_job(&mut self, link: &mut Link) -> Option<Need> {
        self.guards.retain(|_, until| *until > link.now);
        link.queue.retain(|job| !job.is_abandoned());
        let index = link.queue.iter().position(|job| !self.guards.contains_key(&job.unit()));
        let Some(job) = index.and_then(|index| link.queue.remove(index)) else {
            let first_free = self.guards.values().min().copied();
            return Some(Need::Wait(first_free.filter(|_| !link.queue.is_empty())));
        };
        let history = self.histories.get(&job.unit());
        let not_before = history.and_then(|history| history.unsettled_until(&job.request));
        self.phase = Preparing::phase(job, not_before, None);
        None
    }

    fn prepare(&mut self, link: &mut Link, mut preparing: Preparing) -> Option<Need> {
        preparing.job = preparing.job.if_still_wanted(&link.shared)?;
        match preparing.obstacle(link) {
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

    /// Sends the job, or first a probe if its outcome depends on an echo that is not known.
    fn send(&mut self, link: &mut Link, mut job: Job, probed: Option<bool>) -> Phase {
        let framing = link.endpoint().framing();
        if job.destination == Destination::Broadcast || !job.request.has_reply() {
            link.send(&mut job, |job, output| {
                output.extend(search::frame(framing, job.unit(), &job.request));
            });
            return Phase::Pausing(job, link.last_activity + link.endpoint().options.turnaround);
        }
        let history = self.histories.entry(job.unit()).or_default();
        let patience = history.patience();
        // An echo that cannot be mistaken is always looked for, so that a new one is noticed.
        let may_echo = match self.echo(link).or(probed) {
            _ if !echo_passes_for_reply(framing, &job) => true,
            Some(echoes) => echoes,
            None => {
                let probe = Job::unclaimed(Ticket::new(job.destination, ECHO_PROBE, job.timeout));
                return Phase::Asking(Exchange::start(link, probe, true, patience), Some(job));
            }
        };
        Phase::Asking(Exchange::start(link, job, may_echo, patience), None)
    }

    fn echo(&self, link: &Link) -> Option<bool> {
        match link.endpoint().options.echo {
            Echo::On => Some(true),
            Echo::Off => Some(false),
            Echo::Auto => {
                let (connection, echoes) = self.learnt_echo?;
                (connection == link.shared.connection()).then_some(echoes)
            }
        }
    }

    /// Ends an exchange. If it was a probe, the job that was `waiting` comes next.
    fn conclude(
        &mut self,
        link: &mut Link,
        mut exchange: Exchange,
        heard: Result<Heard>,
        waiting: Option<Job>,
    ) {
        let unit = exchange.job.unit();
        let history = self.histories.entry(unit).or_default();
        if let Ok(Heard::Reply { pdu, came }) = &heard {
            exchange.note_answered(link, history, pdu, *came);
        } else {
            self.guards.insert(unit, exchange.guard(link.endpoint()));
            history.note_unanswered();
        }
        let mut echoes = self.echo(link);
        let result = heard.and_then(|heard| {
            let result = exchange.outcome(link, heard);
            // Silence may be a dead link, which says nothing against an echo seen earlier.
            let tally = exchange.search.tally();
            let telling = tally.heard_anything() || echoes != Some(true);
            if let Some(shown) = tally.line_echoes().filter(|_| telling) {
                echoes = Some(shown);
                self.learnt_echo = Some((exchange.connection, shown));
            }
            result
        });
        if link.seems_dead() {
            link.close("a run of time-outs");
            // A probe that went nowhere shows nothing.
            echoes = None;
        }
        match (waiting, result) {
            (None, result) => exchange.job.finish(result),
            (Some(job), Err(error)) if echoes.is_none() => {
                let error = error.with_context(format_args!("did not {}", job.request));
                job.finish(Err(error));
            }
            (Some(job), _) => {
                // If noise left it in doubt, no copy of the request may pass for its confirmation.
                let echoes = echoes.or(Some(true));
                self.phase = Preparing::phase(job, self.guards.remove(&unit), echoes);
            }
        }
    }
}

fn echo_passes_for_reply(framing: Framing, job: &Job) -> bool {
    let mut search = search::start(framing, job.unit(), &job.request, false);
    search.feed(&search::frame(framing, job.unit(), &job.request));
    job.request.is_echoed() || search.next_reply().is_some()
}
