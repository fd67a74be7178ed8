//! The tokio runtime that a bus was opened on, and calls to the bus from other runtimes.
//!
//! The socket, the timers and the task of a bus all belong to its home runtime. A current-thread
//! runtime runs only inside its `block_on`. A call from another runtime would wait for ever while
//! the home runtime is idle, so such a call watches for that, and fails.

use std::{
    pin::Pin,
    sync::{Mutex, MutexGuard, PoisonError},
    thread,
    time::Duration,
};

use tokio::{
    runtime::{Handle, Id, RuntimeFlavor},
    sync::watch,
    task::JoinHandle,
};

use crate::error::{Error, Result};

/// Tokio compiles its task code once for each type of future, so the library's tasks share this type.
pub(crate) type BoxTask = Pin<Box<dyn Future<Output = ()> + Send>>;

/// How often a watched runtime is tested.
const TICK: Duration = Duration::from_millis(100);

/// A runtime that is idle for less than this may only be busy with one slow task.
const SHORTEST_IDLE_TIME: Duration = Duration::from_secs(1);

/// The runtimes that are being watched. Each channel says, at every tick, whether its runtime ran.
static WATCHED: Mutex<Vec<(Id, watch::Sender<bool>)>> = Mutex::new(Vec::new());

pub(super) struct Home {
    runtime: Handle,
    can_be_idle: bool,
}

impl Home {
    pub fn current() -> Result<Self> {
        let runtime = Handle::try_current()
            .map_err(|_| Error::invalid_input("a bus must be opened inside a tokio runtime"))?;
        Ok(Self { can_be_idle: runtime.runtime_flavor() == RuntimeFlavor::CurrentThread, runtime })
    }

    pub fn spawn(&self, task: BoxTask) -> JoinHandle<()> {
        self.runtime.spawn(task)
    }

    /// Whether the caller is outside the home runtime, and that runtime may not be running.
    #[inline]
    pub fn may_be_idle(&self) -> bool {
        self.can_be_idle && !Handle::try_current().is_ok_and(|here| here.id() == self.runtime.id())
    }

    /// Waits for `work`, which the home runtime does. Fails if that runtime is idle for `timeout`.
    pub async fn unless_idle<T>(
        &self,
        timeout: Duration,
        work: impl Future<Output = T>,
    ) -> Result<T> {
        if !self.may_be_idle() {
            return Ok(work.await);
        }
        tokio::select! {
            biased;
            done = work => Ok(done),
            Some(error) = Box::pin(self.idle_for(timeout.max(SHORTEST_IDLE_TIME))) => Err(error),
        }
    }

    /// It counts ticks and not time, so that stopping the whole process counts as one tick.
    async fn idle_for(&self, limit: Duration) -> Option<Error> {
        let (mut has_run, mut idle) = (self.watch()?, Duration::ZERO);
        while idle < limit {
            has_run.changed().await.ok()?;
            idle = if *has_run.borrow_and_update() { Duration::ZERO } else { idle + TICK };
        }
        let message = format!("the tokio runtime that opened this bus has not run for {limit:?}");
        Some(Error::invalid_input(message).with_hint(
            "a current-thread runtime runs only inside its `block_on`: use the bus from that \
             runtime, or open it on a multi-thread runtime",
        ))
    }

    /// A thread does the watching, because the caller's executor may have no timers.
    fn watch(&self) -> Option<watch::Receiver<bool>> {
        let (id, mut watched) = (self.runtime.id(), watched());
        if let Some((_, ticks)) = watched.iter().find(|(other, _)| *other == id) {
            return Some(ticks.subscribe());
        }
        let (ticks, has_run) = watch::channel(true);
        let (runtime, sender) = (self.runtime.clone(), ticks.clone());
        let thread = thread::Builder::new().name("wattbus-watch".into());
        thread.spawn(move || test_while_needed(&runtime, &sender)).ok()?;
        watched.push((id, ticks));
        Some(has_run)
    }
}

/// Gives `runtime` an empty task at each tick, and reports whether the task ran.
fn test_while_needed(runtime: &Handle, ticks: &watch::Sender<bool>) {
    let start_test = || runtime.spawn(Box::pin(async {}) as BoxTask);
    let mut test = start_test();
    loop {
        thread::sleep(TICK);
        let has_run = test.is_finished();
        let mut watched = watched();
        if ticks.send(has_run).is_err() {
            return watched.retain(|(id, _)| *id != runtime.id());
        }
        drop(watched);
        if has_run {
            test = start_test();
        }
    }
}

fn watched() -> MutexGuard<'static, Vec<(Id, watch::Sender<bool>)>> {
    WATCHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A helper task that ends with the call that started it.
pub(super) struct AbortOnDrop(pub JoinHandle<()>);

impl Drop for AbortOnDrop {
    fn drop(&mut self) {
        self.0.abort();
    }
}
