//! The parts that drivers are made of, for adding a meter in your own crate.
//!
//! ```
//! use std::sync::LazyLock;
//!
//! use wattbus::map::{Block, Phases, Profile};
//! use wattbus::driver::{Catalog, Device, SnapshotMap};
//! use wattbus::{Client, Meter, MeterOptions, Result, Snapshot, protocol::Span, units::Volts};
//!
//! wattbus::block! {
//!     /// Fields named as in a snapshot become part of it.
//!     pub struct Measurements {
//!         /// Voltages from phase to neutral.
//!         voltage: Phases<Volts> = u16 at 0x0010, per(10);
//!     }
//! }
//!
//! static PROFILE: Profile = Profile::new(&[0x03], &[Span::new(0x0010, 3)]);
//! static SNAPSHOT: LazyLock<SnapshotMap> = LazyLock::new(|| SnapshotMap::new(Measurements::layout(), None));
//! static CATALOG: LazyLock<Catalog<Voltmeter>> = LazyLock::new(|| {
//!     Catalog::<Voltmeter>::new("voltmeter", &PROFILE)
//!         .block("measurements", |meter| Box::pin(meter.0.read::<Measurements>()))
//! });
//!
//! #[derive(Clone)]
//! struct Voltmeter(Device);
//!
//! impl Meter for Voltmeter {
//!     fn catalog() -> &'static Catalog<Self> {
//!         &CATALOG
//!     }
//!
//!     async fn connect_with(client: Client, options: MeterOptions) -> Result<Self> {
//!         Device::connect(client, &PROFILE, options).await.map(Self)
//!     }
//!
//!     async fn snapshot(&self) -> Result<Snapshot> {
//!         self.0.snapshot(&SNAPSHOT).await
//!     }
//! }
//!
//! # #[tokio::main(flavor = "current_thread")] async fn main() -> Result<()> {
//! let simulator = wattbus::sim::Simulator::new();
//! simulator.add(1, wattbus::sim::GenericMeter::new::<Voltmeter>());
//! let meter = Voltmeter::connect_with(simulator.connect().await?.unit(1), Default::default()).await?;
//! assert!(meter.snapshot().await?.voltage.a > Some(Volts(220.0)));
//! # Ok(()) }
//! ```

mod any_meter;
mod any_model;
mod catalog;
mod clean_up;
mod details;
mod device;
mod events;
mod feed;
mod line_format;
mod meter;
mod new_time;
mod options;
mod probe;
mod recognition;
mod records;
mod register_map;
mod session;
mod snapshot;
mod writing;

#[doc(no_inline)]
pub use any_meter::AnyMeter;
pub use any_meter::Change;
#[doc(no_inline)]
pub use any_model::AnyModel;
pub use any_model::Evidence;
pub use catalog::{Assignments, Blocks, Catalog, Edit, assigned_states, assigned_time};
pub use clean_up::{PendingCleanUp, clean_ups_finished};
#[doc(no_inline)]
pub use details::Details;
pub use details::DetailsMap;
pub use device::{Device, FetchWords, Scaling};
pub use feed::{Feed, Gap, Outlet, Streamed};
pub use line_format::LineFormat;
#[doc(no_inline)]
pub use meter::Meter;
pub use new_time::NewTime;
#[doc(no_inline)]
pub use options::{MeterOptions, Ratios};
pub use probe::{Probe, Reply};
pub use recognition::{Fit, Recognition, Stage};
pub use records::{
    Event, EventFeed, IntervalFeed, IntervalQuery, Intervals, LogFeed, LogRecord, Since,
};
pub use register_map::{BlockInfo, RegisterMap, Topic, find_register};
pub use session::{Assumed, BoxFuture, OrLacking, Session, is_refusal, not_this_model, read_span};
#[doc(no_inline)]
pub use snapshot::Snapshot;
pub use snapshot::{Circuit, SnapshotEnergy, SnapshotMap};
