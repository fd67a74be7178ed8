//! The outputs that readings are pushed to: MQTT and InfluxDB.

mod influx;
mod mqtt;
pub mod published;
mod retry;
mod tls;

use std::{sync::Arc, time::Duration};

use influx::{Influx, Queue};
use mqtt::Mqtt;
use retry::keep_trying;
use tokio::{sync::watch, task::JoinSet};

use super::{
    health::Health,
    site::{self, Site},
    state::State,
};
use crate::failure::{Failure, Outcome};

/// How long a stop waits for the broker to confirm that the meters are offline.
const STOP_TIMEOUT: Duration = Duration::from_millis(700);

/// The outputs of a site, checked and not yet connected.
pub struct Outputs {
    mqtt: Option<(site::Mqtt, rumqttc::MqttOptions, Arc<Health>)>,
    influx: Option<(Influx, Arc<Health>)>,
}

impl Outputs {
    pub fn new(site: &Site) -> Outcome<Self> {
        let wrong = |name, why| Failure::usage(format!("[{name}]: {why}"));
        let mqtt = site.mqtt.clone().map(|settings| {
            let options = mqtt::options(&settings).map_err(|why| wrong("mqtt", why))?;
            Outcome::Ok((settings, options, Health::new("mqtt").into()))
        });
        let influx = site.influx.clone().map(|settings| {
            let client = Influx::new(settings).map_err(|why| wrong("influx", why))?;
            Outcome::Ok((client, Health::new("influx").into()))
        });
        Ok(Self { mqtt: mqtt.transpose()?, influx: influx.transpose()? })
    }

    pub fn healths(&self) -> impl Iterator<Item = Arc<Health>> {
        let mqtt = self.mqtt.iter().map(|(.., health)| health);
        mqtt.chain(self.influx.iter().map(|(_, health)| health)).cloned()
    }

    /// Call this before polling starts, so that no event is missed.
    pub fn start(self, state: &Arc<State>, tasks: &mut JoinSet<()>) -> Running {
        let stop = watch::Sender::new(false);
        if let Some((settings, options, health)) = self.mqtt {
            let output =
                Mqtt::new(settings, options, state.clone(), health.clone(), stop.subscribe());
            tasks.spawn(async move { keep_trying(output, &health).await });
        }
        if let Some((client, health)) = self.influx {
            let output = Queue::new(client, state.clone(), health.clone());
            tasks.spawn(async move { keep_trying(output, &health).await });
        }
        Running(stop)
    }
}

pub struct Running(watch::Sender<bool>);

impl Running {
    pub async fn stop(self) {
        self.0.send_replace(true);
        let _ = tokio::time::timeout(STOP_TIMEOUT, self.0.closed()).await;
    }
}
