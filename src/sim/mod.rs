//! Simulated meters, for testing your own code with no hardware.
//!
//! A [`Simulator`] is a bus with devices on it. It is reached in memory, over TCP, UDP or TLS, or
//! on a serial path. It keeps time by tokio's clock, so a paused clock stops it too.
//!
//! ```
//! use wattbus::sim::{Fault, Load, Simulator};
//! use wattbus::units::{Amperes, Degrees, Volts};
//!
//! # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() -> wattbus::Result<()> {
//! # let model = wattbus::Model::AcuvimII;
//! let simulator = Simulator::new();
//! let device = simulator.add_model(17, model);
//! device.set_load(Load::steady(Volts(230.0), Amperes(100.0), Degrees(0.0)));
//!
//! let bus = simulator.connect().await?;
//! let meter = model.connect(bus.unit(17)).await?;
//! simulator.inject(Fault::LostReply);
//! let watts = meter.snapshot().await?.active_power_total.unwrap().0;
//! assert_eq!((watts.round(), bus.stats().timeouts), (69_000.0, 1));
//! # Ok(()) }
//! ```
//!
//! The simulated meters share their register maps with the drivers. They show that your code and
//! the driver agree, and not that a map matches the hardware.

mod device;
mod fault;
mod gateway;
mod generic;
mod image;
mod line;
mod load;
mod mains;
mod meters;
mod registers;
mod server;
mod simulator;

pub use device::{Answer, Context, Handle, SimulatedDevice};
pub use fault::{Fault, Faults};
pub use gateway::*;
pub use generic::GenericMeter;
pub use load::*;
pub use meters::*;
pub use registers::Registers;
pub use server::Server;
pub use simulator::Simulator;
