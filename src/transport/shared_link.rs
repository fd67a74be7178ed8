//! The link behind its lock, and the choice of who runs the I/O loop.
//!
//! A caller that finds the bus free writes its request and reads the reply itself. That saves two
//! task switches. The caller holds no lock between polls, and the bus task takes over whenever it
//! runs: when the caller is dropped, when another caller waits, to connect, to wait for a silence,
//! and at every deadline. So a caller that is no longer polled does not block the bus.

use std::{
    future::poll_fn,
    sync::{Arc, Mutex, MutexGuard},
    task::{Poll, Waker},
};

use tokio::time::Instant;

use super::{
    io_loop::IoLoop, job::Job, machine::Need, pending::ReplyHandle, status::Status, stream::Io,
    waker_proxy::WakerProxy,
};
use crate::{error::Result, protocol::Response};

pub(crate) struct SharedLink {
    /// `None` once the bus is closed.
    state: Mutex<Option<State>>,
    pub(super) wakers: Arc<WakerProxy>,
}

pub(super) struct State {
    pub io: IoLoop,
    /// When the task's timer fires. It is never moved later: an early wake-up costs less.
    pub wake_at: Option<Instant>,
    pub caller_runs_loop: bool,
    /// How many calls wait for a unit's turn.
    waiters: usize,
    /// Whether requests arrive in batches. A caller then leaves its request for the task to send.
    pub is_batching: bool,
    /// Whether a `Bus` or `Client` is left that could add jobs.
    pub has_handles: bool,
}

/// The result of one run of the I/O loop by a caller.
enum Progress {
    Done(Result<Response>),
    CallerContinues,
    TaskContinues,
}

impl SharedLink {
    /// `stream` is the first connection, if it is open already.
    pub fn new(status: Arc<Status>, stream: Option<Box<dyn Io>>) -> Arc<Self> {
        let wakers = Arc::<WakerProxy>::default();
        let mut io = IoLoop::new(status, wakers.clone());
        if let Some(stream) = stream {
            io.connected(Ok(stream), true);
        }
        let state = State {
            io,
            wake_at: None,
            caller_runs_loop: false,
            waiters: 0,
            is_batching: false,
            has_handles: true,
        };
        Arc::new(Self { state: Mutex::new(Some(state)), wakers })
    }

    #[inline(always)]
    pub(super) fn lock(&self) -> MutexGuard<'_, Option<State>> {
        self.state.lock().unwrap_or_else(|poisoned| {
            // A stream or an observer has panicked, perhaps in the middle of a frame. Close the
            // bus.
            let mut state = poisoned.into_inner();
            *state = None;
            state
        })
    }

    /// Sends a job, and waits for its result.
    #[inline]
    pub fn call(&self, job: Job, reply: &ReplyHandle) -> impl Future<Output = Result<Response>> {
        let (mut job, mut running) = (Some(job), WakeTaskOnDrop(None));
        poll_fn(move |context| {
            // Capture the whole guard. Otherwise only `.0` is copied, and the guard is dropped
            // early.
            let running = &mut running;
            if job.is_some() || running.0.is_some() {
                running.0 = Some(&self.wakers);
                let progress = match job.take() {
                    Some(job) => self.begin(job, reply, context.waker()),
                    None => self.resume(reply, context.waker()),
                };
                if let Progress::CallerContinues = progress {
                    return Poll::Pending;
                }
                running.0 = None;
                if let Progress::Done(result) = progress {
                    return Poll::Ready(result);
                }
            }
            reply.poll(context.waker())
        })
    }

    #[inline(always)]
    fn begin(&self, job: Job, reply: &ReplyHandle, waker: &Waker) -> Progress {
        let mut state = self.lock();
        let Some(state) = &mut *state else { return Progress::TaskContinues };
        let is_free = state.io.is_idle() && state.waiters == 0 && !state.is_batching;
        state.io.enqueue(job);
        if is_free {
            // Set the waker first, because the reply can arrive before the write returns.
            *self.wakers.caller() = Some(waker.clone());
            let needs_task = !state.run_without_task();
            state.caller_runs_loop = !needs_task && !state.io.is_idle();
            if state.caller_runs_loop {
                return Progress::CallerContinues;
            }
            *self.wakers.caller() = None;
            // If the stream woke this caller meanwhile, wake the task, or that readiness is lost.
            if !needs_task && !self.wakers.is_stream_ready() {
                return reply.take().map_or(Progress::TaskContinues, Progress::Done);
            }
        }
        // Requests that are queued before the task runs leave in one write.
        self.wakers.wake_task();
        Progress::TaskContinues
    }

    #[inline(always)]
    fn resume(&self, reply: &ReplyHandle, waker: &Waker) -> Progress {
        let mut state = self.lock();
        // If the task has finished this job, `caller_runs_loop` is about a later caller.
        if let Some(result) = reply.take() {
            return Progress::Done(result);
        }
        let Some(state) = state.as_mut().filter(|state| state.caller_runs_loop) else {
            return Progress::TaskContinues;
        };
        *self.wakers.caller() = None;
        let needs_task = !state.run_without_task();
        if needs_task {
            self.wakers.wake_task();
        }
        let progress = match reply.take() {
            Some(result) => Progress::Done(result),
            None if needs_task => Progress::TaskContinues,
            None => {
                *self.wakers.caller() = Some(waker.clone());
                return Progress::CallerContinues;
            }
        };
        state.caller_runs_loop = false;
        progress
    }

    /// Changes the state, and wakes the task.
    fn update(&self, change: impl FnOnce(&mut State)) {
        if let Some(state) = &mut *self.lock() {
            change(state);
        }
        self.wakers.wake_task();
    }

    /// Queues a job for the task to send.
    pub fn enqueue(&self, job: Job) {
        self.update(|state| state.io.enqueue(job));
    }

    /// Whether a request to `unit` would be sent without waiting for another.
    pub fn is_free_for(&self, unit: u8) -> bool {
        self.lock().as_ref().is_some_and(|state| state.io.is_free_for(unit))
    }

    /// Whether the device may have closed the idle connection without the runtime having noticed.
    pub fn may_have_unseen_input(&self) -> bool {
        self.lock().as_mut().is_some_and(|state| state.io.may_have_unseen_input())
    }

    /// Lets the task end when the remaining jobs are done.
    pub fn last_handle_dropped(&self) {
        self.update(|state| state.has_handles = false);
    }

    /// Closes the stream and fails every job.
    pub fn close(&self) {
        let state = self.lock().take();
        drop(state);
        self.wakers.wake_caller();
    }
}

