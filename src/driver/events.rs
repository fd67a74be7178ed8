//! The events of any meter: those that it holds, and new ones as they come.

use std::time::Duration;

use super::{AnyMeter, Event, EventFeed, Feed, Since, Streamed};
use crate::{
    Error, ErrorKind, Result,
    map::{Reading, Value},
};

/// How long a follower waits between two reads of a meter's rings.
const PAUSE: Duration = Duration::from_secs(1);

impl AnyMeter {
    /// The events that the meter holds, oldest first.
    pub async fn events(&self) -> Result<Vec<Event>> {
        Ok(read_those_present(self).await?.1)
    }

    /// Follows the meter's events.
    pub async fn follow_events(&self, since: Since) -> Result<EventFeed> {
        if let Some(follow) = self.own_follower(since) {
            return follow.await;
        }
        let (blocks, mut known) = read_those_present(self).await?;
        let meter = self.clone();
        let mut due: Vec<_> = match since {
            Since::Oldest => known.iter().cloned().map(Streamed::Item).map(Ok).collect(),
            Since::Now => Vec::new(),
        };
        // These records have no numbers, so new ones are those that the last read did not have.
        Ok(Feed::spawn(|outlet| async move {
            loop {
                for item in std::mem::take(&mut due) {
                    if outlet.send(item).await.is_err() {
                        return;
                    }
                }
                tokio::time::sleep(PAUSE).await;
                match read(&meter, &blocks).await {
                    Ok(held) => {
                        let lost = blocks.iter().filter(|block| is_replaced(block, &known, &held));
                        due.extend(lost.map(|block| Err(overwritten(block))));
                        due.extend(new_among(&held, &known).cloned().map(Streamed::Item).map(Ok));
                        known = held;
                    }
                    Err(error) => due.push(Err(error)),
                }
            }
        }))
    }
}

fn overwritten(block: &str) -> Error {
    Error::new(
        ErrorKind::InvalidData,
        format!("`{block}` has been overwritten, so some may be lost"),
    )
}

/// Like [`read`], but passes over the blocks that this variant lacks, and returns the others.
async fn read_those_present(meter: &AnyMeter) -> Result<(Vec<&'static str>, Vec<Event>)> {
    let (mut present, mut events) = (Vec::new(), Vec::new());
    for block in meter.map().event_blocks().map(|block| block.name()) {
        match read(meter, &[block]).await {
            Ok(read) => {
                present.push(block);
                events.extend(read);
            }
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                tracing::warn!("no `{block}`: {error}");
            }
            Err(error) => return Err(error),
        }
    }
    match present.is_empty() {
        true => Err(Error::new(ErrorKind::Unsupported, "this meter keeps no events")),
        false => Ok((present, in_time_order(events))),
    }
}

async fn read(meter: &AnyMeter, blocks: &[&'static str]) -> Result<Vec<Event>> {
    let mut events = Vec::new();
    for block in blocks {
        // Each is named `BLOCK.record.NUMBER.FIELD`.
        let part =
            |reading: &Reading, index| reading.name.splitn(4, '.').nth(index).map(String::from);
        let field = |reading: &Reading| {
            let mut field = reading.clone();
            field.name = part(reading, 3)?;
            Some(field)
        };
        let readings = meter.read_block(block).await?;
        let records = readings.chunk_by(|a, b| part(a, 2) == part(b, 2));
        events.extend(records.map(|record| Event::new(block, record.iter().filter_map(field))));
    }
    Ok(in_time_order(events))
}

/// Merges an Acuvim's rings. An Accura's events stay in the meter's own order.
fn in_time_order(mut events: Vec<Event>) -> Vec<Event> {
    events.sort_by_key(|event| match event.time {
        Value::DateTime(time) => Some(time),
        _ => None,
    });
    events
}

fn new_among<'a>(held: &'a [Event], known: &[Event]) -> impl Iterator<Item = &'a Event> {
    // Each known record accounts for one only, since two can be alike.
    let mut unmatched: Vec<&Event> = known.iter().collect();
    held.iter().filter(move |event| {
        let index = unmatched.iter().position(|known| is_same(known, event));
        index.map(|index| unmatched.swap_remove(index)).is_none()
    })
}

/// Whether `block` holds records, and none of those that it held before.
fn is_replaced(block: &str, known: &[Event], held: &[Event]) -> bool {
    let has_any = |events: &[Event]| events.iter().any(|event| event.block == block);
    let is_kept = |old: &Event| old.block == block && held.iter().any(|new| is_same(old, new));
    has_any(known) && has_any(held) && !known.iter().any(is_kept)
}

/// Quantities do not count, since they are scaled afresh when the ratios change.
fn is_same(a: &Event, b: &Event) -> bool {
    let agree = |(a, b): (&Reading, &Reading)| matches!(a.value, Value::Quantity(_)) || a == b;
    (a.block, &a.time) == (b.block, &b.time) && a.readings.iter().zip(&b.readings).all(agree)
}
