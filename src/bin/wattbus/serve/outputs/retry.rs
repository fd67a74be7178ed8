//! Retrying with backoff, for every output.

use std::time::Duration;

use tokio::time::{Instant, sleep};

use crate::serve::health::Health;

const FIRST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(3600);
/// An output that worked for this long is stable. It is longer than `LONGEST_PAUSE`, because two
/// sites with one client id each stay connected for the other's pause.
const STABLE_AFTER: Duration = Duration::from_secs(30);

/// A failure after which the output is tried again.
#[derive(Debug)]
pub struct Retry {
    pub why: String,
    /// The pause that the server has asked for.
    pub after: Option<Duration>,
}

impl Retry {
    pub fn new(why: impl ToString) -> Self {
        Self { why: why.to_string(), after: None }
    }
}

pub trait Output {
    /// Runs until the service stops or the output fails.
    fn run(&mut self) -> impl Future<Output = Result<(), Retry>> + Send;
}

/// Runs the output again after each failure.
pub async fn keep_trying(mut output: impl Output, health: &Health) {
    let mut backoff = Backoff::new();
    loop {
        let started = Instant::now();
        let Err(Retry { why, after }) = output.run().await else { return };
        let pause = backoff.next(health.condition().up.then(|| started.elapsed()));
        health.failed(why);
        sleep(pause.max(after.unwrap_or_default().min(LONGEST_RETRY_AFTER))).await;
    }
}

/// Two pauses grow separately: one while the output does not work at all, and one while it keeps
/// failing soon after it has started to work.
struct Backoff {
    while_down: Duration,
    while_unstable: Duration,
}

impl Backoff {
    fn new() -> Self {
        Self { while_down: FIRST_PAUSE, while_unstable: FIRST_PAUSE }
    }

    /// The pause after a try that worked for this long, or not at all.
    fn next(&mut self, worked_for: Option<Duration>) -> Duration {
        let pause = match worked_for {
            None => &mut self.while_down,
            Some(time) => {
                self.while_down = FIRST_PAUSE;
                if time >= STABLE_AFTER {
                    self.while_unstable = FIRST_PAUSE;
                }
                &mut self.while_unstable
            }
        };
        std::mem::replace(pause, LONGEST_PAUSE.min(*pause * 2))
    }
}
