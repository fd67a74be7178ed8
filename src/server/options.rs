//! What a gateway allows, and its limits.

use std::{collections::BTreeSet, time::Duration};

use crate::{
    error::{Error, Result},
    transport::LONGEST,
};

/// Options for [`Gateway::listen`](super::Gateway::listen).
#[derive(Debug, Clone, PartialEq, Eq)]
#[must_use]
pub struct GatewayOptions {
    pub(super) writes: bool,
    pub(super) units: BTreeSet<u8>,
    pub(super) max_connections: usize,
    pub(super) max_queued: usize,
    pub(super) max_wait: Duration,
    pub(super) idle_close: Duration,
    pub(super) slow_close: Duration,
}

impl Default for GatewayOptions {
    fn default() -> Self {
        Self {
            writes: false,
            units: (1..=247).collect(),
            max_connections: 64,
            max_queued: 64,
            max_wait: Duration::from_secs(10),
            idle_close: Duration::from_secs(600),
            slow_close: Duration::from_secs(10),
        }
    }
}

impl GatewayOptions {
    /// Whether masters may write. By default they may not.
    ///
    /// Only functions 01 to 04, 07, 0B, 0C, 11, 14, 18 and 2B/0E count as reads. Any other may
    /// write on some device, and gets exception 01.
    pub fn writes(mut self, allow: bool) -> Self {
        self.writes = allow;
        self
    }

    /// The unit ids that are passed on, by default 1 to 247. Any other gets exception 0A.
    ///
    /// Add 0 or 255 for a Modbus TCP device that has that id. Nothing is ever broadcast.
    pub fn units(mut self, units: impl IntoIterator<Item = u8>) -> Self {
        self.units = units.into_iter().collect();
        self
    }

    /// How many masters may be connected. One more is disconnected at once. Default 64.
    pub fn max_connections(mut self, connections: usize) -> Self {
        self.max_connections = connections;
        self
    }

    /// How many requests of one master may await replies. One more gets exception 0A at once.
    /// Default 64.
    pub fn max_queued(mut self, requests: usize) -> Self {
        self.max_queued = requests;
        self
    }

    /// How long a request may wait behind those of any master. It then gets exception 0A and is
    /// never sent, as its master has probably given up. Default 10 s.
    pub fn max_wait(mut self, wait: Duration) -> Self {
        self.max_wait = wait.min(LONGEST);
        self
    }

    /// Disconnects a master that has asked nothing for this long. Default 10 min.
    pub fn idle_close(mut self, after: Duration) -> Self {
        self.idle_close = after.min(LONGEST);
        self
    }

    /// Disconnects a master that takes this long to finish a request or to take a reply.
    /// Default 10 s.
    pub fn slow_close(mut self, after: Duration) -> Self {
        self.slow_close = after.min(LONGEST);
        self
    }

    pub(super) fn check(&self) -> Result<()> {
        let limits = [
            ("max_connections", self.max_connections == 0),
            ("max_queued", self.max_queued == 0),
            ("max_wait", self.max_wait.is_zero()),
            ("idle_close", self.idle_close.is_zero()),
            ("slow_close", self.slow_close.is_zero()),
        ];
        match limits.iter().find(|(_, is_zero)| *is_zero) {
            Some((name, _)) => Err(Error::invalid_input(format!("`{name}` must be above 0"))),
            None => Ok(()),
        }
    }
}
