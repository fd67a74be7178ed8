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

mod access;
mod catalog;
mod control;
mod details;
mod driver;
mod events;
mod follow;
pub(crate) mod formats;
mod identity;
mod information;
mod interval;
mod model;
mod modules;
pub(crate) mod numbering;
mod setup;
mod test_mode;
mod variants;

pub use control::{PhaseCounters, PhaseEnergy};
pub use driver::Accura3500;
pub use events::{
    details::*,
    event::Event,
    header::{Crossing, EventHeader, EventKind, EventState},
};
pub use follow::follower::Start;
pub use information::*;
pub use interval::{header::*, measurements::*, parts::*, statistics::*, waveform::*};
pub(crate) use model::model;
pub use modules::{
    ids::ModuleIds,
    interval::*,
    kind::*,
    outputs::{HoldTimes, ModuleHoldTimes},
    setup::*,
    statistics::*,
    values::*,
};
pub use setup::{measurement::*, network::*, system::*};
pub use test_mode::TestMode;
