//! Uses the history as a queue: each stored sample is sent, in order, at least once.

use std::{sync::Arc, time::Duration};

use tokio::time::{Instant, sleep};

use super::{Influx, batch::BatchSize, reply::Outcome};
use crate::serve::{
    health::Health,
    history::Stored,
    outputs::retry::{Output, Retry},
    state::State,
};

const IDLE_PAUSE: Duration = Duration::from_secs(1);

pub struct Queue {
    client: Arc<Influx>,
    state: Arc<State>,
    health: Arc<Health>,
    /// The id of the last sample that was stored or dropped.
    cursor: Option<i64>,
    batch: BatchSize,
}

impl Queue {
    pub fn new(client: Influx, state: Arc<State>, health: Arc<Health>) -> Self {
        Self { client: Arc::new(client), state, health, cursor: None, batch: BatchSize::new() }
    }

    fn advance(&mut self, cursor: i64) {
        if self.cursor.replace(cursor) != Some(cursor) {
            self.state.history.set_cursor(&self.client.cursor_name(), cursor);
        }
    }

    /// The id of the next sample, and a batch that begins with that sample.
    async fn next_batch(&mut self) -> Result<(i64, Vec<Stored>), Retry> {
        let (name, known, most) = (self.client.cursor_name(), self.cursor, self.batch.samples);
        let read = self.state.history.read(move |reader| {
            let cursor = known.map_or_else(|| reader.cursor(&name), Ok)?;
            Ok((cursor, reader.stored_after(cursor, most)?))
        });
        let (cursor, rows) =
            read.await.map_err(|error| Retry::new(format!("cannot read the history: {error}")))?;
        let first = rows.first().map_or(cursor + 1, |(id, _)| *id);
        self.health.dropped((first - cursor - 1) as u64, "they grew older than `keep` unsent");
        self.advance(first - 1);
        // The batch ends at a gap in the ids, so that the next call counts the pruned samples.
        let unbroken = rows.into_iter().zip(first..).take_while(|((id, _), next)| id == next);
        Ok((first, unbroken.map(|((_, sample), _)| sample).collect()))
    }

    /// Counts a batch of which the server has rejected some samples, or all.
    fn count_rejected(&self, count: usize, rejected: usize, why: &str) {
        const ALL_REJECTED: &str = "every sample is rejected: ";
        // The reply differs for each batch, and each new error is logged. So the first one is kept.
        let is_known =
            || self.health.condition().error.is_some_and(|it| it.starts_with(ALL_REJECTED));
        match count.saturating_sub(rejected) {
            0 if is_known() => {}
            0 => self.health.failed(format_args!("{ALL_REJECTED}{why}")),
            stored => self.health.delivered(stored),
        }
        self.health.dropped(rejected.min(count) as u64, why);
    }
}

impl Output for Queue {
    async fn run(&mut self) -> Result<(), Retry> {
        loop {
            let (first, samples) = self.next_batch().await?;
            let (count, is_last) = (samples.len(), samples.len() < self.batch.samples);
            if count > 0 {
                let (client, started) = (self.client.clone(), Instant::now());
                let write = tokio::task::spawn_blocking(move || client.write(&samples));
                match write.await.map_err(Retry::new)? {
                    Outcome::Stored => self.health.delivered(count),
                    Outcome::Rejected { lines, why } => {
                        self.count_rejected(count, lines.unwrap_or(count), &why);
                    }
                    // This is no fault yet: the batch may just have grown past the server's limit.
                    Outcome::TooLarge(retry) if count > 1 && retry.after.is_none() => {
                        self.batch.failed(count);
                        continue;
                    }
                    Outcome::TooLarge(retry) | Outcome::TimedOut(retry) => {
                        self.batch.failed(count);
                        return Err(retry);
                    }
                    Outcome::Failed(retry) => return Err(retry),
                }
                self.batch.succeeded(count, started.elapsed());
                self.advance(first + count as i64 - 1);
            }
            if is_last {
                sleep(IDLE_PAUSE).await;
            }
        }
    }
}
