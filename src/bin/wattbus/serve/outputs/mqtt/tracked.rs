//! What is published for one meter: its config, its availability and its state.

use std::collections::BTreeMap;

use super::{
    connection::{Connection, Kind},
    discovery,
    sensors::Sensors,
    topics::Topics,
};
use crate::serve::{health::Health, outputs::published::Published, site, state::Meter};

#[derive(Default)]
pub struct Tracked {
    pub is_queued: bool,
    sensors: Sensors,
    /// How many of its samples have been sent or counted as dropped.
    counted_samples: u64,
    pub sent: Sent,
}

/// What subscribers have been told about a meter.
#[derive(Default)]
pub struct Sent {
    config: bool,
    is_up: Option<bool>,
    pub latest_state: bool,
}

/// A state, with `null` for sensors that have no reading now. Without the key, Home Assistant would
/// keep the old value.
#[derive(serde::Serialize)]
struct Payload<'a> {
    #[serde(flatten)]
    sample: &'a Published,
    #[serde(flatten)]
    missing: BTreeMap<&'a str, ()>,
}

impl Tracked {
    /// Publishes the config, the availability and the state, each if it is new. Returns whether the
    /// config was.
    pub async fn publish(
        &mut self,
        meter: &Meter,
        settings: &site::Mqtt,
        connection: &Connection<'_>,
        health: &Health,
    ) -> bool {
        let (topics, status) = (Topics(&settings.prefix), meter.status());
        let sample = Published::of(&status);
        let mut has_new_config = false;
        if let (Some(sample), Some(prefix)) = (&sample, &settings.discovery) {
            let is_complete = match &status.extras {
                Some(extras) => extras.error.is_none(),
                None => meter.features.also.is_empty(),
            };
            self.sent.config &= !self.sensors.update(sample, is_complete);
            // Sensors are removed in two steps: a config that marks them, and one without them.
            while !self.sent.config {
                let config = discovery::config(topics, meter, status.model.as_ref(), &self.sensors);
                connection.retain(topics.config(prefix, &meter.name), config).await;
                self.sent.config = std::mem::take(&mut self.sensors.removed).is_empty();
                has_new_config = true;
            }
        }
        if self.sent.is_up.replace(status.is_up()) != Some(status.is_up()) {
            let word = if status.is_up() { "online" } else { "offline" };
            connection.retain(topics.availability(&meter.name), word).await;
        }
        let counted = std::mem::replace(&mut self.counted_samples, status.samples);
        // The count starts again if a meter is removed and added again.
        let new = status.samples.checked_sub(counted).unwrap_or(status.samples);
        let overtaken = new.saturating_sub(sample.is_some().into());
        health.dropped(overtaken, "the broker was away or slow; the history has them");
        if let Some(sample) = sample.filter(|_| new > 0 || !self.sent.latest_state) {
            self.sent.latest_state = true;
            let missing = self.sensors.missing_from(&sample).into_iter().map(|key| (key, ()));
            let json =
                serde_json::to_string(&Payload { sample: &sample, missing: missing.collect() });
            let kind = if new > 0 { Kind::NewSample } else { Kind::Other };
            connection.publish(topics.state(&meter.name), json.unwrap_or_default(), kind).await;
        }
        has_new_config
    }
}
