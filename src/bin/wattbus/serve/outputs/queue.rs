//! The history as the queue of an output: each stored sample is sent, in order, at least once.

use std::{sync::Arc, time::Duration};

use super::retry::{Attempt, Setback};
use crate::serve::{health::Health, history::Sample, state::State};

const LARGEST_BATCH: usize = 5000;
const IDLE_PAUSE: Duration = Duration::from_secs(1);

/// Where samples go. It may block.
pub trait Sink: Send + Sync + 'static {
    /// Its place in the queue is kept under this name.
    fn name(&self) -> String;

    fn send(&self, samples: &[Sample]) -> Result<Receipt, Setback>;
}

#[derive(Debug)]
pub enum Receipt {
    Taken,
    TooLarge,
    /// So many of them will never be taken.
    Rejected(usize, String),
}

pub struct Queue<S> {
    sink: Arc<S>,
    state: Arc<State>,
    health: Arc<Health>,
    /// The id of the last sample that was dealt with.
    cursor: Option<i64>,
    batch: usize,
}

impl<S: Sink> Queue<S> {
    pub fn new(sink: S, state: Arc<State>, health: Arc<Health>) -> Self {
        Self { sink: Arc::new(sink), state, health, cursor: None, batch: LARGEST_BATCH }
    }

    fn advance(&mut self, cursor: i64) {
        if self.cursor.replace(cursor) != Some(cursor) {
            self.state.history.recorder.set_cursor(&self.sink.name(), cursor);
        }
    }

    /// The id of the next sample, and a batch that begins with it.
    async fn next_batch(&mut self) -> Result<(i64, Vec<Sample>), Setback> {
        let (name, known, most) = (self.sink.name(), self.cursor, self.batch);
        let read = self.state.history.read(move |reader| {
            let cursor = known.map_or_else(|| reader.cursor(&name), Ok)?;
            Ok((cursor, reader.samples_after(cursor, most)?))
        });
        let (cursor, rows) = read
            .await
            .map_err(|error| Setback::new(format!("cannot read the history: {error}")))?;
        let first = rows.first().map_or(cursor + 1, |(id, _)| *id);
        self.health.dropped((first - cursor - 1) as u64, "they grew older than `keep` unsent");
        self.advance(first - 1);
        // It stops at a hole, so that the next call counts that.
        let unbroken = rows.into_iter().zip(first..).take_while(|((id, _), next)| id == next);
        Ok((first, unbroken.map(|((_, sample), _)| sample).collect()))
    }
}

impl<S: Sink> Attempt for Queue<S> {
    async fn attempt(&mut self) -> Result<(), Setback> {
        loop {
            let (first, samples) = self.next_batch().await?;
            let (count, sink) = (samples.len(), self.sink.clone());
            if count > 0 {
                let receipt = tokio::task::spawn_blocking(move || sink.send(&samples));
                let (rejected, why) = match receipt.await.map_err(Setback::new)?? {
                    Receipt::TooLarge if count > 1 => {
                        self.batch = count / 2;
                        continue;
                    }
                    Receipt::TooLarge => return Err(Setback::new("even one sample is too large")),
                    Receipt::Rejected(rejected, why) => (rejected.min(count), why),
                    Receipt::Taken => (0, String::new()),
                };
                self.health.delivered(count - rejected);
                self.health.dropped(rejected as u64, why);
                self.advance(first + count as i64 - 1);
            }
            if count < self.batch {
                tokio::time::sleep(IDLE_PAUSE).await;
            }
        }
    }
}
