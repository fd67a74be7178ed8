//! The task that owns an RTU line.
//!
//! An RTU reply does not say which request it answers. All that keeps them paired is what happens
//! here: one exchange at a time, input discarded before each, and a guard time after a failure.

use std::{
    collections::{HashMap, VecDeque},
    future,
    time::Duration,
};

use tokio::time::{self, Instant};

use super::{
    Connection, Destination, Echo, Job, Jobs, QUEUE_LENGTH,
    history::{Doubt, History},
};
use crate::{
    error::{Error, ErrorKind, Result},
    protocol::{MAX_PDU, Request, Response, Span, rtu, search::Search},
};

/// Sent to learn whether the line echoes. Any outcome tells, an exception or silence too.
const ECHO_PROBE: Request = Request::ReadHoldingRegisters(Span::new(0, 1));

/// The length of an exception. Fewer stray bytes than this were no reply.
const SHORTEST_REPLY: usize = rtu::OVERHEAD + 2;

struct Line {
    connection: Connection,
    input: Vec<u8>,
    queue: VecDeque<Job>,
    /// Units that may still send a late reply, and until when.
    guards: HashMap<u8, Instant>,
    /// The connection on which the echo was learnt, and whether there is one.
    learnt_echo: Option<(u64, bool)>,
    histories: HashMap<u8, History>,
}

/// A reply that may be an earlier request's, kept until the true one has had time to start.
struct Held {
    reply: Vec<u8>,
    doubt: Doubt,
    came: Instant,
    debris: usize,
}

/// How the wait for a reply ended.
enum Heard {
    Reply(Vec<u8>),
    TwoReplies,
    NoReply,
}

pub(super) async fn run(connection: Connection, mut jobs: Jobs) {
    let mut line = Line {
        connection,
        input: Vec::new(),
        queue: VecDeque::new(),
        guards: HashMap::new(),
        learnt_echo: None,
        histories: HashMap::new(),
    };
    while let Some(job) = line.next_job(&mut jobs).await {
        line.carry_out(job).await;
    }
}

impl Line {
    /// Listens and discards until there is a job whose unit is not under guard.
    async fn next_job(&mut self, jobs: &mut Jobs) -> Option<Job> {
        let mut more_may_come = true;
        loop {
            let now = Instant::now();
            self.guards.retain(|_, until| *until > now);
            self.queue.retain(|job| !job.is_abandoned());
            if let Some(index) =
                self.queue.iter().position(|job| !self.guards.contains_key(&job.unit()))
            {
                return self.queue.remove(index);
            }
            let wake = match self.queue.is_empty() {
                true if !more_may_come => return None,
                true => self.connection.idle_deadline(),
                false => self.guards.values().min().copied(),
            };
            tokio::select! {
                biased;
                job = jobs.recv(), if more_may_come && self.queue.len() < QUEUE_LENGTH => match job {
                    Some(job) => self.queue.push_back(job),
                    None => more_may_come = false,
                },
                () = sleep_until_some(wake) => if self.queue.is_empty() {
                    self.connection.close("idle");
                },
                _ = self.connection.receive(&mut self.input) => self.discard_input(),
            }
        }
    }

    async fn carry_out(&mut self, job: Job) {
        let ready = self.prepare(&job).await;
        let Some(mut job) = job.if_still_wanted(&self.connection.shared) else {
            return;
        };
        let result = match (ready, job.destination) {
            (Err(error), _) => Err(error),
            (Ok(()), Destination::Broadcast) => self.broadcast(&mut job).await,
            (Ok(()), Destination::Unit(_)) => self.exchange(&mut job).await,
        };
        job.finish(result);
    }

    /// Leaves the line open and silent, and its echo known if the job depends on that.
    async fn prepare(&mut self, job: &Job) -> Result<()> {
        let history = self.histories.get(&job.unit());
        if let Some(until) = history.and_then(|history| history.unsettled_until(&job.request)) {
            self.discard_until(until).await;
        }
        self.await_silence(job.timeout).await?;
        if self.echo().is_some() || !echo_passes_for_reply(job) {
            return Ok(());
        }
        let outcome = self.exchange(&mut Job::new(job.destination, ECHO_PROBE, job.timeout)).await;
        if let (None, Err(error)) = (self.echo(), outcome) {
            return Err(error.with_context(format_args!("did not {}", job.request)));
        }
        if let Some(until) = self.guards.remove(&job.unit()) {
            self.discard_until(until).await;
        }
        self.await_silence(job.timeout).await
    }

