//! The energy ledger.

mod clock;
mod counters;
mod invariant;
mod periods;
mod support;
