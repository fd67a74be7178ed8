//! Serving a simulator in memory, on a socket or on a serial port.

#[cfg(all(unix, feature = "serial"))]
mod terminal;
#[cfg(feature = "tls")]
mod tls;

use std::{io, pin::Pin};

use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::{TcpListener, TcpStream, UdpSocket},
    task::JoinSet,
};

use super::{
    Simulator,
    line::{self, Medium},
};
use crate::{
    Bus, Endpoint, Error, ErrorKind, Result,
    protocol::Framing,
    server::listener::{accept, cannot_listen},
};

/// tokio compiles its task machinery once for each type of future, so servers share this one.
type Serving = Pin<Box<dyn Future<Output = io::Result<()>> + Send>>;

/// A running server for a [`Simulator`]. Dropping it stops the server and closes every connection.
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
        task.spawn(Box::pin(serve) as Serving);
        Self { endpoint, task }
    }

    /// The endpoint to connect to. If port 0 was asked for, it has the port that was chosen.
    pub fn endpoint(&self) -> &Endpoint {
        &self.endpoint
    }

    /// Serves until the serial port is lost, and returns that error. On a socket it never returns.
    pub async fn run(mut self) -> Error {
        let error = Error::new(ErrorKind::Disconnected, format!("lost {}", self.endpoint.name()));
        match self.task.join_next().await {
            Some(Ok(Err(cause))) => error.with_cause(cause),
            _ => error,
        }
    }
}

impl Simulator {
    /// Opens a bus to the simulator in memory, with Modbus TCP framing and default options.
    #[doc = example!(AcuvimII: "let bus = simulator.connect().await?;")]
    pub async fn connect(&self) -> Result<Bus> {
        Bus::open(self.endpoint(Framing::Tcp)).await
    }

