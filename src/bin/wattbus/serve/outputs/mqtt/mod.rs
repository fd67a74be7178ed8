//! The MQTT output.
//!
//! Subscribers treat each state as current. So only a meter's latest sample is sent, and an older
//! one that is still unsent is counted as dropped. Events do wait for the broker.

mod connection;
mod discovery;
mod failure;
mod publisher;
mod sensors;
mod topics;
mod tracked;
mod window;

use std::sync::Arc;

use connection::Connection;
use publisher::Publisher;
use rumqttc::{
    AsyncClient, Broker, ConnectionError, LastWill, MqttOptions, QoS, TlsConfiguration, Transport,
};
use tokio::sync::watch;
use topics::Topics;

use super::{
    retry::{Output, Retry},
    tls,
};
use crate::serve::{health::Health, site, state::State};

const KEEP_ALIVE_SECONDS: u16 = 15;
const LARGEST_INCOMING_PACKET: usize = 128 << 10;
/// The client's default is 10 kB, and a discovery config needs about 300 bytes for each reading.
const LARGEST_OUTGOING_PACKET: usize = 16 << 20;

/// The client's options for a site's `[mqtt]`.
pub fn options(settings: &site::Mqtt) -> Result<MqttOptions, String> {
    let (broker, topics) = (&settings.broker, Topics(&settings.prefix));
    let host = broker.url.host_str().unwrap_or_default().trim_matches(['[', ']']);
    let port = broker.url.port().unwrap_or(if broker.uses_tls() { 8883 } else { 1883 });
    let id = settings.client_id.clone().unwrap_or_else(|| topics.client_id());
    let mut options = MqttOptions::new(id, Broker::tcp(host, port));
    options
        .set_keep_alive(KEEP_ALIVE_SECONDS)
        .set_max_packet_size(LARGEST_INCOMING_PACKET, LARGEST_OUTGOING_PACKET)
        .set_last_will(LastWill::new(topics.status(), "offline", QoS::AtLeastOnce, true));
    if let Some((name, password)) = &broker.login {
        options.set_credentials(name, password.expose().to_owned());
    }
    if let Some(config) = tls::config(broker)? {
        options.set_transport(Transport::tls_with_config(TlsConfiguration::Rustls(config)));
    }
    Ok(options)
}

pub struct Mqtt {
    options: MqttOptions,
    publisher: Publisher,
    health: Arc<Health>,
    stop: watch::Receiver<bool>,
    /// Whether the last connection was closed at a large message.
    was_too_large: bool,
    /// Set once that has happened twice in a row. Messages of this size are then left out, so that
    /// the others get through.
    refused_size: Option<usize>,
}

impl Mqtt {
    pub fn new(
        settings: site::Mqtt,
        options: MqttOptions,
        state: Arc<State>,
        health: Arc<Health>,
        stop: watch::Receiver<bool>,
    ) -> Self {
        let publisher = Publisher::new(settings, state, health.clone());
        Self { options, publisher, health, stop, was_too_large: false, refused_size: None }
    }
}

impl Output for Mqtt {
    async fn run(&mut self) -> Result<(), Retry> {
        let client = AsyncClient::builder(self.options.clone()).capacity(16).try_build();
        let (client, mut event_loop) = client.map_err(Retry::new)?;
        let connection = Connection::new(client, &self.health, self.refused_size);
        // The client works only while it is polled, so publishing must not block the polling.
        let error = tokio::select! {
            error = connection.poll(&mut event_loop) => error,
            () = self.publisher.run(&connection, &mut self.stop) => ConnectionError::RequestsDone,
        };
        let progress = connection.close();
        if *self.stop.borrow() {
            return Ok(());
        }
        let too_large = failure::too_large(&error, &progress);
        self.refused_size = too_large.filter(|_| self.was_too_large);
        self.was_too_large = too_large.is_some();
        Err(Retry::new(failure::explain(&error, &progress, &self.publisher.settings.broker)))
    }
}
