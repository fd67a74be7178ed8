//! The third generation of the Accuenergy Acuvim-L: the CL, DL, EL and KL.
//!
//! A block that a variant lacks is [`ErrorKind::Unsupported`](crate::ErrorKind::Unsupported), and a
//! value that it lacks is NaN, or `None` in a snapshot. Neither stops the rest from being read.
//!
//! ```
//! # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
//! # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimLV3).connect().await?;
//! use wattbus::meters::acuvim_l_v3::{AcuvimLV3, DatedSchedule, Segment, Tariff, TouPeriod};
//!
//! let meter = AcuvimLV3::connect(bus.unit(1)).await?;
//! meter
//!     .update_tou_calendar(|calendar| {
//!         let day = [Segment::new(7, 0, Tariff::Peak), Segment::new(22, 0, Tariff::Valley)];
//!         calendar.set_schedules(&[day]);
//!         calendar.set_seasons(&[DatedSchedule::new(1, 1, 1)]);
//!         calendar.enabled = true;
//!     })
//!     .await?;
//! println!("{}", meter.tou_energy(TouPeriod::Current).await?.active_import.peak);
//! # Ok(()) }
//! ```

mod alarms;
pub(crate) mod calendar;
mod calendar_rules;
mod calendar_steps;
mod catalog;
pub(crate) mod commands;
mod daylight_saving;
mod driver;
mod energy;
pub(crate) mod io;
mod measurements;
mod model;
pub(crate) mod modes;
mod quality;
pub(crate) mod settings;
mod statistics;
mod time_of_use;
mod variants;

pub use alarms::{AlarmChannel, AlarmRecord, AlarmSettings, Channel, Comparison, Parameter};
pub use calendar::{
    BillingMode, DatedSchedule, Days, HolidayYear, HolidayYears, Segment, Tariff, TouCalendar,
    TouFaults,
};
pub use daylight_saving::{DateChange, DaylightSaving, DaylightSavingForm, WeekdayChange};
pub use driver::AcuvimLV3;
pub use energy::{DailyEnergy, Energy, PhaseEnergy, Tariffs, TouEnergy, TouPeriod};
pub use io::{
    DigitalInputs, DigitalOutputs, IoSettings, OutputAction, OutputUse, PulseCounters,
    SelectedSoeRecord, SoeRecord,
};
pub use measurements::{IntegerMeasurements, Measurements};
pub(crate) use model::model;
pub use quality::{Harmonics, PowerQuality, UpperHarmonics};
pub use settings::{Protocol, SealOptions, SealStatus, Settings, Status};
pub use statistics::{Extremes, MaxMin, TouPeakDemand};
