//! Energy for billing: which readings of a counter to trust, and which period they belong to.
//!
//! A driver returns what the meter says. But a counter can read 0 while the meter boots, or jump
//! when the meter is replaced, and the host's clock can be wrong. A [`Ledger`] takes the snapshots
//! of one meter and books only the energy that was used. [`Periods`] adds its entries up.
//!
//! For every period: closing reading − opening reading = energy + unplaced energy + jumps.
//!
//! Nothing here does I/O or reads a clock. `docs/energy.md` gives the rule and its limits.
//!
//! ```
//! use std::time::Duration;
//! use wattbus::{
//!     Snapshot,
//!     energy::{Counter, Ledger, Periods},
//!     jiff::Timestamp,
//!     units::WattHours,
//! };
//!
//! let mut ledger = Ledger::new(Duration::from_secs(1));
//! let mut periods = Periods::new(Duration::from_secs(900));
//! // The third reading is false.
//! for (second, reading) in (0..).zip([95_000.0, 95_001.0, 950_020.0, 95_003.0]) {
//!     let mut snapshot = Snapshot::empty(Timestamp::from_second(1_800_000_000 + second)?);
//!     snapshot.energy.active_import = Some(WattHours(reading));
//!     periods.add(&ledger.record(&snapshot));
//! }
//! assert_eq!(ledger.booked(&Counter::ActiveImport), Some(95_003.0));
//! let quarter = &periods.take_until(Timestamp::MAX)[0];
//! assert_eq!(quarter.tally(&Counter::ActiveImport).energy, Some(3.0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod account;
pub mod billing;
mod book;
mod bounds;
mod counter;
mod entry;
mod ledger;
mod mark;
mod memory;
mod periods;
mod state;
mod tally;
mod timeline;

pub use counter::Counter;
pub use entry::{Entry, Jump, JumpCause, Rise};
pub use ledger::Ledger;
pub use periods::{Period, Periods};
pub use tally::Tally;
