//! The task that polls one meter.

use std::{
    collections::HashMap,
    ptr,
    sync::{Arc, Mutex, Weak},
    time::Duration,
};

use tokio::time::{Instant, sleep_until};

use super::{
    absence::{Presence, SharedBus, lock},
    extras::ExtraReader,
    meter::PolledMeter,
    queue::Queue,
    reader::Reader,
    sample::Sample,
    schedule,
};
use crate::{AnyMeter, Client, ErrorKind};

/// Where a task leaves its driver for a handle.
pub(super) type DriverSlot = Arc<Mutex<Option<AnyMeter>>>;

/// The buses of one poller, by the address of the endpoint that the clones of a bus share.
#[derive(Default)]
pub(super) struct Buses(HashMap<usize, Weak<SharedBus>>);

impl Buses {
    fn join(&mut self, client: &Client) -> Presence {
        if self.0.len() == self.0.capacity() {
            self.0.retain(|_, bus| bus.strong_count() > 0);
        }
        let known = self.0.entry(ptr::from_ref(client.bus().endpoint()).addr()).or_default();
        let bus = known.upgrade().unwrap_or_default();
        *known = Arc::downgrade(&bus);
        Presence::new(bus)
    }
}

pub(super) struct Task {
    name: Arc<str>,
    every: Duration,
    reader: Reader,
    extras: Option<Box<ExtraReader>>,
    pub driver_slot: Option<DriverSlot>,
}

impl Task {
    pub fn new(meter: PolledMeter, buses: &mut Buses) -> Self {
        let reader = Reader::new(&meter, buses.join(&meter.client));
        let PolledMeter { name, every, also, also_every, .. } = meter;
        let extras = (!also.is_empty()).then(|| Box::new(ExtraReader::new(also, also_every)));
        Self { name, every, reader, extras, driver_slot: None }
    }

    /// Ends when the bus is closed or the feed is dropped.
    pub async fn run(mut self, start: Instant, queue: Arc<Queue>) {
        let (mut round, mut due, mut last_sent) = (0, Duration::ZERO, 0);
        loop {
            let began = start.elapsed();
            if queue.is_taken(last_sent) {
                let sample = self.read(round, due).await;
                let is_closed =
                    sample.snapshot.as_ref().is_err_and(|error| error.kind() == ErrorKind::Closed);
                match queue.send(sample) {
                    Some(number) if !is_closed => last_sent = number,
                    _ => return,
                }
            }
            let Some(next) = schedule::next_round(self.every, round, began, start.elapsed()) else {
                return;
            };
            (round, due) = next;
            sleep_until(start + due).await;
        }
    }

    async fn read(&mut self, round: u64, due: Duration) -> Sample {
        let reader = &mut self.reader;
        let (snapshot, was_asked) = match reader.presence.backoff(&reader.client, self.every) {
            Some(error) => (Err(error.clone().with_context("not asked this round")), false),
            None => (reader.snapshot().await, true),
        };
        if let Some(slot) = &self.driver_slot {
            lock(slot).clone_from(&reader.driver);
        }
        let mut extras = None;
        match (&mut self.extras, &reader.driver) {
            (Some(extra), Some(driver))
                if snapshot.is_ok() && extra.is_due(&reader.client, due) =>
            {
                extras = Some(Box::pin(extra.read(driver, &reader.client, due)).await);
            }
            (Some(extra), _) if snapshot.is_err() => extra.make_due(),
            _ => {}
        }
        Sample {
            name: self.name.clone(),
            model: reader.model.as_ref().map_or("auto", |model| model.name()),
            unit: reader.client.unit(),
            round,
            snapshot,
            extras,
            was_asked,
            any_model: reader.model.clone(),
            driver: reader.driver.clone(),
        }
    }
}
