//! The Rootech Accura 3500, with its current register map.
//!
//! The meter keeps its measurements as [`Interval`]s of several lengths. Whatever one call returns
//! comes from one interval.
//!
//! ```
//! # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
//! # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::Accura3500).connect().await?;
//! use wattbus::meters::accura_3500::{Accura3500, Aggregation, Parts};
//! use wattbus::units::Amperes;
//!
//! let meter = Accura3500::connect(bus.unit(1)).await?;
//! println!("{}", meter.measurements().await?.voltage.a);
//!
//! let minute = meter.interval(Aggregation::Minute, Parts::ENERGY | Parts::MAX_MIN).await?;
//! assert!(minute.energy.is_some() && minute.max_min.is_some());
//!
//! // Unlocking, applying and locking again are part of it.
//! meter.update_settings(|settings| settings.ct1 = Amperes(800.0)).await?;
//! # Ok(()) }
//! ```

mod catalog;
mod control;
mod driver;
mod events;
mod follow;
mod formats;
mod information;
mod interval;
mod model;
mod modules;
mod setup;
mod variants;

pub use control::{PhaseCounters, PhaseEnergy, TestMode};
pub use driver::Accura3500;
pub use events::*;
pub use follow::Start;
pub use information::{
    ConnectionState, Information, ModuleInformation, ModuleList, OperationState, SensorInformation,
    SensorState, Sensors,
};
pub use interval::*;
pub(crate) use model::model;
pub use modules::*;
pub use setup::*;

/// The protocol address of a register that the manual numbers from 1.
pub(crate) const fn reg(number: u16) -> u16 {
    number - 1
}

/// The registers that the manual numbers from `first` to `last`.
pub(crate) const fn regs(first: u16, last: u16) -> crate::protocol::Span {
    crate::protocol::Span::inclusive(reg(first), reg(last))
}

/// What the simulator shares with the driver.
#[cfg(feature = "sim")]
pub(crate) mod internals {
    pub(crate) use super::{
        control::registers::*,
        driver::PATTERN,
        events::{EVENT, EVENT_DATA, EVENT_INDEX, EVENT_MODE, KEPT},
        follow::INDEXES,
        formats::WHEN,
        information::SENSOR_MODULE,
        interval::{
            Capture, ENERGY_UNIT,
            fetch::{HEAD, NEWEST, SELECTED_INDEX, SELECTION},
            with_energy_unit,
        },
        setup::{
            CLOCK, Clock, GROUPS, PORTS,
            access::{FETCHED, Group, Lock, MEASUREMENT},
        },
    };
}