    /// An endpoint for the simulator in memory. Set options on it, and pass it to [`Bus::open`].
    #[doc = example!(AcuvimII:
        "let endpoint = simulator.endpoint(wattbus::protocol::Framing::Rtu).retries(0);"
        "let bus = wattbus::Bus::open(endpoint).await?;"
    )]
    pub fn endpoint(&self, framing: Framing) -> Endpoint {
        let simulator = self.clone();
        Endpoint::dialer("the simulator", framing, move || {
            let (near, far) = tokio::io::duplex(1 << 17);
            let serve = line::serve_stream(simulator.clone(), framing, Medium::Socket, far);
            tokio::spawn(Box::pin(serve) as Serving);
            std::future::ready(Ok(near))
        })
    }

    /// Listens on a `tcp://`, `rtu+tcp://`, `ascii+tcp://`, `udp://`, `rtu+udp://` or `tls://`
    /// address, or answers on an `rtu://` or `ascii://` serial port.
    ///
    /// `tcp://127.0.0.1:0` takes a free port that only this machine can reach. For `tls://`, the
    /// options `cert` and `key` are the server's own. With `ca`, every master must present a
    /// certificate that it has signed.
    #[doc = example!(AcuvimII:
        r#"let server = simulator.serve(&"tcp://127.0.0.1:0".parse()?).await?;"#
        r#"println!("listening on {}", server.endpoint());"#
    )]
    pub async fn serve(&self, endpoint: &Endpoint) -> Result<Server> {
        if endpoint.is_serial() {
            return self.serve_port(endpoint);
        }
        if !endpoint.is_socket() {
            return Err(Error::invalid_input(format!("cannot listen on {}", endpoint.name()))
                .with_hint("give a socket address or a serial port"));
        }
        if endpoint.is_tls() {
            return self.serve_tls(endpoint).await;
        }
        if endpoint.is_udp() {
            return self
                .serve_udp(endpoint)
                .await
                .map_err(|cause| cannot_listen(endpoint.name(), cause));
        }
        self.listen(endpoint, |socket| std::future::ready(Ok(socket))).await
    }

    /// Answers on a stream that is already open, until it ends.
    pub fn serve_stream<S>(&self, framing: Framing, stream: S) -> impl Future<Output = ()> + use<S>
    where
        S: AsyncRead + AsyncWrite + Unpin,
    {
        let serve = line::serve_stream(self.clone(), framing, Medium::Socket, stream);
        async { drop(serve.await) }
    }

    /// Answers RTU on a new pseudo-terminal, which a master opens like any serial port.
    #[cfg(all(unix, feature = "serial"))]
    pub fn serve_pseudo_terminal(&self) -> Result<Server> {
        self.serve_terminal(Endpoint::rtu)
    }

    /// Like [`serve_pseudo_terminal`](Self::serve_pseudo_terminal), with Modbus ASCII.
    #[cfg(all(unix, feature = "serial"))]
    pub fn serve_ascii_pseudo_terminal(&self) -> Result<Server> {
        self.serve_terminal(Endpoint::ascii)
    }

    #[cfg(all(unix, feature = "serial"))]
    fn serve_terminal(&self, endpoint_at: fn(String) -> Endpoint) -> Result<Server> {
        let (near, far) = terminal::pair()?;
        let endpoint = endpoint_at(far.path());
        let serve = line::serve_stream(self.clone(), endpoint.framing(), Medium::Port, near);
        Ok(Server::spawn(endpoint, async move {
            tokio::select! {
                ended = serve => ended,
                never = far.keep_usable() => match never {},
            }
        }))
    }

    #[cfg(feature = "serial")]
    fn serve_port(&self, endpoint: &Endpoint) -> Result<Server> {
        let port = crate::transport::serial::open(endpoint)?;
        let serve = line::serve_stream(self.clone(), endpoint.framing(), Medium::Port, port);
        Ok(Server::spawn(endpoint.clone(), serve))
    }

    #[cfg(not(feature = "serial"))]
    fn serve_port(&self, _: &Endpoint) -> Result<Server> {
        Err(Error::new(ErrorKind::Unsupported, "serial ports need the feature `serial`"))
    }

    #[cfg(feature = "tls")]
    async fn serve_tls(&self, endpoint: &Endpoint) -> Result<Server> {
        let acceptor = tls::acceptor(endpoint)?;
        self.listen(endpoint, move |socket| acceptor.accept(socket)).await
    }

    #[cfg(not(feature = "tls"))]
    async fn serve_tls(&self, _: &Endpoint) -> Result<Server> {
        Err(Error::new(ErrorKind::Unsupported, "tls:// needs the feature `tls`"))
    }

    async fn serve_udp(&self, endpoint: &Endpoint) -> io::Result<Server> {
        let socket = UdpSocket::bind(&endpoint.addresses().await?[..]).await?;
        let bound = endpoint.bound_to(socket.local_addr()?);
        Ok(Server::spawn(bound, line::serve_datagrams(self.clone(), endpoint.framing(), socket)))
    }

    /// Serves whatever stream `open` makes of each connection.
    async fn listen<F, S>(
        &self,
        endpoint: &Endpoint,
        open: impl Fn(TcpStream) -> F + Send + 'static,
    ) -> Result<Server>
    where
        F: Future<Output = io::Result<S>> + Send + 'static,
        S: AsyncRead + AsyncWrite + Send + Unpin + 'static,
    {
        let failed = |cause| cannot_listen(endpoint.name(), cause);
        let addresses = endpoint.addresses().await.map_err(failed)?;
        let listener = TcpListener::bind(&addresses[..]).await.map_err(failed)?;
        let bound = endpoint.bound_to(listener.local_addr().map_err(failed)?);
        let (simulator, framing) = (self.clone(), endpoint.framing());
        Ok(Server::spawn(bound, async move {
            let mut lines = JoinSet::new();
            loop {
                let (socket, peer) = accept(&listener).await;
                let (opening, simulator) = (open(socket), simulator.clone());
                lines.spawn(async move {
                    match opening.await {
                        Ok(stream) => simulator.serve_stream(framing, stream).await,
                        Err(error) => tracing::debug!(%peer, %error, "a handshake failed"),
                    }
                });
                while lines.try_join_next().is_some() {}
            }
        }))
    }
}
