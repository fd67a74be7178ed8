//! A Modbus TCP server in front of a bus.

use std::{net::SocketAddr, sync::Arc};

use tokio::{
    net::TcpListener,
    sync::watch,
    task::{JoinHandle, JoinSet},
};

use super::{
    connection::Connection,
    listener::{accept, cannot_listen},
    options::GatewayOptions,
    relay::{GatewayStats, Relay},
};
use crate::{client::Bus, error::Result};

/// Passes the requests of other Modbus TCP masters to a [`Bus`]. Dropping it stops that.
///
/// The masters take turns with each other, and together with the bus's other users, whose
/// [exclusive](crate::Client::exclusive) sequences they wait for. Each request is sent once, and
/// nothing is cached. Anyone who can reach the port can use it.
///
/// | The master gets | When |
/// | --- | --- |
/// | the device's reply or exception | the device answers |
/// | exception 01 | the function may write and [writes](GatewayOptions::writes) are not allowed, or the bus cannot carry it |
/// | exception 02 or 03 | an address or count is outside what Modbus allows |
/// | exception 0A | the unit is not [passed on](GatewayOptions::units), the link is down, or a limit is reached |
/// | exception 0B | the unit is silent, or its reply is damaged or lost; a write may have been applied |
#[derive(Debug)]
#[must_use = "dropping a gateway stops it"]
pub struct Gateway {
    address: SocketAddr,
    relay: Arc<Relay>,
    /// The tasks end when this is dropped.
    running: watch::Sender<()>,
    task: JoinHandle<()>,
}

impl Gateway {
    /// Listens on `address`. Port 0 takes a free one.
    pub async fn listen(address: SocketAddr, bus: Bus, options: GatewayOptions) -> Result<Self> {
        options.check()?;
        let failed = |cause| cannot_listen(address, cause);
        let listener = TcpListener::bind(address).await.map_err(failed)?;
        let address = listener.local_addr().map_err(failed)?;
        let relay = Arc::new(Relay::new(bus, options));
        let (running, stop) = watch::channel(());
        let task = tokio::spawn(admit(listener, relay.clone(), stop));
        Ok(Self { address, relay, running, task })
    }

    /// Where it listens, with the port that was chosen if 0 was asked for.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// What it has counted so far.
    pub fn stats(&self) -> GatewayStats {
        self.relay.count(|_| {})
    }

    /// Disconnects every master. When this returns, the port is free.
    ///
    /// Requests that wait are never sent. The bus sees through one that has been, and stays open.
    pub async fn close(self) {
        drop(self.running);
        let _ = self.task.await;
    }
}

async fn admit(listener: TcpListener, relay: Arc<Relay>, mut stop: watch::Receiver<()>) {
    let mut connections = JoinSet::new();
    let mut was_full = false;
    loop {
        let (socket, peer) = tokio::select! {
            biased;
            _ = stop.changed() => break,
            Some(_) = connections.join_next() => continue,
            accepted = accept(&listener) => accepted,
        };
        let is_full = connections.len() >= relay.options.max_connections;
        if is_full {
            relay.count(|stats| stats.refused_connections += 1);
            if !was_full {
                let connected = connections.len();
                tracing::warn!(%peer, connected, "the gateway is full, and turns masters away");
            }
        } else {
            relay.count(|stats| stats.connections += 1);
            connections.spawn(attend(Connection::new(socket, relay.clone()), peer, stop.clone()));
        }
        was_full = is_full;
    }
    drop(listener);
    while connections.join_next().await.is_some() {}
}

async fn attend(mut connection: Connection, peer: SocketAddr, mut stop: watch::Receiver<()>) {
    tokio::select! {
        biased;
        _ = stop.changed() => {}
        served = connection.serve() => if let Err(reason) = served {
            tracing::debug!(%peer, %reason, "the gateway disconnected a master");
        },
    }
    connection.close().await;
}
