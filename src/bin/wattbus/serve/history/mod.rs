//! The history: samples for a time and their totals for good, in one SQLite file.

pub mod calendar;
mod counter;
mod error;
pub mod export;
mod period;
mod reader;
mod recorder;
mod rollup;
mod sample;
mod schema;
mod store;
mod totals;
mod tracker;

use std::{
    collections::HashMap,
    sync::Arc,
    time::{Duration, Instant},
};

pub use calendar::Per;
pub use error::{HistoryError, Result};
pub use period::Period;
pub use reader::Reader;
pub use recorder::{Recorder, Recording};
pub use sample::{Sample, Source};
pub use store::Store;
use tokio::sync::{Mutex, Semaphore};

use super::site::Storage;

const READERS: usize = 2;
const TODAY_HOLDS: Duration = Duration::from_secs(5);

type Today = Arc<HashMap<String, Period>>;

/// The history of a running service.
#[derive(Debug)]
pub struct History {
    pub storage: Storage,
    pub recorder: Arc<Recorder>,
    readers: Arc<Semaphore>,
    today: Mutex<Option<(Instant, Today)>>,
}

impl History {
    pub fn start(store: Store) -> Result<(Self, Recording)> {
        let storage = store.storage.clone();
        let (recorder, recording) = Recorder::start(store)?;
        let readers = Arc::new(Semaphore::new(READERS));
        Ok((Self { storage, recorder, readers, today: Mutex::default() }, recording))
    }

    /// Asks on another thread. Only a few questions run at once, and the others wait their turn.
    pub async fn read<T: Send + 'static>(
        &self,
        question: impl FnOnce(&Reader) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (turn, storage) = (self.readers.clone().acquire_owned().await, self.storage.clone());
        let answer = tokio::task::spawn_blocking(move || {
            let _turn = turn;
            question(&Reader::open(&storage)?)
        });
        answer.await.map_err(std::io::Error::from)?
    }

    /// This day of every meter, by name, at most five seconds old.
    pub async fn today(&self) -> Result<Today> {
        let mut known = self.today.lock().await;
        if let Some((_, today)) = known.as_ref().filter(|(at, _)| at.elapsed() < TODAY_HOLDS) {
            return Ok(today.clone());
        }
        let today = Arc::new(self.read(Reader::today).await?);
        *known = Some((Instant::now(), today.clone()));
        Ok(today)
    }
}
