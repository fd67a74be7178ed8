//! The readings that all meters have in common.

mod field;
mod map;
mod unwired;
mod values;

pub use map::SnapshotMap;
pub use unwired::Circuit;
pub use values::{Snapshot, SnapshotEnergy};
