//! Any SunSpec meter: models 201 to 204 and 211 to 214, alone or behind an inverter.
//!
//! ```
//! # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
//! # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::SunSpec).connect().await?;
//! let meter = wattbus::meters::SunSpec::connect(bus.unit(1)).await?;
//! let (maker, location) = (meter.information().await?.maker, meter.location().await?);
//! println!("{maker} has model {} at register {}", location.id, location.address);
//! println!("{:?}", meter.measurements().await?.active_power_total);
//! # Ok(()) }
//! ```

mod blocks;
mod chain;
mod driver;
mod model;
mod quirks;
mod values;

pub use blocks::{Energy, Information, Measurements, Settings};
pub use chain::Location;
pub use driver::SunSpec;
pub(crate) use model::model;
