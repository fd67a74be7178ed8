//! Reads power meters over Modbus RTU and TCP, from async Rust on tokio.
//!
//! Values are the real ones in the cable, with the transformer ratios applied, and in base units:
//! V, A, W and Wh. A value that the meter does not have is `None`, or NaN in a field that is not
//! an `Option`. A failed read is an [`Error`], and never a zero or an old value.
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
//! # Where to look
//!
//! | To | See |
//! | --- | --- |
//! | open a serial port, a socket or any stream | [`Bus`], [`Endpoint`] |
//! | read and configure a meter whose model you know | [`meters`], [`Snapshot`], [`Details`] |
//! | choose the model at run time, or use names for values | [`Registry`], [`Model`], [`AnyMeter`] |
//! | read many meters on a schedule | [`poll`] |
//! | turn counter readings into energy to bill | [`energy`] |
//! | find out what is on a bus | [`scan`] |
//! | tell whether a meter is wired correctly | [`check`] |
//! | send any Modbus function to any device | [`Client`] |
//! | handle a failure | [`Error`], [`ErrorKind`] |
//! | save a bus's exchanges, and replay them | [`record`] |
//! | let other masters reach a bus | [`server`] |
//! | test your code with no hardware | `sim` |
//! | share a bus with `tokio-modbus` code | `compat` |
//!
//! You need the other modules only to add a meter. `definition` reads one from a TOML file.
//! [`driver`], [`map`] and [`codec`] are for a driver in Rust, and [`protocol`] has the Modbus frames.
//!
//! # How the parts fit together
//!
//! ```text
//!  What you call
//!
//!    Registry ── get("acuvim-ii") ──▶ AnyModel ── connect(client) ──▶ AnyMeter
//!    every model, by name             one model                       one meter, with values by name
//!                                                                        │
//!  ──────────────────────────────────────────────────────────────────────┼─────────────────────────
//!  What a driver is made of                                              ▼
//!                                                                     Catalog
//!                                                                     a method for each name
//!                                                                        │
//!                                                                        ▼
//!    Client ◀── Session ◀───────────── Device ◀────────────────────── a driver, such as AcuvimII
//!    one unit   one read or write,     the meter's ratios             typed methods, which you
//!    of a Bus   with the unit locked   and modes                      can also call directly
//! ```
//!
//! See [`Registry`], [`AnyModel`], [`AnyMeter`], [`driver::Catalog`], [`driver::Device`] and
//! [`driver::Session`].
//!
//! # Features
//!
//! | Feature | Default | Adds |
//! | --- | --- | --- |
//! | `serial` | yes | serial ports |
//! | `sim` | yes | the module `sim` |
//! | `tokio-modbus` | yes | the module `compat` |
//! | `serde` | no | `Serialize` for every block; `Deserialize` too for snapshots, readings, units, endpoints, models and the ledger |
//! | `files` | no | the module `definition`: meter files, and the meters that are bundled as files |
//! | `tls` | no | Modbus over TLS |
//! | `cli` | no | the `wattbus` command |
//! | `serve` | no | the command with its service |

#![cfg_attr(docsrs, feature(doc_cfg))]
#![deny(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

#[macro_use]
mod example;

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
#[doc(inline)]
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

/// Makes doctests of the Rust snippets in the README and in `docs/`.
#[cfg(all(
    doctest,
    feature = "files",
    feature = "serial",
    feature = "sim",
    feature = "tokio-modbus"
))]
mod pages {
    #[doc = include_str!("../README.md")]
    struct Readme;

    #[doc = include_str!("../docs/blocking.md")]
    struct Blocking;

    #[doc = include_str!("../docs/bridge.md")]
    struct Bridge;

    #[doc = include_str!("../docs/connecting.md")]
    struct Connecting;

    #[doc = include_str!("../docs/energy.md")]
    struct Energy;

    #[doc = include_str!("../docs/meters/acm.md")]
    struct Acm;

    #[doc = include_str!("../docs/meters/acuvim-ii.md")]
    struct AcuvimII;

    #[doc = include_str!("../docs/own-meter.md")]
    struct OwnMeter;

    #[doc = include_str!("../docs/recording.md")]
    struct Recording;

    #[doc = include_str!("../docs/reliability.md")]
    struct Reliability;
}
