//! One byte stream at a time: dialling with back-off, reading, writing and closing.

use std::{fmt, future, io, sync::Arc, time::Duration};

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
    time::{self, Instant},
};

use super::{
    Endpoint, Shared,
    endpoint::{Carrier, Io, Target},
};
use crate::error::{Error, ErrorKind, Hex, Result};

const FIRST_BACKOFF: Duration = Duration::from_millis(50);
const LONGEST_BACKOFF: Duration = Duration::from_secs(2);

/// One time-out proves nothing: some devices ignore the first request of a connection.
const TIMEOUTS_BEFORE_REDIAL: u8 = 3;

const READ_SIZE: usize = 512;

pub(crate) struct Connection {
    pub shared: Arc<Shared>,
    stream: Option<Box<dyn Io>>,
    /// When a byte last came or went, or will have gone.
    pub last_activity: Instant,
    opened_before: bool,
    /// Whether this connection has shown that dialling it is no waste.
    proven: bool,
    timeouts_in_a_row: u8,
    backoff: Duration,
    next_dial: Instant,
    last_failure: Option<Error>,
}

impl Connection {
    pub fn new(shared: Arc<Shared>) -> Self {
        Self {
            shared,
            stream: None,
            last_activity: Instant::now(),
            opened_before: false,
            proven: false,
            timeouts_in_a_row: 0,
            backoff: Duration::ZERO,
            next_dial: Instant::now(),
            last_failure: None,
        }
    }

    pub fn endpoint(&self) -> &Endpoint {
        &self.shared.endpoint
    }

    pub fn is_open(&self) -> bool {
        self.stream.is_some()
    }

    /// Dials, after waiting out the back-off.
    ///
    /// If the back-off outlasts `patience` it fails, but only after that time, so that a caller
    /// who asks again at once does not spin.
    pub async fn open(&mut self, patience: Duration) -> Result<()> {
        let limit = Instant::now() + patience;
        if let Some(failure) = self.last_failure.as_ref().filter(|_| self.next_dial > limit) {
            let failure = failure.clone();
            time::sleep_until(limit).await;
            return Err(failure);
        }
        if self.next_dial > Instant::now() {
            time::sleep_until(self.next_dial).await;
        }
        let stream = Box::pin(dial(&self.shared.endpoint))
            .await
            .inspect_err(|error| self.back_off(error))?;
        tracing::debug!(bus = &*self.shared.name, "connected");
        let reconnects = u64::from(self.opened_before);
        self.shared.count(|stats| stats.reconnects += reconnects);
        (self.opened_before, self.proven, self.timeouts_in_a_row) = (true, false, 0);
        self.stream = Some(stream);
        let delay = self.endpoint().options.connect_delay;
        if !delay.is_zero() {
            time::sleep(delay).await;
        }
        self.last_activity = Instant::now();
        Ok(())
    }

    fn back_off(&mut self, failure: &Error) {
        self.backoff = (2 * self.backoff).clamp(FIRST_BACKOFF, LONGEST_BACKOFF);
        self.next_dial = Instant::now() + self.backoff;
        self.last_failure = Some(failure.clone());
    }

    /// Closes the stream at once: the device may take one client only, and an unplugged adapter
    /// comes back under another name while its descriptor is open.
    pub fn close(&mut self, why: impl fmt::Display) {
        if self.stream.take().is_some() {
            tracing::debug!(bus = &*self.shared.name, %why, "disconnected");
            self.shared.connection_lost();
        }
    }

    fn lost(&mut self, cause: Option<io::Error>) -> Error {
        let (message, hint) = match self.endpoint().is_serial() {
            true => ("the port has gone", "check that the adapter is plugged in"),
            false => (
                "the connection was closed",
                "check that the device has a connection to spare, and knows this function",
            ),
        };
        let mut error = Error::new(ErrorKind::Disconnected, message).with_hint(hint);
        if let Some(cause) = cause {
            error = error.with_cause(cause);
        }
        self.close(&error);
        if !self.proven {
            self.back_off(&error);
        }
        error
    }

    /// Appends the next bytes to `input`. Cancel-safe; never ready while closed.
    pub async fn receive(&mut self, input: &mut Vec<u8>) -> Result<()> {
        let Some(stream) = &mut self.stream else {
            return future::pending().await;
        };
        input.reserve(READ_SIZE);
        match stream.read_buf(input).await {
            Ok(0) => Err(self.lost(None)),
            Err(cause) => Err(self.lost(Some(cause))),
            Ok(count) => {
                tracing::trace!(
                    bus = &*self.shared.name,
                    "< {}",
                    Hex(&input[input.len() - count..])
                );
                self.last_activity = Instant::now();
                (self.proven, self.backoff) = (true, Duration::ZERO);
                Ok(())
            }
        }
    }

