//! The bus task. It runs the I/O loop while no caller does, and it does all waiting for a time.

use std::{
    future::poll_fn,
    pin::{Pin, pin},
    sync::Arc,
    task::{Context, Poll},
    time::Duration,
};

use tokio::time::{self, Instant, Sleep};

use super::{connect, link_state::LinkState, machine::Need, shared_link::SharedLink, stream::Io};
use crate::error::Result;

type Work<T> = Pin<Box<dyn Future<Output = T> + Send>>;

/// The result of connecting, and whether a connection was tried at all.
type Connected = (Result<Box<dyn Io>>, bool);

struct Task {
    link: Arc<SharedLink>,
    /// It runs to its end, even if the job that asked for it is abandoned.
    connecting: Option<Work<Connected>>,
    polling_input: Option<(Instant, Work<()>)>,
    has_yielded: bool,
}

/// Runs until the last handle and the last job are gone. Dropping the future closes the bus.
pub(crate) fn run(link: Arc<SharedLink>) -> impl Future<Output = ()> {
    let mut task = Task { link, connecting: None, polling_input: None, has_yielded: false };
    async move {
        let mut timer = pin!(time::sleep(Duration::ZERO));
        poll_fn(|context| task.poll(timer.as_mut(), context)).await;
    }
}

impl Task {
    fn poll(&mut self, mut timer: Pin<&mut Sleep>, context: &mut Context<'_>) -> Poll<()> {
        let shared = &*self.link;
        shared.wakers.set_task(context.waker());
        loop {
            let connected = self.connecting.as_mut().map(|work| work.as_mut().poll(context));
            let polled =
                self.polling_input.take_if(|(_, work)| work.as_mut().poll(context).is_ready());

            let mut state = shared.lock();
            let Some(state) = &mut *state else { return Poll::Ready(()) };
            if std::mem::take(&mut state.caller_runs_loop) {
                shared.wakers.wake_caller();
            }
            if let Some(Poll::Ready((outcome, was_tried))) = connected {
                self.connecting = None;
                state.io.connected(outcome, was_tried);
            }
            let link = &state.io.link;
            if link.endpoint().options.in_flight > 1 && !link.queue.is_empty() && polled.is_none() {
                // Let other ready callers queue their requests, so that all leave in one write.
                self.has_yielded = !self.has_yielded;
                if self.has_yielded {
                    context.waker().wake_by_ref();
                    return Poll::Pending;
                }
                state.is_batching = state.io.has_several_jobs();
            }
            state.io.link.input_polled_at = polled.map(|(time, _)| time);

            let need = state.io.run();
            if !state.has_handles && state.io.is_idle() {
                return Poll::Ready(());
            }
            self.polling_input.take_if(|(time, _)| need != Need::PollInput(*time));
            let link = &state.io.link;
            state.wake_at.take_if(|time| *time <= link.now);
            match need {
                Need::Connect { max_wait } if self.connecting.is_none() => {
                    self.connecting = Some(connect_after_backoff(link, max_wait));
                }
                Need::PollInput(time) if self.polling_input.is_none() => {
                    let work = poll_input_at(time, link.endpoint().is_serial());
                    self.polling_input = Some((time, Box::pin(work)));
                }
                _ => {
                    if let Need::Wait(Some(until)) = need {
                        state.wake_no_later_than(until);
                    }
                    let Some(wake_at) = state.wake_at else { return Poll::Pending };
                    if timer.deadline() != wake_at {
                        timer.as_mut().reset(wake_at);
                    }
                    if timer.poll(context).is_ready() {
                        context.waker().wake_by_ref();
                    }
                    return Poll::Pending;
                }
            }
        }
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        self.link.close();
    }
}

/// If the backoff is longer than `max_wait`, this fails with the last error. It still waits for
/// `max_wait` first, so that a caller that retries at once does not spin.
fn connect_after_backoff(link: &LinkState, max_wait: Duration) -> Work<Connected> {
    let (status, last_failure) = (link.status.clone(), link.last_failure.clone());
    let limit = link.now + max_wait;
    Box::pin(async move {
        if let Some((error, next_try)) = last_failure.filter(|(_, next)| *next > Instant::now()) {
            time::sleep_until(next_try.min(limit)).await;
            if next_try > limit {
                return (Err(error), false);
            }
        }
        (connect::open(&status.endpoint).await, true)
    })
}

/// Returns at `end` or later, after the runtime has polled the operating system once more.
async fn poll_input_at(end: Instant, precise: bool) {
    // Tokio's timer rounds up to milliseconds, which would idle a fast line for 5% of the time.
    let left = end.saturating_duration_since(Instant::now());
    if precise && !left.is_zero() && left < Duration::from_millis(10) {
        let sleep = tokio::task::spawn_blocking(move || std::thread::sleep(left));
        let _ = time::timeout_at(end, sleep).await;
    }
    if Instant::now() < end {
        time::sleep_until(end).await;
    }
    // Yield in a task of its own. In the bus task, any other wake-up would end the yield early.
    let _ = tokio::spawn(Box::pin(tokio::task::yield_now()) as Work<()>).await;
}
