//! Offering a simulator on a socket or a serial port.

use std::{io, time::Duration};

use tokio::{net::TcpListener, task::JoinSet};

use super::{
    Simulator,
    line::{self, Medium},
};
use crate::{Endpoint, Error, ErrorKind, Result, protocol::Framing};

/// A [`Simulator`] being served. Dropping it stops that, and closes every connection.
#[derive(Debug)]
#[must_use = "dropping a server stops it"]
pub struct Server {
    endpoint: Endpoint,
    task: JoinSet<io::Result<()>>,
}

impl Server {
    fn spawn(
        endpoint: Endpoint,
        serve: impl Future<Output = io::Result<()>> + Send + 'static,
    ) -> Self {
        let mut task = JoinSet::new();
        task.spawn(serve);
        Self { endpoint, task }
    }

    /// Where it is served, with the port that was chosen if 0 was asked for.
    pub fn endpoint(&self) -> &Endpoint {
        &self.endpoint
    }

    /// Serves until the serial port is lost, and says why. A socket is served for ever.
    pub async fn run(mut self) -> Error {
        let error = Error::new(ErrorKind::Disconnected, format!("lost {}", self.endpoint.name()));
        match self.task.join_next().await {
            Some(Ok(Err(cause))) => error.with_cause(cause),
            _ => error,
        }
    }
}

impl Simulator {
    /// Listens on a `tcp://` or `rtu+tcp://` address, or answers on an `rtu://` serial port.
    ///
    /// `tcp://127.0.0.1:0` takes a free port that only this machine can reach.
    pub async fn serve(&self, endpoint: &Endpoint) -> Result<Server> {
        if endpoint.is_serial() {
            return self.serve_port(endpoint);
        }
        if !endpoint.is_socket() {
            return Err(Error::invalid_input(format!("cannot listen on {}", endpoint.name()))
                .with_hint("give a socket address or a serial port"));
        }
        let failed = |cause| {
            Error::new(ErrorKind::Connect, format!("cannot listen on {}", endpoint.name()))
                .with_cause(cause)
                .with_hint(
                    "check that the address is this machine's, and the port free and above 1023",
                )
        };
        let listener = TcpListener::bind(endpoint.name()).await.map_err(failed)?;
        let address = listener.local_addr().map_err(failed)?;
        let bound = match endpoint.framing() {
            Framing::Tcp => Endpoint::tcp(address.ip().to_string(), address.port()),
            _ => Endpoint::rtu_over_tcp(address.ip().to_string(), address.port()),
        };
        Ok(Server::spawn(bound, self.clone().accept(listener, endpoint.framing())))
    }

    /// Answers on a new pseudo-terminal, which a master opens like any serial port.
    #[cfg(all(unix, feature = "serial"))]
    pub fn serve_pseudo_terminal(&self) -> Result<Server> {
        use tokio_serial::{SerialPort, SerialStream};

        let failed = |error: tokio_serial::Error| {
            Error::new(ErrorKind::Connect, "cannot make a pseudo-terminal").with_cause(error.into())
        };
        let (near, far) = SerialStream::pair().map_err(failed)?;
        let endpoint = Endpoint::rtu(far.name().unwrap_or_default());
        let serve = line::serve(self.clone(), Framing::Rtu, Medium::Port, near);
        Ok(Server::spawn(endpoint, async move {
            // With its far end closed, a pseudo-terminal fails every read.
            let _held_open = far;
            serve.await
        }))
    }

    #[cfg(feature = "serial")]
    fn serve_port(&self, endpoint: &Endpoint) -> Result<Server> {
        let port = crate::transport::serial::open(endpoint)?;
        Ok(Server::spawn(
            endpoint.clone(),
            line::serve(self.clone(), Framing::Rtu, Medium::Port, port),
        ))
    }

    #[cfg(not(feature = "serial"))]
    fn serve_port(&self, _: &Endpoint) -> Result<Server> {
        Err(Error::new(ErrorKind::Unsupported, "serial ports need the feature `serial`"))
    }

    async fn accept(self, listener: TcpListener, framing: Framing) -> io::Result<()> {
        let mut lines = JoinSet::new();
        loop {
            match listener.accept().await {
                Ok((socket, _)) => {
                    let _ = socket.set_nodelay(true);
                    lines.spawn(line::serve(self.clone(), framing, Medium::Socket, socket));
                }
                // Out of descriptors, most likely, which passes as connections close.
                Err(_) => tokio::time::sleep(Duration::from_millis(50)).await,
            }
            while lines.try_join_next().is_some() {}
        }
    }
}
