//! The interface between the I/O loop and the state machine of a framing.

use std::time::Duration;

use tokio::time::Instant;

use super::link_state::LinkState;
use crate::error::Error;

/// The logic of one framing. It takes jobs, input and the time from the [`LinkState`], puts frames
/// in its output, and finishes the jobs. It touches no stream and reads no clock.
pub(super) trait Machine: Send {
    /// Handles the link's input. The last `latest` bytes of it have just arrived.
    fn receive(&mut self, link: &mut LinkState, latest: usize);

    /// Does all that is due, and returns what it needs next.
    fn advance(&mut self, link: &mut LinkState) -> Need;

    /// The connection has ended. Any bytes left in the link's output were not sent.
    fn lost(&mut self, link: &mut LinkState, error: &Error);

    /// The connection that the machine asked for could not be opened.
    fn not_opened(&mut self, link: &mut LinkState, error: Error);

    /// Whether the machine holds no job.
    fn is_idle(&self) -> bool;

    /// Whether requests to `unit` must wait, because a late reply may still come from it.
    fn is_guarded(&self, _unit: u8, _now: Instant) -> bool {
        false
    }
}

/// What a machine needs before it can go on. Input and new jobs reach it in any case.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Need {
    /// Write the link's output.
    Write,
    /// Connect. The job waits at most `max_wait` for the backoff to end.
    Connect { max_wait: Duration },
    /// Poll the system for input at this time or later, then set [`LinkState::input_polled_at`].
    PollInput(Instant),
    /// Wait until this time, or for ever.
    Wait(Option<Instant>),
}

/// The earlier of two times, where `None` means never.
pub(super) fn earliest(one: Option<Instant>, other: Option<Instant>) -> Option<Instant> {
    one.zip(other).map(|(one, other)| one.min(other)).or(one).or(other)
}
