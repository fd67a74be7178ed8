//! MQTT. It carries the present: a subscriber takes each state for news, so a sample that a newer
//! one has overtaken is counted as dropped, and is not sent late.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex},
};

use rumqttc::{
    AsyncClient, Broker, ConnectReturnCode, ConnectionError, Event, EventLoop, LastWill,
    MqttOptions, Packet, PublishOptions, QoS, TlsConfiguration, Transport,
};
use tokio::sync::{Notify, watch};

use super::{
    discovery,
    retry::{Attempt, Setback},
    topics::Topics,
    trust,
};
use crate::serve::{
    health::{Health, lock},
    readings::{COUNT, Flat, READINGS},
    site,
    state::State,
};

const KEEP_ALIVE_SECONDS: u16 = 15;
/// A device's config passes the client's default.
const LARGEST_PACKET: usize = 128 << 10;

/// How to connect.
pub fn options(settings: &site::Mqtt) -> Result<MqttOptions, String> {
    let (broker, topics) = (&settings.broker, Topics(&settings.prefix));
    let host = broker.url.host_str().unwrap_or_default().trim_matches(['[', ']']);
    let port = broker.url.port().unwrap_or(if broker.uses_tls() { 8883 } else { 1883 });
    let id = settings.client_id.clone().unwrap_or_else(|| topics.client_id());
    let mut options = MqttOptions::new(id, Broker::tcp(host, port));
    options
        .set_keep_alive(KEEP_ALIVE_SECONDS)
        .set_max_packet_size(LARGEST_PACKET, LARGEST_PACKET)
        .set_last_will(LastWill::new(topics.status(), "offline", QoS::AtLeastOnce, true));
    if let Some((name, password)) = &broker.login {
        options.set_credentials(name, password.expose().to_owned());
    }
    if broker.uses_tls() {
        let mut roots = rustls::RootCertStore::empty();
        roots.add_parsable_certificates(trust::roots(broker)?);
        let tls = rustls::ClientConfig::builder_with_provider(trust::provider())
            .with_safe_default_protocol_versions()
            .map_err(|error| error.to_string())?
            .with_root_certificates(roots)
            .with_no_client_auth();
        options.set_transport(Transport::tls_with_config(TlsConfiguration::Rustls(tls.into())));
    }
    Ok(options)
}

pub struct Mqtt {
    pub settings: site::Mqtt,
    pub options: MqttOptions,
    pub state: Arc<State>,
    pub health: Arc<Health>,
    pub stop: watch::Receiver<bool>,
    /// For each meter, how many of its samples have been sent or counted as dropped.
    pub dealt_with: Vec<u64>,
}

impl Attempt for Mqtt {
    async fn attempt(&mut self) -> Result<(), Setback> {
        let client = AsyncClient::builder(self.options.clone()).capacity(16).try_build();
        let (client, mut events) = client.map_err(Setback::new)?;
        let Self { settings, state, health, stop, dealt_with, .. } = self;
        let session = Session {
            settings,
            state,
            health,
            client,
            unacknowledged: Mutex::default(),
            start_over: Notify::new(),
        };
        // The client works only while it is polled, so publishing must not hold that up.
        let error = tokio::select! {
            error = session.listen(&mut events) => error,
            () = session.publish_until(stop, dealt_with) => ConnectionError::RequestsDone,
        };
        let lost = lock(&session.unacknowledged).iter().filter(|is_new| **is_new).count();
        health.dropped(lost as u64, "the broker did not confirm them");
        let advice = match error {
            _ if *stop.borrow() => return Ok(()),
            ConnectionError::ConnectionRefused(
                ConnectReturnCode::BadUserNamePassword | ConnectReturnCode::NotAuthorized,
            ) => "; check `username` and `password`",
            ConnectionError::Tls(_) => "; check the port, the host's name and `ca`",
            ConnectionError::MqttState(_) => {
                "; if this repeats, check that no other site has this `prefix` or `client_id`"
            }
            _ => "",
        };
        Err(Setback::new(format!("{}: {error}{advice}", settings.broker.origin())))
    }
}

/// One connection.
struct Session<'a> {
    settings: &'a site::Mqtt,
    state: &'a State,
    health: &'a Health,
    client: AsyncClient,
    /// For each message on its way, whether it is a new sample. A broker confirms in order.
    unacknowledged: Mutex<VecDeque<bool>>,
    /// The broker or Home Assistant has appeared, and needs to be told everything.
    start_over: Notify,
}

