//! The Accuenergy Acuvim II V3. Its blocks of values are those of the [Acuvim II](super::acuvim_ii).
//!
//! ```
//! # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
//! # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimIIV3).connect().await?;
//! let meter = wattbus::meters::AcuvimIIV3::connect(bus.unit(1)).await?;
//! println!("{}, counted as {}", meter.energy().await?.active_import, meter.settings().await?.energy_mode);
//! meter.update_settings(|settings| settings.ct1 = wattbus::units::Amperes(800.0)).await?;
//! # Ok(()) }
//! ```

mod driver;
mod identity;
mod model;
mod power_unit;

pub use driver::AcuvimIIV3;
pub use identity::Information;
pub(crate) use model::model;

pub use super::{
    acuvim_ii::{
        CurrentDemand, Energy, Harmonics, MaxMin, Measurements, PhaseEnergy, PowerQuality,
        SequenceComponents, UpperHarmonics,
    },
    acuvim_later::{EnergyMode, Protocol, Settings},
};
