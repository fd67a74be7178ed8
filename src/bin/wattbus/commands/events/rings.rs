//! The blocks in which a meter keeps its latest records.

use wattbus::{
    AnyMeter, ErrorKind, Model,
    map::{Reading, Value},
    meters::Topic,
};

use super::printer::Event;
use crate::{
    failure::{Failure, Outcome},
    output::note,
};

pub fn of(model: Model) -> Outcome<Vec<&'static str>> {
    let records = model.map().blocks().iter().filter(|block| block.topic() == Topic::Records);
    let blocks: Vec<_> =
        records.map(|block| block.name()).filter(|name| *name != "waveform").collect();
    match blocks.is_empty() {
        true => Err(Failure::usage(format!("the {model} keeps no events"))),
        false => Ok(blocks),
    }
}

/// Like [`read`], but passes over the blocks that this variant lacks, and returns the others.
pub async fn read_those_present(
    meter: &AnyMeter,
    blocks: &[&'static str],
) -> Outcome<(Vec<&'static str>, Vec<Event>)> {
    let (mut present, mut events) = (Vec::new(), Vec::new());
    for &block in blocks {
        match read(meter, &[block]).await {
            Ok(read) => {
                present.push(block);
                events.extend(read);
            }
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                note(format_args!("no `{block}`: {error}"));
            }
            Err(error) => return Err(error.into()),
        }
    }
    match present.is_empty() {
        true => Err(Failure::failed("this meter keeps no events")),
        false => Ok((present, in_time_order(events))),
    }
}

pub async fn read(meter: &AnyMeter, blocks: &[&'static str]) -> wattbus::Result<Vec<Event>> {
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

pub fn new_among<'a>(held: &'a [Event], known: &[Event]) -> impl Iterator<Item = &'a Event> {
    // Each known record accounts for one only, since two can be alike.
    let mut unmatched: Vec<&Event> = known.iter().collect();
    held.iter().filter(move |event| {
        let index = unmatched.iter().position(|known| is_same(known, event));
        index.map(|index| unmatched.swap_remove(index)).is_none()
    })
}

/// Whether `block` holds records, and none of those that it held before.
pub fn is_replaced(block: &str, known: &[Event], held: &[Event]) -> bool {
    let has_any = |events: &[Event]| events.iter().any(|event| event.block == block);
    let is_kept = |old: &Event| old.block == block && held.iter().any(|new| is_same(old, new));
    has_any(known) && has_any(held) && !known.iter().any(is_kept)
}

/// Quantities do not count, since they are scaled afresh when the ratios change.
fn is_same(a: &Event, b: &Event) -> bool {
    let agree = |(a, b): (&Reading, &Reading)| matches!(a.value, Value::Quantity(_)) || a == b;
    (a.block, &a.time) == (b.block, &b.time) && a.readings.iter().zip(&b.readings).all(agree)
}
