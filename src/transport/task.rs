//! The task of a bus: it drives while no caller does, and does all the waiting on time.

use std::{
    future::poll_fn,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll},
    time::Duration,
};

use tokio::time::{self, Instant};

use super::{dial, endpoint::Io, hub::Hub, link::Link, machine::Need, timer::Timer};
use crate::error::Result;

type Work<T> = Pin<Box<dyn Future<Output = T> + Send>>;

/// The outcome of a dial, and whether it was tried at all.
type Dialled = (Result<Box<dyn Io>>, bool);

struct Task {
    hub: Arc<Hub>,
    /// It is seen through, even if the job that asked for it goes.
    dialling: Option<Work<Dialled>>,
    looking: Option<(Instant, Work<()>)>,
    has_yielded: bool,
}

/// Runs until the last handle and the last job have gone. Dropping it closes the bus.
pub(crate) fn run(hub: Arc<Hub>) -> impl Future<Output = ()> {
    let mut task = Task { hub, dialling: None, looking: None, has_yielded: false };
    async move {
        let mut timer = Timer::new();
        poll_fn(|context| task.poll(&mut timer, context)).await;
    }
}

impl Task {
    fn poll(&mut self, timer: &mut Timer, context: &mut Context<'_>) -> Poll<()> {
        let hub = &*self.hub;
        hub.relay.set_task(context.waker());
        loop {
            let dialled = self.dialling.as_mut().map(|work| work.as_mut().poll(context));
            let looked = self.looking.take_if(|(_, work)| work.as_mut().poll(context).is_ready());

            let mut state = hub.lock();
            let Some(state) = &mut *state else { return Poll::Ready(()) };
            if std::mem::take(&mut state.caller_drives) {
                hub.relay.wake_caller();
            }
            if let Some(Poll::Ready((outcome, was_tried))) = dialled {
                self.dialling = None;
                state.driver.dialled(outcome, was_tried);
            }
            let link = &state.driver.link;
            if link.endpoint().options.in_flight > 1 && !link.queue.is_empty() {
                // Other callers that are ready to run go first, so that all leave in one write.
                self.has_yielded = !self.has_yielded;
                if self.has_yielded {
                    context.waker().wake_by_ref();
                    return Poll::Pending;
                }
                state.is_crowded = state.driver.is_crowded();
            }
            state.driver.link.looked_at = looked.map(|(time, _)| time);

            let need = state.driver.drive();
            if !state.has_handles && state.driver.is_idle() {
                return Poll::Ready(());
            }
            self.looking.take_if(|(time, _)| need != Need::Look(*time));
            let link = &state.driver.link;
            let now = link.now;
            state.alarm.take_if(|alarm| *alarm <= now);
            match need {
                Need::Dial { patience } if self.dialling.is_none() => {
                    self.dialling = Some(dial_after_backoff(link, patience));
                }
                Need::Look(time) if self.looking.is_none() => {
                    let work = look_for_input(time, link.endpoint().is_serial());
                    self.looking = Some((time, Box::pin(work)));
                }
                _ => {
                    if let Need::Wait(Some(until)) = need {
                        state.bring_alarm_forward(until);
                    }
                    let Some(alarm) = state.alarm else { return Poll::Pending };
                    if timer.poll(alarm, state.driver.pace.is_brisk(now), context).is_ready() {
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
        self.hub.close();
    }
}

/// If the back-off outlasts `patience` it fails, but only after that time, so that a caller who
/// asks again at once does not spin.
fn dial_after_backoff(link: &Link, patience: Duration) -> Work<Dialled> {
    let (shared, setback, limit) = (link.shared.clone(), link.setback.clone(), link.now + patience);
    Box::pin(async move {
        if let Some((failure, next_dial)) = setback.filter(|(_, next)| *next > Instant::now()) {
            time::sleep_until(next_dial.min(limit)).await;
            if next_dial > limit {
                return (Err(failure), false);
            }
        }
        (dial::open(&shared.endpoint).await, true)
    })
}

/// Returns at `end` or later, and only after the runtime has looked for input once more.
async fn look_for_input(end: Instant, precise: bool) {
    // Tokio's timer rounds up to milliseconds, which would idle a fast line for 5% of the time.
    let left = end.saturating_duration_since(Instant::now());
    if precise && !left.is_zero() && left < Duration::from_millis(10) {
        let nap = tokio::task::spawn_blocking(move || std::thread::sleep(left));
        let _ = time::timeout_at(end, nap).await;
    }
    if Instant::now() < end {
        time::sleep_until(end).await;
    }
    tokio::task::yield_now().await;
}
