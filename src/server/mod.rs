//! A Modbus TCP gateway, so that other masters can share a bus.
//!
//! A serial line can have only one master, and many devices accept only one connection. A
//! [`Gateway`] lets other programs reach such a bus over Modbus TCP, taking turns with your own.
//!
//! ```
//! use wattbus::Bus;
//! use wattbus::server::{Gateway, GatewayOptions};
//!
//! # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
//! # let simulator = wattbus::sim::Simulator::new();
//! # simulator.add(17, wattbus::sim::Registers::new().with(0, &[7]));
//! # let bus = simulator.connect().await?;
//! let any_port = ([127, 0, 0, 1], 0).into();
//! let gateway = Gateway::listen(any_port, bus.clone(), GatewayOptions::default()).await?;
//!
//! let other = Bus::connect(&format!("tcp://{}", gateway.address())).await?;
//! assert_eq!(other.unit(17).read_holding_registers(0, 1).await?, [7]);
//! assert!(other.unit(17).write_register(0, 8).await.is_err());
//! assert_eq!(gateway.stats().refused_writes, 1);
//! gateway.close().await;
//! # Ok(()) }
//! ```

mod acceptor;
mod connection;
mod forwarder;
mod gateway;
pub(crate) mod listener;
mod options;
pub(crate) mod requests;

pub use forwarder::GatewayStats;
pub use gateway::Gateway;
pub use options::GatewayOptions;
