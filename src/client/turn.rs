//! Whose turn it is to use a unit.
//!
//! A future that is kept but not polled, as in `buffered(4)`, must not be handed a turn that it
//! then never uses. So a helper task waits for each turn, and not the caller's own future.

use std::{
    pin::Pin,
    sync::{
        Arc, Mutex, OnceLock, PoisonError, Weak,
        atomic::{AtomicU64, Ordering},
    },
    task::{Context, Poll, Waker},
    time::Duration,
};

use tokio::{
    sync::{OwnedSemaphorePermit, Semaphore},
    time::timeout,
};

use crate::{
    error::{Error, Result},
    transport::{KeepOpen, PendingRequest, ReplyHandle, Status, Waiter},
};

/// A waiting call fails after the sequence that holds the unit has ignored a reply for this many
/// seconds. The sequence is then not being polled, and may be waiting for that very call.
const STALL_SECONDS: u32 = 5;

/// The wait for a turn. It must run in a task of its own.
pub(super) type WaitForTurn = Pin<Box<dyn Future<Output = Result<OwnedSemaphorePermit>> + Send>>;

/// What all clients of one unit share.
pub(super) struct UnitState {
    /// A request takes one permit, and an exclusive sequence takes all. So a unit has no more jobs
    /// queued than can be in flight, and a first-come queue is fair to every unit.
    pub turns: Arc<Semaphore>,
    writes: AtomicU64,
    /// The latest request of an exclusive sequence.
    step: Mutex<Weak<PendingRequest>>,
}

impl UnitState {
    pub fn new(in_flight: u8) -> Self {
        let turns = Semaphore::new(in_flight.into()).into();
        Self { turns, writes: 0.into(), step: Mutex::default() }
    }

    pub fn writes(&self) -> u64 {
        self.writes.load(Ordering::Acquire)
    }

    pub fn note_write(&self) {
        self.writes.fetch_add(1, Ordering::AcqRel);
    }

    pub fn note_step(&self, reply: &ReplyHandle) {
        *self.step.lock().unwrap_or_else(PoisonError::into_inner) = reply.downgrade();
    }

    /// Takes a place in the queue for `permits` now, so that calls are served in their order.
    pub fn join_queue(self: Arc<Self>, permits: u8, waiter: Option<Waiter>) -> WaitForTurn {
        let mut acquire = Box::pin(self.turns.clone().acquire_many_owned(permits.into()));
        let mut outcome = acquire.as_mut().poll(&mut Context::from_waker(Waker::noop()));
        Box::pin(async move {
            let (_waiter, mut stalled_step, mut seconds) = (waiter, Weak::new(), 0);
            loop {
                if let Poll::Ready(permit) = outcome {
                    return permit.map_err(|_| Status::closed());
                }
                let step = self.step.lock().unwrap_or_else(PoisonError::into_inner).clone();
                let has_result = step.upgrade().is_some_and(|step| step.has_result());
                seconds = if has_result && step.ptr_eq(&stalled_step) { seconds + 1 } else { 0 };
                if seconds == STALL_SECONDS {
                    return Err(held_by_stalled_call());
                }
                stalled_step = step;
                let waited = timeout(Duration::from_secs(1), &mut acquire).await;
                outcome = waited.map_or(Poll::Pending, Poll::Ready);
            }
        })
    }
}

fn held_by_stalled_call() -> Error {
    Error::invalid_input("the unit is held by a call whose future is no longer polled").with_hint(
        "inside a loop over `buffered` or `FuturesUnordered`, the other futures stand still: \
         run them with `tokio::spawn`, or make this call after the loop",
    )
}

/// The turn of an exclusive sequence, and the connection on which the sequence began.
pub(super) struct Turn {
    pub _permit: OwnedSemaphorePermit,
    pub _open: Option<KeepOpen>,
    /// How many connections the bus had lost when the sequence began.
    pub connections_lost: u64,
    /// Set once the sequence relies on state that the device keeps for this connection.
    pub connection: OnceLock<u64>,
}
