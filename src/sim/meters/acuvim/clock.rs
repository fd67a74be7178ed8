//! A clock that can be set, and the instants at which a meter looks at its load.

use std::time::Duration;

use jiff::{civil::DateTime, tz::Offset};

use crate::sim::Context;

/// A load repeats itself within about this many seconds.
const SECONDS_WATCHED: usize = 64;

/// It shows UTC until it is set.
#[derive(Debug, Clone, Copy, Default)]
pub struct Clock {
    /// What it showed when the device began to run.
    origin: Option<DateTime>,
}

impl Clock {
    /// Takes the time of day, unless it has one. Returns whether it did.
    pub fn start(&mut self, context: &Context) -> bool {
        let is_new = self.origin.is_none();
        if is_new {
            self.set(Offset::UTC.to_datetime(context.now), context.elapsed);
        }
        is_new
    }

    pub fn set(&mut self, time: DateTime, elapsed: Duration) {
        self.origin = Some(time.saturating_sub(elapsed));
    }

    /// What it shows when the device has run for `elapsed`.
    pub fn at(&self, elapsed: Duration) -> DateTime {
        self.origin.unwrap_or_default().saturating_add(elapsed)
    }
}

/// The times at which to sample the load after `from`: each second for about a minute, and then at
/// `to`. So simulating days takes no longer than simulating a minute.
pub fn instants(from: Duration, to: Duration) -> impl Iterator<Item = Duration> {
    let seconds = (from.as_secs()..to.as_secs()).map(|second| Duration::from_secs(second + 1));
    seconds.take(SECONDS_WATCHED).chain([to])
}
