//! Readings beyond the snapshot that have the same names on every model.

mod map;
mod values;

pub use map::DetailsMap;
pub use values::Details;

/// The name of the block that holds the details.
pub(super) const BLOCK: &str = "details";
