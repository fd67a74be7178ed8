//! What the service knows now. Polling writes it, and everything else reads it.

mod link;
mod meter;

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
};

pub use link::BusState;
pub use meter::{Meter, Status};
use tokio::sync::broadcast;
use wattbus::jiff::Timestamp;

use super::{
    event::MeterEvent,
    health::{Health, lock},
    history::History,
    site::{Billing, MOST_METERS, Site},
};

/// This many events are queued for an output that is down.
const WAITING_EVENTS: usize = 4096;

#[derive(Debug)]
pub struct State {
    pub is_simulated: bool,
    pub started: Timestamp,
    pub history: History,
    /// The history, and then the outputs that the site has.
    pub outputs: Vec<Arc<Health>>,
    pub updates: broadcast::Sender<Update>,
    /// Each new event, once.
    pub events: broadcast::Sender<Arc<MeterEvent>>,
    site: Mutex<Arc<LiveSite>>,
}

#[derive(Debug, Clone)]
pub enum Update {
    /// A round of this meter has ended.
    Status(Arc<Meter>),
    /// The site file was loaded again, so meters may have been added, changed or removed.
    Site,
}

/// The part of the state that a reload replaces.
#[derive(Debug, Default)]
pub struct LiveSite {
    pub title: Option<String>,
    /// In the order of the site file, as are the meters.
    pub links: Vec<Arc<BusState>>,
    pub meters: Vec<Arc<Meter>>,
    pub billing: Arc<Billing>,
    by_name: HashMap<String, usize>,
}

impl LiveSite {
    pub fn new(site: &Site, links: Vec<Arc<BusState>>, meters: Vec<Arc<Meter>>) -> Self {
        let by_name = meters.iter().map(|meter| meter.name.clone()).zip(0..).collect();
        Self { title: site.title.clone(), links, meters, billing: site.billing.clone(), by_name }
    }

    pub fn meter(&self, name: &str) -> Option<&Arc<Meter>> {
        self.meters.get(*self.by_name.get(name)?)
    }
}

impl State {
    /// Its site is empty until [`replace_site`](Self::replace_site).
    pub fn new(history: History) -> Self {
        Self {
            is_simulated: false,
            started: Timestamp::now(),
            outputs: vec![history.health()],
            history,
            // A reload cannot make it larger, so it has room for a round of the largest site.
            updates: broadcast::Sender::new(MOST_METERS),
            events: broadcast::Sender::new(WAITING_EVENTS),
            site: Mutex::default(),
        }
    }

    /// The site as it is now.
    pub fn site(&self) -> Arc<LiveSite> {
        lock(&self.site).clone()
    }

    pub fn replace_site(&self, site: LiveSite) {
        *lock(&self.site) = Arc::new(site);
        let _ = self.updates.send(Update::Site);
    }
}
