//! Following one of the meter's ring buffers: each item once, and every hole reported.

mod buffers;

use std::time::Duration;

pub(super) use buffers::Ring;
use buffers::{Buffer, Events, Intervals, distance};
use jiff::Timestamp;

use super::{Accura3500, Aggregation, Event, Interval, Parts};
use crate::{
    Error, ErrorKind, Result,
    driver::{Feed, Gap, Outlet, Session, Streamed},
};

/// Indexes count up to one below this, and then from 0.
pub(crate) const INDEXES: u16 = 10_000;

const LONGEST_PAUSE: Duration = Duration::from_secs(1);

/// Where a stream begins.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Start {
    /// With the oldest item that the meter still has.
    Oldest,
    /// With the next item that it records.
    Now,
    /// With this index, to carry on from an earlier stream. If that is gone, a gap comes first.
    Index(u16),
}

impl Accura3500 {
    /// Streams consecutive intervals.
    ///
    /// It outlasts link failures: each is delivered as an error, and the stream carries on where it
    /// was. It ends only when the bus is closed.
    pub async fn follow_intervals(
        &self,
        aggregation: Aggregation,
        parts: Parts,
        start: Start,
    ) -> Result<Feed<Result<Streamed<Interval>>>> {
        parts.check(aggregation)?;
        let (period, kept) = aggregation.buffer().ok_or_else(|| {
            Error::invalid_input(format!("aggregation `{aggregation}` has no intervals to follow"))
        })?;
        Follower::spawn(self.clone(), Intervals { aggregation, parts, period, kept }, start).await
    }

    /// Streams events, in the way of [`follow_intervals`](Self::follow_intervals). It looks for
    /// new ones once a second.
    pub async fn follow_events(&self, start: Start) -> Result<Feed<Result<Streamed<Event>>>> {
        Follower::spawn(self.clone(), Events, start).await
    }
}

/// An index, and the time that tells its item from another that bears the same index.
type Mark = (u16, Option<Timestamp>);

struct Follower<B> {
    meter: Accura3500,
    buffer: B,
    /// The index that is due. `None` takes whichever is the oldest.
    next: Option<u16>,
    last: Option<Mark>,
    /// Whether the buffer was empty at the last look, so that no index was due.
    was_empty: bool,
}

struct Step<T> {
    gap: Option<Gap>,
    index: u16,
    item: T,
}

impl<B: Buffer> Follower<B> {
    async fn spawn(
        meter: Accura3500,
        buffer: B,
        start: Start,
    ) -> Result<Feed<Result<Streamed<B::Item>>>> {
        let mut follower = Self { meter, buffer, next: None, last: None, was_empty: false };
        match start {
            Start::Oldest => {}
            Start::Index(index @ ..INDEXES) => follower.next = Some(index),
            Start::Index(index) => {
                return Err(Error::invalid_input(format!("index {index} is above 9999")));
            }
            Start::Now => {
                let this = &follower;
                let newest = this
                    .meter
                    .device
                    .reading(|session, _| async move { this.newest(&session).await });
                match newest.await? {
                    Some(mark) => follower.pass(mark),
                    None => follower.was_empty = true,
                }
            }
        }
        Ok(Feed::spawn(|outlet| async move { follower.run(outlet).await.unwrap_or_default() }))
    }

    async fn newest(&self, session: &Session) -> Result<Option<Mark>> {
        let Some(index) = self.buffer.ring(&self.meter, session).await?.indexes().last() else {
            return Ok(None);
        };
        let item = self.buffer.fetch(&self.meter, session, index, false).await?;
        Ok(item.map(|item| (index, B::time(&item))))
    }

    fn pass(&mut self, mark: Mark) {
        (self.last, self.next, self.was_empty) = (Some(mark), Some((mark.0 + 1) % INDEXES), false);
    }

    async fn run(mut self, outlet: Outlet<Result<Streamed<B::Item>>>) -> Option<()> {
        loop {
            let this = &self;
            match this
                .meter
                .device
                .reading(|session, _| async move { this.step(&session).await })
                .await
            {
                Ok(Some(Step { gap, index, item })) => {
                    if let Some(gap) = gap {
                        outlet.send(Ok(Streamed::Gap(gap))).await.ok()?;
                    }
                    self.pass((index, B::time(&item)));
                    outlet.send(Ok(Streamed::Item(item))).await.ok()?;
                }
                Ok(None) => {
                    self.was_empty = self.next.is_none();
                    tokio::time::sleep(self.buffer.pause()).await;
                }
                Err(error) => {
                    let is_closed = error.kind() == ErrorKind::Closed;
                    outlet.send(Err(error)).await.ok().filter(|()| !is_closed)?;
                    tokio::time::sleep(self.buffer.pause().min(LONGEST_PAUSE)).await;
                }
            }
        }
    }

    /// The next item, if the meter has one.
    async fn step(&self, session: &Session) -> Result<Option<Step<B::Item>>> {
        let Self { meter, buffer, .. } = self;
        let ring = buffer.ring(meter, session).await?;
        if ring.count == 0 {
            return Ok(None);
        }
        // After a restart or a reset, the same indexes stand for other items.
        let has_restarted = match self.last {
            Some((index, time)) if ring.holds(index) => buffer
                .fetch(meter, session, index, false)
                .await?
                .is_some_and(|item| B::time(&item) != time),
            _ => false,
        };
        let due =
            self.next.filter(|next| !has_restarted && distance(ring.oldest, *next) <= ring.count);
        // The oldest of a busy buffer may be gone by the time that it is asked for.
        let skipped = due.map_or(0, |next| distance(ring.oldest, next));
        for index in ring.indexes().skip(skipped.into()).take(if due.is_some() { 1 } else { 5 }) {
            let Some(item) = buffer.fetch(meter, session, index, true).await? else {
                continue;
            };
            let times = self.last.and_then(|(_, time)| time).zip(B::time(&item));
            // With the last item gone, the index that is due may have come round again.
            let follows_on = due.is_some()
                && (skipped > 0 || times.is_none_or(|times| buffer.are_adjacent(ring, times)));
            let gap = self.next.filter(|_| !follows_on).map(|next| Gap {
                first: next.into(),
                count: buffer.lost(distance(next, index), ring, times),
            });
            // From empty to full, there is no telling how many more have passed through.
            let has_filled = self.was_empty && ring.count >= buffer.capacity();
            let gap = gap.or(has_filled.then_some(Gap { first: 0, count: None }));
            return Ok(Some(Step { gap, index, item }));
        }
        Ok(None)
    }
}
