//! Deciding from replies and timeouts when to reconnect, and when to expect the device to close.

use std::time::Duration;

use tokio::time::Instant;

use super::job::Job;

/// The timeouts in a row that cause a reconnect. One is not enough: some devices ignore the first
/// request of a connection.
const TIMEOUTS_ON_A_SOCKET: u8 = 3;

/// The same for a serial port. The port is seldom at fault, and reopening it drops RTS and DTR.
const TIMEOUTS_ON_A_PORT: u8 = 5;

/// After a pause of this length the device may have rebooted, so two timeouts are enough.
const SHORT_PAUSE: Duration = Duration::from_millis(500);

/// After a pause of this length a firewall may have dropped the connection, so one timeout is
/// enough.
const LONG_PAUSE: Duration = Duration::from_millis(1500);

/// How long to wait for the close, if the device closed the last connection after one reply.
const HANG_UP_WAIT: Duration = Duration::from_millis(100);

pub(super) struct Health {
    is_port: bool,
    /// The requests sent and the replies received on this connection.
    requests: u64,
    replies: u64,
    first_reply_at: Option<Instant>,
    timeouts_in_a_row: u8,
    timeouts_allowed: u8,
    /// The units whose last request timed out. Another timeout of theirs says little about the
    /// link.
    is_silent: [bool; 256],
    /// How many connections in a row the peer has closed after one reply.
    hang_ups: u8,
}

impl Health {
    pub fn new(is_port: bool) -> Self {
        Self {
            is_port,
            requests: 0,
            replies: 0,
            first_reply_at: None,
            timeouts_in_a_row: 0,
            timeouts_allowed: TIMEOUTS_ON_A_SOCKET,
            is_silent: [false; 256],
            hang_ups: 0,
        }
    }

    pub fn note_opened(&mut self) {
        (self.requests, self.replies, self.first_reply_at) = (0, 0, None);
        self.note_alive();
    }

    /// Notes a request that is sent after the link has been unused for `pause`.
    pub fn note_request(&mut self, job: &Job, pause: Duration) {
        self.requests += 1;
        let is_suspect = pause >= SHORT_PAUSE
            && !self.is_port
            && self.replies > 0
            && self.timeouts_in_a_row == 0
            && !self.is_silent[usize::from(job.unit())];
        if is_suspect {
            self.timeouts_allowed =
                if pause < LONG_PAUSE || job.retry_needs_connection { 2 } else { 1 };
        }
    }

    pub fn note_reply(&mut self, unit: u8, now: Instant) {
        self.replies += 1;
        self.first_reply_at.get_or_insert(now);
        self.is_silent[usize::from(unit)] = false;
        self.note_alive();
    }

    /// Notes that something was received, even if it was a damaged frame.
    pub fn note_alive(&mut self) {
        self.timeouts_in_a_row = 0;
        self.timeouts_allowed =
            if self.is_port { TIMEOUTS_ON_A_PORT } else { TIMEOUTS_ON_A_SOCKET };
    }

    pub fn note_timeout(&mut self, unit: u8) {
        self.timeouts_in_a_row = self.timeouts_in_a_row.saturating_add(1);
        self.is_silent[usize::from(unit)] = true;
    }

    /// Notes that the device has closed the connection. Returns true for a hang-up, which is a
    /// close right after the only reply of the connection.
    pub fn note_closed_by_peer(&mut self) -> bool {
        let is_hang_up = self.replies == 1 && self.timeouts_in_a_row == 0 && !self.is_port;
        if is_hang_up {
            self.hang_ups = self.hang_ups.saturating_add(1);
        }
        is_hang_up
    }

    /// Whether the link has been silent for so long that it should be reopened.
    pub fn should_reconnect(&self) -> bool {
        self.timeouts_in_a_row >= self.timeouts_allowed
    }

    pub fn is_unused(&self) -> bool {
        self.requests == 0
    }

    pub fn has_replied(&self) -> bool {
        self.replies > 0
    }

    /// Whether the device seems to answer only one request on each connection.
    pub fn hangs_up(&self) -> bool {
        self.hang_ups > 0
    }

    /// Whether the connection that has just ended had one exchange, like the one before it.
    pub fn hung_up_as_usual(&self) -> bool {
        self.hang_ups > 1 && (self.requests, self.replies) == (1, 1)
    }

    /// Until when the next request should wait for a hang-up, which would lose that request.
    pub fn await_hang_up(&mut self, now: Instant) -> Option<Instant> {
        let until = self.first_reply_at.filter(|_| self.hangs_up())? + HANG_UP_WAIT;
        if now >= until {
            self.hang_ups = 0;
        }
        self.hangs_up().then_some(until)
    }
}
