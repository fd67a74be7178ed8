//! What a simulated device is, and the handle by which a test reaches it.

use std::{
    collections::VecDeque,
    fmt,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use jiff::Timestamp;
use tokio::time::Instant;

use super::Load;
use crate::{
    Exception,
    protocol::{Framing, Request, Response},
};

const REQUESTS_KEPT: usize = 1024;

/// Anything that answers Modbus requests. Implement it to put a device of your own on a
/// [`Simulator`](super::Simulator).
pub trait SimulatedDevice: Send + 'static {
    /// Carries out one request.
    ///
    /// Functions 07, 0B, 0C, 14, 15 and 18 arrive as [`Request::Custom`], since devices give those
    /// codes layouts of their own. [`Request::to_standard`] reads them by the specification.
    fn answer(&mut self, request: &Request, context: &Context) -> Answer;

    /// Changes the load that the device measures. A device that measures nothing ignores it.
    fn set_load(&mut self, _load: Load, _context: &Context) {}

    /// Drops the state that the device kept for a connection that has ended.
    fn forget_connection(&mut self, _connection: u64) {}

    /// The device's new unit id, if the last request changed it.
    fn take_new_unit(&mut self) -> Option<u8> {
        None
    }
}

/// Where and when a request arrived.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Context {
    /// Each Modbus TCP connection and UDP peer has a number of its own. The serial line is 0.
    pub connection: u64,
    /// The framing of the request.
    pub framing: Framing,
    /// The unit id that the device answers to.
    pub unit: u8,
    /// How long the device has been running.
    pub elapsed: Duration,
    /// The time of day, which moves with `elapsed`.
    pub now: Timestamp,
}

/// What a device does about a request.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Answer {
    /// Replies.
    Reply(Response),
    /// Replies with an exception.
    Refuse(Exception),
    /// Sends no reply.
    Silence,
    /// Closes the connection. On a serial line, it only sends no reply.
    HangUp,
}

impl From<Result<Response, Exception>> for Answer {
    fn from(outcome: Result<Response, Exception>) -> Self {
        outcome.map_or_else(Self::Refuse, Self::Reply)
    }
}

/// A device that is on a [`Simulator`](super::Simulator), for changing it while it runs.
pub struct Handle<D: ?Sized = dyn SimulatedDevice>(pub(super) Arc<Mutex<Slot<D>>>);

pub(super) struct Slot<D: ?Sized> {
    pub unit: u8,
    started: (Instant, Timestamp),
    skipped: Duration,
    requests: VecDeque<Request>,
    pub device: D,
}

impl<D: SimulatedDevice> Handle<D> {
    pub(super) fn new(unit: u8, device: D) -> Self {
        // On a whole second, so that under a paused clock every run sees the same ticks.
        let now = Timestamp::from_second(Timestamp::now().as_second()).unwrap_or_default();
        let started = (Instant::now(), now);
        let slot =
            Slot { unit, started, skipped: Duration::ZERO, requests: VecDeque::new(), device };
        Self(Arc::new(Mutex::new(slot)))
    }

    pub(super) fn erased(&self) -> Handle {
        Handle(self.0.clone())
    }
}

impl<D: SimulatedDevice + ?Sized> Handle<D> {
    /// Looks at the device or changes it, between two requests.
    pub fn with<T>(&self, action: impl FnOnce(&mut D) -> T) -> T {
        action(&mut self.slot().device)
    }

    /// Like [`with`](Self::with), for what needs the device's time.
    pub fn with_context<T>(&self, action: impl FnOnce(&mut D, &Context) -> T) -> T {
        let mut slot = self.slot();
        let context = slot.context(0, Framing::Rtu);
        action(&mut slot.device, &context)
    }

    /// Changes what the device measures from now on.
    pub fn set_load(&self, load: Load) {
        self.with_context(|device, context| device.set_load(load, context));
    }

    /// Lets time pass for this device alone: counters advance, and logs fill.
    pub fn fast_forward(&self, time: Duration) {
        let mut slot = self.slot();
        slot.skipped = slot.skipped.saturating_add(time);
    }

    /// The requests that the device has received since the last call, up to the last 1024.
    pub fn take_requests(&self) -> Vec<Request> {
        self.slot().requests.drain(..).collect()
    }

    pub(super) fn slot(&self) -> MutexGuard<'_, Slot<D>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<D: SimulatedDevice + ?Sized> Slot<D> {
    fn context(&self, connection: u64, framing: Framing) -> Context {
        let elapsed = self.started.0.elapsed().saturating_add(self.skipped);
        let now = self.started.1.checked_add(elapsed).unwrap_or(Timestamp::MAX);
        Context { connection, framing, unit: self.unit, elapsed, now }
    }

    pub fn answer(&mut self, request: &Request, connection: u64, framing: Framing) -> Answer {
        if self.requests.len() == REQUESTS_KEPT {
            self.requests.pop_front();
        }
        self.requests.push_back(request.clone());
        self.device.answer(request, &self.context(connection, framing))
    }
}

impl<D: ?Sized> Clone for Handle<D> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<D: ?Sized> fmt::Debug for Handle<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Handle").finish_non_exhaustive()
    }
}
