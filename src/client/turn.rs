//! A sequence's hold on its unit, and on the link that it began with.

use std::sync::OnceLock;

use tokio::sync::OwnedSemaphorePermit;

use crate::{
    protocol::Request,
    transport::{KeepOpen, Shared, Tie},
};

pub(super) struct Turn {
    _permit: OwnedSemaphorePermit,
    _open: Option<KeepOpen>,
    outages: u64,
    /// Set once the sequence relies on what the device keeps for a connection.
    connection: OnceLock<u64>,
}

impl Turn {
    pub fn new(permit: OwnedSemaphorePermit, open: Option<KeepOpen>, shared: &Shared) -> Self {
        let outages = shared.outages();
        Self { _permit: permit, _open: open, outages, connection: OnceLock::new() }
    }

    pub fn tie_to_connection(&self, shared: &Shared) {
        self.connection.get_or_init(|| shared.connection());
    }

    /// What must still hold when `request` is sent.
    pub fn tie_for(&self, request: &Request, shared: &Shared) -> Tie {
        if request.is_write() {
            self.tie_to_connection(shared);
        }
        Tie { connection: self.connection.get().copied(), outages: Some(self.outages) }
    }
}
