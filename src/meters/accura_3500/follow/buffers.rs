//! The buffers of intervals and of events: how each is read, and how to count what it has lost.

use std::{
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    time::Duration,
};

use jiff::Timestamp;

use super::ring::{INDEXES, Ring};
use crate::{
    Error, ErrorKind, Result,
    meters::accura_3500::{
        access::{
            selections::{EVENT_MODE, FIXED},
            session::{AccuraSession, TRIES, not_kept},
        },
        driver::Accura3500,
        events::event::Event,
        identity::ensure_running,
        interval::{
            fetch::select_interval,
            header::Aggregation,
            parts::{Interval, Parts},
        },
        numbering::regs,
        test_mode::made_up,
    },
};

pub(super) const LONGEST_PAUSE: Duration = Duration::from_secs(1);

/// An item of a buffer.
pub(super) struct Found<T> {
    pub time: Option<Timestamp>,
    /// An error if the item is not to be delivered.
    pub item: Result<T>,
}

/// One of the meter's ring buffers.
pub(super) trait Buffer: Send + Sync + 'static {
    type Item: Send + 'static;

    /// How long to wait before looking for a new item.
    fn pause(&self) -> Duration;
    fn capacity(&self) -> u16;
    /// Also sets fixed mode, in which a fetch can be repeated without skipping an item.
    fn ring(&self, session: &AccuraSession) -> impl Future<Output = Result<Ring>> + Send;
    /// `None` if the fetch fails. If `whole` is false, only the item's time is read.
    fn try_fetch(
        &self,
        session: &AccuraSession,
        index: u16,
        whole: bool,
    ) -> impl Future<Output = Result<Option<Found<Self::Item>>>> + Send;
    /// How many items were lost between two others. `by_index` is the count by their indexes.
    /// `None` if that count cannot be trusted.
    fn lost(&self, by_index: u16, ring: Ring, times: Option<(Timestamp, Timestamp)>)
    -> Option<u32>;
    /// Whether nothing lies between two items whose indexes are consecutive.
    fn are_adjacent(&self, _ring: Ring, _times: (Timestamp, Timestamp)) -> bool {
        true
    }
}

/// Fetches an item. `None` only if the meter no longer holds it. A fetch that fails for another
/// reason, such as a reconnect or another master's selection, is retried.
pub(super) async fn fetch<B: Buffer>(
    buffer: &B,
    session: &AccuraSession,
    index: u16,
    whole: bool,
) -> Result<Option<Found<B::Item>>> {
    for _ in 0..TRIES {
        let found = buffer.try_fetch(session, index, whole).await?;
        if found.is_some() || !buffer.ring(session).await?.holds(index) {
            return Ok(found);
        }
    }
    let message = format!("the meter lists index {index} in its buffer, but does not fetch it");
    Err(Error::new(ErrorKind::InvalidData, message)
        .with_hint("check that no other master reads it through the same gateway"))
}

pub(super) struct Intervals {
    pub meter: Accura3500,
    pub aggregation: Aggregation,
    pub parts: Parts,
    pub period: Duration,
    pub kept: u16,
    /// Whether test mode was on when the previous interval was read. If so, it was on during part
    /// of the next one.
    pub was_made_up: AtomicBool,
}

impl Buffer for Intervals {
    type Item = Interval;

    fn pause(&self) -> Duration {
        (self.period / 2).min(10 * LONGEST_PAUSE)
    }

    fn capacity(&self) -> u16 {
        self.kept
    }

    async fn ring(&self, session: &AccuraSession) -> Result<Ring> {
        let selection = [self.aggregation.code(), FIXED];
        let span = regs(19901, 19906);
        for _ in 0..TRIES {
            match session.fetch_run(span).await?.get(span).unwrap_or_default().split_first_chunk() {
                Some((selected, indexes)) if *selected == selection => {
                    return ring_of(session, indexes).await;
                }
                _ => select_interval(session, selection).await?,
            }
        }
        not_kept(session).await
    }

    async fn try_fetch(
        &self,
        session: &AccuraSession,
        index: u16,
        whole: bool,
    ) -> Result<Option<Found<Interval>>> {
        let parts = if whole { self.parts } else { Parts::empty() };
        let fetched = self.meter.fetch_interval(session, self.aggregation, Some(index), parts);
        let Some((interval, mut is_measured)) = fetched.await? else {
            return Ok(None);
        };
        if whole && self.was_made_up.swap(is_measured.is_err(), Relaxed) {
            is_measured = is_measured.and(Err(made_up("test mode was on during this interval")));
        }
        Ok(Some(Found { time: interval.header.start, item: is_measured.map(|()| interval) }))
    }

    fn lost(
        &self,
        by_index: u16,
        ring: Ring,
        times: Option<(Timestamp, Timestamp)>,
    ) -> Option<u32> {
        let Some((last, next)) = times else {
            return (ring.count >= self.kept).then_some(by_index.into());
        };
        // The times show whether the index has wrapped, or the meter has restarted.
        let periods = next.duration_since(last).as_secs_f64() / self.period.as_secs_f64();
        let by_clock = (periods.round() as u32).checked_sub(1)?;
        (by_clock % u32::from(INDEXES) == u32::from(by_index)).then_some(by_clock)
    }

    fn are_adjacent(&self, ring: Ring, times: (Timestamp, Timestamp)) -> bool {
        self.lost(0, ring, Some(times)) == Some(0)
    }
}

pub(super) struct Events;

impl Buffer for Events {
    type Item = Event;

    fn pause(&self) -> Duration {
        LONGEST_PAUSE
    }

    fn capacity(&self) -> u16 {
        50
    }

    async fn ring(&self, session: &AccuraSession) -> Result<Ring> {
        let span = regs(50002, 50006);
        for _ in 0..TRIES {
            match session.fetch_run(span).await?.get(span).unwrap_or_default() {
                [FIXED, indexes @ ..] => return ring_of(session, indexes).await,
                _ => session.select(EVENT_MODE, &[FIXED]).await?,
            }
        }
        not_kept(session).await
    }

    async fn try_fetch(
        &self,
        session: &AccuraSession,
        index: u16,
        _: bool,
    ) -> Result<Option<Found<Event>>> {
        let event = Event::fetch(session, index).await?;
        Ok(event.map(|event| Found { time: event.header.time, item: Ok(event) }))
    }

    fn lost(&self, by_index: u16, ring: Ring, _: Option<(Timestamp, Timestamp)>) -> Option<u32> {
        // If the buffer is not full, or its indexes have gone back, it was cleared and did not
        // overflow.
        (ring.count >= self.capacity() && (1..INDEXES / 2).contains(&by_index))
            .then_some(by_index.into())
    }
}

async fn ring_of(session: &AccuraSession, indexes: &[u16]) -> Result<Ring> {
    // The zeros of a meter that is starting up look like an empty buffer in fixed mode.
    if indexes.iter().all(|word| *word == 0) {
        ensure_running(session).await?;
    }
    Ring::decode(indexes)
}
