//! Input that has arrived, but that the tokio runtime has not reported yet.
//!
//! Tokio reports input only after it has polled the operating system. It does not poll while a task
//! blocks the thread, while the process is stopped, or between two calls of `block_on`. So the I/O
//! loop checks for such input at the two moments when missing it does harm:
//!
//! - before it declares a timeout, because the reply may have arrived in time;
//! - before it sends after a pause, because the device may have closed the connection.

use std::time::Duration;

use tokio::time::Instant;

use super::{
    link_state::LinkState,
    machine::Need,
    stream::{self, Io},
};

/// After a pause of this length, the runtime may have missed input.
const PAUSE: Duration = Duration::from_millis(5);

/// The wait for input that may exist, or for the end of input that keeps coming.
const SHORT_WAIT: Duration = Duration::from_millis(20);

/// The longest wait for the runtime to report input that is known to exist.
const LONG_WAIT: Duration = Duration::from_secs(1);

pub(super) struct UnseenInput {
    /// The time that the machine is waiting for, such as the deadline of a reply.
    pub deadline: Option<Instant>,
    /// When the last check ended.
    checked_at: Instant,
    /// When the check in progress began.
    began: Option<Instant>,
}

impl UnseenInput {
    pub fn new(now: Instant) -> Self {
        Self { deadline: None, checked_at: now, began: None }
    }

    /// Returns what must happen before the machine may advance. `is_busy` says that it holds a job.
    #[inline]
    pub fn need(
        &mut self,
        link: &LinkState,
        is_busy: bool,
        stream: Option<&dyn Io>,
    ) -> Option<Need> {
        let overdue = self.deadline.filter(|deadline| is_busy && *deadline <= link.now);
        let sends_after_pause = !is_busy && !link.queue.is_empty() && self.has_paused(link);
        match stream {
            Some(stream) if overdue.is_some() || sends_after_pause => {
                self.check(link, stream, overdue)
            }
            _ => {
                self.began = None;
                None
            }
        }
    }

    /// Whether the stream of an idle link may hold input that has not been read.
    pub fn may_exist(&mut self, link: &LinkState, stream: &dyn Io) -> bool {
        if !self.has_paused(link) {
            return false;
        }
        let is_empty = stream::has_unread_input(stream) == Some(false);
        if is_empty {
            self.checked_at = link.now;
        }
        !is_empty
    }

    #[inline]
    fn has_paused(&self, link: &LinkState) -> bool {
        link.now >= link.last_activity.max(self.checked_at) + PAUSE
    }

    #[cold]
    fn check(
        &mut self,
        link: &LinkState,
        stream: &dyn Io,
        overdue: Option<Instant>,
    ) -> Option<Need> {
        let began = *self.began.get_or_insert(link.now);
        let wait = |time| (link.now < began + time).then_some(Need::Wait(Some(began + time)));
        let need = match (stream::has_unread_input(stream), overdue) {
            (Some(false), _) => None,
            (Some(true), _) if link.last_activity < began => wait(LONG_WAIT),
            (Some(true), _) => wait(SHORT_WAIT),
            // If the timer is late, the runtime was held up, and its reports may be late too.
            (None, Some(deadline)) => wait(SHORT_WAIT).filter(|_| began >= deadline + PAUSE),
            (None, None) => (link.input_polled_at != Some(began)).then_some(Need::PollInput(began)),
        };
        if need.is_none() {
            (self.checked_at, self.began) = (link.now, None);
        }
        need
    }
}
