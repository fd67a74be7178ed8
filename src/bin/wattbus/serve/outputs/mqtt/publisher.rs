//! Decides what to publish next. It outlives each connection.

use std::{
    collections::{BTreeSet, HashMap, VecDeque},
    sync::Arc,
    time::Duration,
};

use tokio::{
    sync::{
        broadcast::{Receiver, error::RecvError},
        watch,
    },
    time::{Instant, sleep_until},
};

use super::{
    connection::{Connection, Kind},
    topics::Topics,
    tracked::{Sent, Tracked},
};
use crate::serve::{
    event::MeterEvent,
    health::Health,
    site,
    state::{LiveSite, State, Update},
};

/// Home Assistant subscribes to a meter's state only some time after it gets the config. So the
/// state is sent again this long after the config, unless the meter is polled more often than that.
const STATE_REPEATS: [Duration; 3] =
    [Duration::from_secs(2), Duration::from_secs(8), Duration::from_secs(30)];

pub struct Publisher {
    pub settings: site::Mqtt,
    state: Arc<State>,
    health: Arc<Health>,
    site: Arc<LiveSite>,
    meters: HashMap<String, Tracked>,
    /// The meters that may have something to publish, each once.
    queue: VecDeque<String>,
    repeats: BTreeSet<(Instant, String)>,
    /// Meters that a reload has removed, until the broker has deleted their topics.
    removed: BTreeSet<String>,
    events: Receiver<Arc<MeterEvent>>,
    unconfirmed_event: Option<Arc<MeterEvent>>,
}

impl Publisher {
    pub fn new(settings: site::Mqtt, state: Arc<State>, health: Arc<Health>) -> Self {
        let mut publisher = Self {
            events: state.events.subscribe(),
            settings,
            state,
            health,
            site: Arc::default(),
            meters: HashMap::new(),
            queue: VecDeque::new(),
            repeats: BTreeSet::new(),
            removed: BTreeSet::new(),
            unconfirmed_event: None,
        };
        publisher.follow_reload();
        publisher
    }

    /// Publishes on one connection. At a stop, it marks everything offline and disconnects.
    pub async fn run(&mut self, connection: &Connection<'_>, stop: &mut watch::Receiver<bool>) {
        let status = Topics(&self.settings.prefix).status();
        let birth = self.settings.discovery.as_deref().map(|prefix| Topics(prefix).status());
        let mut updates = self.state.updates.subscribe();
        connection.flush().await;
        // With `prefix = "homeassistant"` the two topics are one. Our own status must then be
        // confirmed before we subscribe, and never repeated, or we would take it for a birth message.
        connection.retain(status.clone(), "online").await;
        connection.flush().await;
        if let Some(birth) = birth.clone() {
            connection.subscribe(birth).await;
        }
        self.announce_all();
        while !*stop.borrow() {
            self.follow_reload();
            self.delete_removed(connection).await;
            self.publish_event(connection).await;
            let next_repeat = self.repeats.first().map(|(time, _)| *time);
            let mut has_started = false;
            tokio::select! {
                biased;
                Ok(()) = stop.changed() => {}
                () = connection.home_assistant_started.notified() => has_started = true,
                event = self.events.recv() => match event {
                    Ok(event) => self.unconfirmed_event = Some(event),
                    Err(RecvError::Lagged(count)) => self.health.dropped_events(count),
                    Err(RecvError::Closed) => return,
                },
                () = sleep_until(next_repeat.unwrap_or_else(Instant::now)), if next_repeat.is_some() => {
                    self.repeat_state();
                }
                update = updates.recv() => match update {
                    Ok(Update::Status(meter)) => self.enqueue(&meter.name),
                    Ok(_) => {}
                    Err(_lagged) => self.enqueue_all(),
                },
                () = std::future::ready(()), if !self.queue.is_empty() => {}
            }
            if has_started {
                if birth.as_ref() != Some(&status) {
                    connection.retain(status.clone(), "online").await;
                }
                self.announce_all();
            }
            // Waiting updates are queued first, so that busy meters cannot starve a slow one.
            if updates.is_empty() {
                self.publish_next(connection).await;
            }
        }
        for meter in &self.site.meters {
            connection
                .retain(Topics(&self.settings.prefix).availability(&meter.name), "offline")
                .await;
        }
        connection.retain(status, "offline").await;
        connection.disconnect().await;
    }

    fn follow_reload(&mut self) {
        let site = self.state.site();
        if Arc::ptr_eq(&site, &self.site) {
            return;
        }
        let old = std::mem::replace(&mut self.site, site.clone());
        for meter in old.meters.iter().filter(|meter| site.meter(&meter.name).is_none()) {
            self.meters.remove(&meter.name);
            self.removed.insert(meter.name.clone());
        }
        for meter in &site.meters {
            if !old.meter(&meter.name).is_some_and(|old| Arc::ptr_eq(old, meter)) {
                self.removed.remove(&meter.name);
                self.meters.entry(meter.name.clone()).or_default().sent = Sent::default();
                self.enqueue(&meter.name);
            }
        }
    }

    fn enqueue(&mut self, name: &str) {
        if let Some(tracked) = self.meters.get_mut(name).filter(|tracked| !tracked.is_queued) {
            tracked.is_queued = true;
            self.queue.push_back(name.into());
        }
    }

    fn enqueue_all(&mut self) {
        self.site.clone().meters.iter().for_each(|meter| self.enqueue(&meter.name));
    }

    fn announce_all(&mut self) {
        self.meters.values_mut().for_each(|tracked| tracked.sent = Sent::default());
        self.repeats.clear();
        self.enqueue_all();
    }

    fn repeat_state(&mut self) {
        let Some((_, name)) = self.repeats.pop_first() else { return };
        if let Some(tracked) = self.meters.get_mut(&name) {
            tracked.sent.latest_state = false;
        }
        self.enqueue(&name);
    }

    /// An empty retained message deletes a topic, and Home Assistant then deletes the device.
    async fn delete_removed(&mut self, connection: &Connection<'_>) {
        if self.removed.is_empty() {
            return;
        }
        let topics = Topics(&self.settings.prefix);
        for name in &self.removed {
            if let Some(prefix) = &self.settings.discovery {
                connection.retain(topics.config(prefix, name), "").await;
            }
            connection.retain(topics.availability(name), "").await;
        }
        connection.flush().await;
        self.removed.clear();
    }

    /// The event is kept until the broker has confirmed it, so that the next connection can resend it.
    async fn publish_event(&mut self, connection: &Connection<'_>) {
        let Some(event) = &self.unconfirmed_event else { return };
        let topic = Topics(&self.settings.prefix).event(&event.meter);
        let json = serde_json::to_string(&**event).unwrap_or_default();
        if !connection.publish(topic, json, Kind::Other).await {
            self.health.dropped_events(1);
        }
        connection.flush().await;
        self.unconfirmed_event = None;
    }

    /// Publishes what has changed of the next meter in the queue.
    async fn publish_next(&mut self, connection: &Connection<'_>) {
        let Some(name) = self.queue.pop_front() else { return };
        let (Some(meter), Some(tracked)) = (self.site.meter(&name), self.meters.get_mut(&name))
        else {
            return;
        };
        tracked.is_queued = false;
        if tracked.publish(meter, &self.settings, connection, &self.health).await {
            let delays = STATE_REPEATS.into_iter().filter(|delay| *delay < meter.every);
            self.repeats.extend(delays.map(|delay| (Instant::now() + delay, name.clone())));
        }
    }
}
