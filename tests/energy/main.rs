//! The energy ledger.

mod clock;
mod counters;
mod drivers;
mod invariant;
mod periods;
mod support;
