//! Who drives a bus.
//!
//! A caller that finds the bus free writes its request and reads the reply itself, which saves two
//! switches between tasks. It holds nothing between polls, and the bus's task takes over whenever it
//! runs: when that caller is dropped, when another waits, when there is dialling or a silence to
//! wait for, and at every deadline. So a caller that is no longer polled holds up nobody.

use std::{
    future::poll_fn,
    sync::{Arc, Mutex, MutexGuard},
    task::{Poll, Waker},
};

use tokio::time::Instant;

use super::{
    driver::Driver, endpoint::Io, job::Job, machine::Need, relay::Relay, shared::Shared,
    ticket::Claim,
};
use crate::{error::Result, protocol::Response};

pub(crate) struct Hub {
    /// `None` once the bus is closed.
    state: Mutex<Option<State>>,
    pub(super) relay: Arc<Relay>,
}

pub(super) struct State {
    pub driver: Driver,
    /// When the task's timer is to fire. Moving it costs more than an early, needless firing.
    pub alarm: Option<Instant>,
    pub caller_drives: bool,
    /// How many callers wait for a unit's turn, and so for a job to end.
    waiters: usize,
    /// Whether requests have been coming in batches. A caller then leaves its own for the batch.
    pub is_crowded: bool,
    /// Whether a handle is left that could bring more jobs.
    pub has_handles: bool,
}

/// What became of a caller's turn at driving.
enum Turn {
    Done(Result<Response>),
    StillDriving,
    HandedOver,
}

impl Hub {
    /// `stream` is the first connection, if that has been opened already.
    pub fn new(shared: Arc<Shared>, stream: Option<Box<dyn Io>>) -> Arc<Self> {
        let relay = Arc::<Relay>::default();
        let mut driver = Driver::new(shared, relay.clone());
        if let Some(stream) = stream {
            driver.dialled(Ok(stream), true);
        }
        let state = State {
            driver,
            alarm: None,
            caller_drives: false,
            waiters: 0,
            is_crowded: false,
            has_handles: true,
        };
        Arc::new(Self { state: Mutex::new(Some(state)), relay })
    }

    #[inline(always)]
    pub(super) fn lock(&self) -> MutexGuard<'_, Option<State>> {
        self.state.lock().unwrap_or_else(|poisoned| {
            // A stream or an observer has panicked, perhaps in the middle of a frame.
            let mut state = poisoned.into_inner();
            *state = None;
            state
        })
    }

    /// Carries out a job.
    #[inline]
    pub fn call(&self, job: Job, claim: &Claim) -> impl Future<Output = Result<Response>> {
        let (mut job, mut driving) = (Some(job), WakeTaskOnDrop(None));
        poll_fn(move |context| {
            // Or the closure would copy its field, and leave the guard behind.
            let driving = &mut driving;
            if job.is_some() || driving.0.is_some() {
                driving.0 = Some(&self.relay);
                let turn = match job.take() {
                    Some(job) => self.begin(job, claim, context.waker()),
                    None => self.resume(claim, context.waker()),
                };
                if let Turn::StillDriving = turn {
                    return Poll::Pending;
                }
                driving.0 = None;
                if let Turn::Done(result) = turn {
                    return Poll::Ready(result);
                }
            }
            claim.poll(context.waker())
        })
    }

    #[inline(always)]
    fn begin(&self, job: Job, claim: &Claim, waker: &Waker) -> Turn {
        let mut state = self.lock();
        let Some(state) = &mut *state else { return Turn::HandedOver };
        let is_free = state.driver.is_idle() && state.waiters == 0 && !state.is_crowded;
        state.driver.enqueue(job);
        if is_free {
            // Set before the request leaves, since the reply can come before the write returns.
            *self.relay.caller() = Some(waker.clone());
            let needs_task = !state.drive_without_task();
            state.caller_drives = !needs_task && !state.driver.is_idle();
            if state.caller_drives {
                return Turn::StillDriving;
            }
            *self.relay.caller() = None;
            // If the stream has called on this caller since, the task must look in its place.
            if !needs_task && !self.relay.is_stream_ready() {
                return claim.take().map_or(Turn::HandedOver, Turn::Done);
            }
        }
        // Requests that queue up before the task runs leave in one write.
        self.relay.wake_task();
        Turn::HandedOver
    }

    #[inline(always)]
    fn resume(&self, claim: &Claim, waker: &Waker) -> Turn {
        let mut state = self.lock();
        // If the task has finished this job, whoever drives is a later caller.
        if let Some(result) = claim.take() {
            return Turn::Done(result);
        }
        let Some(state) = state.as_mut().filter(|state| state.caller_drives) else {
            return Turn::HandedOver;
        };
        *self.relay.caller() = None;
        let needs_task = !state.drive_without_task();
        if needs_task {
            self.relay.wake_task();
        }
        let turn = match claim.take() {
            Some(result) => Turn::Done(result),
            None if needs_task => Turn::HandedOver,
            None => {
                *self.relay.caller() = Some(waker.clone());
                return Turn::StillDriving;
            }
        };
        state.caller_drives = false;
        turn
    }

    /// Changes the state, and has the task look at it.
    fn update(&self, change: impl FnOnce(&mut State)) {
        if let Some(state) = &mut *self.lock() {
            change(state);
        }
        self.relay.wake_task();
    }

    /// Queues a job that nobody will wait for.
    pub fn submit(&self, job: Job) {
        self.update(|state| state.driver.enqueue(job));
    }

    /// Lets the task end once the jobs that are left are done.
    pub fn let_go(&self) {
        self.update(|state| state.has_handles = false);
    }

    /// Frees the stream and fails every job.
    pub(super) fn close(&self) {
        let state = self.lock().take();
        drop(state);
        self.relay.wake_caller();
    }
}

