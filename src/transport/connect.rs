//! Opening the stream that an endpoint names, and explaining why that failed or the stream was
//! lost.

use std::{io, time::Duration};

use socket2::{SockRef, TcpKeepalive};
use tokio::{net::TcpStream, time};

use super::{
    endpoint::{Carrier, Endpoint, Target},
    stream::Io,
    udp,
};
use crate::error::{Error, ErrorKind, Result};

/// The idle time before TCP keep-alive probes start. They stop a firewall from dropping the
/// connection.
const KEEP_ALIVE: Duration = Duration::from_secs(30);

/// Refuses an endpoint that can never be opened, whatever the device does.
pub(crate) fn check(endpoint: &Endpoint) -> Result<()> {
    endpoint.check()?;
    #[cfg(feature = "tls")]
    if endpoint.is_tls() {
        super::tls::Connector::new(endpoint)?;
    }
    match &endpoint.target {
        Target::Serial(_) if cfg!(not(feature = "serial")) => {
            Err(missing_feature(endpoint, "serial"))
        }
        _ if endpoint.is_tls() && cfg!(not(feature = "tls")) => {
            Err(missing_feature(endpoint, "tls"))
        }
        _ => Ok(()),
    }
}

fn missing_feature(endpoint: &Endpoint, feature: &str) -> Error {
    Error::new(ErrorKind::Unsupported, format!("cannot open {}", endpoint.name()))
        .with_hint(format!("build wattbus with its `{feature}` feature"))
}

/// Opens the stream, and then waits for `connect_delay`.
pub(crate) async fn open(endpoint: &Endpoint) -> Result<Box<dyn Io>> {
    let limit = endpoint.options.connect_timeout;
    let stream = time::timeout(limit, connect(endpoint)).await.map_err(|_| {
        let late = io::Error::new(io::ErrorKind::TimedOut, format!("no answer within {limit:?}"));
        cannot_connect(endpoint, late)
    })??;
    let delay = endpoint.options.connect_delay;
    if !delay.is_zero() {
        time::sleep(delay).await;
    }
    Ok(stream)
}

async fn connect(endpoint: &Endpoint) -> Result<Box<dyn Io>> {
    let failed = |cause| cannot_connect(endpoint, cause);
    Ok(match &endpoint.target {
        Target::Custom { connect, .. } => connect().await.map_err(failed)?,
        Target::Socket { carrier: Carrier::Tcp, .. } => {
            Box::new(open_socket(endpoint).await.map_err(failed)?)
        }
        Target::Socket { carrier: Carrier::Udp, .. } => {
            let addresses = endpoint.addresses().await.map_err(failed)?;
            Box::new(udp::connect(addresses, endpoint.options.local_port).await.map_err(failed)?)
        }
        #[cfg(feature = "tls")]
        Target::Socket { carrier: Carrier::Tls, .. } => {
            // The files are read each time, so that a renewed certificate is picked up.
            let connector = super::tls::Connector::new(endpoint)?;
            let socket = open_socket(endpoint).await.map_err(failed)?;
            Box::new(Box::pin(connector.connect(socket)).await?)
        }
        #[cfg(feature = "serial")]
        Target::Serial(_) => Box::new(super::serial::open_when_free(endpoint).await?),
        _ => return Err(Error::new(ErrorKind::Unsupported, format!("cannot open {endpoint}"))),
    })
}

async fn open_socket(endpoint: &Endpoint) -> io::Result<TcpStream> {
    let socket = TcpStream::connect(&*endpoint.addresses().await?).await?;
    socket.set_nodelay(true)?;
    // Timeouts also detect a dead connection, so it is no error if the system has no keep-alive.
    let _ = SockRef::from(&socket).set_tcp_keepalive(&TcpKeepalive::new().with_time(KEEP_ALIVE));
    Ok(socket)
}

fn cannot_connect(endpoint: &Endpoint, cause: io::Error) -> Error {
    let hint = match cause.kind() {
        _ if !endpoint.can_reconnect() => "use `Endpoint::dialer` for a stream that can reconnect",
        io::ErrorKind::AddrInUse if endpoint.options.local_port.is_some() => {
            "check that no other bus or program uses this `local_port`"
        }
        io::ErrorKind::PermissionDenied if endpoint.options.local_port.is_some() => {
            "a `local_port` below 1024 needs a privilege: on Linux, CAP_NET_BIND_SERVICE"
        }
        io::ErrorKind::ConnectionRefused => {
            "check the port, that Modbus is switched on, and that no other master holds \
             the device's only connection"
        }
        io::ErrorKind::TimedOut if endpoint.is_tls() => {
            "check the host name, any firewall, and that the device speaks TLS on this port"
        }
        _ => "check the host name, the cable and any firewall",
    };
    Error::new(ErrorKind::Connect, format!("cannot connect to {}", endpoint.name()))
        .with_cause(cause)
        .with_hint(hint)
}

/// The error for a stream that has ended, or has failed with `cause`.
pub(super) fn explain_loss(endpoint: &Endpoint, cause: Option<io::Error>) -> Error {
    #[cfg(feature = "tls")]
    if let Some(refusal) = cause.as_ref().and_then(super::tls::refusal) {
        return refusal;
    }
    let (message, hint) = if endpoint.is_serial() {
        ("the port has gone", "check that the adapter is plugged in")
    } else if endpoint.is_udp() {
        ("the request was not delivered", "check the port, and that the device speaks UDP")
    } else {
        (
            "the connection was closed",
            "check that the device has a connection to spare, and knows this function",
        )
    };
    let error = Error::new(ErrorKind::Disconnected, message).with_hint(hint);
    // Few devices end a TLS session properly, and a cut frame is detected anyway. So hide that
    // cause.
    match cause.filter(|cause| !endpoint.is_tls() || cause.kind() != io::ErrorKind::UnexpectedEof) {
        Some(cause) => error.with_cause(cause),
        None => error,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_socket_has_keep_alive() {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let endpoint = Endpoint::tcp("127.0.0.1", listener.local_addr().unwrap().port());
        assert!(SockRef::from(&open_socket(&endpoint).await.unwrap()).keepalive().unwrap());
    }
}
