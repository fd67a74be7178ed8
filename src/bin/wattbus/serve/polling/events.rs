//! Following a meter's events.

use std::sync::Arc;

use crate::serve::state::{Meter, State};

pub async fn run(_: Arc<State>, _: Arc<Meter>) {}
