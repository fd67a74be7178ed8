//! The state that the meter keeps for each connection: selections, fetched settings and locks.
//!
//! On RS-485 or behind a gateway, all masters share this state. A gateway that reconnects to the
//! meter loses it, and the master is not told. So each procedure checks that its state has not
//! changed, and afterwards restores the selections that it found.

pub(super) mod change;
pub(super) mod group;
pub(super) mod lock;
mod restore;
pub(super) mod selections;
pub(super) mod session;
