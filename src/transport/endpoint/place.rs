//! The typed form of a URL: the address of a bus, and its options.

use std::{
    fmt, io,
    net::SocketAddr,
    path::{Path, PathBuf},
    pin::Pin,
    sync::{Arc, Mutex},
};

use tokio::io::{AsyncRead, AsyncWrite};

use super::{
    host,
    options::{LinkKind, Options},
    scan_input::ScanInput,
};
use crate::{
    error::Result,
    protocol::{Exchange, Framing},
    transport::{journal::Journal, stream::Io},
};

type Connecting = Pin<Box<dyn Future<Output = io::Result<Box<dyn Io>>> + Send>>;

pub(crate) type Observer = Arc<dyn Fn(&Exchange<'_>) + Send + Sync>;

/// The network protocol that carries the frames.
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
    Custom { name: String, connect: Arc<dyn Fn() -> Connecting + Send + Sync>, can_reconnect: bool },
}

/// The address and the options of a [`Bus`](crate::Bus). Parse it from a URL, or build it in code.
///
/// | URL | In code | For |
/// | --- | --- | --- |
/// | `tcp://host[:502]` | [`tcp`](Self::tcp) | A Modbus TCP device or gateway |
/// | `rtu:///dev/ttyUSB0`, `rtu://COM3` | [`rtu`](Self::rtu) | Modbus RTU on a serial port |
/// | `rtu+tcp://host:port` | [`rtu_over_tcp`](Self::rtu_over_tcp) | A converter that passes serial bytes unchanged |
/// | `rtu+udp://host:port` | [`rtu_over_udp`](Self::rtu_over_udp) | The same in UDP datagrams |
/// | `ascii:///dev/ttyUSB0` | [`ascii`](Self::ascii) | Modbus ASCII on a serial port |
/// | `ascii+tcp://host:port` | [`ascii_over_tcp`](Self::ascii_over_tcp) | Modbus ASCII through a converter |
/// | `udp://host[:502]` | [`udp`](Self::udp) | Modbus TCP frames in UDP datagrams |
/// | `tls://host[:802]` | [`tls`](Self::tls) | Modbus/TCP Security |
/// | `replay://FILE` | [`replay`](Self::replay) | A [recording](crate::record) |
///
/// Options follow a `?`, and are joined by `&`. Each option is also a method of this type.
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
///
/// # Errors
///
/// Parsing fails with [`ErrorKind::InvalidInput`](crate::ErrorKind::InvalidInput) for an unknown
/// scheme or option, a value out of range, or an option that the link does not have. An endpoint
/// that is built in code is checked when the bus is opened.
#[derive(Clone)]
#[must_use]
#[doc(alias("URL", "address", "connection string", "config"))]
pub struct Endpoint {
    pub(crate) target: Target,
    framing: Framing,
    pub(crate) options: Options,
    pub(crate) observer: Option<Observer>,
    pub(crate) journals: Vec<Arc<dyn Journal>>,
    /// Set while a scan uses the bus.
    pub(crate) scan_input: Option<ScanInput>,
}

impl Endpoint {
    fn new(target: Target, framing: Framing) -> Self {
        let options = Options::new(framing);
        Self { target, framing, options, observer: None, journals: Vec::new(), scan_input: None }
    }

    pub(super) fn socket(carrier: Carrier, framing: Framing, host: String, port: u16) -> Self {
        Self::new(Target::Socket { carrier, host, port }, framing)
    }

    /// Modbus TCP: `tcp://host:port`. The usual port is 502.
    ///
    /// ```
    /// let endpoint = wattbus::Endpoint::tcp("192.168.1.10", 502).retries(0);
    /// assert_eq!(endpoint.to_string(), "tcp://192.168.1.10:502?retries=0");
    /// ```
    #[doc(alias("Ethernet", "MBAP"))]
    pub fn tcp(host: impl Into<String>, port: u16) -> Self {
        Self::socket(Carrier::Tcp, Framing::Tcp, host.into(), port)
    }

