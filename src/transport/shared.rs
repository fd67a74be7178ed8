//! What the handles of a bus can see of its link without waiting for it.

use std::sync::{
    Arc, Mutex, PoisonError,
    atomic::{AtomicU64, Ordering},
};

use jiff::Timestamp;

use super::{endpoint::Endpoint, stats::Stats};
use crate::error::{Error, ErrorKind};

#[derive(Debug)]
pub(crate) struct Shared {
    pub endpoint: Endpoint,
    pub name: Arc<str>,
    stats: Mutex<Stats>,
    connection: AtomicU64,
    outages: AtomicU64,
    /// When the reply that a replay gave last was recorded.
    replayed_time: Mutex<Option<Timestamp>>,
}

impl Shared {
    pub fn new(endpoint: Endpoint) -> Arc<Self> {
        let name = endpoint.name().into();
        let (connection, outages) = (0.into(), 0.into());
        Arc::new(Self {
            endpoint,
            name,
            stats: Mutex::default(),
            connection,
            outages,
            replayed_time: Mutex::default(),
        })
    }

    pub fn closed() -> Error {
        Error::new(ErrorKind::Closed, "the bus is closed")
    }

    pub fn now(&self) -> Timestamp {
        let replayed = *self.replayed_time.lock().unwrap_or_else(PoisonError::into_inner);
        replayed.unwrap_or_else(Timestamp::now)
    }

    pub fn set_replayed_time(&self, time: Timestamp) {
        *self.replayed_time.lock().unwrap_or_else(PoisonError::into_inner) = Some(time);
    }

    pub fn stats(&self) -> Stats {
        *self.stats.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn count(&self, update: impl FnOnce(&mut Stats)) {
        update(&mut self.stats.lock().unwrap_or_else(PoisonError::into_inner));
    }

    /// The number of the connection that is open, or else of the next one.
    pub fn connection(&self) -> u64 {
        self.connection.load(Ordering::Acquire)
    }

    /// How many connections were lost, not counting those that [`connection_ended`](Self::connection_ended).
    pub fn outages(&self) -> u64 {
        self.outages.load(Ordering::Acquire)
    }

    pub fn connection_lost(&self) {
        self.outages.fetch_add(1, Ordering::AcqRel);
        self.connection_ended();
    }

    /// Notes that a connection ended with a reply, as is the way of some devices.
    pub fn connection_ended(&self) {
        self.connection.fetch_add(1, Ordering::AcqRel);
    }
}
