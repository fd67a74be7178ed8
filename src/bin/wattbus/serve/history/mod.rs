//! The history, in one SQLite file. Samples are kept for a limited time, and their totals for ever.
//!
//! A sample goes from the `recorder`, where the live ledger judges it, through the `writer`'s thread
//! into the `store`. The `tail` adds up the stored samples, and the `rollup` keeps those sums.

pub mod calendar;
mod clock;
mod error;
mod events;
pub mod export;
mod extra_set;
mod file;
mod gaps;
mod live;
mod pending;
mod period;
mod power;
mod reader;
mod recorder;
mod rollup;
mod sample;
mod sample_rows;
mod schema;
mod store;
mod stored;
mod survey;
mod tail;
mod totals;
mod tracker;
mod writer;

use std::{
    collections::HashMap,
    mem,
    sync::{Arc, mpsc},
    time::{Duration, Instant},
};

pub use calendar::Per;
pub use error::{HistoryError, Result};
pub use extra_set::ExtraColumn;
pub use gaps::Gap;
pub use period::Period;
pub use reader::Reader;
pub use recorder::MeterRecorder;
use recorder::Recorder;
pub use sample::{SampleRow, Source};
pub use store::Store;
pub use stored::Stored;
pub use survey::{Quarter, Survey};
use tokio::sync::{Mutex, Semaphore, oneshot};
pub use totals::{Energies, QUARTER};
use writer::{Message, Recording};

use super::{event::MeterEvent, health::Health, site::Storage};

const READERS: usize = 2;
const TODAY_CACHED_FOR: Duration = Duration::from_secs(5);

type Today = Arc<HashMap<String, Period>>;

/// The history of a running service.
#[derive(Debug)]
pub struct History {
    pub storage: Storage,
    recorder: Arc<Recorder>,
    writer: mpsc::Sender<Message>,
    readers: Arc<Semaphore>,
    today: Mutex<Option<(Instant, Today)>>,
}

impl History {
    /// Fails only for a file that is in use, of a newer version, or another program's. After any
    /// other fault the history is down, and is retried.
    ///
    /// The names of `meters` are stored before it returns, so `wattbus history` knows them at once.
    pub fn open(storage: Storage, meters: Vec<String>) -> Result<(Self, Recording)> {
        let recorder = Arc::new(Recorder::new());
        recorder.add_meters(meters);
        let recording = Recording::start(storage.clone(), recorder.clone())?;
        let (writer, readers) = (recording.messages.clone(), Arc::new(Semaphore::new(READERS)));
        Ok((Self { storage, recorder, writer, readers, today: Mutex::default() }, recording))
    }

    pub fn health(&self) -> Arc<Health> {
        self.recorder.health.clone()
    }

    /// Makes meters known, so that one which has never answered has an empty history.
    pub fn add_meters<'a>(&self, names: impl IntoIterator<Item = &'a str>) {
        self.recorder.add_meters(names.into_iter().map(String::from));
    }

    /// Every recorder of one name shares one ledger.
    pub fn meter(&self, name: &str) -> MeterRecorder {
        self.recorder.meter(name)
    }

    pub fn record_event(&self, event: &MeterEvent) {
        self.recorder.record_event(event);
    }

    /// Notes how far an output has come, for the next start.
    pub fn set_cursor(&self, name: &str, sample: i64) {
        self.recorder.lock().waiting.cursors.insert(name.into(), sample);
    }

    /// Keeps a number for [`Reader::note`], from the next commit on.
    pub fn set_note(&self, meter: &str, key: &'static str, value: i64) {
        self.recorder.lock().waiting.notes.insert((meter.into(), key), value);
    }

    pub fn is_clock_in_doubt(&self) -> bool {
        self.recorder.lock().clock.now().is_none()
    }

    /// The gaps that a backfill has not dealt with yet, oldest first.
    pub async fn gaps(&self, meter: &str) -> Result<Vec<Gap>> {
        let name = meter.to_owned();
        if !mem::take(&mut self.recorder.lock().meter(meter).has_new_gap) {
            return self.read(move |reader| reader.gaps(&name)).await;
        }
        // The writer first stores the gap.
        let gaps = self.write(move |store| store.gaps(&name)).await;
        self.recorder.lock().meter(meter).has_new_gap |= gaps.is_err();
        gaps
    }

    /// Moves a gap's energy into its quarter hours by the `points` from a log, and closes the gap,
    /// in one transaction. Returns the milliseconds that were filled: 0 if it was closed already.
    ///
    /// A counter whose points are out of order stays unplaced, and so does a step between points
    /// that is longer than `longest_step`.
    pub async fn fill(
        &self,
        meter: &str,
        gap: Gap,
        points: Vec<(i64, Energies)>,
        longest_step: i64,
    ) -> Result<i64> {
        let (meter, step) = (meter.to_owned(), Duration::from_millis(longest_step.unsigned_abs()));
        self.write(move |store| store.fill(&meter, &gap, &points, step)).await
    }

    async fn write<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut Store) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (reply, outcome) = oneshot::channel();
        let _ = self.writer.send(Message::Run(Box::new(move |store| _ = reply.send(job(store)))));
        let outcome = outcome.await;
        outcome.unwrap_or_else(|_| Err(self.explain(HistoryError::Failed("it is down".into()))))
    }

    /// Runs a query on another thread. Only a few run at once, and the others wait their turn.
    pub async fn read<T: Send + 'static>(
        &self,
        query: impl FnOnce(&Reader) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (turn, storage) = (self.readers.clone().acquire_owned().await, self.storage.clone());
        let answer = tokio::task::spawn_blocking(move || {
            let (_turn, mut reader) = (turn, Reader::open(&storage)?);
            reader.refuses_unknown_meters = false;
            query(&reader)
        });
        answer.await.map_err(std::io::Error::from)?.map_err(|error| self.explain(error))
    }

    /// While the history is down, its fault and the advice say more than a query's own error.
    fn explain(&self, error: HistoryError) -> HistoryError {
        match self.recorder.health.condition().error {
            Some(fault) if !matches!(error, HistoryError::Refused(_)) => {
                HistoryError::Unavailable(fault)
            }
            _ => error,
        }
    }

    /// This day of every meter, by name, at most five seconds old.
    pub async fn today(&self) -> Result<Today> {
        let mut known = self.today.lock().await;
        if let Some((_, today)) = known.as_ref().filter(|(at, _)| at.elapsed() < TODAY_CACHED_FOR) {
            return Ok(today.clone());
        }
        let today = Arc::new(self.read(Reader::today).await?);
        *known = Some((Instant::now(), today.clone()));
        Ok(today)
    }
}
