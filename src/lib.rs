//! A Modbus RTU/TCP master for tokio, with typed drivers for power meters.
//!
//! A value that it returns is the meter's value, on the primary side and in base units. Anything
//! else is an error.
//!
//! ```
//! use wattbus::{AcuvimII, Bus};
//!
//! # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
//! # let simulator = wattbus::sim::Simulator::with(17, wattbus::Model::AcuvimII);
//! # let server = simulator.serve(&"tcp://127.0.0.1:0".parse()?).await?;
//! # let url = &server.endpoint().to_string();
//! let bus = Bus::connect(url).await?; // such as "rtu:///dev/ttyUSB0?baud=19200"
//!
//! let meter = AcuvimII::connect(bus.unit(17)).await?;
//! println!("{}", meter.measurements().await?.voltage.a); // 230.4 V
//! println!("{}", meter.snapshot().await?); // the same type from every meter
//!
//! let words = bus.unit(17).read_holding_registers(0x4000, 6).await?;
//! # assert_eq!(words.len(), 6);
//! # Ok(()) }
//! ```
//!
//! | To | See |
//! | --- | --- |
//! | open a serial port, a socket or any stream | [`Bus`], [`Endpoint`] |
//! | send any Modbus function | [`Client`] |
//! | read and configure a meter | [`meters`] |
//! | choose the model at run time, or go by names | [`Registry`], [`Model`], [`AnyMeter`] |
//! | read many meters on a schedule | [`poll`] |
//! | find out what is on a bus | [`scan`] |
//! | tell whether a meter is wired right | [`check`] |
//! | save a bus's exchanges, and replay them | [`record`] |
//! | let other masters reach a bus | [`server`] |
//! | test your code with no hardware | `sim` |
//! | add a meter of your own | `definition` for a file; [`driver`] and [`map`] for Rust |
//! | share a bus with `tokio-modbus` code | `compat` |
//!
//! # Features
//!
//! | Feature | Default | Adds |
//! | --- | --- | --- |
//! | `serial` | yes | serial ports |
//! | `sim` | yes | the module `sim` |
//! | `tokio-modbus` | yes | the module `compat` |
//! | `serde` | no | `Serialize` for every block; `Deserialize` too for snapshots, readings, units, endpoints and models |
//! | `files` | no | the module `definition`: meter files, and sixteen bundled meters |
//! | `tls` | no | Modbus over TLS |
//! | `cli` | no | the `wattbus` command |
//! | `serve` | no | the command with its service |

#![deny(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

pub mod check;
mod client;
pub mod codec;
#[cfg(feature = "tokio-modbus")]
pub mod compat;
#[cfg(feature = "files")]
pub mod definition;
pub mod driver;
pub mod energy;
mod error;
pub mod map;
pub mod meters;
pub mod poll;
pub mod protocol;
pub mod record;
mod registry;
pub mod scan;
pub mod server;
#[cfg(feature = "sim")]
pub mod sim;
mod transport;
pub mod units;

pub use client::{Bus, Client, Exclusive, Revision};
pub use driver::{AnyMeter, AnyModel, Details, Meter, MeterOptions, Ratios, Snapshot};
pub use error::{ChangeKind, Changed, Error, ErrorKind, Exception, Result};
/// The version of `jiff` whose times the drivers take and give.
pub use jiff;
pub use meters::{
    Accura3500, Accura3500Old, Acm, AcuvimII, AcuvimIIV3, AcuvimLLegacy, AcuvimLV3, AcuvimLV4,
    SunSpec,
};
pub use registry::{Model, Registry};
#[cfg(feature = "serial")]
pub use transport::serial::serial_ports;
pub use transport::{Echo, Endpoint, Parity, Stats, StopBits};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
