//! A unit's recent replies, which show whether its next reply can be trusted at once.

use std::{ops::Range, time::Duration};

use tokio::time::Instant;

use crate::protocol::Request;

/// Added to the hold time, to cover the jitter of a USB adapter.
const MARGIN: Duration = Duration::from_millis(20);

/// Why a reply that passes every check may still belong to an earlier request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Doubt {
    /// It equals the previous reply, although the request is different.
    Repeat,
    /// The previous request got no reply.
    Late,
}

#[derive(Default)]
pub(super) struct RecentReplies {
    answered: Option<(Request, Vec<u8>)>,
    may_reply_late: bool,
    /// The response time of the slowest recent reply.
    latency: Duration,
    /// Set while the last accepted reply may have been a repeat, with the real reply still to come.
    unsettled_until: Option<Instant>,
}

impl RecentReplies {
    /// How long to hold a doubtful reply, so that the real one has time to start.
    pub fn hold_time(&self) -> Duration {
        2 * self.latency + MARGIN
    }

    pub fn doubt(&self, request: &Request, reply: &[u8]) -> Option<Doubt> {
        match &self.answered {
            _ if self.may_reply_late => Some(Doubt::Late),
            Some((asked, last)) if last == reply && asked != request => Some(Doubt::Repeat),
            _ => None,
        }
    }

    /// When `request` may be sent. The same request need not wait, because either reply answers it.
    pub fn unsettled_until(&self, request: &Request) -> Option<Instant> {
        let is_another = self.answered.as_ref().is_some_and(|(asked, _)| asked != request);
        self.unsettled_until.filter(|_| is_another)
    }

    pub fn note_unanswered(&mut self) {
        self.may_reply_late = true;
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
        self.unsettled_until = is_unsettled.then(|| exchange.end + self.hold_time());
        self.answered = Some((request.clone(), reply.to_vec()));
        self.may_reply_late = false;
    }
}
