//! What a caller and its job share: the request, its progress, and the slot for its result.
//!
//! All of that is one allocation. A boxed job and a oneshot channel would be two, which is
//! measurable next to a round trip on loopback.

use std::{
    sync::{
        Arc, Mutex, MutexGuard, PoisonError, Weak,
        atomic::{AtomicU8, Ordering},
    },
    task::{Poll, Waker},
    time::Duration,
};

use tokio::time::Instant;

use super::{endpoint::Observer, journal::ConnectionCounts};
use crate::{
    error::Result,
    protocol::{Decoding, Request, Response},
};

/// The bits of [`PendingRequest::progress`]. Once `ABANDONED` is set, `SENT` no longer changes.
const SENT: u8 = 1;
const ABANDONED: u8 = 2;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Destination {
    Unit(u8),
    Broadcast,
}

/// Stops a step of an exclusive sequence from being sent after a reconnect.
///
/// Each field that is set must still equal that field of the bus's [`ConnectionCounts`].
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct ConnectionGuard {
    pub ended: Option<u64>,
    pub lost: Option<u64>,
}

impl ConnectionGuard {
    #[inline]
    pub fn is_broken(self, now: ConnectionCounts) -> bool {
        self.ended.is_some_and(|ended| ended != now.ended)
            || self.lost.is_some_and(|lost| lost != now.lost)
    }
}

pub(crate) struct PendingRequest {
    pub destination: Destination,
    pub request: Request,
    pub timeout: Duration,
    pub guard: ConnectionGuard,
    /// Whether a retry would follow a failure, and could be sent on this connection only.
    pub retry_needs_connection: bool,
    /// Whether the gateway passes it on for another master.
    pub is_forwarded: bool,
    /// After this time it must not be sent.
    pub send_by: Option<Instant>,
    pub observer: Option<Observer>,
    slot: Mutex<ResultSlot>,
    progress: AtomicU8,
}

#[derive(Default)]
struct ResultSlot {
    result: Option<Result<Response>>,
    waker: Option<Waker>,
}

impl PendingRequest {
    #[inline]
    pub fn new(destination: Destination, request: Request, timeout: Duration) -> Self {
        Self {
            destination,
            request,
            timeout,
            guard: ConnectionGuard::default(),
            retry_needs_connection: false,
            is_forwarded: false,
            send_by: None,
            observer: None,
            slot: Mutex::default(),
            progress: AtomicU8::new(0),
        }
    }

    #[inline]
    pub fn unit(&self) -> u8 {
        match self.destination {
            Destination::Unit(unit) => unit,
            Destination::Broadcast => 0,
        }
    }

    #[inline]
    pub fn decoding(&self) -> Decoding {
        if self.is_forwarded { Decoding::Raw } else { Decoding::Checked }
    }

    /// Whether its caller has stopped waiting for the result.
    #[inline]
    pub fn is_abandoned(&self) -> bool {
        self.progress.load(Ordering::Acquire) & ABANDONED != 0
    }

    #[inline]
    pub fn is_sent(&self) -> bool {
        self.progress.load(Ordering::Acquire) & SENT != 0
    }

    /// Marks it as sent. Returns false if it was abandoned or is too late, and must not be sent.
    #[inline]
    #[must_use]
    pub fn begin_send(&self, now: Instant) -> bool {
        if self.send_by.is_some_and(|limit| now > limit) {
            self.abandon();
            return false;
        }
        self.advance(SENT) & SENT != 0
    }

    /// Whether the result has arrived, and the caller has not taken it.
    pub fn has_result(&self) -> bool {
        self.slot().result.is_some()
    }

    /// Stores the result, and wakes the caller.
    #[inline(always)]
    pub(super) fn set_result(&self, result: Result<Response>) {
        let mut slot = self.slot();
        slot.result.get_or_insert(result);
        let waker = slot.waker.take();
        drop(slot);
        if let Some(waker) = waker {
            waker.wake();
        }
    }

    /// Sets `bit` if no bit is set yet. Returns the bits that are set afterwards.
    #[inline]
    fn advance(&self, bit: u8) -> u8 {
        let exchanged = self.progress.compare_exchange(0, bit, Ordering::AcqRel, Ordering::Acquire);
        exchanged.err().unwrap_or(bit)
    }

    #[inline]
    fn abandon(&self) {
        self.progress.fetch_or(ABANDONED, Ordering::AcqRel);
    }

    #[inline(always)]
    fn slot(&self) -> MutexGuard<'_, ResultSlot> {
        self.slot.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The caller's end of a pending request. Dropping it abandons the request.
pub(crate) struct ReplyHandle(pub(super) Arc<PendingRequest>);

impl ReplyHandle {
    pub fn pending(&self) -> &PendingRequest {
        &self.0
    }

    pub fn downgrade(&self) -> Weak<PendingRequest> {
        Arc::downgrade(&self.0)
    }

    /// Cancels the request unless it has been sent. Returns true if it will never be sent.
    pub fn withdraw(&self) -> bool {
        self.0.advance(ABANDONED) & SENT == 0
    }

    /// The result, if it has arrived.
    #[inline(always)]
    pub fn take(&self) -> Option<Result<Response>> {
        self.0.slot().result.take()
    }

    #[inline]
    pub fn poll(&self, waker: &Waker) -> Poll<Result<Response>> {
        let mut slot = self.0.slot();
        if let Some(result) = slot.result.take() {
            return Poll::Ready(result);
        }
        slot.waker = Some(waker.clone());
        Poll::Pending
    }
}

impl Drop for ReplyHandle {
    #[inline]
    fn drop(&mut self) {
        self.0.abandon();
    }
}
