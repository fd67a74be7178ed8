//! What the service knows now. Polling writes it, and everything else reads it.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
    time::Duration,
};

use tokio::sync::broadcast;
use wattbus::{AnyMeter, AnyModel, Bus, MeterOptions, Snapshot, jiff::Timestamp, server::Gateway};

use super::{
    health::{Health, lock},
    history::History,
    site::Site,
};

#[derive(Debug)]
pub struct State {
    pub title: Option<String>,
    pub is_simulated: bool,
    pub started: Timestamp,
    /// In the order of the site file, as are the meters.
    pub links: Vec<Arc<Link>>,
    pub meters: Vec<Meter>,
    pub history: History,
    /// The history, and then the outputs that the site has.
    pub outputs: Vec<Arc<Health>>,
    /// The index of each meter whose status has just changed.
    pub changes: broadcast::Sender<usize>,
    by_name: HashMap<String, usize>,
}

#[derive(Debug)]
pub struct Link {
    pub name: String,
    pub bus: Bus,
    pub gateway: Option<Gateway>,
}

#[derive(Debug)]
pub struct Meter {
    pub name: String,
    pub title: String,
    pub link: Arc<Link>,
    pub unit: u8,
    pub every: Duration,
    pub options: MeterOptions,
    status: Mutex<Status>,
}

#[derive(Debug, Clone)]
pub struct Status {
    /// `None` until `auto` has found it.
    pub model: Option<AnyModel>,
    /// The latest readings, and only while it is up.
    pub snapshot: Option<Snapshot>,
    /// The driver that the polling uses, for reads on request.
    pub driver: Option<AnyMeter>,
    /// Since when it has been up, or down.
    pub since: Timestamp,
    /// Why it is down. Before the first round has ended, there is no reason.
    pub error: Option<String>,
    /// Rounds that gave a snapshot, that failed, and for which the bus had no time.
    pub samples: u64,
    pub failures: u64,
    pub skipped: u64,
}

impl State {
    pub fn new(site: &Site, links: Vec<Link>, history: History) -> Self {
        let started = Timestamp::now();
        let links: Vec<_> = links.into_iter().map(Arc::new).collect();
        let meters = site.meters.iter().map(|entry| Meter {
            name: entry.name.clone(),
            title: entry.title.clone(),
            link: links[entry.bus].clone(),
            unit: entry.unit,
            every: entry.every,
            options: entry.options,
            status: Mutex::new(Status {
                model: entry.model.clone(),
                snapshot: None,
                driver: None,
                since: started,
                error: None,
                samples: 0,
                failures: 0,
                skipped: 0,
            }),
        });
        Self {
            title: site.title.clone(),
            is_simulated: false,
            meters: meters.collect(),
            outputs: vec![history.recorder.health.clone()],
            changes: broadcast::Sender::new(2 * site.meters.len() + 64),
            by_name: site.meters.iter().map(|entry| entry.name.clone()).zip(0..).collect(),
            started,
            links,
            history,
        }
    }

    pub fn index_of(&self, name: &str) -> Option<usize> {
        self.by_name.get(name).copied()
    }

    pub fn meter(&self, name: &str) -> Option<&Meter> {
        self.meters.get(self.index_of(name)?)
    }
}

impl Meter {
    pub fn status(&self) -> Status {
        lock(&self.status).clone()
    }

    pub(super) fn update<T>(&self, change: impl FnOnce(&mut Status) -> T) -> T {
        change(&mut lock(&self.status))
    }
}

impl Status {
    pub fn is_up(&self) -> bool {
        self.snapshot.is_some()
    }
}
