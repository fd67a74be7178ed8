//! Meters that do not answer. Together they may use a tenth of the time of their bus.

use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use tokio::time::Instant;

use super::schedule;
use crate::{Client, Error, ErrorKind, Exception};

/// The bytes of a probe and its reply on a serial line.
const PROBE_BYTES: usize = 15;

/// What the meters of one bus share.
#[derive(Default)]
pub(super) struct SharedBus {
    counts: Mutex<Counts>,
    /// Detections on one bus run one at a time, so that each one knows how many meters were found
    /// absent before it.
    pub detecting: tokio::sync::Mutex<()>,
}

/// A meter that has not been asked yet is neither answering nor absent.
#[derive(Default, Clone, Copy)]
struct Counts {
    answering: u32,
    absent: u32,
    /// How many outages have ended. An outage is a time in which no meter of the bus answers.
    outages_ended: u32,
    /// Meters that have answered since then, less failed tries.
    recovery: i32,
}

impl SharedBus {
    pub fn absent_meters(&self) -> u32 {
        lock(&self.counts).absent
    }
}

/// Whether one meter answers. It counts among the meters of its bus until it is dropped.
pub(super) struct Presence {
    pub bus: Arc<SharedBus>,
    is_answering: bool,
    absence: Option<Absence>,
}

struct Absence {
    error: Error,
    /// Failed tries in a row. The first failure of a connected meter does not count.
    failures: u32,
    /// When the last try ended, and how much of the bus's time it took.
    failed_at: Instant,
    cost: Duration,
    /// [`Counts::outages_ended`] at that time.
    outages_ended: u32,
}

impl Presence {
    pub fn new(bus: Arc<SharedBus>) -> Self {
        Self { bus, is_answering: false, absence: None }
    }

    pub fn is_absent(&self) -> bool {
        self.absence.is_some()
    }

    /// How many tries in a row have failed.
    pub fn failures(&self) -> u32 {
        self.absence.as_ref().map_or(0, |absence| absence.failures)
    }

    pub fn mark_present(&mut self) {
        if self.is_answering {
            return;
        }
        let mut counts = lock(&self.bus.counts);
        if counts.answering == 0 {
            (counts.outages_ended, counts.recovery) = (counts.outages_ended.wrapping_add(1), 0);
        }
        counts.recovery = counts.recovery.saturating_add(1);
        counts.answering += 1;
        counts.absent -= u32::from(self.absence.take().is_some());
        self.is_answering = true;
    }

    pub fn mark_absent(&mut self, error: &Error, failures: u32, cost: Duration) {
        let mut counts = lock(&self.bus.counts);
        counts.recovery = counts.recovery.saturating_sub(1);
        counts.answering -= u32::from(std::mem::take(&mut self.is_answering));
        counts.absent += u32::from(self.absence.is_none());
        let (error, failed_at, outages_ended) =
            (error.clone(), Instant::now(), counts.outages_ended);
        self.absence = Some(Absence { error, failures, failed_at, cost, outages_ended });
    }

    /// Its last error, if it is absent and must not be asked yet.
    pub fn backoff(&self, client: &Client, every: Duration) -> Option<&Error> {
        let absence = self.absence.as_ref()?;
        let counts = *lock(&self.bus.counts);
        // During an outage a probe delays nobody. After an outage this meter is probably back too,
        // unless most of the others that were tried are still absent.
        let may_be_back = counts.outages_ended != absence.outages_ended && counts.recovery >= -1;
        let sharing = if counts.answering == 0 || may_be_back { 1 } else { counts.absent };
        let cost = absence.cost.saturating_mul(sharing);
        let pause = schedule::pause_after(absence.failures, cost, every);
        client.timed_decision("skip", absence.failed_at.elapsed() < pause).then_some(&absence.error)
    }
}

impl Drop for Presence {
    fn drop(&mut self) {
        let mut counts = lock(&self.bus.counts);
        counts.answering -= u32::from(self.is_answering);
        counts.absent -= u32::from(self.absence.is_some());
    }
}

/// The bus time of up to this many unanswered requests. The limit leaves out most of the time that
/// they waited for their turn.
pub(super) fn cost(client: &Client, began: Instant, requests: u32) -> Duration {
    let endpoint = client.bus().endpoint();
    let each = client.timeout() + endpoint.wire_time(PROBE_BYTES) + endpoint.silence();
    began.elapsed().min(each.saturating_mul(requests))
}

pub(super) fn is_silence(error: &Error) -> bool {
    use ErrorKind::{Connect, Corrupt, Disconnected, Timeout};
    matches!(error.kind(), Timeout | Corrupt | Connect | Disconnected)
        || matches!(
            error.exception(),
            Some(Exception::GatewayNoPath | Exception::GatewayNoResponse)
        )
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
