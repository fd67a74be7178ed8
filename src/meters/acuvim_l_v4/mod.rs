//! The Accuenergy Acuvim-L V4. It has the energy counters of the [v3](super::acuvim_l_v3), and the
//! harmonics, extremes and logs of the [Acuvim II](super::acuvim_ii).
//!
//! It has no known identity register, so it is never detected and has to be named.
//!
//! ```
//! # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
//! # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimLV4).connect().await?;
//! let meter = wattbus::meters::AcuvimLV4::connect(bus.unit(1)).await?;
//! println!("{}", meter.measurements().await?.active_demand);
//! # Ok(()) }
//! ```

mod blocks;
mod catalog;
mod driver;
mod logs;

pub use blocks::Measurements;
pub(crate) use catalog::model;
pub use driver::AcuvimLV4;

#[doc(no_inline)]
pub use super::{
    acuvim_ii::{
        Harmonics, Log, LogRecord, LogSettings, LogStatus, MaxMin, PowerQuality,
        SequenceComponents, UpperHarmonics,
    },
    acuvim_l_v3::{Energy, PhaseEnergy},
    acuvim_later::{EnergyMode, Protocol, Settings},
};
