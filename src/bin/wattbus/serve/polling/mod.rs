//! Polling the meters of the site, and running the tasks that each of them needs.

mod events;
mod intake;

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
};

use intake::Intake;
use tokio::task::{AbortHandle, JoinSet};
use wattbus::poll::{PolledMeter, Poller, PollerHandle};

use super::{
    clock,
    health::lock,
    log::log,
    state::{LiveSite, Meter, State},
};
use crate::failure::Outcome;

pub struct Polling {
    state: Arc<State>,
    poller: PollerHandle,
    /// By a meter's name in the poller. That is a new number each time that the meter is added, so
    /// that a sample from before a reload is never taken for one of the changed meter.
    intakes: Arc<Mutex<HashMap<String, Intake>>>,
    added: u64,
    /// By the meter's own name.
    running: HashMap<String, Running>,
}

struct Running {
    meter: Arc<Meter>,
    poller_name: String,
    events: Option<Task>,
    _clock: Option<Task>,
}

/// Dropping it stops the task.
struct Task(AbortHandle);

impl Drop for Task {
    fn drop(&mut self) {
        self.0.abort();
    }
}

impl Polling {
    /// It has no meters until [`switch_to`](Self::switch_to).
    pub fn start(state: &Arc<State>, tasks: &mut JoinSet<()>) -> Outcome<Self> {
        let (mut samples, poller) = Poller::new().start_with_handle()?;
        let intakes: Arc<Mutex<HashMap<String, Intake>>> = Arc::default();
        let (shared_state, shared_intakes) = (state.clone(), intakes.clone());
        tasks.spawn(async move {
            while let Some(sample) = samples.next().await {
                if let Some(intake) = lock(&shared_intakes).get_mut(&*sample.name) {
                    intake.take(&shared_state, sample);
                }
            }
        });
        Ok(Self { state: state.clone(), poller, intakes, added: 0, running: HashMap::new() })
    }

    /// Stops polling the meters that `site` lacks, or polls in another way.
    pub fn stop_changed(&mut self, site: &LiveSite) {
        let mut intakes = lock(&self.intakes);
        self.running.retain(|name, running| {
            let new = site.meter(name);
            if !new.is_some_and(|new| new.is_polled_like(&running.meter)) {
                self.poller.remove(&running.poller_name);
                intakes.remove(&running.poller_name);
            }
            new.is_some_and(|new| new.is_same_device(&running.meter))
        });
    }

    /// Makes `site` the present one, and polls its new meters. Call
    /// [`stop_changed`](Self::stop_changed) first.
    pub fn switch_to(&mut self, site: LiveSite, tasks: &mut JoinSet<()>) {
        // While this is locked, no sample arrives for a site that is half replaced.
        let intakes = self.intakes.clone();
        let mut intakes = lock(&intakes);
        let before = self.state.site();
        self.state.history.add_meters(site.meters.iter().map(|meter| &*meter.name));
        for meter in &site.meters {
            let mut old = self.running.remove(&meter.name);
            if let Some(unchanged) = old.take_if(|old| Arc::ptr_eq(&old.meter, meter)) {
                self.running.insert(meter.name.clone(), unchanged);
                continue;
            }
            before.meter(&meter.name).inspect(|before| meter.forget_outdated(before));
            let poller_name = old.as_ref().map(|old| old.poller_name.clone());
            let poller_name = match poller_name.filter(|name| intakes.contains_key(name)) {
                Some(name) => name,
                None => self.add_to_poller(meter),
            };
            let intake = intakes.entry(poller_name.clone());
            intake.or_insert_with(|| Intake::new(&self.state, meter)).meter = meter.clone();

            let (state, features) = (&self.state, &meter.features);
            let follow = || Task(tasks.spawn(events::run(state.clone(), meter.clone())));
            let events =
                features.events.then(|| old.and_then(|old| old.events).unwrap_or_else(follow));
            let watch_clock = || Task(tasks.spawn(clock::run(state.clone(), meter.clone())));
            let _clock = features.needs_clock().then(watch_clock);
            let running = Running { meter: meter.clone(), poller_name, events, _clock };
            self.running.insert(meter.name.clone(), running);
        }
        self.state.replace_site(site);
    }

    /// Returns its name in the poller.
    fn add_to_poller(&mut self, meter: &Meter) -> String {
        self.added += 1;
        let (name, client) = (self.added.to_string(), meter.link.bus.unit(meter.unit));
        let polled = match meter.named_model.clone() {
            Some(model) => PolledMeter::new(&*name, model, client, meter.every),
            None => PolledMeter::auto(&*name, client, meter.every),
        };
        let polled = (polled.options(meter.options).also(&meter.features.also))
            .also_every(meter.features.also_every.unwrap_or_default());
        if let Err(error) = self.poller.add(polled) {
            log(format_args!("warning: {} is not polled: {error}", meter.name));
        }
        name
    }
}