/// What has been said of a meter.
#[derive(Clone, Default)]
struct Told {
    is_up: Option<bool>,
    readings: [bool; COUNT],
    samples: u64,
}

impl Session<'_> {
    async fn listen(&self, events: &mut EventLoop) -> ConnectionError {
        loop {
            match events.poll().await {
                Ok(Event::Incoming(Packet::ConnAck(_))) => {
                    if let Some(prefix) = &self.settings.discovery {
                        let _ =
                            self.client.try_subscribe(format!("{prefix}/status"), QoS::AtMostOnce);
                    }
                    self.start_over.notify_one();
                }
                Ok(Event::Incoming(Packet::Publish(birth))) if birth.payload == "online" => {
                    self.start_over.notify_one();
                }
                Ok(Event::Incoming(Packet::PubAck(_))) => {
                    let is_new = lock(&self.unacknowledged).pop_front();
                    self.health.delivered(usize::from(is_new == Some(true)));
                }
                Ok(_) => {}
                Err(error) => return error,
            }
        }
    }

    async fn publish_until(&self, stop: &mut watch::Receiver<bool>, dealt_with: &mut [u64]) {
        let (topics, meters) = (Topics(&self.settings.prefix), &self.state.meters);
        let mut changes = self.state.changes.subscribe();
        let mut told = vec![Told::default(); meters.len()];
        self.start_over.notified().await;
        self.start_over.notify_one();
        loop {
            let changed = tokio::select! {
                biased;
                _ = stop.wait_for(|stop| *stop) => break,
                () = self.start_over.notified() => None,
                changed = changes.recv() => Some(changed),
            };
            let indices = match changed {
                Some(Ok(index)) => index..index + 1,
                Some(Err(_lagged)) => 0..meters.len(),
                None => {
                    told.fill(Told::default());
                    self.retain(topics.status(), "online").await;
                    0..meters.len()
                }
            };
            for index in indices {
                self.tell(index, &mut told[index], &mut dealt_with[index]).await;
            }
        }
        for meter in meters {
            self.retain(topics.availability(&meter.name), "offline").await;
        }
        self.retain(topics.status(), "offline").await;
        let _ = self.client.disconnect().await;
        // Listening ends once that has gone out.
        std::future::pending().await
    }

    /// Says what has changed of one meter.
    async fn tell(&self, index: usize, told: &mut Told, dealt_with: &mut u64) {
        let (topics, meter) = (Topics(&self.settings.prefix), &self.state.meters[index]);
        let status = meter.status();
        let flat = status.snapshot.as_ref().map(Flat::of);
        if let (Some(flat), Some(prefix)) = (&flat, &self.settings.discovery) {
            // A reading becomes a sensor once it has had a value.
            let readings = std::array::from_fn(|at| told.readings[at] || flat.values[at].is_some());
            if std::mem::replace(&mut told.readings, readings) != readings {
                let kinds =
                    READINGS.into_iter().zip(readings).filter_map(|(it, has)| has.then_some(it));
                let config = discovery::config(topics, meter, status.model.as_ref(), kinds);
                let topic = format!("{prefix}/device/{}/config", topics.device_id(&meter.name));
                self.retain(topic, &config.to_string()).await;
            }
        }
        if told.is_up.replace(status.is_up()) != Some(status.is_up()) {
            let word = if status.is_up() { "online" } else { "offline" };
            self.retain(topics.availability(&meter.name), word).await;
        }
        let new = status.samples - std::mem::replace(dealt_with, status.samples);
        let overtaken = new.saturating_sub(flat.is_some().into());
        self.health.dropped(overtaken, "the broker was away or slow; the history has them");
        if let Some(flat) = flat.filter(|_| told.samples != status.samples) {
            told.samples = status.samples;
            let json = serde_json::to_string(&flat).unwrap_or_default();
            self.publish(topics.state(&meter.name), json, false, new > 0).await;
        }
    }

    async fn retain(&self, topic: String, payload: &str) {
        self.publish(topic, payload.into(), true, false).await;
    }

    async fn publish(&self, topic: String, payload: String, is_retained: bool, is_new: bool) {
        lock(&self.unacknowledged).push_back(is_new);
        let options = PublishOptions::at_least_once().retain(is_retained);
        // It fails only once the connection has, which listening reports.
        let _ = self.client.publish(topic, payload, options).await;
    }
}
