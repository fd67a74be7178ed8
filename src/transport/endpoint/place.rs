//! Where a bus leads and how it behaves: the typed form of a URL.

use std::{
    any::Any,
    fmt, io,
    net::SocketAddr,
    path::{Path, PathBuf},
    pin::Pin,
    sync::{Arc, Mutex},
};

use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::TcpStream,
};

use super::{
    host,
    options::{Link, Options},
};
use crate::{
    error::Result,
    protocol::{Exchange, Framing},
};

pub(crate) trait Io: AsyncRead + AsyncWrite + Send + Unpin {
    fn as_tcp(&self) -> Option<&TcpStream>;
}

impl<T: AsyncRead + AsyncWrite + Send + Unpin + 'static> Io for T {
    fn as_tcp(&self) -> Option<&TcpStream> {
        (self as &dyn Any).downcast_ref()
    }
}

type Dialing = Pin<Box<dyn Future<Output = io::Result<Box<dyn Io>>> + Send>>;

pub(crate) type Observer = Arc<dyn Fn(&Exchange<'_>) + Send + Sync>;

/// What carries the frames to a host.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Carrier {
    Tcp,
    Udp,
    Tls,
}

#[derive(Clone)]
pub(crate) enum Target {
    Socket { carrier: Carrier, host: String, port: u16 },
    Serial(String),
    Replay(PathBuf),
    Custom { name: String, dial: Arc<dyn Fn() -> Dialing + Send + Sync>, can_redial: bool },
}

/// Where a bus leads, and its options. It offers all that a URL does.
///
/// ```
/// use std::time::Duration;
/// use wattbus::{Endpoint, Parity};
///
/// let typed = Endpoint::rtu("/dev/ttyUSB0")
///     .baud(9600)
///     .parity(Parity::Even)
///     .timeout(Duration::from_millis(200));
/// let parsed: Endpoint = "rtu:///dev/ttyUSB0?baud=9600&parity=even&timeout=200ms".parse()?;
/// assert_eq!(typed.to_string(), parsed.to_string());
/// # Ok::<(), wattbus::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Endpoint {
    pub(crate) target: Target,
    framing: Framing,
    pub(crate) options: Options,
    pub(crate) observer: Option<Observer>,
}

impl Endpoint {
    fn new(target: Target, framing: Framing) -> Self {
        Self { target, framing, options: Options::new(framing), observer: None }
    }

    pub(super) fn socket(carrier: Carrier, framing: Framing, host: String, port: u16) -> Self {
        Self::new(Target::Socket { carrier, host, port }, framing)
    }

    /// Modbus TCP: `tcp://host:port`.
    pub fn tcp(host: impl Into<String>, port: u16) -> Self {
        Self::socket(Carrier::Tcp, Framing::Tcp, host.into(), port)
    }

    /// A Modbus TCP frame in each datagram: `udp://host:port`.
    pub fn udp(host: impl Into<String>, port: u16) -> Self {
        Self::socket(Carrier::Udp, Framing::Tcp, host.into(), port)
    }

    /// Modbus TCP inside TLS: `tls://host:port`. Opening it needs the feature `tls`, and either
    /// [`ca`](Self::ca) or [`pin`](Self::pin).
    pub fn tls(host: impl Into<String>, port: u16) -> Self {
        Self::socket(Carrier::Tls, Framing::Tcp, host.into(), port)
    }

    /// A serial port, such as `/dev/ttyUSB0` or `COM3`: `rtu://path`.
    pub fn rtu(path: impl Into<String>) -> Self {
        Self::new(Target::Serial(path.into()), Framing::Rtu)
    }

    /// RTU frames through a transparent gateway: `rtu+tcp://host:port`.
    pub fn rtu_over_tcp(host: impl Into<String>, port: u16) -> Self {
        Self::socket(Carrier::Tcp, Framing::Rtu, host.into(), port)
    }

    /// Modbus ASCII on a serial port, by default with 7 data bits and even parity: `ascii://path`.
    pub fn ascii(path: impl Into<String>) -> Self {
        Self::new(Target::Serial(path.into()), Framing::Ascii)
    }

    /// ASCII frames through a transparent gateway: `ascii+tcp://host:port`.
    pub fn ascii_over_tcp(host: impl Into<String>, port: u16) -> Self {
        Self::socket(Carrier::Tcp, Framing::Ascii, host.into(), port)
    }

    /// A recording, which answers in place of the devices: `replay://path`.
    pub fn replay(path: impl Into<PathBuf>) -> Self {
        Self::new(Target::Replay(path.into()), Framing::Tcp)
    }

