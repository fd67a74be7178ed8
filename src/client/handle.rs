//! The handle to one device on a bus, and its settings.

use std::{fmt, sync::Arc, time::Duration};

use jiff::{Timestamp, tz::Offset};

use super::{
    bus::Bus,
    turn::{Turn, UnitState},
};
use crate::{
    error::Error,
    transport::{self, ConnectionCounts},
};

/// One device on a [`Bus`], with a method for each Modbus function. Get it from [`Bus::unit`].
///
/// It is cheap to clone, and many tasks can use it at once. Addresses are zero-based, as they are
/// on the wire: holding register 40001 is address 0. Every reply is checked against its request.
/// A failed read is retried, once by default. A write is never retried.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
/// # let simulator = wattbus::sim::Simulator::new();
/// # simulator.add(17, wattbus::sim::Registers::new().with(100, &[0, 0]));
/// # let bus = simulator.connect().await?;
/// let client = bus.unit(17);
/// client.write_registers(100, &[600, 5]).await?;
/// assert_eq!(client.read_holding_registers(100, 2).await?, [600, 5]);
/// # Ok(()) }
/// ```
///
/// # Errors
///
/// Every request can fail in these ways. Match on [`Error::kind`].
///
/// | [`ErrorKind`](crate::ErrorKind) | Cause |
/// | --- | --- |
/// | `Timeout` | No reply came in time |
/// | `Exception` | The device refused the request |
/// | `Corrupt`, `WrongReply` | The reply was damaged, or did not match the request |
/// | `Connect`, `Disconnected` | The link could not be opened, or was lost |
/// | `Closed` | The bus was [closed](Bus::close) |
/// | `InvalidInput` | A count or address is out of range. Nothing was sent |
///
/// If a write was sent and not confirmed, [`Error::is_outcome_unknown`] is true: the device may or
/// may not have applied it.
///
/// # Cancellation
///
/// You may drop any future at any point, and later calls still get the right replies. If the
/// request is still queued, it is skipped. If it has been sent, the bus waits for the reply and
/// discards it. So the outcome of a dropped write is unknown.
///
/// If you stop polling a future without dropping it, its request still completes and does not block
/// the bus.
#[derive(Clone)]
#[doc(alias("slave", "server", "device", "master"))]
pub struct Client {
    pub(super) bus: Bus,
    pub(super) unit: u8,
    pub(super) state: Arc<UnitState>,
    pub(super) timeout: Duration,
    pub(super) retries: u8,
    pub(super) turn: Option<Arc<Turn>>,
    pub(super) writes_change_settings: bool,
}

/// A value that changes with each write to a device and with each reconnect.
///
/// If two values from [`Client::revision`] differ, settings that were read between them may be out
/// of date.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Revision {
    connection: u64,
    writes: u64,
}

impl Bus {
    /// The client for the device with this unit id, which is also called its slave id or slave
    /// address. Nothing is sent.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::new().connect().await?;
    /// let (incomer, chiller) = (bus.unit(1), bus.unit(2));
    /// assert_eq!((incomer.unit(), chiller.unit()), (1, 2));
    /// # Ok(()) }
    /// ```
    #[doc(alias("slave", "slave id", "slave_id", "slave address", "set_slave", "unit id"))]
    pub fn unit(&self, unit: u8) -> Client {
        let (options, state) = (&self.endpoint().options, self.unit_state(unit));
        let (bus, timeout, retries) = (self.clone(), options.timeout, options.retries);
        Client { bus, unit, state, timeout, retries, turn: None, writes_change_settings: true }
    }
}

impl Client {
    /// The unit id (slave id).
    #[doc = example!(AcuvimII: "assert_eq!(bus.unit(17).unit(), 17);")]
    #[doc(alias("slave id", "slave_id"))]
    pub fn unit(&self) -> u8 {
        self.unit
    }

    /// The bus that the device is on.
    #[doc = example!(AcuvimII: "let timeouts = meter.client().bus().stats().timeouts;")]
    pub fn bus(&self) -> &Bus {
        &self.bus
    }

    /// A copy of this client with another timeout, for a device that is slower than the rest.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::new().connect().await?;
    /// let slow = bus.unit(9).with_timeout(Duration::from_secs(3)).with_retries(0);
    /// assert_eq!((slow.timeout().as_secs(), slow.retries()), (3, 0));
    /// # Ok(()) }
    /// ```
    #[must_use]
    pub fn with_timeout(&self, timeout: Duration) -> Self {
        Self { timeout: timeout.min(transport::LONGEST), ..self.clone() }
    }

    /// A copy of this client with another number of retries. Use 0 if a read has a side effect.
    #[doc = example!(AcuvimII: "assert_eq!(bus.unit(17).with_retries(0).retries(), 0);")]
    #[must_use]
    pub fn with_retries(&self, retries: u8) -> Self {
        Self { retries, ..self.clone() }
    }

    /// A copy of this client whose writes do not change the [`revision`](Self::revision).
    ///
    /// Drivers use it for writes that only select what to read next, and change no setting.
    #[must_use]
    pub fn for_selecting(&self) -> Self {
        Self { writes_change_settings: false, ..self.clone() }
    }

    /// Adds this unit id and the name of the bus to an error.
    pub fn locate(&self, error: Error) -> Error {
        error.with_place(self.unit, &self.bus.status().name)
    }

    /// The number of the bus's connection. It changes whenever the link is lost. The device then
    /// also loses any state that it keeps per connection, such as an unlock.
    pub fn connection(&self) -> u64 {
        self.connection_counts().ended
    }

    pub(super) fn connection_counts(&self) -> ConnectionCounts {
        let (live, journals) =
            (self.bus.status().connection_counts(), &self.bus.endpoint().journals);
        journals.iter().fold(live, |counts, journal| journal.connection_counts(self.unit, counts))
    }

    /// How many times a failed read is retried.
    #[doc = example!(AcuvimII: "assert_eq!(bus.unit(17).retries(), 1);")]
    pub fn retries(&self) -> u8 {
        self.retries
    }

    /// How long the device may take to reply.
    #[doc = example!(AcuvimII:
        "assert_eq!(bus.unit(17).timeout(), std::time::Duration::from_secs(1));"
    )]
    pub fn timeout(&self) -> Duration {
        self.timeout
    }

    /// A value to compare with a later one, to learn whether the device's settings may have
    /// changed.
    pub fn revision(&self) -> Revision {
        Revision { connection: self.connection(), writes: self.state.writes() }
    }

    /// This machine's time, for a driver that sets the device's clock. `offset` is that clock's
    /// offset from UTC, and is returned with the time.
    ///
    /// A [recording](crate::record) saves both values, and a replay returns the saved ones. So the
    /// replay sends the same request, on any day and in any time zone.
    pub fn host_time(&self, offset: Offset) -> (Timestamp, Offset) {
        let (live, journals) = ((Timestamp::now(), offset), &self.bus.endpoint().journals);
        journals.iter().fold(live, |time, journal| journal.host_time(self.unit, time))
    }

    /// Returns `happens`, a decision that depends on elapsed time and changes what is sent. A
    /// replay returns what the recorded run decided instead. `name` is one word in lower case.
    pub(crate) fn timed_decision(&self, name: &'static str, happens: bool) -> bool {
        let journals = self.bus.endpoint().journals.iter();
        journals.fold(happens, |happens, journal| journal.decision(self.unit, name, happens))
    }
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Client(unit {} on {})", self.unit, self.bus.endpoint())
    }
}
