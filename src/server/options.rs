//! What a gateway allows, and its limits.

use std::time::Duration;

use crate::{
    error::{Error, Result},
    transport::LONGEST,
};

/// Options for [`Gateway::listen`](super::Gateway::listen).
///
/// ```
/// use std::time::Duration;
/// use wattbus::server::GatewayOptions;
///
/// // Masters may read and write units 1 and 17, and their writes wait 2 s at most.
/// let options =
///     GatewayOptions::default().writes(true).units([1, 17]).max_wait(Duration::from_secs(2));
/// assert_ne!(options, GatewayOptions::default());
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
#[must_use]
pub struct GatewayOptions {
    pub(super) writes: bool,
    /// In ascending order.
    pub(super) units: Vec<u8>,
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
    #[doc = example!(plain:
        "let options = wattbus::server::GatewayOptions::default().writes(true);"
    )]
    pub fn writes(mut self, allow: bool) -> Self {
        self.writes = allow;
        self
    }

    /// The unit ids that are forwarded, by default 1 to 247. Any other gets exception 0A.
    ///
    /// Add 0 or 255 for a Modbus TCP device that has that id. Nothing is ever broadcast.
    #[doc = example!(plain:
        "let options = wattbus::server::GatewayOptions::default().units([1, 17, 255]);"
    )]
    #[doc(alias = "slave_ids")]
    pub fn units(mut self, units: impl IntoIterator<Item = u8>) -> Self {
        let units: Vec<u8> = units.into_iter().collect();
        self.units = (0..=255).filter(|unit| units.contains(unit)).collect();
        self
    }

    /// How many masters may be connected. Default 64.
    ///
    /// When one more master connects and sends a request, the connection that has been unused
    /// longest is closed. If every connection is waiting for a reply, the new one is closed.
    #[doc = example!(plain:
        "let options = wattbus::server::GatewayOptions::default().max_connections(4);"
    )]
    pub fn max_connections(mut self, connections: usize) -> Self {
        self.max_connections = connections;
        self
    }

    /// How many requests of one master may await replies. One more gets exception 0A at once.
    /// Default 64.
    #[doc = example!(plain:
        "let options = wattbus::server::GatewayOptions::default().max_queued(8);"
    )]
    pub fn max_queued(mut self, requests: usize) -> Self {
        self.max_queued = requests;
        self
    }

    /// How long a request may wait. It then gets exception 0A and is never sent, because its master
    /// has probably given up. Default 10 s.
    ///
    /// For a write, all waiting counts. For a read, only the wait behind earlier requests of the
    /// same master, or of any master to the same unit, counts.
    #[doc = example!(plain:
        "let wait = std::time::Duration::from_secs(2);"
        "let options = wattbus::server::GatewayOptions::default().max_wait(wait);"
    )]
    pub fn max_wait(mut self, wait: Duration) -> Self {
        self.max_wait = wait.min(LONGEST);
        self
    }

    /// Disconnects a master that has sent no request for this long. Default 10 min.
    #[doc = example!(plain:
        "let idle = std::time::Duration::from_secs(60);"
        "let options = wattbus::server::GatewayOptions::default().idle_close(idle);"
    )]
    pub fn idle_close(mut self, after: Duration) -> Self {
        self.idle_close = after.min(LONGEST);
        self
    }

    /// Disconnects a master that takes this long to send one request or to read one reply.
    /// Default 10 s.
    #[doc = example!(plain:
        "let slow = std::time::Duration::from_secs(30);"
        "let options = wattbus::server::GatewayOptions::default().slow_close(slow);"
    )]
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
