//! A meter's clock.

use std::sync::Arc;

use super::state::{Meter, State};

/// Runs for each meter that has `events`, `backfill` or `set_clock`.
pub async fn run(_: Arc<State>, _: Arc<Meter>) {}
