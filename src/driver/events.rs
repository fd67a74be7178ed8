//! The events of any meter: those that it holds, and new ones as they come.

use std::{collections::VecDeque, time::Duration};

use super::{AnyMeter, BlockInfo, Event, EventFeed, Feed, Since, Streamed};
use crate::{
    Error, ErrorKind, Result,
    map::{Reading, Value},
};

/// How long a follower waits between two reads of a meter's rings.
const PAUSE: Duration = Duration::from_secs(1);

impl AnyMeter {
    /// The events that the meter holds, oldest first.
    ///
    /// Those of one block are in the meter's own order, even where its clock was set back. Several
    /// blocks are merged by time. An event whose time is no date has [`Value::None`] for it.
    pub async fn events(&self) -> Result<Vec<Event>> {
        let rings = Ring::read_all(self).await?;
        Ok(merged(rings.into_iter().map(|ring| ring.held).collect()))
    }

    /// Follows the meter's events. Each comes once, or the feed reports that some may be lost.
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

/// A block of records, as it was last read. They have no numbers, so new ones are told by comparing.
struct Ring {
    block: &'static BlockInfo,
    held: Vec<Event>,
}

impl Ring {
    /// Passes over the blocks that this variant lacks.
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
            true => Err(Error::new(ErrorKind::Unsupported, "this meter keeps no events")),
            false => Ok(rings),
        }
    }

    /// Takes in what the block holds now. Returns the new events, and whether some may be missing.
    fn update(&mut self, held: Vec<Event>) -> (Vec<Event>, bool) {
        let known = std::mem::replace(&mut self.held, held);
        // Each known record accounts for one only, since two can be alike.
        let mut unmatched: Vec<&Event> = known.iter().collect();
        let is_new = |event: &&Event| {
            let index = unmatched.iter().position(|known| is_same(known, event));
            index.map(|index| unmatched.remove(index)).is_none()
        };
        let new: Vec<Event> = self.held.iter().filter(is_new).cloned().collect();
        // Only a record that was there before proves that none came and went in between.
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
            errors.push(Error::new(ErrorKind::InvalidData, message));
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

/// What follows from today's settings does not count: quantities, which the ratios scale, and the
/// module that makes the records.
fn is_same(a: &Event, b: &Event) -> bool {
    let agree = |(a, b): (&Reading, &Reading)| {
        a == b || matches!(a.value, Value::Quantity(_)) || a.name == "module"
    };
    a.time == b.time && a.readings.iter().zip(&b.readings).all(agree)
}
