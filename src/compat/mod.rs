//! Using this crate together with [tokio-modbus](tokio_modbus), in both directions.
//!
//! A [`Client`](crate::Client) implements the client trait of tokio-modbus. So code that was
//! written for that crate can share a [`Bus`](crate::Bus), with its timeouts, retries and
//! reconnects:
//!
//! ```
//! # #[tokio::main(flavor = "current_thread")] async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let bus = wattbus::sim::Simulator::with(17, wattbus::Model::AcuvimII).connect().await?;
//! use tokio_modbus::prelude::Reader;
//!
//! let mut context = wattbus::compat::context(bus.unit(17));
//! assert_eq!(context.read_holding_registers(0x4000, 6).await??.len(), 6);
//! # Ok(()) }
//! ```
//!
//! In the other direction, [`bus`] runs this crate's meter drivers over a tokio-modbus `Context`.

mod as_client;
mod as_transport;
mod convert;
mod runner;

pub use as_client::context;
pub use as_transport::bus;
