//! The one timer of a bus.
//!
//! While tokio has any timer, each of its waits for input sets one in the kernel, which costs over
//! a microsecond. That shows only on a [brisk](super::pace) link, so there a thread does the waiting.

use std::{
    pin::Pin,
    sync::mpsc,
    task::{Context, Poll, ready},
    thread,
    time::Duration,
};

use tokio::{
    sync::oneshot,
    time::{self, Instant, Sleep},
};

/// A shorter wait does not repay starting a thread.
const SHORTEST_ON_A_THREAD: Duration = Duration::from_millis(50);

pub(super) struct Timer {
    /// It has the time in any case, but is not polled while there is a thread.
    sleep: Pin<Box<Sleep>>,
    thread: Option<SleepingThread>,
}

impl Timer {
    pub fn new() -> Self {
        Self { sleep: Box::pin(time::sleep(Duration::ZERO)), thread: None }
    }

    /// Waits until `end`, in place of any time that it was given before.
    pub fn poll(&mut self, end: Instant, is_brisk: bool, context: &mut Context<'_>) -> Poll<()> {
        if end != self.sleep.deadline() {
            self.thread = None;
            self.sleep.as_mut().reset(end);
        }
        if is_brisk && self.thread.is_none() {
            self.thread = SleepingThread::start(end);
            if self.thread.is_some() {
                // A new one is unknown to the runtime until it is polled.
                self.sleep.set(time::sleep_until(end));
            }
        }
        let Some(thread) = &mut self.thread else { return self.sleep.as_mut().poll(context) };
        let _ = ready!(Pin::new(&mut thread.has_woken).poll(context));
        self.thread = None;
        Poll::Ready(())
    }
}

/// Dropping it ends the thread.
struct SleepingThread {
    has_woken: oneshot::Receiver<()>,
    _cancel: mpsc::Sender<()>,
}

impl SleepingThread {
    fn start(end: Instant) -> Option<Self> {
        let left = move || end.saturating_duration_since(Instant::now());
        if left() < SHORTEST_ON_A_THREAD {
            return None;
        }
        let ((wake, has_woken), (cancel, cancelled)) = (oneshot::channel(), mpsc::channel());
        let sleep = move || {
            let _ = cancelled.recv_timeout(left());
            let _ = wake.send(());
        };
        thread::Builder::new().name("wattbus-timer".into()).spawn(sleep).ok()?;
        Some(Self { has_woken, _cancel: cancel })
    }
}

#[cfg(test)]
mod tests {
    use std::{future::poll_fn, task::Waker};

    use super::*;

    #[tokio::test]
    async fn on_a_thread_it_can_be_brought_forward_and_never_rings_early() {
        let (mut timer, start) = (Timer::new(), Instant::now());
        let far = start + Duration::from_secs(3600);
        assert!(timer.poll(far, true, &mut Context::from_waker(Waker::noop())).is_pending());
        assert!(timer.thread.is_some());

        let near = Instant::now() + 2 * SHORTEST_ON_A_THREAD;
        poll_fn(|context| timer.poll(near, true, context)).await;
        assert!((near..far).contains(&Instant::now()) && timer.thread.is_none());
    }
}
