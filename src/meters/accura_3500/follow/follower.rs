//! Following one of the meter's ring buffers. Each item is delivered once, and lost items are
//! reported.

use jiff::Timestamp;

use super::{
    buffers::{Buffer, Events, Found, Intervals, LONGEST_PAUSE, fetch},
    ring::{INDEXES, distance},
};
use crate::{
    Error, ErrorKind, Result,
    driver::{Feed, Gap, Outlet, Streamed},
    meters::accura_3500::{
        access::session::AccuraSession,
        driver::Accura3500,
        events::event::Event,
        interval::{
            header::Aggregation,
            parts::{Interval, Parts},
        },
    },
};

/// Where a stream begins.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Start {
    /// With the oldest item that the meter still has.
    Oldest,
    /// With the next item that it records.
    Now,
    /// With this index, to resume an earlier stream. If that item is gone, a gap comes first.
    Index(u16),
}

impl Accura3500 {
    /// Streams consecutive intervals.
    ///
    /// A link failure is delivered as an error, and the stream then continues where it was. It ends
    /// only when the bus is closed. An interval with values from test mode is delivered as an error
    /// too.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::Accura3500).connect().await?;
    /// # let meter = wattbus::Accura3500::connect(bus.unit(1)).await?;
    /// use wattbus::driver::Streamed;
    /// use wattbus::meters::accura_3500::{Aggregation, Parts, Start};
    ///
    /// let mut minutes = meter.follow_intervals(Aggregation::Minute, Parts::ENERGY, Start::Oldest).await?;
    /// if let Some(Ok(Streamed::Item(minute))) = minutes.next().await {
    ///     println!("{:?}: {:?}", minute.header.end, minute.energy);
    /// }
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the aggregation lacks one of the parts, or is `SinceReset`.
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
        let (meter, was_made_up) = (self.clone(), false.into());
        let buffer = Intervals { meter, aggregation, parts, period, kept, was_made_up };
        Follower::spawn(self.clone(), buffer, start).await
    }

    /// Reads the events that the meter has stored, oldest first.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::Accura3500).connect().await?;
    /// # let meter = wattbus::Accura3500::connect(bus.unit(1)).await?;
    /// for event in meter.events().await? {
    ///     println!("{:?}: {} {}", event.header.time, event.header.kind, event.header.state);
    /// }
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// `InvalidData` if an event is lost during the read, so that the list would have a gap. Any
    /// error of the link.
    pub async fn events(&self) -> Result<Vec<Event>> {
        let read = |session: AccuraSession, _| async move {
            let mut events = Vec::new();
            let ring = Events.ring(&session).await?;
            for index in ring.indexes().take(2 * usize::from(Events.capacity())) {
                match fetch(&Events, &session, index, true).await? {
                    Some(found) => events.push(found.item?),
                    None if events.is_empty() => {
                        tracing::warn!("event {index} was overwritten before it could be read")
                    }
                    None => {
                        let message = format!("event {index} was lost while the log was read");
                        return Err(Error::new(ErrorKind::InvalidData, message)
                            .with_hint("the log was cleared, or fills faster than it is read"));
                    }
                }
            }
            Ok(events)
        };
        self.reading(read).await
    }

    /// Streams events, in the way of [`follow_intervals`](Self::follow_intervals). It looks for
    /// new ones once a second.
    #[doc = example!(Accura3500:
        "let mut events = meter.follow_events(wattbus::meters::accura_3500::Start::Oldest).await?;"
        r#"println!("{:?}", events.next().await);"#
    )]
    pub async fn follow_events(&self, start: Start) -> Result<Feed<Result<Streamed<Event>>>> {
        Follower::spawn(self.clone(), Events, start).await
    }
}

/// An item's index and time. The time distinguishes it from a later item with the same index.
type Mark = (u16, Option<Timestamp>);

struct Follower<B> {
    meter: Accura3500,
    buffer: B,
    /// The index to deliver next. `None` means the oldest.
    next: Option<u16>,
    last: Option<Mark>,
    /// Whether the buffer was empty when it was last read, so that the next index is unknown.
    was_empty: bool,
}

struct Step<T> {
    gap: Option<Gap>,
    index: u16,
    found: Found<T>,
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
                let newest =
                    this.meter.reading(|session, _| async move { this.newest(&session).await });
                match newest.await? {
                    Some(mark) => follower.pass(mark),
                    None => follower.was_empty = true,
                }
            }
        }
        Ok(Feed::spawn(|outlet| async move { follower.run(outlet).await.unwrap_or_default() }))
    }

    async fn newest(&self, session: &AccuraSession) -> Result<Option<Mark>> {
        let Some(index) = self.buffer.ring(session).await?.indexes().last() else {
            return Ok(None);
        };
        Ok(fetch(&self.buffer, session, index, false).await?.map(|found| (index, found.time)))
    }

    fn pass(&mut self, mark: Mark) {
        (self.last, self.next, self.was_empty) = (Some(mark), Some((mark.0 + 1) % INDEXES), false);
    }

    async fn run(mut self, outlet: Outlet<Result<Streamed<B::Item>>>) -> Option<()> {
        loop {
            let this = &self;
            match this.meter.reading(|session, _| async move { this.step(&session).await }).await {
                Ok(Some(Step { gap, index, found })) => {
                    if let Some(gap) = gap {
                        outlet.send(Ok(Streamed::Gap(gap))).await.ok()?;
                    }
                    self.pass((index, found.time));
                    let item = found.item.map_err(|error| self.meter.client().locate(error));
                    outlet.send(item.map(Streamed::Item)).await.ok()?;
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
    async fn step(&self, session: &AccuraSession) -> Result<Option<Step<B::Item>>> {
        let buffer = &self.buffer;
        let ring = buffer.ring(session).await?;
        if ring.count == 0 {
            return Ok(None);
        }
        // After a restart or a reset, the same indexes stand for other items.
        let has_restarted = match self.last {
            Some((index, time)) if ring.holds(index) => {
                fetch(buffer, session, index, false).await?.is_some_and(|found| found.time != time)
            }
            _ => false,
        };
        let due =
            self.next.filter(|next| !has_restarted && distance(ring.oldest, *next) <= ring.count);
        // The oldest of a busy buffer may be gone by the time that it is asked for.
        let skipped = due.map_or(0, |next| distance(ring.oldest, next));
        for index in ring.indexes().skip(skipped.into()).take(if due.is_some() { 1 } else { 5 }) {
            let Some(found) = fetch(buffer, session, index, true).await? else {
                continue;
            };
            let times = self.last.and_then(|(_, time)| time).zip(found.time);
            // If the previous item is gone, the index may have wrapped all the way round.
            let follows_on = due.is_some()
                && (skipped > 0 || times.is_none_or(|times| buffer.are_adjacent(ring, times)));
            let gap = self
                .next
                .filter(|_| !follows_on)
                .map(|next| Gap::new(next.into(), buffer.lost(distance(next, index), ring, times)));
            // If the buffer went from empty to full, an unknown number of items may have been
            // overwritten.
            let has_filled =
                self.was_empty && (ring.count >= buffer.capacity() || index != ring.oldest);
            let gap = gap.or(has_filled.then_some(Gap::new(0, None)));
            return Ok(Some(Step { gap, index, found }));
        }
        Ok(None)
    }
}
