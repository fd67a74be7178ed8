//! A Modbus TCP server in front of a bus.

use std::{net::SocketAddr, sync::Arc};

use tokio::{net::TcpListener, sync::watch, task::JoinHandle};

use super::{
    acceptor,
    forwarder::{Forwarder, GatewayStats},
    listener::cannot_listen,
    options::GatewayOptions,
};
use crate::{
    client::{BoxTask, Bus},
    error::Result,
};

/// Forwards the requests of other Modbus TCP masters to a [`Bus`]. Dropping the gateway stops it.
///
/// The masters take turns with each other and with the bus's own users. They wait for an
/// [exclusive](crate::Client::exclusive) sequence to end. Each request is sent once, and nothing is
/// cached. Anyone who can reach the port can use the gateway. [The module](super) has an example.
///
/// | The master gets | When |
/// | --- | --- |
/// | the device's reply or exception, unchanged | the device answers |
/// | exception 01 | the function may write and [writes](GatewayOptions::writes) are not allowed, or the bus cannot carry the function |
/// | exception 02 or 03 | an address or count is outside what Modbus allows |
/// | exception 0A | the unit id is not [forwarded](GatewayOptions::units), the link is down, or a limit is reached; no write was sent |
/// | exception 0B | the device is silent, or its reply is damaged or lost; a write may have been applied |
///
/// A write that is still waiting when its master closes the connection is never sent.
#[derive(Debug)]
#[doc(alias = "proxy", alias = "bridge", alias = "multiplexer")]
#[must_use = "dropping a gateway stops it"]
pub struct Gateway {
    address: SocketAddr,
    forwarder: Arc<Forwarder>,
    /// The tasks end when this is dropped.
    running: watch::Sender<()>,
    task: JoinHandle<()>,
}

impl Gateway {
    /// Listens on `address`. Port 0 takes a free port, which [`address`](Self::address) gives.
    #[doc = example!(AcuvimII:
        "use wattbus::server::{Gateway, GatewayOptions};"
        ""
        r#"let gateway = Gateway::listen("127.0.0.1:0".parse()?, bus, GatewayOptions::default()).await?;"#
        r#"println!("on {}, with {:?}", gateway.address(), gateway.stats());"#
        "gateway.close().await;"
    )]
    ///
    /// # Errors
    ///
    /// [`Connect`](crate::ErrorKind::Connect) if the port is in use or the address is not this
    /// machine's. [`InvalidInput`](crate::ErrorKind::InvalidInput) if a limit in `options` is zero.
    pub async fn listen(address: SocketAddr, bus: Bus, options: GatewayOptions) -> Result<Self> {
        options.check()?;
        let failed = |cause| cannot_listen(address, cause);
        let listener = TcpListener::bind(address).await.map_err(failed)?;
        let address = listener.local_addr().map_err(failed)?;
        let forwarder = Arc::new(Forwarder::new(bus, options));
        let (running, stop) = watch::channel(());
        let task =
            tokio::spawn(Box::pin(acceptor::run(listener, forwarder.clone(), stop)) as BoxTask);
        Ok(Self { address, forwarder, running, task })
    }

    /// The address and port that the gateway listens on.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// The counts of connections, requests and refusals since the start.
    pub fn stats(&self) -> GatewayStats {
        self.forwarder.count(|_| {})
    }

    /// Disconnects every master. When this returns, the port is free.
    ///
    /// Waiting requests are never sent. A request that has been sent completes, and the bus stays
    /// open.
    pub async fn close(self) {
        drop(self.running);
        let _ = self.task.await;
    }
}
