//! Listening on a TCP port.

use std::{fmt, io, net::SocketAddr, time::Duration};

use tokio::net::{TcpListener, TcpStream};

use crate::error::{Error, ErrorKind};

pub(crate) fn cannot_listen(address: impl fmt::Display, cause: io::Error) -> Error {
    Error::new(ErrorKind::Connect, format!("cannot listen on {address}"))
        .with_cause(cause)
        .with_hint("check that the address is this machine's, and the port free and above 1023")
}

/// The next connection. Dropping the future loses no connection.
pub(crate) async fn accept(listener: &TcpListener) -> (TcpStream, SocketAddr) {
    loop {
        match listener.accept().await {
            Ok((socket, peer)) => {
                let _ = socket.set_nodelay(true);
                return (socket, peer);
            }
            // Most likely there is no free file descriptor. Wait for a connection to close.
            Err(_) => tokio::time::sleep(Duration::from_millis(50)).await,
        }
    }
}
