//! The state of one alarm channel.

use std::time::Duration;

#[derive(Debug, Clone, Copy, Default)]
pub struct Alarm {
    /// Since when the condition has held.
    since: Option<Duration>,
    pub is_on: bool,
}

impl Alarm {
    /// Takes in whether the condition holds at `now`. If the alarm has begun or ended, returns when.
    pub fn update(&mut self, holds: bool, delay: Duration, now: Duration) -> Option<Duration> {
        self.since = holds.then(|| self.since.unwrap_or(now));
        let begins = self.since.map(|since| since.saturating_add(delay));
        let change = match (self.is_on, begins) {
            (false, Some(begins)) if begins <= now => begins,
            (true, None) => now,
            _ => return None,
        };
        self.is_on = !self.is_on;
        Some(change)
    }
}
