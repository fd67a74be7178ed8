//! The state that the I/O loop and the state machine share. It does no I/O.

use std::{collections::VecDeque, fmt, sync::Arc, time::Duration};

use tokio::time::Instant;

use super::{endpoint::Endpoint, health::Health, job::Job, status::Status};
use crate::error::{Error, Hex};

const FIRST_BACKOFF: Duration = Duration::from_millis(50);
const LONGEST_BACKOFF: Duration = Duration::from_secs(2);

pub(super) struct LinkState {
    pub status: Arc<Status>,
    pub now: Instant,
    /// The jobs that the machine has not taken yet.
    pub queue: VecDeque<Job>,
    pub input: Vec<u8>,
    pub output: Vec<u8>,
    /// Set while output waits to be written. If that is not done by this time, the connection is
    /// closed, so that no frame follows half of another.
    pub write_deadline: Option<Instant>,
    /// When the last byte was received, or when the last byte sent will have left the wire.
    pub last_activity: Instant,
    /// When the last job or call ended.
    pub last_used: Instant,
    /// The time of a [`Need::PollInput`](super::machine::Need::PollInput) that has just been met.
    pub input_polled_at: Option<Instant>,
    pub health: Health,
    /// Whether the last request that was sent came from the gateway.
    last_was_forwarded: bool,
    is_open: bool,
    opened_before: bool,
    /// Whether anything has arrived on this connection. If not, its loss starts a backoff.
    has_received: bool,
    backoff: Duration,
    /// The last failure to connect, and when to try again.
    pub last_failure: Option<(Error, Instant)>,
}

impl LinkState {
    pub fn new(status: Arc<Status>, now: Instant) -> Self {
        Self {
            health: Health::new(status.endpoint.is_serial()),
            status,
            now,
            queue: VecDeque::new(),
            input: Vec::new(),
            output: Vec::new(),
            write_deadline: None,
            last_activity: now,
            last_used: now,
            input_polled_at: None,
            last_was_forwarded: false,
            is_open: false,
            opened_before: false,
            has_received: false,
            backoff: Duration::ZERO,
            last_failure: None,
        }
    }

    pub fn endpoint(&self) -> &Endpoint {
        &self.status.endpoint
    }

    pub fn is_open(&self) -> bool {
        self.is_open
    }

    pub fn is_writing(&self) -> bool {
        self.write_deadline.is_some()
    }

    pub fn note_opened(&mut self) {
        tracing::debug!(bus = &*self.status.name, "connected");
        let reconnects = u64::from(self.opened_before);
        self.status.count(|stats| stats.reconnects += reconnects);
        (self.is_open, self.opened_before, self.has_received) = (true, true, false);
        self.last_activity = self.now;
        self.health.note_opened();
    }

    pub fn back_off(&mut self, failure: &Error) {
        self.backoff = (2 * self.backoff).clamp(FIRST_BACKOFF, LONGEST_BACKOFF);
        self.last_failure = Some((failure.clone(), self.now + self.backoff));
    }

    /// Makes the I/O loop close the stream at once. The device may accept only one client, and an
    /// unplugged adapter comes back under another name while its old descriptor is open.
    pub fn close(&mut self, why: impl fmt::Display) {
        if self.shut(why) {
            self.status.connection_lost();
        }
    }

    /// Like [`close`](Self::close), but right after a reply, so it does not count as a lost link.
    pub fn close_after_reply(&mut self, why: impl fmt::Display) {
        if self.shut(why) {
            self.status.connection_ended();
        }
    }

    #[cold]
    fn shut(&mut self, why: impl fmt::Display) -> bool {
        if self.is_open {
            tracing::debug!(bus = &*self.status.name, %why, "disconnected");
        }
        self.discard_input();
        std::mem::take(&mut self.is_open)
    }

    pub fn note_closed_by_peer(&mut self, error: &Error) {
        match self.health.note_closed_by_peer() {
            true => self.close_after_reply(error),
            false => self.close(error),
        }
        if !self.has_received {
            self.back_off(error);
        }
    }

    #[inline]
    pub fn note_received(&mut self, count: usize) {
        let latest = &self.input[self.input.len() - count..];
        tracing::trace!(bus = &*self.status.name, "< {}", Hex(latest));
        if let Some(copy) = &self.endpoint().scan_input {
            copy.extend(latest);
        }
        self.last_activity = self.now;
        (self.has_received, self.backoff) = (true, Duration::ZERO);
    }

    /// The index of the job to send next, among those that are ready.
    ///
    /// Jobs go in their order, with one exception. After a request from the gateway, the program's
    /// own requests go first. So they get every second turn, however many masters use the gateway.
    #[inline]
    pub fn next_job(&self, is_ready: impl Fn(&Job) -> bool) -> Option<usize> {
        let own = || self.queue.iter().position(|job| !job.is_forwarded && is_ready(job));
        let preferred = if self.last_was_forwarded { own() } else { None };
        preferred.or_else(|| self.queue.iter().position(is_ready))
    }

    /// Removes a job from the queue. It is nearly always the first, which is faster to pop.
    #[inline(always)]
    pub fn take_job(&mut self, index: usize) -> Option<Job> {
        if index == 0 { self.queue.pop_front() } else { self.queue.remove(index) }
    }

    /// Adds the frame that `append_frame` writes for `job` to the output. Returns the end of its
    /// timeout.
    #[inline]
    pub fn send(&mut self, job: &Job, append_frame: impl FnOnce(&Job, &mut Vec<u8>)) -> Instant {
        let start = self.output.len();
        append_frame(job, &mut self.output);
        self.last_was_forwarded = job.is_forwarded;
        let frame = &self.output[start..];
        tracing::trace!(bus = &*self.status.name, "> {}", Hex(frame));
        self.status.count(|stats| stats.requests += 1);
        let pause = self.now.saturating_duration_since(self.last_activity.max(self.last_used));
        self.health.note_request(job, pause);
        let deadline = self.now + job.timeout;
        self.write_deadline.get_or_insert(deadline);
        self.last_activity = match self.endpoint().line_speed() {
            Some(_) => self.now + self.endpoint().wire_time(frame.len()),
            None => self.now,
        };
        deadline
    }

    pub fn note_timeout(&mut self, unit: u8) {
        self.status.count(|stats| stats.timeouts += 1);
        self.health.note_timeout(unit);
    }

    /// Whether the link has been silent for so long that it should be reopened, and can be.
    pub fn should_reconnect(&self) -> bool {
        // A scan expects silence, and would lose late replies by reconnecting.
        let may_reconnect =
            || self.endpoint().can_reconnect() && self.endpoint().scan_input.is_none();
        self.health.should_reconnect() && self.is_open && may_reconnect()
    }

    pub fn note_discarded(&self, bytes: usize) {
        if bytes > 0 {
            self.status.count(|stats| stats.discarded_bytes += bytes as u64);
        }
    }

    pub fn discard_input(&mut self) {
        self.note_discarded(self.input.len());
        self.input.clear();
    }

    /// When `idle_close` is due.
    #[inline]
    pub fn idle_deadline(&self) -> Option<Instant> {
        let endpoint = self.endpoint();
        let after =
            endpoint.options.idle_close.filter(|_| self.is_open && endpoint.can_reconnect())?;
        Some(self.last_activity.max(self.last_used) + after)
    }
}
