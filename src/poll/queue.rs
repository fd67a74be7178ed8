//! The samples that wait for the reader of the feed.

use std::sync::Mutex;

use tokio::sync::Semaphore;

use super::{absence::lock, sample::Sample};
use crate::driver::Outlet;

/// A channel cannot grow when meters are added. So this one has no limit of its own, and each meter
/// skips its rounds until its last sample has been taken.
pub(super) struct Queue {
    outlet: Outlet<Sample>,
    sent: Mutex<u64>,
}

impl Queue {
    pub const CAPACITY: usize = Semaphore::MAX_PERMITS;

    pub fn new(outlet: Outlet<Sample>) -> Self {
        Self { outlet, sent: Mutex::new(0) }
    }

    /// Returns the sample's number, from 1, or `None` if the feed has been dropped.
    pub fn send(&self, sample: Sample) -> Option<u64> {
        let mut sent = lock(&self.sent);
        self.outlet.try_send(sample).ok()?;
        *sent += 1;
        Some(*sent)
    }

    pub fn is_taken(&self, number: u64) -> bool {
        let sent = lock(&self.sent);
        let waiting = self.outlet.max_capacity() - self.outlet.capacity();
        number + waiting as u64 <= *sent
    }

    pub fn is_closed(&self) -> bool {
        self.outlet.is_closed()
    }

    /// Waits until the feed has been dropped.
    pub async fn closed(&self) {
        self.outlet.closed().await;
    }
}
