//! The facts about a bus that its handles can read without locking the link.

use std::sync::{
    Arc, Mutex, PoisonError,
    atomic::{AtomicU64, Ordering},
};

use jiff::Timestamp;

use super::{endpoint::Endpoint, journal::ConnectionCounts, stats::Stats};
use crate::error::{Error, ErrorKind};

#[derive(Debug)]
pub(crate) struct Status {
    pub endpoint: Endpoint,
    pub name: Arc<str>,
    stats: Mutex<Stats>,
    connections_ended: AtomicU64,
    connections_lost: AtomicU64,
    /// In a replay, the recorded time of the latest reply.
    replayed_time: Mutex<Option<Timestamp>>,
}

impl Status {
    pub fn new(endpoint: Endpoint) -> Arc<Self> {
        Arc::new(Self {
            name: endpoint.name().into(),
            endpoint,
            stats: Mutex::default(),
            connections_ended: 0.into(),
            connections_lost: 0.into(),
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

    /// The number of the open connection, or of the next one.
    pub fn connection(&self) -> u64 {
        self.connections_ended.load(Ordering::Acquire)
    }

    #[inline]
    pub fn connection_counts(&self) -> ConnectionCounts {
        let lost = self.connections_lost.load(Ordering::Acquire);
        ConnectionCounts { ended: self.connection(), lost }
    }

    pub fn connection_lost(&self) {
        self.connections_lost.fetch_add(1, Ordering::AcqRel);
        self.connection_ended();
    }

    /// Counts a connection that the device closed after its reply, as some devices always do.
    pub fn connection_ended(&self) {
        self.connections_ended.fetch_add(1, Ordering::AcqRel);
    }
}
