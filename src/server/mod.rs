//! Answering other masters.
//!
//! A serial line has room for one master, and many devices take one connection. A [`Gateway`] lets
//! other programs reach such a bus over Modbus TCP, in turn with this one.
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
//! gateway.close().await;
//! # Ok(()) }
//! ```

mod connection;
mod gateway;
pub(crate) mod listener;
mod options;
mod relay;
pub(crate) mod requests;

pub use gateway::Gateway;
pub use options::GatewayOptions;
pub use relay::GatewayStats;
