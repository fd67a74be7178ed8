//! What a unit on a line did last, and what that says about its next reply.

use std::{ops::Range, time::Duration};

use tokio::time::Instant;

use crate::protocol::Request;

/// Covers the jitter of a USB adapter when waiting to see if another reply follows.
const MARGIN: Duration = Duration::from_millis(20);

/// Why a reply that passes every check may still be an earlier request's.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Doubt {
    /// It is the same as the reply to the last request, which was another.
    Repeat,
    /// The last request was never answered.
    Late,
}

#[derive(Default)]
pub(super) struct History {
    answered: Option<(Request, Vec<u8>)>,
    owes_a_reply: bool,
    /// The slowest of its recent replies.
    latency: Duration,
    /// Set while the reply taken may have been a repeat, with the true one still on its way.
    unsettled_until: Option<Instant>,
}

impl History {
    /// How long the true reply may take to start.
    pub fn patience(&self) -> Duration {
        2 * self.latency + MARGIN
    }

    pub fn doubt(&self, request: &Request, reply: &[u8]) -> Option<Doubt> {
        match &self.answered {
            _ if self.owes_a_reply => Some(Doubt::Late),
            Some((asked, last)) if last == reply && asked != request => Some(Doubt::Repeat),
            _ => None,
        }
    }

    /// When `request` may be sent. Asking the same again need not wait, as either reply answers it.
    pub fn unsettled_until(&self, request: &Request) -> Option<Instant> {
        let is_another = self.answered.as_ref().is_some_and(|(asked, _)| asked != request);
        self.unsettled_until.filter(|_| is_another)
    }

    pub fn note_unanswered(&mut self) {
        self.owes_a_reply = true;
    }

    pub fn note_answered(
        &mut self,
        request: &Request,
        reply: &[u8],
        exchange: Range<Instant>,
        latency: Duration,
    ) {
        self.latency = latency.max(self.latency * 7 / 8);
        // If we accepted a duplicate, each later reply answers the previous request until the line
        // idles.
        let was_unsettled = self.unsettled_until.is_some_and(|until| until > exchange.start);
        let is_unsettled = self
            .answered
            .as_ref()
            .is_some_and(|(asked, last)| asked == request && (was_unsettled || last == reply));
        self.unsettled_until = is_unsettled.then(|| exchange.end + self.patience());
        self.answered = Some((request.clone(), reply.to_vec()));
        self.owes_a_reply = false;
    }
}
