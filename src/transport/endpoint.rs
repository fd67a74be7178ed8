//! Where a bus leads and how it behaves: the typed form of a URL.

use std::{
    fmt, io,
    pin::Pin,
    sync::{Arc, Mutex},
    time::Duration,
};

use tokio::io::{AsyncRead, AsyncWrite};

use super::options::Options;
use crate::protocol::Framing;

pub(crate) trait Io: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Io for T {}

type Dialing = Pin<Box<dyn Future<Output = io::Result<Box<dyn Io>>> + Send>>;

#[derive(Clone)]
pub(super) enum Target {
    Socket { host: String, port: u16 },
    Serial(String),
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
    pub(super) target: Target,
    framing: Framing,
    pub(crate) options: Options,
}

/// The parity bit of a serial line.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub enum Parity {
    /// No parity bit.
    #[default]
    None,
    /// Even parity.
    Even,
    /// Odd parity.
    Odd,
}

/// The stop bits of a serial line.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub enum StopBits {
    /// One.
    #[default]
    One = 1,
    /// Two.
    Two = 2,
}

/// Whether the RS-485 adapter hands back what is sent.
///
/// It matters for functions 05, 06, 08 and 16, whose echo looks like a confirmation.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub enum Echo {
    /// Learnt from earlier exchanges. If such a write comes first, holding register 0 is read
    /// before it, to find out.
    #[default]
    Auto,
    /// It does.
    On,
    /// It does not.
    Off,
}

impl Endpoint {
    fn new(target: Target, framing: Framing) -> Self {
        Self { target, framing, options: Options::default() }
    }

    /// Modbus TCP: `tcp://host:port`.
    pub fn tcp(host: impl Into<String>, port: u16) -> Self {
        Self::new(Target::Socket { host: host.into(), port }, Framing::Tcp)
    }

    /// A serial port, such as `/dev/ttyUSB0` or `COM3`: `rtu://path`.
    pub fn rtu(path: impl Into<String>) -> Self {
        Self::new(Target::Serial(path.into()), Framing::Rtu)
    }

    /// RTU frames through a transparent gateway: `rtu+tcp://host:port`.
    pub fn rtu_over_tcp(host: impl Into<String>, port: u16) -> Self {
        Self::new(Target::Socket { host: host.into(), port }, Framing::Rtu)
    }

    /// Whatever stream `dial` opens, such as TLS. It is called again to reconnect.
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

