//! Many meters on a schedule, as one stream.
//!
//! ```
//! use std::time::Duration;
//! use wattbus::{Model, poll::Poller};
//!
//! # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() -> wattbus::Result<()> {
//! # let bus = wattbus::sim::Simulator::with(1, Model::AcuvimII).connect().await?;
//! let mut samples = Poller::new()
//!     .add("incomer", Model::AcuvimII, bus.unit(1), Duration::from_secs(1))
//!     .add("chiller", Model::Acm, bus.unit(2), Duration::from_secs(5))
//!     .start()?;
//!
//! while let Some(sample) = samples.next().await {
//!     match sample.snapshot {
//!         Ok(snapshot) => println!("{}: {:?}", sample.name, snapshot.active_power_total),
//!         Err(error) => eprintln!("{}: {error}", sample.name),
//!     }
//! #   if sample.round == 3 { break; }
//! }
//! # Ok(()) }
//! ```
//!
//! - **No drift.** Round `n` of a meter is due `n` intervals after its start.
//! - **No burst.** A round that cannot begin on time is skipped, whether the bus is busy or the
//!   reader of the feed is slow.
//! - **Bounded memory.** At most one sample of each meter waits in the feed.
//! - **A meter may be absent**, at the start or later. It gives an error in each round, but gets
//!   only one request now and then, with a backoff. Once they have been found absent, all absent
//!   meters of a bus share one tenth of its time. If no meter of the bus answers, each has a tenth.
//!   A single absent meter is first probed after about 20 timeouts, and its pauses grow to a minute.
//!
//! A [`PolledMeter`] can have its model detected, and can have more read than its snapshot. A
//! [`PollerHandle`] adds and removes meters while the poller runs.
//!
//! To start while a gateway is down, open its bus with [`Bus::open_lazily`](crate::Bus::open_lazily).

mod absence;
mod extras;
mod handle;
mod meter;
mod queue;
mod reader;
mod sample;
mod schedule;
mod task;

use std::{fmt, sync::Arc, time::Duration};

pub use extras::Extras;
pub use handle::PollerHandle;
pub use meter::PolledMeter;
use queue::Queue;
pub use sample::Sample;
use task::{Buses, Task};
use tokio::{runtime, time::Instant};

use crate::{
    AnyModel, Client, Error, Meter, MeterOptions, Model, Result, client::BoxTask, driver::Feed,
};

/// Reads many meters, each at its own interval. The [module](self) describes the schedule.
///
/// ```
/// # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() -> wattbus::Result<()> {
/// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimII).connect().await?;
/// use std::time::Duration;
/// use wattbus::{Model, poll::Poller};
///
/// let poller = Poller::new().add("main", Model::AcuvimII, bus.unit(1), Duration::from_secs(1));
/// let mut samples = poller.start()?;
/// assert!(samples.next().await.is_some_and(|sample| sample.snapshot.is_ok()));
/// # Ok(()) }
/// ```
#[derive(Default)]
#[doc(alias = "scheduler", alias = "scan rate")]
#[must_use]
pub struct Poller {
    meters: Vec<PolledMeter>,
}

