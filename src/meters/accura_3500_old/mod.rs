//! The Rootech Accura 3500, with the register map of its predecessor.
//!
//! ```
//! # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
//! # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::Accura3500Old).connect().await?;
//! let meter = wattbus::Accura3500Old::connect(bus.unit(1)).await?;
//! println!("{}", meter.measurements().await?.active_power_total);
//!
//! meter.set_dio_output(2, true).await?;
//! assert_eq!(meter.dio_outputs().await?.output, [false, true]);
//! # Ok(()) }
//! ```

mod catalog;
mod commands;
mod driver;
mod io;
mod io_driver;
mod measurements;
mod model;
mod quality;
mod settings;
mod short_block;
mod statistics;
pub(crate) mod waveform;

pub use driver::Accura3500Old;
pub use io::{
    AnalogInputs, AnalogOutputs, DigitalInputs, DigitalOutputSettings, DigitalOutputs, DioInputs,
    DioOutputSettings, DioOutputs, OutputMode, OutputSettings,
};
pub use measurements::{Energy, Measurements};
pub(crate) use model::model;
pub use quality::{Harmonics, Phasors, PowerQuality};
pub use settings::{CalculationMethod, Information, Module, Settings};
pub use short_block::ShortBlock;
pub use statistics::{Demand, MaxMin, Maxima, Minima, PeakDemand};

pub use super::accura_3500::{BitRate, SerialParity, SerialStopBits, Waveform, Wiring};