    /// Whatever stream `dial` opens, such as a tunnel. It is called again to reconnect.
    ///
    /// `name` stands for the bus in errors and logs.
    pub fn dialer<F, S>(
        name: impl Into<String>,
        framing: Framing,
        dial: impl Fn() -> F + Send + Sync + 'static,
    ) -> Self
    where
        F: Future<Output = io::Result<S>> + Send + 'static,
        S: AsyncRead + AsyncWrite + Send + Unpin + 'static,
    {
        let dial = Arc::new(move || -> Dialing {
            let stream = dial();
            Box::pin(async { Ok(Box::new(stream.await?) as Box<dyn Io>) })
        });
        Self::new(Target::Custom { name: name.into(), dial, can_redial: true }, framing)
    }

    /// A stream that is already open. Once it is lost, every request fails.
    pub fn stream<S>(name: impl Into<String>, framing: Framing, stream: S) -> Self
    where
        S: AsyncRead + AsyncWrite + Send + Unpin + 'static,
    {
        let unused = Mutex::new(Some(stream));
        let mut endpoint = Self::dialer(name, framing, move || {
            let stream = unused.lock().ok().and_then(|mut unused| unused.take());
            std::future::ready(stream.ok_or_else(|| io::Error::other("the stream has ended")))
        });
        if let Target::Custom { can_redial, .. } = &mut endpoint.target {
            *can_redial = false;
        }
        endpoint
    }

    /// How frames are wrapped.
    pub fn framing(&self) -> Framing {
        self.framing
    }

    /// Whether it is a serial port of this machine.
    pub fn is_serial(&self) -> bool {
        matches!(self.target, Target::Serial(_))
    }

    /// Whether it is a `udp://` address.
    pub(crate) fn is_udp(&self) -> bool {
        matches!(self.target, Target::Socket { carrier: Carrier::Udp, .. })
    }

    /// Whether it is a `tls://` address.
    pub(crate) fn is_tls(&self) -> bool {
        matches!(self.target, Target::Socket { carrier: Carrier::Tls, .. })
    }

    /// The recording, if it is a `replay://` endpoint.
    pub fn replay_file(&self) -> Option<&Path> {
        match &self.target {
            Target::Replay(path) => Some(path),
            _ => None,
        }
    }

    /// Has `observer` called with each exchange as it ends, after any observer set before.
    ///
    /// Every try is an exchange of its own. The bus waits for the observer, which should therefore
    /// be quick, and must not use the bus.
    pub fn observe(mut self, observer: impl Fn(&Exchange<'_>) + Send + Sync + 'static) -> Self {
        let earlier = self.observer.take();
        self.observer = Some(Arc::new(move |exchange: &Exchange<'_>| {
            earlier.iter().for_each(|earlier| earlier(exchange));
            observer(exchange);
        }));
        self
    }

    /// Refuses options that are out of range, or that this kind of link does not have.
    pub(crate) fn check(&self) -> Result<()> {
        self.options.check(self.link())
    }

    pub(super) fn link(&self) -> Link {
        Link {
            framing: self.framing,
            is_port: self.is_serial(),
            is_tls: self.is_tls(),
            is_replay: self.replay_file().is_some(),
        }
    }

    /// The port, the host and port, or the given name.
    pub(crate) fn name(&self) -> String {
        match &self.target {
            Target::Socket { host, port, .. } if host.contains(':') => format!("[{host}]:{port}"),
            Target::Socket { host, port, .. } => format!("{host}:{port}"),
            Target::Serial(name) | Target::Custom { name, .. } => name.clone(),
            Target::Replay(path) => path.display().to_string(),
        }
    }

    /// Its host as a certificate would name it: with no zone, and no zeros that pad numbers.
    #[cfg(feature = "tls")]
    pub(crate) fn bare_host(&self) -> String {
        let Target::Socket { host, .. } = &self.target else { return self.name() };
        host::without_padding(host.split('%').next().unwrap_or(host))
    }

    /// The same endpoint, for a recording that was made with `framing`.
    pub(crate) fn with_framing(self, framing: Framing) -> Self {
        Self { framing, ..self }
    }

    /// The addresses of its host, to connect to or listen on. There is at least one.
    pub(crate) async fn addresses(&self) -> io::Result<Vec<SocketAddr>> {
        match &self.target {
            Target::Socket { host, port, .. } => host::resolve(host, *port).await,
            _ => Err(io::Error::new(io::ErrorKind::InvalidInput, "it is no socket address")),
        }
    }

    /// The endpoint of the same scheme at `address`, with default options.
    #[cfg(feature = "sim")]
    pub(crate) fn bound_to(&self, address: SocketAddr) -> Self {
        let carrier = match self.target {
            Target::Socket { carrier, .. } => carrier,
            _ => Carrier::Tcp,
        };
        Self::socket(carrier, self.framing, host::of(address), address.port())
    }

    #[cfg(feature = "sim")]
    pub(crate) fn is_socket(&self) -> bool {
        matches!(self.target, Target::Socket { .. })
    }

    pub(crate) fn can_redial(&self) -> bool {
        !matches!(self.target, Target::Custom { can_redial: false, .. })
    }
}

impl fmt::Debug for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Endpoint({self})")
    }
}
