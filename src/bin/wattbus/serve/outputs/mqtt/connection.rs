//! One connection to the broker.

use std::sync::{Mutex, PoisonError};

use rumqttc::{AsyncClient, ConnectionError, Event, EventLoop, Packet, PublishOptions, QoS};
use tokio::sync::Notify;

use super::window::Window;
use crate::serve::health::{Health, lock};

pub struct Connection<'a> {
    client: AsyncClient,
    health: &'a Health,
    /// Messages of this size or more are left out.
    refused_size: Option<usize>,
    progress: Mutex<Progress>,
    has_progressed: Notify,
    /// Notified when Home Assistant says that it has started.
    pub home_assistant_started: Notify,
}

/// How far a connection has got.
pub struct Progress {
    pub is_accepted: bool,
    pub window: Window,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Retained,
    NewSample,
    /// An event, or a state that has been sent before.
    Other,
}

impl<'a> Connection<'a> {
    pub fn new(client: AsyncClient, health: &'a Health, refused_size: Option<usize>) -> Self {
        Self {
            client,
            health,
            refused_size,
            progress: Mutex::new(Progress { is_accepted: false, window: Window::new() }),
            has_progressed: Notify::new(),
            home_assistant_started: Notify::new(),
        }
    }

    /// Connects, and then moves packets until the connection ends.
    pub async fn poll(&self, event_loop: &mut EventLoop) -> ConnectionError {
        loop {
            match event_loop.poll().await {
                Ok(Event::Incoming(Packet::ConnAck(_))) => lock(&self.progress).is_accepted = true,
                Ok(Event::Incoming(Packet::PubAck(_))) => {
                    let samples = usize::from(lock(&self.progress).window.confirm());
                    match self.refused_size {
                        None => self.health.delivered(samples),
                        Some(_) => self.health.delivered_while_failing(samples),
                    }
                }
                // A retained message is from before this connection, which announces everything.
                Ok(Event::Incoming(Packet::Publish(status))) if !status.retain => {
                    if status.payload == "online" {
                        self.home_assistant_started.notify_one();
                    }
                }
                Ok(_) => continue,
                Err(error) => return error,
            }
            self.has_progressed.notify_one();
        }
    }

    async fn until(&self, condition: impl Fn(&Progress) -> bool) {
        while !condition(&lock(&self.progress)) {
            self.has_progressed.notified().await;
        }
    }

    /// Waits until the broker has accepted the connection and confirmed every message.
    pub async fn flush(&self) {
        self.until(|progress| progress.is_accepted && progress.window.is_empty()).await;
    }

    /// Sends a message, and waits until there is room for the next. Returns false if the message
    /// was left out as too large.
    pub async fn publish(&self, topic: String, payload: String, kind: Kind) -> bool {
        let size = topic.len() + payload.len();
        if self.refused_size.is_some_and(|refused| size >= refused) {
            self.health.dropped((kind == Kind::NewSample).into(), "too large for the broker");
            return false;
        }
        lock(&self.progress).window.sent(size, kind == Kind::NewSample);
        let options = PublishOptions::at_least_once().retain(kind == Kind::Retained);
        // The client's calls fail only once the connection has failed, which `poll` reports.
        let _ = self.client.publish(topic, payload, options).await;
        self.until(|progress| progress.window.has_room()).await;
        true
    }

    pub async fn retain(&self, topic: String, payload: impl ToString) {
        self.publish(topic, payload.to_string(), Kind::Retained).await;
    }

    pub async fn subscribe(&self, topic: String) {
        let _ = self.client.subscribe(topic, QoS::AtMostOnce).await;
    }

    /// Never returns: `poll` ends once the broker has been told.
    pub async fn disconnect(&self) {
        let _ = self.client.disconnect().await;
        std::future::pending().await
    }

    /// Counts the samples that were lost with the connection.
    pub fn close(self) -> Progress {
        let progress = self.progress.into_inner().unwrap_or_else(PoisonError::into_inner);
        let lost = progress.window.unconfirmed_samples();
        self.health.dropped(lost as u64, "the broker did not confirm them");
        progress
    }
}
