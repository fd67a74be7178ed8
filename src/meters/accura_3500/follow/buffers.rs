//! The buffers of intervals and of events: what each holds, and how to count what it has lost.

use std::time::Duration;

use jiff::Timestamp;

use super::{INDEXES, LONGEST_PAUSE};
use crate::{
    Error, ErrorKind, Result,
    driver::Session,
    meters::accura_3500::{
        Accura3500, Aggregation, Event, Interval, Parts, events, interval::fetch, regs,
    },
};

/// What a buffer holds.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Ring {
    pub count: u16,
    pub oldest: u16,
}

impl Ring {
    /// From the registers that hold the count, the selection, the oldest index and the newest.
    pub fn decode(words: &[u16]) -> Result<Self> {
        match *words {
            [0, ..] => Ok(Self { count: 0, oldest: 0 }),
            [_, _, oldest @ ..INDEXES, newest @ ..INDEXES] => {
                Ok(Self { count: distance(oldest, newest) + 1, oldest })
            }
            _ => Err(Error::new(
                ErrorKind::InvalidData,
                format!("the buffer's indexes, {words:?}, are not below {INDEXES}"),
            )),
        }
    }

    pub fn indexes(self) -> impl Iterator<Item = u16> {
        (0..self.count).map(move |offset| (self.oldest + offset) % INDEXES)
    }

    pub(super) fn holds(self, index: u16) -> bool {
        distance(self.oldest, index) < self.count
    }
}

pub(super) fn distance(from: u16, to: u16) -> u16 {
    (to + INDEXES - from) % INDEXES
}

/// One of the meter's ring buffers.
pub(super) trait Buffer: Send + Sync + 'static {
    type Item: Send + 'static;

    fn pause(&self) -> Duration;
    fn capacity(&self) -> u16;
    fn ring(
        &self,
        meter: &Accura3500,
        session: &Session,
    ) -> impl Future<Output = Result<Ring>> + Send;
    /// With `whole` false, only as much as [`time`](Self::time) needs.
    fn fetch(
        &self,
        meter: &Accura3500,
        session: &Session,
        index: u16,
        whole: bool,
    ) -> impl Future<Output = Result<Option<Self::Item>>> + Send;
    fn time(item: &Self::Item) -> Option<Timestamp>;
    /// How many were lost between two items whose indexes say `by_index`, if that can be right.
    fn lost(&self, by_index: u16, ring: Ring, times: Option<(Timestamp, Timestamp)>)
    -> Option<u32>;
    /// Whether nothing lies between two items whose indexes are consecutive.
    fn are_adjacent(&self, _ring: Ring, _times: (Timestamp, Timestamp)) -> bool {
        true
    }
}

pub(super) struct Intervals {
    pub aggregation: Aggregation,
    pub parts: Parts,
    pub period: Duration,
    pub kept: u16,
}

impl Buffer for Intervals {
    type Item = Interval;

    fn pause(&self) -> Duration {
        (self.period / 2).min(10 * LONGEST_PAUSE)
    }

    fn capacity(&self) -> u16 {
        self.kept
    }

    async fn ring(&self, meter: &Accura3500, session: &Session) -> Result<Ring> {
        let selection = [self.aggregation.code(), fetch::FIXED];
        let span = regs(19901, 19906);
        for _ in 0..2 {
            match session.fetch_run(span).await?.get(span).unwrap_or_default().split_first_chunk() {
                Some((selected, indexes)) if *selected == selection => {
                    return Ring::decode(indexes);
                }
                _ => meter.fetcher.select(session, selection).await?,
            }
        }
        Err(fetch::not_kept())
    }

    async fn fetch(
        &self,
        meter: &Accura3500,
        session: &Session,
        index: u16,
        whole: bool,
    ) -> Result<Option<Interval>> {
        let parts = if whole { self.parts } else { Parts::empty() };
        meter.fetch_interval(session, self.aggregation, Some(index), parts).await
    }

    fn time(interval: &Interval) -> Option<Timestamp> {
        interval.header.start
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
        // The clock sees through an index that has gone round, or has started again.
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
        events::KEPT
    }

    async fn ring(&self, _: &Accura3500, session: &Session) -> Result<Ring> {
        events::ring(session).await
    }

    async fn fetch(
        &self,
        _: &Accura3500,
        session: &Session,
        index: u16,
        _: bool,
    ) -> Result<Option<Event>> {
        events::fetch(session, index).await
    }

    fn time(event: &Event) -> Option<Timestamp> {
        event.header.time
    }

    fn lost(&self, by_index: u16, ring: Ring, _: Option<(Timestamp, Timestamp)>) -> Option<u32> {
        // A buffer that is not full has not overrun: it was cleared. So was one whose indexes
        // have gone back.
        (ring.count >= events::KEPT && (1..INDEXES / 2).contains(&by_index))
            .then_some(by_index.into())
    }
}
