//! The waker that a stream is given: it passes the call on to whoever drives the bus.
//!
//! So the stream keeps one waker for life, and handing the bus over wakes nobody.

use std::{
    sync::{
        Arc, Mutex, MutexGuard, OnceLock, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
    task::{Wake, Waker},
};

#[derive(Default)]
pub(super) struct Relay {
    /// The caller that drives. It is woken once, and after that the task is.
    caller: Mutex<Option<Waker>>,
    task: OnceLock<Waker>,
    is_stream_ready: AtomicBool,
}

impl Relay {
    #[inline(always)]
    pub fn caller(&self) -> MutexGuard<'_, Option<Waker>> {
        self.caller.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Wakes the caller that drives, and says whether there was one.
    #[inline]
    pub fn wake_caller(&self) -> bool {
        let caller = self.caller().take();
        caller.map(Waker::wake).is_some()
    }

    /// Whether the stream has called since its readiness was last taken.
    #[inline]
    pub fn is_stream_ready(&self) -> bool {
        self.is_stream_ready.load(Ordering::Acquire)
    }

    #[inline]
    pub fn take_readiness(&self) -> bool {
        self.is_stream_ready() && self.is_stream_ready.swap(false, Ordering::AcqRel)
    }

    #[inline]
    pub fn note_readiness(&self) {
        self.is_stream_ready.store(true, Ordering::Release);
    }

    pub fn set_task(&self, waker: &Waker) {
        self.task.get_or_init(|| waker.clone());
    }

    /// A task that has not set its waker has yet to run for the first time, and needs no waking.
    #[inline]
    pub fn wake_task(&self) {
        if let Some(task) = self.task.get() {
            task.wake_by_ref();
        }
    }
}

impl Wake for Relay {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.note_readiness();
        if !self.wake_caller() {
            self.wake_task();
        }
    }
}
