//! The state that the meter keeps for each connection: selections, fetched settings and locks.
//!
//! A gateway that dials the meter again loses all of it without a sign, and another master behind
//! the same gateway shares it. So each procedure proves that its state has held.

pub(super) mod change;
pub(super) mod group;
pub(super) mod lock;
pub(super) mod select;