    /// Writes a whole frame or closes the stream, so that no frame ever follows half of another.
    pub async fn send(&mut self, frame: &[u8], within: Duration) -> Result<()> {
        tracing::trace!(bus = &*self.shared.name, "> {}", Hex(frame));
        self.shared.count(|stats| stats.requests += 1);
        // Flushing a serial port blocks the thread until the last bit has left.
        let flush = !self.endpoint().is_serial();
        let write = async {
            let stream = self.stream.as_mut().ok_or(io::ErrorKind::NotConnected)?;
            stream.write_all(frame).await?;
            if flush { stream.flush().await } else { Ok(()) }
        };
        let written = tokio::select! {
            biased;
            written = write => written,
            () = async { time::sleep(within).await } => Err(io::ErrorKind::TimedOut.into()),
        };
        written.map_err(|cause| self.lost(Some(cause)))?;
        self.last_activity = Instant::now() + self.endpoint().wire_time(frame.len());
        Ok(())
    }

    /// Notes that some unit has answered, so the link is alive.
    pub fn note_reply(&mut self) {
        self.timeouts_in_a_row = 0;
    }

    pub fn note_timeout(&mut self) {
        self.shared.count(|stats| stats.timeouts += 1);
        self.timeouts_in_a_row = self.timeouts_in_a_row.saturating_add(1);
    }

    /// Whether the socket has been silent for so long that it should be dialled again.
    pub fn seems_half_open(&self) -> bool {
        self.timeouts_in_a_row >= TIMEOUTS_BEFORE_REDIAL
            && self.is_open()
            && self.endpoint().can_redial()
            && !self.endpoint().is_serial()
    }

    pub fn note_discarded(&self, bytes: usize) {
        self.shared.count(|stats| stats.discarded_bytes += bytes as u64);
    }

    /// When `idle_close` falls due.
    pub fn idle_deadline(&self) -> Option<Instant> {
        let endpoint = self.endpoint();
        let after =
            endpoint.options.idle_close.filter(|_| self.is_open() && endpoint.can_redial())?;
        Some(self.last_activity + after)
    }
}

async fn dial(endpoint: &Endpoint) -> Result<Box<dyn Io>> {
    let limit = endpoint.options.connect_timeout;
    let dialled = match &endpoint.target {
        Target::Serial(_) => return open_port(endpoint),
        Target::Custom { dial, .. } => time::timeout(limit, dial()).await,
        Target::Socket { carrier: Carrier::Tcp, .. }
            if endpoint.framing() != crate::protocol::Framing::Ascii =>
        {
            time::timeout(limit, open_socket(endpoint)).await
        }
        _ => return Err(Error::new(ErrorKind::Unsupported, format!("cannot open {endpoint}"))),
    };
    let late = |_| io::Error::new(io::ErrorKind::TimedOut, format!("no answer within {limit:?}"));
    dialled.map_err(late).and_then(|stream| stream).map_err(|cause| {
        let hint = match cause.kind() {
            _ if !endpoint.can_redial() => "use `Endpoint::dialer` for a stream that can reconnect",
            io::ErrorKind::ConnectionRefused => {
                "check the port, that Modbus is switched on, and that no other master holds \
                 the device's only connection"
            }
            _ => "check the host name, the cable and any firewall",
        };
        Error::new(ErrorKind::Connect, format!("cannot connect to {}", endpoint.name()))
            .with_cause(cause)
            .with_hint(hint)
    })
}

async fn open_socket(endpoint: &Endpoint) -> io::Result<Box<dyn Io>> {
    let socket = TcpStream::connect(&*endpoint.addresses().await?).await?;
    socket.set_nodelay(true)?;
    Ok(Box::new(socket))
}

#[cfg(feature = "serial")]
fn open_port(endpoint: &Endpoint) -> Result<Box<dyn Io>> {
    Ok(Box::new(super::serial::open(endpoint)?))
}

#[cfg(not(feature = "serial"))]
fn open_port(endpoint: &Endpoint) -> Result<Box<dyn Io>> {
    Err(Error::new(ErrorKind::Unsupported, format!("cannot open {}", endpoint.name()))
        .with_hint("build wattbus with its `serial` feature"))
}
