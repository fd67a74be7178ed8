//! The events of any meter: those that it holds, and new ones as they come.

use std::{collections::VecDeque, time::Duration};

use super::{AnyMeter, BlockInfo, Event, EventFeed, Feed, Since, Streamed};
use crate::{
    Error, ErrorKind, Result,
    map::{Reading, Value},
};

/// How long to wait between two reads of a meter's event records.
const PAUSE: Duration = Duration::from_secs(1);

impl AnyMeter {
    /// The events that the meter holds, oldest first.
    ///
    /// The events of one block stay in the meter's own order, even if its clock was set back.
    /// Several blocks are merged by time. If an event's time is not a valid date, it is
    /// [`Value::None`].
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::Accura3500).connect().await?;
    /// # let meter = wattbus::Model::Accura3500.connect(bus.unit(1)).await?;
    /// for event in meter.events().await? {
    ///     println!("{}: {} fields", event.time, event.readings.len());
    /// }
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// `Unsupported` if the driver cannot read events, or this variant keeps none. Any error of the
    /// link, such as `Timeout`.
    #[doc(alias = "alarms", alias = "SOE")]
    pub async fn events(&self) -> Result<Vec<Event>> {
        let rings = Ring::read_all(self).await?;
        Ok(merged(rings.into_iter().map(|ring| ring.held).collect()))
    }

    /// Delivers each of the meter's events once, as it happens. If some may have been lost, the
    /// feed gives a gap, or an error for which [`Error::is_data_loss`] is true.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::Accura3500).connect().await?;
    /// # let meter = wattbus::Model::Accura3500.connect(bus.unit(1)).await?;
    /// use wattbus::driver::{Since, Streamed};
    ///
    /// let mut events = meter.follow_events(Since::Oldest).await?;
    /// if let Some(Ok(Streamed::Item(event))) = events.next().await {
    ///     println!("{} at {}", event.block, event.time);
    /// }
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// The same as [`events`](Self::events). Later failures arrive in the feed, which then
    /// continues.
    pub async fn follow_events(&self, since: Since) -> Result<EventFeed> {
        if let Some(follow) = self.own_follower(since) {
            return follow.await;
        }
        let (meter, mut rings) = (self.clone(), Ring::read_all(self).await?);
        let mut events = match since {
            Since::Oldest => merged(rings.iter().map(|ring| ring.held.clone()).collect()),
            Since::Now => Vec::new(),
        };
        Ok(Feed::spawn(|outlet| async move {
            let mut errors = Vec::new();
            loop {
                let items = events.into_iter().map(|event| Ok(Streamed::Item(event)));
                for item in errors.drain(..).map(Err).chain(items) {
                    if outlet.send(item).await.is_err() {
                        return;
                    }
                }
                tokio::time::sleep(PAUSE).await;
                events = read_new(&meter, &mut rings, &mut errors).await;
            }
        }))
    }
}

/// A block of records, as it was last read. The records have no numbers, so new ones are found by
/// comparing.
struct Ring {
    block: &'static BlockInfo,
    held: Vec<Event>,
}

impl Ring {
    /// Skips the blocks that this variant lacks.
    async fn read_all(meter: &AnyMeter) -> Result<Vec<Self>> {
        let mut rings = Vec::new();
        for block in meter.map().event_blocks() {
            match read(meter, block.name()).await {
                Ok(held) => rings.push(Self { block, held }),
                Err(error) if error.kind() == ErrorKind::Unsupported => {
                    tracing::warn!("no `{}`: {error}", block.name());
                }
                Err(error) => return Err(error),
            }
        }
        match rings.is_empty() {
            true if meter.map().event_blocks().next().is_none() => {
                Err(meter.map().cannot_read("events").with_kind(ErrorKind::Unsupported))
            }
            true => Err(Error::new(ErrorKind::Unsupported, "this meter keeps no events")),
            false => Ok(rings),
        }
    }

    /// Stores the block's present records. Returns the new events, and whether some may be missing.
    fn update(&mut self, held: Vec<Event>) -> (Vec<Event>, bool) {
        let known = std::mem::replace(&mut self.held, held);
        // Two records can be equal, so each known record matches only one of the present ones.
        let mut unmatched: Vec<&Event> = known.iter().collect();
        let is_new = |event: &&Event| {
            let index = unmatched.iter().position(|known| is_same(known, event));
            index.map(|index| unmatched.remove(index)).is_none()
        };
        let new: Vec<Event> = self.held.iter().filter(is_new).cloned().collect();
        // If no earlier record is left, others may have been written and overwritten since the last
        // read.
        let all_are_new = !new.is_empty() && new.len() == self.held.len();
        let may_have_lost = all_are_new && (!known.is_empty() || new.len() == self.capacity());
        (new, may_have_lost)
    }

    fn capacity(&self) -> usize {
        let registers = self.block.registers();
        registers.chunk_by(|a, b| record_of(a.name()) == record_of(b.name())).count()
    }
}

/// The new events of all rings. Failed reads and possible losses are added to `errors`.
async fn read_new(meter: &AnyMeter, rings: &mut [Ring], errors: &mut Vec<Error>) -> Vec<Event> {
    let mut lists = Vec::new();
    for ring in rings {
        let name = ring.block.name();
        let (new, may_have_lost) = match read(meter, name).await {
            Ok(held) => ring.update(held),
            Err(error) => {
                errors.push(error);
                break;
            }
        };
        if may_have_lost {
            let message = format!("`{name}` has been overwritten, so some may be lost");
            errors.push(Error::new(ErrorKind::InvalidData, message).with_data_loss());
        }
        lists.push(new);
    }
    merged(lists)
}

async fn read(meter: &AnyMeter, block: &'static str) -> Result<Vec<Event>> {
    let field = |reading: &Reading| {
        let name = reading.name.splitn(4, '.').nth(3)?.to_owned();
        Some(Reading { name, ..reading.clone() })
    };
    let readings = meter.read_block(block).await?;
    let records = readings.chunk_by(|a, b| record_of(&a.name) == record_of(&b.name));
    Ok(records.map(|record| Event::new(block, record.iter().filter_map(field))).collect())
}

/// The number in a name of the form `BLOCK.record.NUMBER.FIELD`.
fn record_of(name: &str) -> Option<&str> {
    name.split('.').nth(2)
}

/// Merges lists by time, and keeps the order within each.
fn merged(lists: Vec<Vec<Event>>) -> Vec<Event> {
    let time = |event: &Event| match event.time {
        Value::DateTime(time) => Some(time),
        _ => None,
    };
    let mut lists: Vec<VecDeque<Event>> = lists.into_iter().map(Into::into).collect();
    std::iter::from_fn(|| {
        let waiting = lists.iter_mut().filter(|list| !list.is_empty());
        waiting.min_by_key(|list| list.front().and_then(time))?.pop_front()
    })
    .collect()
}

/// Compares two records. It ignores the fields that depend on the present settings: quantities,
/// which the ratios scale, and the module that makes the records.
fn is_same(a: &Event, b: &Event) -> bool {
    let agree = |(a, b): (&Reading, &Reading)| {
        a == b || matches!(a.value, Value::Quantity(_)) || a.name == "module"
    };
    a.time == b.time && a.readings.iter().zip(&b.readings).all(agree)
}
