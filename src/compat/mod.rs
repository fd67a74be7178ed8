//! The bridge to [tokio-modbus](tokio_modbus), both ways.
//!
//! A [`Client`](crate::Client) implements tokio-modbus's client trait, so code written for that
//! crate can share a [`Bus`](crate::Bus) and its fault handling:
//!
//! ```
//! # #[tokio::main(flavor = "current_thread")] async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let bus = wattbus::sim::Simulator::with(17, wattbus::Model::ALL[0]).connect().await?;
//! use tokio_modbus::prelude::Reader;
//!
//! let mut context = wattbus::compat::context(bus.unit(17));
//! assert_eq!(context.read_holding_registers(0x4000, 6).await??.len(), 6);
//! # Ok(()) }
//! ```
//!
//! The other way, [`bus`] lets a tokio-modbus `Context` carry this crate's meters.

mod as_client;
mod as_transport;
mod carrier;
mod convert;

pub use as_client::context;
pub use as_transport::bus;
