//! The thread that writes the history, so that a slow or full disk holds up nothing else.

use std::{
    collections::HashMap,
    mem,
    sync::{Arc, Mutex, mpsc},
    thread,
    time::{Duration, Instant},
};

use super::{error::Result, sample::Sample, store::Store};
use crate::serve::health::{Health, lock};

/// Well under the second that a kill may cost.
const COMMIT_EVERY: Duration = Duration::from_millis(250);
const ROLL_UP_EVERY: Duration = Duration::from_secs(60);
/// So many samples wait for a disk that fails or stalls, and as many again are being tried.
const MOST_WAITING: usize = 20_000;

/// Takes what is to be written, and never waits.
#[derive(Debug)]
pub struct Recorder {
    samples: Mutex<Vec<Sample>>,
    cursors: Mutex<HashMap<String, i64>>,
    pub health: Arc<Health>,
}

impl Recorder {
    pub fn start(store: Store) -> Result<(Arc<Self>, Recording)> {
        let health = Arc::new(Health::new("history"));
        health.delivered(0);
        let recorder =
            Arc::new(Self { samples: Mutex::default(), cursors: Mutex::default(), health });
        let (stop, stopped) = mpsc::channel();
        let writer = recorder.clone();
        let thread = thread::Builder::new().spawn(move || writer.write(store, &stopped))?;
        Ok((recorder, Recording { stop, thread: Some(thread) }))
    }

    /// Says whether there was room for it.
    pub fn record(&self, sample: Sample) -> bool {
        let mut waiting = lock(&self.samples);
        let has_room = waiting.len() < MOST_WAITING;
        match has_room {
            true => waiting.push(sample),
            false => self.health.dropped(1, "the disk does not take them"),
        }
        has_room
    }

    /// Notes how far an output has come, for the next start.
    pub fn set_cursor(&self, name: &str, sample: i64) {
        lock(&self.cursors).insert(name.into(), sample);
    }

    fn write(&self, mut store: Store, stopped: &mpsc::Receiver<()>) {
        let roll_up_every = ROLL_UP_EVERY.min(store.storage.keep);
        let (mut batch, mut rolled_up, mut is_last) = (Vec::new(), Instant::now(), false);
        while !is_last {
            is_last = stopped.recv_timeout(COMMIT_EVERY) != Err(mpsc::RecvTimeoutError::Timeout);
            let stored = self.store_waiting(&mut store, &mut batch);
            // Tried even on a full disk, since pruning makes room.
            let mut tidied = store.prune();
            if is_last || rolled_up.elapsed() >= roll_up_every {
                rolled_up = Instant::now();
                tidied = tidied.and(store.roll_up());
            }
            if let Err(error) = stored.and(tidied) {
                self.health.failed(format_args!("{}: {error}", store.storage.path.display()));
            }
        }
        let lost = batch.len() + lock(&self.samples).len();
        self.health.dropped(lost as u64, "the disk did not take them before the end");
    }

    /// A batch that fails stays, to be tried again.
    fn store_waiting(&self, store: &mut Store, batch: &mut Vec<Sample>) -> Result<()> {
        let mut flush = |batch: &mut Vec<Sample>| -> Result<()> {
            if !batch.is_empty() {
                store.append(batch)?;
                self.health.delivered(mem::take(batch).len());
            }
            Ok(())
        };
        flush(batch)?;
        *batch = mem::take(&mut lock(&self.samples));
        flush(batch)?;
        let cursors = mem::take(&mut *lock(&self.cursors));
        cursors.iter().try_for_each(|(name, sample)| store.set_cursor(name, *sample))
    }
}

/// Dropping it writes what still waits, and closes the history.
#[derive(Debug)]
pub struct Recording {
    stop: mpsc::Sender<()>,
    thread: Option<thread::JoinHandle<()>>,
}

impl Drop for Recording {
    fn drop(&mut self) {
        let _ = self.stop.send(());
        let _ = self.thread.take().map(thread::JoinHandle::join);
    }
}
