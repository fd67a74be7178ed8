//! From quarter hours to a statement: tariffs, groups of meters, peak demand and cost.
//!
//! A [`Schedule`] holds the billing periods and the [`Tariff`]. It opens an [`Account`], which
//! takes the [`Quarter`]s of one meter or of several, and gives a [`Statement`] for each period.
//! [`Outage`] checks whether a meter's own log can fill a gap. `Quarter::from` takes a period of the [ledger](super).
//! Nothing here does I/O.
//!
//! ```
//! use wattbus::{
//!     energy::billing::{Band, Quarter, Schedule, Tariff},
//!     jiff::{Timestamp, ToSpan, tz::TimeZone},
//!     units::WattHours,
//! };
//!
//! let tariff = Tariff::new([Band::new("day", 0.30)?.hours("07:00-22:00")?, Band::new("night", 0.20)?])?;
//! let (from, to): (Timestamp, Timestamp) = ("2026-03-02T00:00Z".parse()?, "2026-03-03T00:00Z".parse()?);
//! let schedule = Schedule::new(&[from, to], TimeZone::UTC, Some(&tariff))?;
//!
//! // A steady 4 kW.
//! let starts = from.series(15.minutes()).take(96);
//! let quarters: Vec<_> = starts.map(|start| Quarter::imported(start, WattHours(1000.0))).collect();
//! let mut account = schedule.account();
//! account.add(1, &quarters, &[]);
//!
//! let day = &account.statements()[0];
//! assert_eq!(day.active_import, Some(WattHours(96_000.0)));
//! assert_eq!(day.cost.map(|cost| cost.to_string()).as_deref(), Some("25.20"));
//! assert!(day.is_cost_complete);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod account;
mod band;
mod groups;
mod money;
mod outage;
mod quarter;
mod schedule;
mod statement;
mod tariff;

pub use self::{
    account::Account,
    band::Band,
    groups::Groups,
    money::Money,
    outage::{Backfill, CounterReading, Outage},
    quarter::{Flow, Quarter},
    schedule::Schedule,
    statement::{Adjustment, BandTotal, Peak, Statement},
    tariff::Tariff,
};
