//! Trying again, for every output.

use std::time::Duration;

use crate::serve::health::Health;

const FIRST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
const LONGEST_ASKED_PAUSE: Duration = Duration::from_secs(3600);

/// A failure that may pass.
#[derive(Debug)]
pub struct Setback {
    pub why: String,
    /// How long the other end asked to be left alone.
    pub retry_after: Option<Duration>,
}

impl Setback {
    pub fn new(why: impl ToString) -> Self {
        Self { why: why.to_string(), retry_after: None }
    }
}

/// An output that runs until it is set back.
pub trait Attempt {
    fn attempt(&mut self) -> impl Future<Output = Result<(), Setback>> + Send;
}

/// Starts the output again after each setback, with pauses that grow until it works.
pub async fn keep_trying(mut output: impl Attempt, health: &Health) {
    let mut pause = FIRST_PAUSE;
    while let Err(Setback { why, retry_after }) = output.attempt().await {
        if health.condition().up {
            pause = FIRST_PAUSE;
        }
        health.failed(why);
        let asked = retry_after.unwrap_or_default().min(LONGEST_ASKED_PAUSE);
        tokio::time::sleep(pause.max(asked)).await;
        pause = LONGEST_PAUSE.min(pause * 2);
    }
}
