//! Running a command so that Ctrl-C always ends it.

use std::{io, time::Duration};

use tokio::{runtime, sync::watch, time};

use crate::{
    failure::{Failure, Outcome},
    output::note,
};

/// How long an interrupted command may take to stop.
const GRACE: Duration = Duration::from_secs(2);

/// How long the drivers then get to restore what an unfinished read had selected in a meter.
const RESTORING: Duration = Duration::from_secs(5);

/// Tells a command that it is to stop.
#[derive(Debug)]
pub struct Interrupt(watch::Receiver<bool>);

impl Interrupt {
    /// The outcome of `work`, unless it is interrupted first.
    pub async fn unless<T>(&self, work: impl Future<Output = T>) -> Option<T> {
        let mut stop = self.0.clone();
        tokio::select! {
            biased;
            _ = stop.wait_for(|stop| *stop) => None,
            outcome = work => Some(outcome),
        }
    }

    /// Runs work that should finish. An interrupt is a failure.
    pub async fn fails<T>(&self, work: impl Future<Output = Outcome<T>>) -> Outcome<T> {
        self.unless(work).await.unwrap_or_else(|| Err(interrupted()))
    }

    /// Runs work that continues until it is interrupted. An interrupt is a success.
    pub async fn ends(&self, work: impl Future<Output = Outcome>) -> Outcome {
        self.unless(work).await.unwrap_or(Ok(()))
    }
}

fn interrupted() -> Failure {
    Failure::failed("interrupted")
}

/// Runs a command on a thread of its own, where it may block on a full pipe, while this thread
/// serves the buses and the signals.
pub fn supervise<F>(command: impl FnOnce(Interrupt) -> F + Send + 'static) -> Outcome
where
    F: Future<Output = Outcome>,
{
    let cannot_start = |error| Failure::failed(format!("cannot start: {error}"));
    let runtime =
        runtime::Builder::new_current_thread().enable_all().build().map_err(cannot_start)?;
    let outcome = runtime.block_on(async {
        let signal = signal().map_err(cannot_start)?;
        let (stop, stopped) = watch::channel(false);
        let mut worker = tokio::task::spawn_blocking(|| {
            runtime::Handle::current().block_on(Box::pin(command(Interrupt(stopped))))
        });
        let joined = tokio::select! {
            joined = &mut worker => joined,
            () = signal => {
                stop.send_replace(true);
                time::timeout(GRACE, worker).await.map_err(|_| interrupted())?
            }
        };
        joined.map_err(|error| Failure::failed(error.to_string()))?
    });
    let restored = async { time::timeout(RESTORING, wattbus::driver::clean_ups_finished()).await };
    if runtime.block_on(restored).is_err() {
        note(
            "warning: stopped before a meter's selection registers could be restored; other masters \
             on the same line may read the wrong data",
        );
    }
    // A thread may still be waiting for a pipe or the keyboard.
    runtime.shutdown_background();
    outcome
}

/// Installs the signal handlers at once, and not when the future is first polled.
#[cfg(unix)]
fn signal() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

#[cfg(windows)]
fn signal() -> io::Result<impl Future<Output = ()>> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(async move {
        interrupt.recv().await;
    })
}
