//! The waker that the stream is given. It passes each wake-up on to whoever runs the I/O loop.
//!
//! So the stream keeps the same waker for its whole life, and handing the loop over wakes nobody.

use std::{
    sync::{
        Arc, Mutex, MutexGuard, OnceLock, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
    task::{Wake, Waker},
};

#[derive(Default)]
pub(super) struct WakerProxy {
    /// The caller that runs the loop. It gets one wake-up, and the task gets those that follow.
    caller: Mutex<Option<Waker>>,
    task: OnceLock<Waker>,
    is_stream_ready: AtomicBool,
}

impl WakerProxy {
    #[inline(always)]
    pub fn caller(&self) -> MutexGuard<'_, Option<Waker>> {
        self.caller.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Wakes the caller that runs the loop. Returns false if there is none.
    #[inline]
    pub fn wake_caller(&self) -> bool {
        let caller = self.caller().take();
        caller.map(Waker::wake).is_some()
    }

    /// Whether the stream has signalled since its readiness was last taken.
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

    /// A task that has not set its waker has not run yet, so it is scheduled already.
    #[inline]
    pub fn wake_task(&self) {
        if let Some(task) = self.task.get() {
            task.wake_by_ref();
        }
    }
}

impl Wake for WakerProxy {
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