impl State {
    /// Makes sure that the task wakes by `time`. Returns true if it must reset its timer for that.
    ///
    /// The task resets the timer even if the reply has arrived by then. Otherwise the next caller
    /// would have to wake the task too.
    pub fn wake_no_later_than(&mut self, time: Instant) -> bool {
        let is_too_late = self.wake_at.is_none_or(|wake_at| time < wake_at);
        if is_too_late {
            self.wake_at = Some(time);
        }
        is_too_late
    }

    /// Runs the I/O loop once. Returns false if the task must be woken for what comes next.
    #[inline(always)]
    fn run_without_task(&mut self) -> bool {
        match self.io.run() {
            _ if self.io.link.is_writing() => false,
            Need::Wait(None) => true,
            Need::Wait(Some(until)) => !self.wake_no_later_than(until),
            _ => false,
        }
    }
}

/// Hands the I/O loop to the task if the caller that runs it is dropped.
struct WakeTaskOnDrop<'a>(Option<&'a WakerProxy>);

impl Drop for WakeTaskOnDrop<'_> {
    #[inline]
    fn drop(&mut self) {
        if let Some(wakers) = self.0 {
            wakers.wake_task();
        }
    }
}

/// Keeps the I/O loop with the task while a call waits for a unit's turn.
pub(crate) struct Waiter(Arc<SharedLink>);

impl Waiter {
    pub fn new(link: Arc<SharedLink>) -> Self {
        if let Some(state) = &mut *link.lock() {
            state.waiters += 1;
            if state.caller_runs_loop {
                link.wakers.wake_task();
            }
        }
        Self(link)
    }
}

impl Drop for Waiter {
    fn drop(&mut self) {
        if let Some(state) = &mut *self.0.lock() {
            state.waiters -= 1;
        }
    }
}

/// Stops `idle_close` from closing the link between the requests of one call.
pub(crate) struct KeepOpen(Arc<SharedLink>);

impl KeepOpen {
    pub fn new(link: Arc<SharedLink>) -> Self {
        if let Some(state) = &mut *link.lock() {
            state.io.kept_open_by += 1;
        }
        Self(link)
    }
}

impl Drop for KeepOpen {
    fn drop(&mut self) {
        self.0.update(|state| {
            state.io.kept_open_by -= 1;
            state.io.link.last_used = Instant::now();
        });
    }
}
