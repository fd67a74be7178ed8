//! What a poller delivers.

use std::sync::Arc;

use crate::{Result, Snapshot};

/// What one round of one meter gave.
#[derive(Debug)]
#[non_exhaustive]
pub struct Sample {
    /// The name that the meter was added under.
    pub name: Arc<str>,
    /// The name of its model.
    pub model: &'static str,
    /// Its unit id.
    pub unit: u8,
    /// Which round it is, from 0. A jump means that rounds were skipped.
    pub round: u64,
    /// The readings, or why there are none.
    pub snapshot: Result<Snapshot>,
}
