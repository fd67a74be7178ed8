//! Changing a poller while it runs.

use std::{
    collections::HashMap,
    fmt,
    sync::{Arc, Mutex},
};

use tokio::{runtime, task::AbortHandle, time::Instant};

use super::{
    absence::lock,
    meter::PolledMeter,
    queue::Queue,
    task::{Buses, DriverSlot, Task},
};
use crate::{AnyMeter, Error, ErrorKind, Result, client::BoxTask};

/// Adds and removes the meters of a running poller, and gives access to them.
///
/// It comes from [`Poller::start_with_handle`](super::Poller::start_with_handle). Clones are cheap,
/// and work from any thread. Dropping them does not stop the polling.
///
/// ```
/// use std::time::Duration;
/// use wattbus::poll::{PolledMeter, Poller};
///
/// # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() -> wattbus::Result<()> {
/// # let bus = wattbus::sim::Simulator::with(2, wattbus::Model::AcuvimII).connect().await?;
/// let (mut samples, poller) = Poller::new().start_with_handle()?;
/// poller.add(PolledMeter::auto("chiller", bus.unit(2), Duration::from_secs(1)))?;
/// samples.next().await;
///
/// if let Some(chiller) = poller.meter("chiller") {
///     println!("{}", chiller.get("ct1").await?[0]);
/// }
/// assert!(poller.remove("chiller"));
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct PollerHandle {
    queue: Arc<Queue>,
    runtime: runtime::Handle,
    running: Arc<Mutex<Running>>,
}

#[derive(Default)]
struct Running {
    meters: HashMap<Arc<str>, (AbortHandle, DriverSlot)>,
    buses: Buses,
}

impl PollerHandle {
    pub(super) fn new(queue: Arc<Queue>, runtime: runtime::Handle) -> Self {
        Self { queue, runtime, running: Arc::default() }
    }

    /// Starts polling a meter, with its first round now. The other meters keep their schedules.
    #[doc = example!(AcuvimII:
        "# let (samples, handle) = wattbus::poll::Poller::new().start_with_handle()?;"
        "let every = std::time::Duration::from_secs(1);"
        r#"handle.add(wattbus::poll::PolledMeter::auto("chiller", bus.unit(1), every))?;"#
    )]
    ///
    /// # Errors
    ///
    /// [`ErrorKind::InvalidInput`] if the name is in use, and as for
    /// [`Poller::start`](super::Poller::start). [`ErrorKind::Closed`] if the feed has been dropped.
    pub fn add(&self, meter: PolledMeter) -> Result<()> {
        meter.check()?;
        if self.queue.is_closed() {
            return Err(Error::new(ErrorKind::Closed, "the poller has been stopped"));
        }
        let (name, mut running) = (meter.name.clone(), lock(&self.running));
        if running.meters.contains_key(&name) {
            return Err(Error::invalid_input(format!("there is a meter `{name}` already")));
        }
        let (mut task, slot) = (Task::new(meter, &mut running.buses), DriverSlot::default());
        task.driver_slot = Some(slot.clone());
        let queue = self.queue.clone();
        let polling: BoxTask = Box::pin(async move {
            tokio::select! {
                biased;
                () = queue.closed() => {}
                () = task.run(Instant::now(), queue.clone()) => {}
            }
        });
        let task = self.runtime.spawn(polling);
        running.meters.insert(name, (task.abort_handle(), slot));
        Ok(())
    }

    /// Stops polling a meter, and returns whether there was one of that name.
    ///
    /// One sample of it may still be waiting in the feed.
    #[doc = example!(AcuvimII:
        "# let (samples, handle) = wattbus::poll::Poller::new().start_with_handle()?;"
        r#"assert!(!handle.remove("never added"));"#
    )]
    pub fn remove(&self, name: &str) -> bool {
        let removed = lock(&self.running).meters.remove(name);
        removed.inspect(|(task, _)| task.abort()).is_some()
    }

    /// The driver that the poller uses for a meter, if that is connected. Your own calls on it take
    /// turns with the polling.
    #[doc = example!(AcuvimII:
        "# let (mut samples, handle) = wattbus::poll::Poller::new().start_with_handle()?;"
        "# let every = std::time::Duration::from_secs(1);"
        r#"# handle.add(wattbus::poll::PolledMeter::auto("chiller", bus.unit(1), every))?;"#
        "# samples.next().await;"
        r#"let chiller = handle.meter("chiller").ok_or("not connected")?;"#
        r#"println!("{}", chiller.get("ct1").await?[0]);"#
    )]
    #[doc(alias = "driver")]
    pub fn meter(&self, name: &str) -> Option<AnyMeter> {
        lock(&lock(&self.running).meters.get(name)?.1).clone()
    }
}

impl fmt::Debug for PollerHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(lock(&self.running).meters.keys()).finish()
    }
}
