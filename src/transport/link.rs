//! The state of a link that a framing and the driver share. It does no I/O.

use std::{collections::VecDeque, fmt, sync::Arc, time::Duration};

use tokio::time::Instant;

use super::{endpoint::Endpoint, health::Health, job::Job, shared::Shared};
use crate::error::{Error, Hex};

const FIRST_BACKOFF: Duration = Duration::from_millis(50);
const LONGEST_BACKOFF: Duration = Duration::from_secs(2);

pub(super) struct Link {
    pub shared: Arc<Shared>,
    pub now: Instant,
    /// The jobs that the machine has yet to take.
    pub queue: VecDeque<Job>,
    pub input: Vec<u8>,
    pub output: Vec<u8>,
    /// Set until the output has been written. If that takes longer the connection is closed, so
    /// that no frame ever follows half of another.
    pub write_deadline: Option<Instant>,
    /// When a byte last came or went, or will have gone.
    pub last_activity: Instant,
    /// When the last job or call ended.
    pub last_used: Instant,
    /// The time of a [`Need::Look`](super::machine::Need::Look) that has just been met.
    pub looked_at: Option<Instant>,
    pub health: Health,
    is_open: bool,
    opened_before: bool,
    /// Whether this connection has shown that dialling it is no waste.
    proven: bool,
    backoff: Duration,
    /// The last failure, and when to dial again.
    pub setback: Option<(Error, Instant)>,
}

impl Link {
    pub fn new(shared: Arc<Shared>, now: Instant) -> Self {
        Self {
            health: Health::new(shared.endpoint.is_serial()),
            shared,
            now,
            queue: VecDeque::new(),
            input: Vec::new(),
            output: Vec::new(),
            write_deadline: None,
            last_activity: now,
            last_used: now,
            looked_at: None,
            is_open: false,
            opened_before: false,
            proven: false,
            backoff: Duration::ZERO,
            setback: None,
        }
    }

    pub fn endpoint(&self) -> &Endpoint {
        &self.shared.endpoint
    }

    pub fn is_open(&self) -> bool {
        self.is_open
    }

    pub fn is_writing(&self) -> bool {
        self.write_deadline.is_some()
    }

    pub fn note_opened(&mut self) {
        tracing::debug!(bus = &*self.shared.name, "connected");
        let reconnects = u64::from(self.opened_before);
        self.shared.count(|stats| stats.reconnects += reconnects);
        (self.is_open, self.opened_before, self.proven) = (true, true, false);
        self.last_activity = self.now;
        self.health.note_opened();
    }

    pub fn back_off(&mut self, failure: &Error) {
        self.backoff = (2 * self.backoff).clamp(FIRST_BACKOFF, LONGEST_BACKOFF);
        self.setback = Some((failure.clone(), self.now + self.backoff));
    }

    /// Has the stream closed at once: the device may take one client only, and an unplugged
    /// adapter comes back under another name while its descriptor is open.
    pub fn close(&mut self, why: impl fmt::Display) {
        if self.shut(why) {
            self.shared.connection_lost();
        }
    }

    /// Like [`close`](Self::close), where the device has answered and has not been away.
    pub fn close_after_reply(&mut self, why: impl fmt::Display) {
        if self.shut(why) {
            self.shared.connection_ended();
        }
    }

    #[cold]
    fn shut(&mut self, why: impl fmt::Display) -> bool {
        if self.is_open {
            tracing::debug!(bus = &*self.shared.name, %why, "disconnected");
        }
        self.discard_input();
        std::mem::take(&mut self.is_open)
    }

    pub fn note_closed_by_peer(&mut self, error: &Error) {
        match self.health.note_closed_by_peer() {
            true => self.close_after_reply(error),
            false => self.close(error),
        }
        if !self.proven {
            self.back_off(error);
        }
    }

    #[inline]
    pub fn note_received(&mut self, count: usize) {
        let latest = &self.input[self.input.len() - count..];
        tracing::trace!(bus = &*self.shared.name, "< {}", Hex(latest));
        self.last_activity = self.now;
        (self.proven, self.backoff) = (true, Duration::ZERO);
    }

    /// Takes a job out of the queue: nearly always the first, which is quicker to pop.
    #[inline(always)]
    pub fn take_job(&mut self, index: usize) -> Option<Job> {
        if index == 0 { self.queue.pop_front() } else { self.queue.remove(index) }
    }

    /// Adds the frame of `job`, which `append_frame` writes, to the output. Returns when its
    /// time-out ends.
    #[inline]
    pub fn send(
        &mut self,
        job: &mut Job,
        append_frame: impl FnOnce(&Job, &mut Vec<u8>),
    ) -> Instant {
        let start = self.output.len();
        append_frame(job, &mut self.output);
        job.sent = true;
        let frame = &self.output[start..];
        tracing::trace!(bus = &*self.shared.name, "> {}", Hex(frame));
        self.shared.count(|stats| stats.requests += 1);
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
        self.shared.count(|stats| stats.timeouts += 1);
        self.health.note_timeout(unit);
    }

    /// Whether the link has been silent for so long that it should be opened again, and can be.
    pub fn seems_dead(&self) -> bool {
        self.health.seems_dead() && self.is_open && self.endpoint().can_redial()
    }

    pub fn note_discarded(&self, bytes: usize) {
        if bytes > 0 {
            self.shared.count(|stats| stats.discarded_bytes += bytes as u64);
        }
    }

    pub fn discard_input(&mut self) {
        self.note_discarded(self.input.len());
        self.input.clear();
    }

    /// When `idle_close` falls due.
    #[inline]
    pub fn idle_deadline(&self) -> Option<Instant> {
        let endpoint = self.endpoint();
        let after =
            endpoint.options.idle_close.filter(|_| self.is_open && endpoint.can_redial())?;
        Some(self.last_activity.max(self.last_used) + after)
    }
}
