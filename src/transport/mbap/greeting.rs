//! Converters that send a greeting, such as their MAC address, on each new connection.
//!
//! Input before the first request is discarded. But the greeting often arrives just after that
//! request. So once a greeting has broken a connection, later connections wait for it first.

use std::time::Duration;

use tokio::time::Instant;

use crate::{protocol::alignment::Signature, transport::link_state::LinkState};

/// A greeting has ended after this much silence.
const QUIET: Duration = Duration::from_millis(20);

#[derive(Default)]
pub(super) struct Greeting {
    is_expected: bool,
    /// When the wait for the greeting ends in any case.
    limit: Option<Instant>,
    received_at: Option<Instant>,
}

impl Greeting {
    pub fn note_received(&mut self, now: Instant) {
        self.received_at = Some(now);
    }

    /// Notes input that is not a frame. At the start of a connection, it may be a greeting.
    pub fn note_broken(&mut self, link: &LinkState, mut awaited: impl Iterator<Item = Signature>) {
        // Compare only the transaction id, because the rest of a broken reply may be wrong.
        let start = &link.input[..link.input.len().min(2)];
        self.is_expected |=
            !link.health.has_replied() && !awaited.any(|reply| reply.begins_with(start));
    }

    pub fn note_closed(&mut self) {
        (self.limit, self.received_at) = (None, None);
    }

    /// Until when the first request of a connection waits for the greeting: at most for its
    /// timeout.
    pub fn awaited_until(&mut self, link: &LinkState, timeout: Duration) -> Option<Instant> {
        if !self.is_expected || !link.health.is_unused() {
            return None;
        }
        let limit = *self.limit.get_or_insert(link.now + timeout);
        let until = self.received_at.map_or(limit, |received| limit.min(received + QUIET));
        self.is_expected = until > link.now || self.received_at.is_some();
        (until > link.now).then_some(until)
    }
}
