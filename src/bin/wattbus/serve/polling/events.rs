//! Following a meter's events, so that each is stored and published once.
//!
//! The library's feed delivers each event once while it runs. Records have no numbers on most
//! meters, so at the start those that the meter holds are compared with those in the history.

use std::{collections::HashMap, sync::Arc, time::Duration};

use tokio::time::{Instant, sleep, timeout};
use wattbus::{
    AnyMeter, Error, ErrorKind,
    driver::{BlockInfo, Event, RegisterMap, Since, Streamed},
    jiff::Timestamp,
    map::Value,
};

use crate::serve::{
    event::MeterEvent,
    history::Reader,
    log::log,
    readings::instant,
    state::{Meter, State},
};

/// The pause before a retry. A feed that gives no error for this long counts as working again.
const PAUSE: Duration = Duration::from_secs(5);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);
/// More than any meter holds in one block.
const MOST_HELD: usize = 20_000;
/// The note in the history that a meter's events have been read before.
const FOLLOWED: &str = "events_followed";

pub async fn run(state: Arc<State>, meter: Arc<Meter>) {
    let follower = Follower { state: &state, meter: &meter };
    loop {
        let driver = meter.connected().await;
        let began = Instant::now();
        let Err(error) = follower.follow(&driver).await else { continue };
        follower.set_error(Some(&error));
        match error.kind() {
            ErrorKind::Unsupported => meter.disconnected().await,
            // If the meter ignores these reads, their timeouts take only a tenth of the bus.
            _ => sleep((began.elapsed() * 10).clamp(PAUSE, LONGEST_PAUSE)).await,
        }
    }
}

struct Follower<'a> {
    state: &'a State,
    meter: &'a Meter,
}

impl Follower<'_> {
    /// Returns `Ok` when the meter has been replaced by another model.
    async fn follow(&self, driver: &AnyMeter) -> Result<(), Error> {
        let held = driver.events().await?;
        let mut in_backlog = Keys::of(held.iter().map(key));
        let mut backlog = Some(held);
        let mut feed = driver.follow_events(Since::Oldest).await?;
        self.set_error(None);
        let mut errors_in_a_row = 0_u32;
        loop {
            // While the history is down, the backlog waits and new events are still published.
            if let Some(held) = &backlog
                && self.catch_up(held, driver.map()).await
            {
                backlog = None;
            }
            // A feed that is not read stops asking, so an absent meter costs the bus nothing here.
            if !std::ptr::eq(self.meter.connected().await.map(), driver.map()) {
                return Ok(());
            }
            let next = timeout(PAUSE, feed.next()).await;
            let is_error = matches!(next, Ok(Some(Err(_))));
            errors_in_a_row = if is_error { errors_in_a_row.saturating_add(1) } else { 0 };
            match next {
                Ok(Some(Ok(Streamed::Item(event)))) => {
                    self.set_error(None);
                    if !in_backlog.take(&key(&event)) {
                        self.deliver(&event);
                    }
                }
                Ok(Some(Ok(Streamed::Gap(gap)))) => self.count_loss(gap.count.unwrap_or(1), gap),
                Ok(Some(Err(error))) if error.is_data_loss() => self.count_loss(1, error),
                Ok(Some(Err(error))) => self.set_error(Some(&error)),
                Ok(None) => return Err(Error::new(ErrorKind::Closed, "the events have ended")),
                Err(_no_news) => self.set_error(None),
            }
            // The feed holds two errors from an outage of the meter. More than that call for a backoff.
            if errors_in_a_row > 2 {
                sleep(PAUSE.saturating_mul(errors_in_a_row - 2).min(LONGEST_PAUSE)).await;
            }
        }
    }

    /// Delivers the events that the history lacks. Returns false if that cannot be read.
    async fn catch_up(&self, held: &[Event], map: &RegisterMap) -> bool {
        let (history, name) = (&self.state.history, self.meter.name.clone());
        let read = move |reader: &Reader| {
            Ok((reader.event_keys(&name, MOST_HELD)?, reader.note(&name, FOLLOWED)?.is_some()))
        };
        let Ok((stored, was_followed)) = history.read(read).await else { return false };
        let mut known = Keys::of(stored.iter().map(|(_, key)| key.clone()));
        let new: Vec<_> = held.iter().filter(|event| !known.take(&key(event))).collect();
        new.iter().for_each(|event| self.deliver(event));
        if !was_followed {
            history.set_note(&self.meter.name, FOLLOWED, 1);
        }
        for block in map.event_blocks() {
            let name = block.name();
            let count = held.iter().filter(|event| event.block == name).count();
            let all_are_new =
                count > 0 && new.iter().filter(|event| event.block == name).count() == count;
            // Only if the meter still holds a stored record is it certain that no record was
            // overwritten in between.
            let had_records = stored.iter().any(|(stored_block, _)| stored_block == name);
            if all_are_new && (had_records || (was_followed && Some(count) == capacity(block))) {
                let why = "has been overwritten or cleared since it was last read";
                self.count_loss(1, format_args!("`{name}` {why}, so some may be lost"));
            }
        }
        true
    }

    fn deliver(&self, event: &Event) {
        let event = MeterEvent {
            meter: self.meter.name.clone(),
            received: instant(Timestamp::now().as_millisecond()),
            time: (event.time != Value::None).then(|| event.time.to_string()),
            block: event.block.into(),
            readings: serde_json::to_value(&event.readings).unwrap_or_default(),
            key: key(event),
        };
        self.state.history.record_event(&event);
        self.meter.update(|status| status.events += 1);
        let _ = self.state.events.send(Arc::new(event));
    }

    fn count_loss(&self, count: u32, why: impl std::fmt::Display) {
        log(format_args!("warning: {}: events are missing: {why}", self.meter.name));
        self.meter.update(|status| status.event_losses += u64::from(count));
    }

    fn set_error(&self, error: Option<&Error>) {
        self.meter.update(|status| {
            if let (Some(error), None) = (error, &status.event_error) {
                log(format_args!("warning: {}: cannot read its events: {error}", self.meter.name));
            }
            status.event_error = error.map(Error::to_string);
        });
    }
}

/// How many records a block holds, if its registers are named `BLOCK.record.NUMBER.FIELD`.
fn capacity(block: &BlockInfo) -> Option<usize> {
    let numbers = block.registers().iter().map(|it| it.name().split('.').nth(2)?.parse().ok());
    numbers.max()?
}

/// Leaves out what depends on today's settings: quantities, which the ratios scale, and the module
/// that makes the records.
fn key(event: &Event) -> String {
    let fields = event.readings.iter();
    let fixed = fields.filter(|it| !matches!(it.value, Value::Quantity(_)) && it.name != "module");
    let fields: String = fixed.map(|it| format!(" {}={}", it.name, it.value)).collect();
    format!("{} {}{fields}", event.block, event.time)
}

/// Keys with their counts, since two events can be alike.
struct Keys(HashMap<String, u32>);

impl Keys {
    fn of(keys: impl Iterator<Item = String>) -> Self {
        let mut counts = HashMap::new();
        keys.for_each(|key| *counts.entry(key).or_default() += 1);
        Self(counts)
    }

    /// Removes one, and returns whether there was one.
    fn take(&mut self, key: &str) -> bool {
        self.0.get_mut(key).filter(|count| **count > 0).map(|count| *count -= 1).is_some()
    }
}
