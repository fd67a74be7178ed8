//! Intervals of any length by name: the newest, the stored ones, or each new one.

use super::intervals::{LISTED, Listed};
use crate::{
    Error, Result,
    driver::{Feed, IntervalFeed, IntervalQuery, Intervals, Since, Streamed},
    map::Reading,
    meters::accura_3500::{
        driver::Accura3500,
        follow::{follower::Start, ring::is_at_or_after},
        interval::{
            header::Aggregation,
            parts::{Interval, Parts},
        },
    },
};

/// The names of the aggregations.
pub(super) static LENGTHS: [&str; 8] =
    ["0.2s", "1s", "5s", "1min", "5min", "1h", "6h", "since-reset"];

pub(super) async fn read_intervals(
    meter: &Accura3500,
    query: IntervalQuery,
) -> Result<IntervalFeed> {
    let mut all = (0..=6).chain([255]).map(Aggregation::from_code);
    let aggregation =
        all.find(|it| it.name() == query.length).unwrap_or(Aggregation::Other(u16::MAX));
    let blocks = blocks_of(&query.blocks)?;
    let parts: Parts = blocks.iter().map(|block| block.parts).collect();
    let by_name = move |interval: Interval| -> Vec<Reading> {
        let of = |block: &&Listed| {
            let name = block.name;
            (block.readings)(&interval).into_iter().map(move |reading| reading.under(name))
        };
        blocks.iter().flat_map(of).collect()
    };
    let (start, last) = match query.which {
        Intervals::Follow(Since::Oldest) => (Start::Oldest, None),
        Intervals::Follow(_) => (Start::Now, None),
        Intervals::Stored => {
            (Start::Oldest, Some(meter.interval(aggregation, Parts::empty()).await?.header.index))
        }
        _ => {
            let newest = Streamed::Item(by_name(meter.interval(aggregation, parts).await?));
            return Ok(Feed::spawn(|outlet| async move { drop(outlet.send(Ok(newest)).await) }));
        }
    };
    let mut intervals = meter.follow_intervals(aggregation, parts, start).await?;
    Ok(Feed::spawn(|outlet| async move {
        while let Some(item) = intervals.next().await {
            let is_last = last.is_some_and(|last| ends_stored(&item, last));
            if outlet.send(item.map(|item| item.map(&by_name))).await.is_err() || is_last {
                return;
            }
        }
    }))
}

/// The header, and then each named block once.
fn blocks_of(names: &[&'static str]) -> Result<Vec<&'static Listed>> {
    let names = if names.is_empty() { &["measurements", "energy"] } else { names };
    let mut blocks: Vec<&Listed> = Vec::new();
    for name in ["interval"].iter().chain(names) {
        let block = LISTED.iter().find(|block| block.name == *name).ok_or_else(|| {
            let all: Vec<&str> = LISTED.iter().map(|block| block.name).collect();
            Error::invalid_input(format!("`{name}` is not part of an interval"))
                .with_hint(format!("choose from {}", all.join(", ")))
        })?;
        if !blocks.iter().any(|known| known.name == block.name) {
            blocks.push(block);
        }
    }
    Ok(blocks)
}

/// Whether `item` ends the intervals that were stored when index `last` was the newest.
fn ends_stored(item: &Result<Streamed<Interval>>, last: u16) -> bool {
    match item {
        Ok(Streamed::Item(interval)) => is_at_or_after(interval.header.index, last),
        // The meter has restarted, so the rest of them are gone.
        Ok(Streamed::Gap(gap)) => gap.count.is_none(),
        Err(_) => true,
    }
}
