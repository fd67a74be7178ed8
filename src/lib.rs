//! x
#![deny(clippy::unwrap_used, clippy::expect_used, clippy::panic)]
mod client;
pub mod codec;
#[cfg(feature = "tokio-modbus")]
pub mod compat;
mod error;
pub mod map;
pub mod protocol;
mod transport;
pub mod units;

pub use client::{Bus, Client, Exclusive};
pub use error::{Error, ErrorKind, Exception, Result};
#[cfg(feature = "serial")]
pub use transport::serial::serial_ports;
pub use transport::{Echo, Endpoint, Parity, Stats, StopBits};
pub mod meters;
pub use meters::{AcuvimII, Meter, MeterOptions, Ratios, Snapshot};
