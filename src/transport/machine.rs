//! What the driver asks of a framing.

use std::time::Duration;

use tokio::time::Instant;

use super::link::Link;
use crate::error::Error;

/// The logic of one framing. It takes jobs, bytes and the time from the [`Link`], puts frames
/// there, and finishes the jobs. It touches no stream and reads no clock.
pub(super) trait Machine: Send {
    /// Takes the link's input, whose `latest` bytes have just come.
    fn receive(&mut self, link: &mut Link, latest: usize);

    /// Does all that is due, and says what it needs next.
    fn advance(&mut self, link: &mut Link) -> Need;

    /// The connection has ended. What is left in the link's output was not sent.
    fn lost(&mut self, link: &mut Link, error: &Error);

    /// The dial that it asked for has failed.
    fn not_opened(&mut self, link: &mut Link, error: Error);

    /// Whether it holds no job.
    fn is_idle(&self) -> bool;
}

/// What a machine needs before it can go on. Input and new jobs reach it in any case.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Need {
    /// That the link's output be written.
    Write,
    /// A connection, for a job that will wait this long for the back-off to end.
    Dial { patience: Duration },
    /// That the system be asked for input at this time or later, and [`Link::looked_at`] then set.
    Look(Instant),
    /// Nothing, until this time if any.
    Wait(Option<Instant>),
}

/// The earlier of two times, either of which may be never.
pub(super) fn earliest(one: Option<Instant>, other: Option<Instant>) -> Option<Instant> {
    one.zip(other).map(|(one, other)| one.min(other)).or(one).or(other)
}
