//! The wait before a request may be sent on a line.

use tokio::time::Instant;

use crate::{
    error::{Error, ErrorKind, Result},
    protocol::{MAX_PDU, search},
    transport::{job::Job, link_state::LinkState, machine::Need},
};

/// A job that waits for the line to be open and silent.
pub(super) struct Preparing {
    pub job: Job,
    pub not_before: Option<Instant>,
    /// When to give up on a line that is never silent.
    pub limit: Option<Instant>,
    pub lost_before: bool,
    /// What the echo probe showed, once it has been made.
    pub echoes: Option<bool>,
}

impl Preparing {
    pub fn new(job: Job, not_before: Option<Instant>, echoes: Option<bool>) -> Self {
        Self { job, not_before, limit: None, lost_before: false, echoes }
    }

    /// What must happen before the frame may be sent, if anything.
    pub fn need_before_send(&mut self, link: &mut LinkState) -> Result<Option<Need>> {
        let timeout = self.job.timeout;
        if self.not_before.is_some_and(|time| time > link.now) || link.is_writing() {
            return Ok(Some(Need::Wait(self.not_before.filter(|time| *time > link.now))));
        }
        if !link.is_open() {
            return Ok(Some(Need::Connect { max_wait: timeout }));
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
        Ok((link.input_polled_at.take() != Some(quiet)).then_some(Need::PollInput(quiet)))
    }
}
