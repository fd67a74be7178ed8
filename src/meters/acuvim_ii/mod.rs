//! The Accuenergy Acuvim II and IIR.
//!
//! ```
//! # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
//! # let bus = wattbus::sim::Simulator::with(17, wattbus::Model::AcuvimII).connect().await?;
//! use wattbus::{AcuvimII, units::Amperes};
//!
//! let meter = AcuvimII::connect(bus.unit(17)).await?;
//! let now = meter.measurements().await?;
//! println!("{} at {}", now.voltage.a, now.frequency);
//!
//! meter.update_settings(|settings| settings.ct1 = Amperes(800.0)).await?;
//! assert_eq!(meter.ratios().await?.ct1, Amperes(800.0));
//! # Ok(()) }
//! ```

mod alarms;
mod catalog;
pub(crate) mod commands;
mod driver;
mod firmware;
mod io;
mod io_driver;
pub(crate) mod later_scales;
pub(crate) mod log;
mod measurements;
mod model;
mod quality;
mod settings;
mod setup;
mod statistics;
mod updating;
mod values;

pub use alarms::{AlarmChannel, AlarmChannels, AlarmRecord, AlarmSettings, Comparison, Parameter};
pub use driver::AcuvimII;
pub(crate) use firmware::PHASE_ENERGY;
pub use io::{
    AnalogInputs, AnalogOutputs, AnalogRange, DigitalInputs, Io1Settings, Io2Settings, Io3Settings,
    IoSettings, Module, Modules, OutputUse, PulseCounters, RelayAction, RelayUse, Relays,
    SoeRecord,
};
#[doc(no_inline)]
pub use log::LogRecord;
pub use log::{Log, LogSettings, LogStatus};
pub use measurements::{CurrentDemand, Energy, Measurements, PhaseEnergy};
pub(crate) use model::model;
pub use quality::{Harmonics, PhaseAngles, PowerQuality, SequenceComponents, UpperHarmonics};
pub(crate) use settings::{CLOCK, Clock};
pub use settings::{EnergyMethod, News, Settings, Status};
pub use statistics::{Extremes, MaxMin};
pub(crate) use values::{EARLY_DETAILS, LATER_DETAILS};

/// What the simulator shares with the driver.
#[cfg(feature = "sim")]
pub(crate) mod internals {
    pub(crate) use super::{
        commands::*,
        driver::decode_scaling,
        io::{ANALOG_INPUTS, ANALOG_OUTPUTS, INPUTS, RELAYS, Terminals, is_connected},
        log::layout::*,
        settings::CLOCK,
    };
}
