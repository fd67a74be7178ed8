//! Converters that send their MAC address or a banner on each new connection.
//!
//! What comes before the first request is discarded. But a greeting usually crosses that request on
//! the way, so once one has broken a connection, the next connection waits for it.

use std::time::Duration;

use tokio::time::Instant;

use crate::{protocol::alignment::Signature, transport::link::Link};

/// A greeting is taken to be over after this much silence.
const QUIET: Duration = Duration::from_millis(20);

#[derive(Default)]
pub(super) struct Greeting {
    is_expected: bool,
    /// When the wait for it ends in any case.
    limit: Option<Instant>,
    heard_at: Option<Instant>,
}

impl Greeting {
    pub fn note_heard(&mut self, now: Instant) {
        self.heard_at = Some(now);
    }

    /// Notes input that is no frame. As the first thing on a connection, it may be a greeting.
    pub fn note_broken(&mut self, link: &Link, mut awaited: impl Iterator<Item = Signature>) {
        // Only its transaction id is looked at, since a broken reply may have little else right.
        let start = &link.input[..link.input.len().min(2)];
        self.is_expected |=
            !link.health.has_replied() && !awaited.any(|reply| reply.begins_with(start));
    }

    pub fn note_closed(&mut self) {
        (self.limit, self.heard_at) = (None, None);
    }

    /// Until when the first request of a connection should wait: at most for its time-out.
    pub fn awaited_until(&mut self, link: &Link, timeout: Duration) -> Option<Instant> {
        if !self.is_expected || !link.health.is_unused() {
            return None;
        }
        let limit = *self.limit.get_or_insert(link.now + timeout);
        let until = self.heard_at.map_or(limit, |heard| limit.min(heard + QUIET));
        self.is_expected = until > link.now || self.heard_at.is_some();
        (until > link.now).then_some(until)
    }
}