    /// A Modbus TCP frame in each datagram: `udp://host:port`.
    #[doc = example!(plain:
        r#"let endpoint = wattbus::Endpoint::udp("meter", 502);"#
        r#"assert_eq!(endpoint.to_string(), "udp://meter:502");"#
    )]
    pub fn udp(host: impl Into<String>, port: u16) -> Self {
        Self::socket(Carrier::Udp, Framing::Tcp, host.into(), port)
    }

    /// Modbus TCP inside TLS: `tls://host:port`. Opening it needs the feature `tls`, and either
    /// [`ca`](Self::ca) or [`pin`](Self::pin).
    #[doc = example!(plain:
        r#"let endpoint = wattbus::Endpoint::tls("meter", 802);"#
        r#"assert_eq!(endpoint.to_string(), "tls://meter:802");"#
    )]
    pub fn tls(host: impl Into<String>, port: u16) -> Self {
        Self::socket(Carrier::Tls, Framing::Tcp, host.into(), port)
    }

    /// Modbus RTU on a serial port, such as `/dev/ttyUSB0` or `COM3`: `rtu://path`. The default is
    /// 19200 baud, 8N1.
    ///
    /// ```
    /// let endpoint = wattbus::Endpoint::rtu("COM3").baud(9600);
    /// assert_eq!(endpoint.to_string(), "rtu://COM3?baud=9600");
    /// ```
    #[doc(alias("serial", "RS-485", "RS485", "COM port"))]
    pub fn rtu(path: impl Into<String>) -> Self {
        Self::new(Target::Serial(path.into()), Framing::Rtu)
    }

    /// RTU frames through a converter that passes serial bytes unchanged: `rtu+tcp://host:port`.
    #[doc = example!(plain:
        r#"let endpoint = wattbus::Endpoint::rtu_over_tcp("converter", 8899);"#
        r#"assert_eq!(endpoint.to_string(), "rtu+tcp://converter:8899");"#
    )]
    #[doc(alias("transparent gateway", "serial server", "encapsulated RTU"))]
    pub fn rtu_over_tcp(host: impl Into<String>, port: u16) -> Self {
        Self::socket(Carrier::Tcp, Framing::Rtu, host.into(), port)
    }

    /// RTU frames in UDP datagrams: `rtu+udp://host:port`.
    ///
    /// ```
    /// let endpoint = wattbus::Endpoint::rtu_over_udp("192.168.1.20", 4001).local_port(4001);
    /// assert_eq!(endpoint.to_string(), "rtu+udp://192.168.1.20:4001?local_port=4001");
    /// ```
    pub fn rtu_over_udp(host: impl Into<String>, port: u16) -> Self {
        Self::socket(Carrier::Udp, Framing::Rtu, host.into(), port)
    }

    /// Modbus ASCII on a serial port, by default with 7 data bits and even parity: `ascii://path`.
    #[doc = example!(plain:
        r#"let endpoint = wattbus::Endpoint::ascii("COM3");"#
        r#"assert_eq!(endpoint.to_string(), "ascii://COM3");"#
    )]
    pub fn ascii(path: impl Into<String>) -> Self {
        Self::new(Target::Serial(path.into()), Framing::Ascii)
    }

    /// ASCII frames through a converter that passes serial bytes unchanged:
    /// `ascii+tcp://host:port`.
    #[doc = example!(plain:
        r#"let endpoint = wattbus::Endpoint::ascii_over_tcp("converter", 8899);"#
        r#"assert_eq!(endpoint.to_string(), "ascii+tcp://converter:8899");"#
    )]
    pub fn ascii_over_tcp(host: impl Into<String>, port: u16) -> Self {
        Self::socket(Carrier::Tcp, Framing::Ascii, host.into(), port)
    }

    /// A recording, which answers in place of the devices: `replay://path`.
    #[doc = example!(plain:
        r#"let endpoint = wattbus::Endpoint::replay("site.recording");"#
        r#"assert_eq!(endpoint.to_string(), "replay://site.recording");"#
    )]
    pub fn replay(path: impl Into<PathBuf>) -> Self {
        Self::new(Target::Replay(path.into()), Framing::Tcp)
    }

    /// Any stream that the function `connect` opens, such as a tunnel. The bus calls it again to
    /// reconnect.
    ///
    /// `name` is the name of the bus in errors and logs.
    #[doc = example!(AcuvimII:
        r#"# let server = simulator.serve(&"tcp://127.0.0.1:0".parse()?).await?;"#
        "# let address: std::net::SocketAddr = server.endpoint().to_string()[6..].parse()?;"
        "let connect = move || tokio::net::TcpStream::connect(address);"
        r#"let endpoint = wattbus::Endpoint::dialer("tunnel", wattbus::protocol::Framing::Tcp, connect);"#
    )]
    #[doc(alias("connector", "custom transport"))]
    pub fn dialer<F, S>(
        name: impl Into<String>,
        framing: Framing,
        connect: impl Fn() -> F + Send + Sync + 'static,
    ) -> Self
    where
        F: Future<Output = io::Result<S>> + Send + 'static,
        S: AsyncRead + AsyncWrite + Send + Unpin + 'static,
    {
        let connect = Arc::new(move || -> Connecting {
            let stream = connect();
            Box::pin(async { Ok(Box::new(stream.await?) as Box<dyn Io>) })
        });
        Self::new(Target::Custom { name: name.into(), connect, can_reconnect: true }, framing)
    }

    /// A stream that is already open. The bus cannot reconnect: once the stream ends, every request
    /// fails.
    #[doc = example!(AcuvimII:
        "# let (stream, far_end) = tokio::io::duplex(1024);"
        "# tokio::spawn(simulator.serve_stream(wattbus::protocol::Framing::Rtu, far_end));"
        r#"let endpoint = wattbus::Endpoint::stream("radio", wattbus::protocol::Framing::Rtu, stream);"#
        "wattbus::Bus::open(endpoint).await?.unit(1).read_holding_registers(0x4000, 2).await?;"
    )]
    pub fn stream<S>(name: impl Into<String>, framing: Framing, stream: S) -> Self
    where
        S: AsyncRead + AsyncWrite + Send + Unpin + 'static,
    {
        let unused = Mutex::new(Some(stream));
        let mut endpoint = Self::dialer(name, framing, move || {
            let stream = unused.lock().ok().and_then(|mut unused| unused.take());
            std::future::ready(stream.ok_or_else(|| io::Error::other("the stream has ended")))
        });
        if let Target::Custom { can_reconnect, .. } = &mut endpoint.target {
            *can_reconnect = false;
        }
        endpoint
    }

    /// The framing: RTU, ASCII or Modbus TCP.
    #[doc = example!(plain:
        r#"assert_eq!(wattbus::Endpoint::rtu("COM3").framing(), wattbus::protocol::Framing::Rtu);"#
    )]
    pub fn framing(&self) -> Framing {
        self.framing
    }

    /// Whether it is a serial port of this machine.
    #[doc = example!(plain:
        r#"assert!(!wattbus::Endpoint::rtu_over_tcp("converter", 8899).is_serial());"#
    )]
    pub fn is_serial(&self) -> bool {
        matches!(self.target, Target::Serial(_))
    }

    /// Whether it is a `udp://` or `rtu+udp://` address.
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

    /// Calls `observer` at the end of each exchange, after any observer that was set before.
    ///
    /// Each try of a request is one exchange. The bus waits for the observer, so the observer
    /// should be fast, and must not use the bus.
    ///
    /// ```
    /// let endpoint = wattbus::Endpoint::tcp("192.168.1.10", 502).observe(|exchange| {
    ///     if let Err(error) = exchange.outcome {
    ///         eprintln!("unit {}: {error}", exchange.unit);
    ///     }
    /// });
    /// ```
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
        self.options.check(self.kind())
    }

    pub(super) fn kind(&self) -> LinkKind {
        LinkKind {
            framing: self.framing,
            is_port: self.is_serial(),
            is_tls: self.is_tls(),
            is_udp: self.is_udp(),
            is_replay: self.replay_file().is_some(),
        }
    }

    /// The name in errors and logs: the serial port, the host and port, or the given name.
    pub(crate) fn name(&self) -> String {
        match &self.target {
            Target::Socket { host, port, .. } if host.contains(':') => format!("[{host}]:{port}"),
            Target::Socket { host, port, .. } => format!("{host}:{port}"),
            Target::Serial(name) | Target::Custom { name, .. } => name.clone(),
            Target::Replay(path) => path.display().to_string(),
        }
    }

    /// The host as a certificate names it: with no IPv6 zone, and no leading zeros.
    #[cfg(feature = "tls")]
    pub(crate) fn bare_host(&self) -> String {
        let Target::Socket { host, .. } = &self.target else { return self.name() };
        host::without_padding(host.split('%').next().unwrap_or(host))
    }

    /// The same endpoint, for a recording that was made with `framing`.
    pub(crate) fn with_framing(self, framing: Framing) -> Self {
        Self { framing, ..self }
    }

    /// The addresses of the host, to connect to or listen on. There is at least one.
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

    pub(crate) fn can_reconnect(&self) -> bool {
        !matches!(self.target, Target::Custom { can_reconnect: false, .. })
    }
}

impl fmt::Debug for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Endpoint({self})")
    }
}
