//! A meter of the running site, and its latest readings.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use tokio::sync::Notify;
use wattbus::{AnyMeter, AnyModel, MeterOptions, Snapshot, jiff::Timestamp};

use super::link::Link;
use crate::serve::{
    extras::Extras,
    health::lock,
    site::{Features, MeterEntry},
};

/// Its settings never change. A reload makes a new `Meter`, which continues the same [`Status`].
#[derive(Debug, Clone)]
pub struct Meter {
    pub name: String,
    pub title: String,
    pub link: Arc<Link>,
    pub unit: u8,
    pub every: Duration,
    pub options: MeterOptions,
    pub features: Features,
    live: Arc<Live>,
}

#[derive(Debug)]
struct Live {
    status: Mutex<Status>,
    went_up_or_down: Notify,
}

#[derive(Debug, Clone, Default)]
pub struct Status {
    /// `None` until `auto` has detected it.
    pub model: Option<AnyModel>,
    /// The latest readings, and only while it is up. A counter in doubt has no value.
    pub snapshot: Option<Snapshot>,
    /// The booked total of each energy counter, in the order of the snapshot.
    pub booked: [Option<f64>; 5],
    /// The latest readings of its `also`, and only while it is up.
    pub extras: Option<Arc<Extras>>,
    /// The driver that the poller uses, for reads on request.
    pub driver: Option<AnyMeter>,
    /// Since when it has been up, or down.
    pub since: Timestamp,
    /// Why it is down. Before the first round has ended, there is no reason.
    pub error: Option<String>,
    /// Rounds that gave a snapshot, that failed, and for which the bus had no time.
    pub samples: u64,
    pub failures: u64,
    pub skipped: u64,
    /// Extra reads in which something failed.
    pub extra_failures: u64,
    /// New events since the start.
    pub events: u64,
    /// Lost events. A loss of unknown size counts as 1.
    pub event_losses: u64,
    /// Why its events cannot be read now.
    pub event_error: Option<String>,
    /// How many seconds its clock is ahead.
    pub clock_offset: Option<f64>,
}

impl Meter {
    pub fn new(entry: &MeterEntry, link: Arc<Link>) -> Self {
        let status =
            Status { model: entry.model.clone(), since: Timestamp::now(), ..Status::default() };
        Self {
            name: entry.name.clone(),
            title: entry.title.clone(),
            link,
            unit: entry.unit,
            every: entry.every,
            options: entry.options,
            features: entry.features.clone(),
            live: Arc::new(Live { status: Mutex::new(status), went_up_or_down: Notify::new() }),
        }
    }

    pub fn status(&self) -> Status {
        self.with_status(Status::clone)
    }

    /// Reads the status without copying it.
    pub fn with_status<T>(&self, read: impl FnOnce(&Status) -> T) -> T {
        read(&lock(&self.live.status))
    }

    pub fn update<T>(&self, change: impl FnOnce(&mut Status) -> T) -> T {
        let mut status = lock(&self.live.status);
        let was_up = status.is_up();
        let outcome = change(&mut status);
        if status.is_up() != was_up {
            self.live.went_up_or_down.notify_waiters();
        }
        outcome
    }

    /// Waits until the meter is up, and returns the poller's driver.
    pub async fn connected(&self) -> AnyMeter {
        self.until(|status| status.driver.clone().filter(|_| status.is_up())).await
    }

    /// Waits until the meter is down.
    pub async fn disconnected(&self) {
        self.until(|status| (!status.is_up()).then_some(())).await;
    }

    async fn until<T>(&self, found: impl Fn(&Status) -> Option<T>) -> T {
        loop {
            // Created before the status is read, so that no change is missed.
            let changed = self.live.went_up_or_down.notified();
            match self.with_status(&found) {
                Some(found) => return found,
                None => changed.await,
            }
        }
    }
}

impl Status {
    pub fn is_up(&self) -> bool {
        self.snapshot.is_some()
    }
}
