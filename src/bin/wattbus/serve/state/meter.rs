//! A meter of the running site, and its latest readings.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use tokio::sync::Notify;
use wattbus::{AnyMeter, AnyModel, MeterOptions, Snapshot, jiff::Timestamp};

use super::link::BusState;
use crate::serve::{
    extras::Extras,
    health::lock,
    site::{Features, MeterEntry},
};

/// Its settings never change. A reload makes a new `Meter`, which continues the same [`Status`].
#[derive(Debug)]
pub struct Meter {
    pub name: String,
    pub title: String,
    pub link: Arc<BusState>,
    /// `None` for `auto`.
    pub named_model: Option<AnyModel>,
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
    /// The meter of `entry`. That is `before` itself, if none of its settings has changed.
    pub fn of(entry: &MeterEntry, link: Arc<BusState>, before: Option<&Arc<Self>>) -> Arc<Self> {
        let new_live = || {
            let (model, since) = (entry.model.clone(), Timestamp::now());
            let status = Mutex::new(Status { model, since, ..Status::default() });
            Arc::new(Live { status, went_up_or_down: Notify::new() })
        };
        let meter = Self {
            name: entry.name.clone(),
            title: entry.title.clone(),
            link,
            named_model: entry.model.clone(),
            unit: entry.unit,
            every: entry.every,
            options: entry.options,
            features: entry.features.clone(),
            live: before.map_or_else(new_live, |before| before.live.clone()),
        };
        let is_same = |before: &&Arc<Self>| {
            meter.is_polled_like(before)
                && (&meter.title, &meter.features) == (&before.title, &before.features)
        };
        before.filter(is_same).cloned().unwrap_or_else(|| Arc::new(meter))
    }

    pub fn is_same_device(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.link, &other.link)
            && (self.unit, &self.named_model) == (other.unit, &other.named_model)
    }

    pub fn is_polled_like(&self, other: &Self) -> bool {
        let (ours, theirs) = (&self.features, &other.features);
        self.is_same_device(other)
            && (self.every, self.options) == (other.every, other.options)
            && (&ours.also, ours.also_every) == (&theirs.also, theirs.also_every)
    }

    /// Clears what the status has from the settings `before` a reload, and no longer applies.
    pub fn forget_outdated(&self, before: &Self) {
        let is_new_device = !self.is_same_device(before);
        self.update(|status| {
            if is_new_device {
                (status.model, status.since) = (self.named_model.clone(), Timestamp::now());
                (status.snapshot, status.driver, status.error) = (None, None, None);
            }
            status.extras.take_if(|_| is_new_device || self.features.also != before.features.also);
            status.event_error.take_if(|_| is_new_device || !self.features.events);
            status.clock_offset.take_if(|_| is_new_device || !self.features.needs_clock());
        });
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