    fn echo(&self) -> Option<bool> {
        match self.connection.endpoint().options.echo {
            Echo::On => Some(true),
            Echo::Off => Some(false),
            Echo::Auto => {
                let (connection, echoes) = self.learnt_echo?;
                (connection == self.connection.shared.connection()).then_some(echoes)
            }
        }
    }

    /// Opens the line if need be, and discards input until it has been silent for long enough.
    async fn await_silence(&mut self, timeout: Duration) -> Result<()> {
        // A link found dead only now is dialled once more, since nothing has been sent.
        for _ in 0..2 {
            if !self.connection.is_open() {
                self.connection.open(timeout).await?;
            }
            let endpoint = self.connection.endpoint();
            let (silence, precise) = (endpoint.silence(), endpoint.is_serial());
            let limit = Instant::now() + silence + timeout + endpoint.wire_time(MAX_PDU);
            while self.connection.is_open() {
                let quiet = self.connection.last_activity + silence;
                tokio::select! {
                    biased;
                    _ = self.connection.receive(&mut self.input) => self.discard_input(),
                    () = sleep_out_silence(quiet, precise) => return Ok(()),
                }
                if Instant::now() > limit {
                    let message = format!("the line was never silent for {timeout:?}");
                    return Err(Error::new(ErrorKind::Corrupt, message).with_hint(
                        "check for a second master, a device that streams, and the bias",
                    ));
                }
            }
        }
        Err(Error::new(ErrorKind::Disconnected, "the link closes as soon as it is opened")
            .with_hint("check that no other master holds the device's only connection"))
    }

    async fn discard_until(&mut self, end: Instant) {
        while self.receive_until(end).await.unwrap_or(true) {
            self.discard_input();
        }
    }

    fn discard_input(&mut self) {
        self.connection.note_discarded(self.input.len());
        self.input.clear();
    }

    /// Waits for bytes, and says whether they came before `deadline`.
    async fn receive_until(&mut self, deadline: Instant) -> Result<bool> {
        // Checked here too, as endless input would never let the timer fire.
        if Instant::now() >= deadline {
            return Ok(false);
        }
        match time::timeout_at(deadline, self.connection.receive(&mut self.input)).await {
            Ok(received) => received.map(|()| true),
            Err(_) => Ok(false),
        }
    }

    async fn send(&mut self, job: &mut Job) -> Result<Vec<u8>> {
        let frame = rtu::frame(job.unit(), |pdu| job.request.append_to(pdu));
        job.sent = true;
        self.connection.send(&frame, job.timeout).await?;
        Ok(frame)
    }

    async fn broadcast(&mut self, job: &mut Job) -> Result<Response> {
        self.send(job).await?;
        let turnaround = self.connection.endpoint().options.turnaround;
        self.discard_until(self.connection.last_activity + turnaround).await;
        Ok(Response::Written)
    }

    async fn exchange(&mut self, job: &mut Job) -> Result<Response> {
        let sent = self.send(job).await?;
        let endpoint = self.connection.endpoint();
        let reply_length = job.request.reply_length().unwrap_or(MAX_PDU) + rtu::OVERHEAD;
        let deadline =
            self.connection.last_activity + job.timeout + endpoint.wire_time(reply_length);
        // A client's own short time-out makes the device no quicker.
        let usual_guard = job.timeout.max(endpoint.options.timeout);
        let guard = deadline + endpoint.options.guard.unwrap_or(usual_guard);

        // An echo that cannot be mistaken is always looked for, so that a new one is noticed.
        let may_echo = self.echo() != Some(false) || !echo_passes_for_reply(job);
        let mut search = Search::new(&job.request, &sent, may_echo);
        let heard = self.await_reply(job, &mut search, deadline).await;
        if !matches!(heard, Ok(Heard::Reply(_))) {
            self.guards.insert(job.unit(), guard);
            self.history(job).note_unanswered();
        }
        let heard = heard?;
        let timed_out = matches!(heard, Heard::NoReply);
        let reply = match heard {
            Heard::Reply(reply) => Ok(reply),
            Heard::TwoReplies => Err(two_replies(&job.request)),
            Heard::NoReply => search.last_reply().ok_or_else(|| {
                search.fault().unwrap_or_else(|| job.timed_out(self.connection.endpoint()))
            }),
        };
        self.take_note_of(&search, timed_out);
        Response::decode(&job.request, rtu::open(&reply?).map_or(&[], |(_, pdu)| pdu))
    }

