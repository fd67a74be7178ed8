//! The Rawet ACM converters: U, I, 1P, 1P4, 1P3, 2P and 3P.
//!
//! They leave the factory at 19200 8E1, so a serial URL needs `?parity=even`.
//!
//! ```
//! # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
//! # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::Acm).connect().await?;
//! use wattbus::meters::acm::{Acm, Measured};
//!
//! let converter = Acm::connect(bus.unit(1)).await?;
//! match converter.measurements().await?.power_factor.a {
//!     Measured::Value(factor) => println!("{factor}"),
//!     Measured::UnderRange => println!("the load is idle"),
//!     other => println!("{other}"),
//! }
//! # Ok(()) }
//! ```

mod catalog;
mod configure;
mod driver;
pub(crate) mod information;
mod load_steps;
mod measured;
pub(crate) mod measurements;
mod model;
pub(crate) mod restart;
pub(crate) mod settings;
mod setup;

pub use driver::Acm;
pub use information::{ConverterType, Information, Versions};
pub use measured::Measured;
pub use measurements::{Inputs, Measurements, RangeErrors};
pub(crate) use model::model;
pub use settings::{LineSettings, Mains, Selection1, Selection2, Settings};
