//! The first generation of the Accuenergy Acuvim-L, whose settings begin at 0100H.
//!
//! ```
//! # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
//! # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimLLegacy).connect().await?;
//! let meter = wattbus::AcuvimLLegacy::connect(bus.unit(1)).await?;
//! println!("{}", meter.energy().await?.active_import);
//! println!("{}", meter.harmonics().await?.current.a[5]);
//! # Ok(()) }
//! ```

pub(crate) mod driver;
mod measurements;
mod model;
pub(crate) mod settings;
mod statistics;

pub use driver::AcuvimLLegacy;
pub use measurements::{Energy, Harmonics, IntegerMeasurements, Measurements, PowerQuality};
pub(crate) use model::model;
pub use settings::{Settings, Status};
pub use statistics::{Extremes, IntegerExtremes, IntegerMaxMin, MaxMin};