impl Poller {
    /// A poller with no meters yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a meter, to be read once in each interval `every`.
    #[doc = example!(AcuvimII:
        "use wattbus::{Model, poll::Poller};"
        ""
        "let every = std::time::Duration::from_secs(1);"
        r#"let poller = Poller::new().add("incomer", Model::AcuvimII, bus.unit(1), every);"#
    )]
    pub fn add(
        self,
        name: impl Into<Arc<str>>,
        model: Model,
        client: Client,
        every: Duration,
    ) -> Self {
        self.add_with(name, model, client, every, MeterOptions::default())
    }

    /// Like [`add`](Self::add), with options.
    #[doc = example!(AcuvimII:
        "use wattbus::{MeterOptions, Model, poll::Poller};"
        ""
        "let (every, options) = (std::time::Duration::from_secs(1), MeterOptions::default().max_read(50));"
        r#"let poller = Poller::new().add_with("incomer", Model::AcuvimII, bus.unit(1), every, options);"#
    )]
    pub fn add_with(
        self,
        name: impl Into<Arc<str>>,
        model: Model,
        client: Client,
        every: Duration,
        options: MeterOptions,
    ) -> Self {
        self.add_any_model(name, model.into(), client, every, options)
    }

    /// Like [`add_with`](Self::add_with), for a driver of your own.
    pub fn add_driver<M: Meter>(
        self,
        name: impl Into<Arc<str>>,
        client: Client,
        every: Duration,
        options: MeterOptions,
    ) -> Self {
        self.add_any_model(name, AnyModel::of::<M>(), client, every, options)
    }

    /// Like [`add_with`](Self::add_with), for any model of a [`Registry`](crate::Registry).
    #[doc = example!(AcuvimII:
        "use wattbus::{Registry, poll::Poller};"
        ""
        r#"let (model, every) = (Registry::new().get("acuvim-ii")?, std::time::Duration::from_secs(1));"#
        r#"let poller = Poller::new().add_any_model("incomer", model, bus.unit(1), every, Default::default());"#
    )]
    pub fn add_any_model(
        self,
        name: impl Into<Arc<str>>,
        model: AnyModel,
        client: Client,
        every: Duration,
        options: MeterOptions,
    ) -> Self {
        self.add_meter(PolledMeter::new(name, model, client, every).options(options))
    }

    /// Adds a meter whose model may be `auto`, and which may have extra readings.
    #[doc = example!(AcuvimII:
        "use wattbus::poll::{PolledMeter, Poller};"
        ""
        r#"let incomer = PolledMeter::auto("incomer", bus.unit(1), std::time::Duration::from_secs(1));"#
        "let poller = Poller::new().add_meter(incomer);"
    )]
    pub fn add_meter(mut self, meter: PolledMeter) -> Self {
        self.meters.push(meter);
        self
    }

    /// Starts polling, with the first round now.
    ///
    /// Dropping the feed stops it, and so does [`Feed::shutdown`]. It ends by itself once every bus
    /// has been closed.
    #[doc = example!(AcuvimII:
        "# let (model, every) = (wattbus::Model::AcuvimII, std::time::Duration::from_secs(1));"
        r#"# let poller = wattbus::poll::Poller::new().add("incomer", model, bus.unit(1), every);"#
        "let mut samples = poller.start()?;"
        "assert!(samples.next().await.unwrap().snapshot.is_ok());"
    )]
    ///
    /// # Errors
    ///
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) for an interval under 1 ms, for a name in
    /// [`also`](PolledMeter::also) that the model does not take, and outside a tokio runtime.
    pub fn start(self) -> Result<Feed<Sample>> {
        self.meters.iter().try_for_each(PolledMeter::check)?;
        current_runtime()?;
        let (start, mut buses) = (Instant::now(), Buses::default());
        Ok(Feed::spawn_many(Queue::CAPACITY, |outlet, tasks| {
            let queue = Arc::new(Queue::new(outlet));
            for meter in self.meters {
                let task = Task::new(meter, &mut buses).run(start, queue.clone());
                tasks.spawn(Box::pin(task) as BoxTask);
            }
        }))
    }

    /// Like [`start`](Self::start), with a handle that adds and removes meters later.
    ///
    /// The feed does not end while a handle exists, even if it has no meters.
    #[doc = example!(AcuvimII:
        "let (samples, handle) = wattbus::poll::Poller::new().start_with_handle()?;"
    )]
    ///
    /// # Errors
    ///
    /// As for [`start`](Self::start), and if two meters have the same name.
    pub fn start_with_handle(self) -> Result<(Feed<Sample>, PollerHandle)> {
        self.meters.iter().try_for_each(PolledMeter::check)?;
        let runtime = current_runtime()?;
        let (outlet, feed) = Feed::channel(Queue::CAPACITY);
        let handle = PollerHandle::new(Arc::new(Queue::new(outlet)), runtime);
        self.meters.into_iter().try_for_each(|meter| handle.add(meter))?;
        Ok((feed, handle))
    }
}

fn current_runtime() -> Result<runtime::Handle> {
    runtime::Handle::try_current()
        .map_err(|_| Error::invalid_input("a poller must be started inside a tokio runtime"))
}

impl fmt::Debug for Poller {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.meters.fmt(f)
    }
}
