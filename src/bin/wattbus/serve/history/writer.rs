//! The thread that writes the history, so that a slow, full or broken disk holds up nothing else.

use std::{
    fs::File,
    mem,
    sync::{Arc, mpsc},
    thread,
    time::{Duration, Instant},
};

use super::{
    error::{HistoryError, Result},
    file::{self, Stamp},
    recorder::Recorder,
    store::{Batch, Handover, Store},
};
use crate::serve::site::Storage;

/// How often the thread looks for work, and by default commits. It is well under the second that
/// a kill may cost.
const TICK: Duration = Duration::from_millis(250);
/// The first roll-up is early, so that a fault in its tables shows soon after the start.
const FIRST_ROLL_UP: Duration = Duration::from_secs(2);
const ROLL_UP_EVERY: Duration = Duration::from_secs(60);
/// With a long `commit`, a small site rolls up after this many commits, or after a quarter of an
/// hour.
const COMMITS_TO_A_ROLL_UP: u32 = 30;
const LONGEST_ROLL_UP: Duration = Duration::from_secs(900);
/// Once this many samples wait, they are committed and rolled up, whatever `commit` is.
const LARGE_BATCH: usize = 5000;
const RETRY_EVERY: Duration = Duration::from_secs(5);

/// Work for the writer's connection. It is dropped if the history is down.
pub type Job = Box<dyn FnOnce(&mut Store) + Send>;

pub enum Message {
    Run(Job),
    Stop,
}

struct Writer {
    recorder: Arc<Recorder>,
    storage: Storage,
    lock: Option<File>,
    store: Option<Store>,
    /// A batch that failed stays, to be retried.
    batch: Option<Batch>,
    handover: Option<Handover>,
    /// A damaged file is not opened again until it has changed.
    damaged: Option<Stamp>,
    /// Samples that have been committed, but not yet counted because the output is down.
    uncounted: usize,
    committed_at: Instant,
    rolled_up_at: Instant,
    /// Set while a roll-up is due at this time, whatever the schedule says.
    roll_up_at: Option<Instant>,
    has_more_to_prune: bool,
    is_failing: bool,
    retry_at: Instant,
}

/// Dropping it writes what still waits, and closes the history.
#[derive(Debug)]
pub struct Recording {
    pub(super) messages: mpsc::Sender<Message>,
    thread: Option<thread::JoinHandle<()>>,
}

impl Recording {
    /// Fails only if the file is not this service's to use.
    pub(super) fn start(storage: Storage, recorder: Arc<Recorder>) -> Result<Self> {
        let now = Instant::now();
        let mut writer = Writer {
            recorder,
            storage,
            lock: None,
            store: None,
            batch: None,
            handover: None,
            damaged: None,
            uncounted: 0,
            committed_at: now,
            rolled_up_at: now,
            roll_up_at: None,
            has_more_to_prune: true,
            is_failing: false,
            retry_at: now,
        };
        match writer.open().and_then(|()| writer.commit(false)) {
            Err(conflict @ HistoryError::Conflict(_)) => return Err(conflict),
            opened => writer.report(opened),
        }
        let (messages, received) = mpsc::channel();
        let thread = thread::Builder::new().spawn(move || writer.run(&received))?;
        Ok(Self { messages, thread: Some(thread) })
    }
}

impl Drop for Recording {
    fn drop(&mut self) {
        let _ = self.messages.send(Message::Stop);
        let _ = self.thread.take().map(thread::JoinHandle::join);
    }
}

impl Writer {
    fn run(mut self, messages: &mpsc::Receiver<Message>) {
        let (tick, mut is_last) = (TICK.min(self.commit_every()), false);
        while !is_last {
            let mut jobs = Vec::new();
            for message in messages.recv_timeout(tick).into_iter().chain(messages.try_iter()) {
                match message {
                    Message::Run(job) => jobs.push(job),
                    Message::Stop => is_last = true,
                }
            }
            if self.store.as_ref().is_some_and(|store| !store.is_in_place()) {
                let why = "it was deleted or replaced while the service ran. Restore a backup, or \
                           a new history starts in its place";
                self.close(false);
                self.report(Err(HistoryError::Failed(why.into())));
            }
            if self.is_failing && !is_last && Instant::now() < self.retry_at {
                continue;
            }
            let is_unchanged = |stamp| stamp == file::stamp(&self.storage.path);
            if self.damaged.is_some_and(is_unchanged) {
                continue;
            }
            let outcome = self.open().and_then(|()| self.write(jobs, is_last));
            self.report(outcome);
        }
        let retried = self.batch.map_or(0, |batch| batch.samples.len());
        let lost = retried + self.recorder.lock().waiting.samples.len();
        self.recorder.health.dropped(lost as u64, "the disk did not take them before the end");
    }

    fn commit_every(&self) -> Duration {
        self.storage.commit.unwrap_or(TICK)
    }

