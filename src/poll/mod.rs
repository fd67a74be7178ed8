//! Many meters on a schedule, as one stream.
//!
//! ```
//! use std::time::Duration;
//! use wattbus::poll::Poller;
//!
//! # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() -> wattbus::Result<()> {
//! # let model = wattbus::Model::ALL[0];
//! # let bus = wattbus::sim::Simulator::with(1, model).connect().await?;
//! let mut samples = Poller::new()
//!     .add("incomer", model, bus.unit(1), Duration::from_secs(1))
//!     .add("chiller", model, bus.unit(2), Duration::from_secs(5))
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
//! - **No drift.** Round `n` of a meter is due `n` intervals after the start.
//! - **No burst.** A round that cannot begin on time, behind a busy bus or a slow reader, is skipped.
//! - **Bounded memory.** No more samples wait than there are meters.
//! - **A meter may be absent**, at the start or later. It gives an error each round, but is asked
//!   only now and then, with one request, so that it takes under a tenth of its bus. Several absent
//!   meters share that tenth once each has been found absent, unless nothing on the bus answers.
//!   The first probe comes after about 20 time-outs, and the pauses then grow to a minute.
//!
//! To start while a gateway is down, open its bus with [`Bus::open_lazily`](crate::Bus::open_lazily).

mod sample;
mod schedule;
mod watch;

use std::{collections::HashMap, fmt, ptr, sync::Arc, time::Duration};

pub use sample::Sample;
use tokio::time::Instant;
use watch::{Neighbours, Watched};

use crate::{AnyModel, Client, Error, Meter, MeterOptions, Model, Result, driver::Feed};

/// The meters to poll.
#[derive(Default)]
#[must_use]
pub struct Poller {
    meters: Vec<Watched>,
}

impl Poller {
    /// A poller with no meters yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a meter, to be read `every` so often.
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
    pub fn add_any_model(
        mut self,
        name: impl Into<Arc<str>>,
        model: AnyModel,
        client: Client,
        every: Duration,
        options: MeterOptions,
    ) -> Self {
        self.meters.push(Watched { name: name.into(), model, options, client, every });
        self
    }

    /// Starts polling, with the first round now.
    ///
    /// Dropping the feed stops it, and so does [`Feed::shutdown`]. It ends by itself once every bus
    /// has been closed.
    pub fn start(self) -> Result<Feed<Sample>> {
        if let Some(meter) = self.meters.iter().find(|meter| meter.every < Duration::from_millis(1))
        {
            return Err(Error::invalid_input(format!(
                "the interval of `{}` must be at least 1 ms",
                meter.name
            )));
        }
        if tokio::runtime::Handle::try_current().is_err() {
            return Err(Error::invalid_input("a poller must be started inside a tokio runtime"));
        }
        let start = Instant::now();
        Ok(Feed::spawn_many(self.meters.len(), |outlet, tasks| {
            let mut buses: HashMap<_, Arc<Neighbours>> = HashMap::new();
            for meter in self.meters {
                // The clones of a bus share its endpoint.
                let bus = buses.entry(ptr::from_ref(meter.client.bus().endpoint())).or_default();
                tasks.spawn(meter.run(start, outlet.clone(), bus.join()));
            }
        }))
    }
}

impl fmt::Debug for Poller {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.meters.iter().map(|meter| &meter.name)).finish()
    }
}