impl State {
    /// Has the alarm ring by `time`, and says whether the task must move its timer for that.
    ///
    /// The task does so even if the reply has come by then. Otherwise the next caller would have
    /// to wake it too.
    pub fn bring_alarm_forward(&mut self, time: Instant) -> bool {
        let is_late = self.alarm.is_none_or(|alarm| time < alarm);
        if is_late {
            self.alarm = Some(time);
        }
        is_late
    }

    /// Drives, and says whether the stream and the task's timer will bring all that is needed next.
    #[inline(always)]
    fn drive_without_task(&mut self) -> bool {
        match self.driver.drive() {
            _ if self.driver.link.is_writing() => false,
            // The task is to move its timer to a thread.
            _ if self.driver.pace.take_quickening() => false,
            Need::Wait(None) => true,
            Need::Wait(Some(until)) => !self.bring_alarm_forward(until),
            _ => false,
        }
    }
}

/// Hands the bus to its task if the caller that drives it is dropped.
struct WakeTaskOnDrop<'a>(Option<&'a Relay>);

impl Drop for WakeTaskOnDrop<'_> {
    #[inline]
    fn drop(&mut self) {
        if let Some(relay) = self.0 {
            relay.wake_task();
        }
    }
}

/// Keeps the bus with its task while a caller waits for a unit's turn.
pub(crate) struct Waiter<'a>(&'a Hub);

impl<'a> Waiter<'a> {
    pub fn new(hub: &'a Hub) -> Self {
        if let Some(state) = &mut *hub.lock() {
            state.waiters += 1;
            if state.caller_drives {
                hub.relay.wake_task();
            }
        }
        Self(hub)
    }
}

impl Drop for Waiter<'_> {
    fn drop(&mut self) {
        if let Some(state) = &mut *self.0.lock() {
            state.waiters -= 1;
        }
    }
}

/// Keeps `idle_close` from closing the link between the requests of one call.
pub(crate) struct KeepOpen(Arc<Hub>);

impl KeepOpen {
    pub fn new(hub: Arc<Hub>) -> Self {
        if let Some(state) = &mut *hub.lock() {
            state.driver.holders += 1;
        }
        Self(hub)
    }
}

impl Drop for KeepOpen {
    fn drop(&mut self) {
        self.0.update(|state| {
            state.driver.holders -= 1;
            state.driver.link.last_used = Instant::now();
        });
    }
}