    fn history(&mut self, job: &Job) -> &mut History {
        self.histories.entry(job.unit()).or_default()
    }

    async fn await_reply(
        &mut self,
        job: &Job,
        search: &mut Search<'_>,
        deadline: Instant,
    ) -> Result<Heard> {
        let start = Instant::now();
        let patience = self.history(job).patience();
        let mut held: Option<Held> = None;
        let (reply, came) = 'listen: loop {
            let hold = held.as_ref().filter(|_| !search.is_mid_frame());
            let until = hold.map_or(deadline, |held| deadline.min(held.came + patience));
            if !self.receive_until(until).await? {
                // What followed it may have been the true reply, damaged.
                let stands = |held: &Held| {
                    !search.is_mid_frame() && search.debris() < held.debris + SHORTEST_REPLY
                };
                match held.take().filter(stands) {
                    Some(held) => break (held.reply, held.came),
                    None => return Ok(Heard::NoReply),
                }
            }
            search.feed(&self.input);
            self.input.clear();
            while let Some(reply) = search.next_reply() {
                let came = Instant::now();
                if let Some(first) = held.take() {
                    self.connection.note_discarded(first.reply.len());
                    if first.doubt == Doubt::Late && first.reply != reply {
                        return Ok(Heard::TwoReplies);
                    }
                }
                // Each copy is held afresh, so the last one that stands is what is returned.
                match self.history(job).doubt(&job.request, &reply) {
                    Some(doubt) => {
                        held = Some(Held { reply, doubt, came, debris: search.debris() })
                    }
                    None => break 'listen (reply, came),
                }
            }
        };
        let on_the_wire = self.connection.endpoint().wire_time(reply.len());
        let latency = (came - start).saturating_sub(on_the_wire);
        self.history(job).note_answered(&job.request, &reply, start, latency);
        Ok(Heard::Reply(reply))
    }

    fn take_note_of(&mut self, search: &Search<'_>, timed_out: bool) {
        let shared = &self.connection.shared;
        shared.count(|stats| stats.crc_errors += search.crc_errors());
        // Silence may be a dead link, which says nothing against an echo seen earlier.
        let telling = search.heard_anything() || self.echo() != Some(true);
        if let Some(echoes) = search.line_echoes().filter(|_| telling) {
            self.learnt_echo = Some((shared.connection(), echoes));
        }
        self.connection.note_discarded(search.discarded());
        if timed_out {
            self.connection.note_timeout();
        }
        if search.heard_anything() {
            self.connection.note_reply();
        } else if self.connection.seems_half_open() {
            self.connection.close("three time-outs in a row");
        }
    }
}

fn two_replies(request: &Request) -> Error {
    Error::new(ErrorKind::WrongReply, format!("two different replies came to {request}"))
        .with_hint("one is a late reply to an earlier request: raise `timeout` or `guard`")
}

fn echo_passes_for_reply(job: &Job) -> bool {
    let frame = rtu::frame(job.unit(), |pdu| job.request.append_to(pdu));
    let mut search = Search::new(&job.request, &frame, false);
    search.feed(&frame);
    job.destination != Destination::Broadcast && search.next_reply().is_some()
}

async fn sleep_until_some(instant: Option<Instant>) {
    match instant {
        Some(instant) => time::sleep_until(instant).await,
        None => future::pending().await,
    }
}

/// Returns at `end` or later, and only after the runtime has looked for input once more.
async fn sleep_out_silence(end: Instant, precise: bool) {
    // Tokio's timer rounds up to milliseconds, which would idle a fast line for 5% of the time.
    let left = end.saturating_duration_since(Instant::now());
    if precise && !left.is_zero() && left < Duration::from_millis(10) {
        let nap = tokio::task::spawn_blocking(move || std::thread::sleep(left));
        let _ = time::timeout_at(end, nap).await;
    }
    if Instant::now() < end {
        time::sleep_until(end).await;
    }
    tokio::task::yield_now().await;
}