    /// `timeout=`: how long a device may take to answer, on top of wire time. Default 1 s.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.options.timeout = timeout;
        self
    }

    /// `retries=`: how often a failed read is sent again. Default 1. Writes never are.
    pub fn retries(mut self, retries: u8) -> Self {
        self.options.retries = retries;
        self
    }

    /// `baud=`: the line's speed, by default 19200. On `rtu+tcp` it only sets the timing.
    pub fn baud(mut self, baud: u32) -> Self {
        self.options.baud = Some(baud);
        self
    }

    /// `parity=`: default none.
    pub fn parity(mut self, parity: Parity) -> Self {
        self.options.parity = parity;
        self
    }

    /// `stop=`: default one.
    pub fn stop_bits(mut self, stop_bits: StopBits) -> Self {
        self.options.stop_bits = stop_bits;
        self
    }

    /// `echo=`: default auto. RTU only.
    pub fn echo(mut self, echo: Echo) -> Self {
        self.options.echo = echo;
        self
    }

    /// `gap=`: the least silence before a request, for devices that need more than the standard's.
    pub fn gap(mut self, gap: Duration) -> Self {
        self.options.gap = gap;
        self
    }

    /// `guard=`: how long a unit is left alone after a time-out, so that its late reply is
    /// discarded. Default: one more time-out. RTU only.
    pub fn guard(mut self, guard: Duration) -> Self {
        self.options.guard = Some(guard);
        self
    }

    /// `turnaround=`: the pause after a broadcast. Default 100 ms. RTU only.
    pub fn turnaround(mut self, turnaround: Duration) -> Self {
        self.options.turnaround = turnaround;
        self
    }

    /// `connect_timeout=`: how long opening a connection may take. Default 3 s.
    pub fn connect_timeout(mut self, timeout: Duration) -> Self {
        self.options.connect_timeout = timeout;
        self
    }

    /// `connect_delay=`: the pause between connecting and the first request. Default none.
    pub fn connect_delay(mut self, delay: Duration) -> Self {
        self.options.connect_delay = delay;
        self
    }

    /// `idle_close=`: closes the connection after this long unused, to let another master in.
    pub fn idle_close(mut self, after: Duration) -> Self {
        self.options.idle_close = Some(after);
        self
    }

    /// `in_flight=`: how many requests may await replies at once. Default 1. Modbus TCP only.
    pub fn in_flight(mut self, requests: u8) -> Self {
        self.options.in_flight = requests;
        self
    }

    /// `ignore_unit_id=`: accepts replies that bear another unit id. Modbus TCP only.
    pub fn ignore_unit_id(mut self, ignore: bool) -> Self {
        self.options.ignore_unit_id = ignore;
        self
    }

    /// `ignore_transaction_id=`: accepts replies that bear another transaction id. Modbus TCP only.
    ///
    /// Late replies cannot then be told apart, so every time-out closes the connection. A repeated
    /// reply can pass for the next answer.
    pub fn ignore_transaction_id(mut self, ignore: bool) -> Self {
        self.options.ignore_transaction_id = ignore;
        self
    }

    /// The port, the host and port, or the given name.
    pub(crate) fn name(&self) -> String {
        match &self.target {
            Target::Socket { host, port } if host.contains(':') => format!("[{host}]:{port}"),
            Target::Socket { host, port } => format!("{host}:{port}"),
            Target::Serial(name) | Target::Custom { name, .. } => name.clone(),
        }
    }

    #[cfg(feature = "sim")]
    pub(crate) fn is_socket(&self) -> bool {
        matches!(self.target, Target::Socket { .. })
    }

    pub(super) fn can_redial(&self) -> bool {
        !matches!(self.target, Target::Custom { can_redial: false, .. })
    }

    /// The speed of the serial line, if there is known to be one.
    pub(super) fn line_speed(&self) -> Option<u32> {
        self.options.baud.or(self.is_serial().then_some(19_200))
    }

    /// How long `bytes` take on the line.
    pub(crate) fn wire_time(&self, bytes: usize) -> Duration {
        let parity = u32::from(self.options.parity != Parity::None);
        let bits = (9 + parity + self.options.stop_bits as u32) * bytes as u32;
        let time = |baud| Duration::from_secs(bits.into()).checked_div(baud);
        self.line_speed().and_then(time).unwrap_or_default()
    }

    /// The silence that must precede an RTU frame.
    pub(crate) fn silence(&self) -> Duration {
        let standard = match self.line_speed() {
            Some(..=19_200) => self.wire_time(7) / 2,
            _ => Duration::from_micros(1750),
        };
        standard.max(self.options.gap)
    }

    pub(super) fn silence_hint(&self) -> String {
        match (&self.target, self.framing) {
            (Target::Serial(_), _) => {
                let baud = self.line_speed().unwrap_or_default();
                let parity = ["N", "E", "O"][self.options.parity as usize];
                let stop = self.options.stop_bits as u8;
                format!("check the unit id, {baud} 8{parity}{stop} and A/B wiring")
            }
            (Target::Socket { .. }, Framing::Tcp) => {
                "check the unit id, and whether the gateway expects raw RTU (rtu+tcp://)".into()
            }
            (Target::Socket { .. }, Framing::Rtu) => {
                "check the unit id, the gateway's line settings, and whether it expects \
                 Modbus TCP (tcp://)"
                    .into()
            }
            (Target::Custom { .. }, _) => "check the unit id".into(),
        }
    }
}

impl fmt::Debug for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Endpoint({self})")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn silence_is_three_and_a_half_characters_down_to_a_floor() {
        let micros = |endpoint: Endpoint| endpoint.silence().as_micros();
        let port = || Endpoint::rtu("COM3");
        assert_eq!(micros(port().baud(9600)), 3645);
        assert_eq!(micros(port().baud(9600).parity(Parity::Even)), 4010);
        assert_eq!(micros(port()), 1822);
        assert_eq!(micros(port().baud(115_200)), 1750);
        assert_eq!(micros(port().gap(Duration::from_millis(20))), 20_000);
    }

    #[test]
    fn a_full_frame_takes_over_a_second_at_2400_baud() {
        assert_eq!(Endpoint::rtu("COM3").baud(2400).wire_time(255).as_millis(), 1062);
    }
}