    /// Opens the file unless it is open, and the first time also restores the live ledgers.
    fn open(&mut self) -> Result<()> {
        let is_restored = self.recorder.lock().is_restored;
        let lost_time = 2 * self.commit_every() + Duration::from_secs(1);
        let store = match &mut self.store {
            Some(_) if is_restored && self.handover.is_none() => return Ok(()),
            Some(store) => store,
            None => self.store.insert(Store::open_locked(self.storage.clone(), &mut self.lock)?),
        };
        self.damaged = None;
        if let Some(handover) = &self.handover {
            store.take_over(handover)?;
            self.handover = None;
        }
        if !is_restored {
            let (trackers, newest) = (store.trackers()?, store.newest_time()?);
            let lost_time = store.was_killed()?.then_some(lost_time);
            let mut shared = self.recorder.lock();
            shared.clock.compare_with(newest);
            shared.restore(trackers, lost_time);
        }
        self.roll_up_at = Some(Instant::now() + FIRST_ROLL_UP);
        // Samples that a kill left behind are judged by the intervals that they were read at.
        store.roll_up()?;
        let now = self.recorder.lock().clock.now();
        store.note_service(true, now)
    }

    fn close(&mut self, is_damaged: bool) {
        let is_restored = self.recorder.lock().is_restored;
        if let Some(handover) = self.store.take().map(|store| store.abandon(is_damaged)) {
            self.handover = self.handover.take().or(is_restored.then_some(handover));
        }
    }

    /// Commits the batch that failed before, if there is one, and then what waits.
    fn commit(&mut self, is_due: bool) -> Result<()> {
        let Some(store) = &mut self.store else { return Ok(()) };
        for _ in 0..1 + usize::from(self.batch.is_some()) {
            let Some(batch) = self.batch.take().or_else(|| take_batch(&self.recorder, is_due))
            else {
                break;
            };
            if let Err(error) = store.commit(&batch) {
                self.batch = Some(batch);
                return Err(error);
            }
            self.uncounted += batch.samples.len();
            self.committed_at = Instant::now();
        }
        Ok(())
    }

    /// Does the work that is due. After a failure it does every kind of work, so that success shows
    /// that all of them work again.
    fn write(&mut self, jobs: Vec<Job>, is_last: bool) -> Result<()> {
        let (is_urgent, commit_every) = (is_last || self.is_failing, self.commit_every());
        let is_commit_due =
            is_urgent || !jobs.is_empty() || self.committed_at.elapsed() >= commit_every;
        let committed = self.commit(is_commit_due);
        let Some(store) = &mut self.store else { return Ok(()) };

        let rolled_up = store.follow().and_then(|samples| {
            let every = match samples < LARGE_BATCH {
                true => (commit_every * COMMITS_TO_A_ROLL_UP).clamp(ROLL_UP_EVERY, LONGEST_ROLL_UP),
                false => ROLL_UP_EVERY,
            };
            let is_due = is_urgent
                || self.rolled_up_at.elapsed() >= every.min(self.storage.keep)
                || samples > 0 && self.roll_up_at.is_some_and(|at| at <= Instant::now())
                || !jobs.is_empty() && store.has_pending_gaps();
            if is_due {
                (self.rolled_up_at, self.roll_up_at) = (Instant::now(), None);
                self.has_more_to_prune = true;
                store.roll_up()?;
                let now = self.recorder.lock().clock.now();
                store.note_service(!is_last || committed.is_err(), now)?;
            }
            Ok(())
        });

        // Tried even on a full disk, since pruning makes room.
        let mut pruned = Ok(());
        let now = self.recorder.lock().clock.now_for_pruning();
        if let Some(now) = now.filter(|_| self.has_more_to_prune || commit_every <= TICK) {
            pruned = store.prune(now).map(|has_more| self.has_more_to_prune = has_more);
        }
        committed.and(rolled_up).and(pruned)?;
        jobs.into_iter().for_each(|job| job(store));
        Ok(())
    }

    fn report(&mut self, outcome: Result<()>) {
        self.is_failing = outcome.is_err();
        let Err(error) = outcome else {
            return self.recorder.health.delivered(mem::take(&mut self.uncounted));
        };
        if matches!(error, HistoryError::Damaged(_)) {
            self.close(true);
            self.damaged = Some(file::stamp(&self.storage.path));
        }
        // While the file is open, samples may still get through, so they must not pile up.
        self.retry_at = Instant::now() + if self.store.is_some() { 2 * TICK } else { RETRY_EVERY };
        let path = self.storage.path.display();
        self.recorder.health.failed(format_args!("{path}: {}", error.with_advice()));
    }
}

/// The waiting samples, if it is time to commit them. Events and new meters do not wait for
/// `commit`.
fn take_batch(recorder: &Recorder, is_due: bool) -> Option<Batch> {
    let waiting = &mut recorder.lock().waiting;
    let has_urgent = !waiting.events.is_empty()
        || !waiting.names.is_empty()
        || waiting.samples.len() >= LARGE_BATCH;
    let has_any =
        !(waiting.samples.is_empty() && waiting.cursors.is_empty() && waiting.notes.is_empty());
    (has_urgent || is_due && has_any).then(|| mem::take(waiting))
}
