//! Gaps, and moving their energy into quarter hours from the records of a meter's log.

use std::time::Duration;

use rusqlite::Connection;
use wattbus::{
    energy::{Counter, Entry, Rise},
    jiff::tz::TimeZone,
};

use super::{
    calendar::{self, Per},
    error::Result,
    pending::{Pending, can_be_filled},
    rollup,
    totals::{Energies, QUARTER, Totals, floor, index_of},
};
use crate::serve::readings::instant;

/// A time with no believed readings. A counter that has no such gap is `None`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Gap {
    pub start: i64,
    pub end: i64,
    pub before: Energies,
    pub after: Energies,
}

/// `is_closed` says that a backfill has dealt with the gap.
pub fn store(db: &Connection, meter: i64, gap: &Rise, is_closed: bool) -> Result<()> {
    let (start, end) = (gap.start.as_millisecond(), gap.end.as_millisecond());
    db.prepare_cached("REPLACE INTO gaps VALUES (?, ?, ?, ?, ?, ?, ?)")?.execute((
        meter,
        start,
        end,
        gap.counter.name(),
        gap.from,
        gap.to,
        is_closed,
    ))?;
    Ok(())
}

/// The open gaps of active import, or of active export on a meter that has no import, oldest first.
pub fn open(db: &Connection, meter: i64) -> Result<Vec<Gap>> {
    // The readings on both sides of a jump cannot be compared with a log's.
    let mut query = db.prepare_cached(
        "SELECT start, end, counter, before, after FROM gaps WHERE meter = ?1 AND NOT closed
         AND NOT EXISTS (SELECT 1 FROM jumps
                         WHERE meter = ?1 AND time = gaps.end AND counter = gaps.counter)
         ORDER BY start, end",
    )?;
    let mut gaps = Vec::<Gap>::new();
    for row in query.query_map([meter], |row| row.try_into())? {
        let (start, end, counter, before, after): (_, _, String, _, _) = row?;
        if gaps.last().is_none_or(|last| (last.start, last.end) != (start, end)) {
            gaps.push(Gap { start, end, before: [None; 5], after: [None; 5] });
        }
        if let Some((gap, index)) = gaps.last_mut().zip(index_of(&counter.as_str().into())) {
            (gap.before[index], gap.after[index]) = (before, after);
        }
    }
    if !gaps.is_empty() {
        let import = rollup::reading_before(db, meter, &Counter::ActiveImport, i64::MAX)?;
        gaps.retain(|gap| gap.before[usize::from(import.is_none())].is_some());
    }
    Ok(gaps)
}

/// Closes an open gap, and returns how many milliseconds of it the `points` have filled. The
/// caller holds a transaction.
pub fn fill(
    db: &Connection,
    meter: i64,
    (start, end): (i64, i64),
    points: &[(i64, Energies)],
    longest_step: Duration,
    zone: &TimeZone,
) -> Result<i64> {
    let stored = open(db, meter)?.into_iter().find(|gap| (gap.start, gap.end) == (start, end));
    let Some(gap) = stored else { return Ok(0) };
    db.execute(
        "UPDATE gaps SET closed = 1 WHERE meter = ? AND start = ? AND end = ?",
        (meter, start, end),
    )?;

    let last_start = floor(end, QUARTER);
    let (mut last, mut parts) = (rollup::quarter(db, meter, last_start)?, Pending::default());
    let leading = usize::from(gap.before[0].is_none());
    for (index, counter) in Counter::OF_SNAPSHOT.into_iter().enumerate() {
        let inside = points.iter().filter(|(time, _)| start < *time && *time < end);
        let readings: Vec<_> =
            inside.filter_map(|(time, values)| Some((instant(*time), values[index]?))).collect();
        let Some((from, to)) = gap.before[index].zip(gap.after[index]) else { continue };
        let whole = Rise::gap(counter, instant(start)..instant(end), from, to);
        let rises = whole.fill(&readings, longest_step).filter(|_| !readings.is_empty());
        let Some(rises) = rises else { continue };

        db.execute(
            "DELETE FROM gaps WHERE meter = ? AND start = ? AND end = ? AND counter = ?",
            (meter, start, end, whole.counter.name()),
        )?;
        // The quarter hour may also hold unplaced energy whose start is unknown.
        let tally = &mut last.counters[index];
        tally.opening = Some(to);
        tally.gap_start = tally.gap_start.filter(|gap_start| *gap_start != whole.start);
        tally.unplaced = tally.gap_start.and(tally.unplaced).map(|it| it - whole.energy());
        for rise in rises {
            if can_be_filled(&rise) {
                store(db, meter, &rise, true)?;
            }
            parts.add(&Entry::Rise(rise));
        }
    }

    if parts.quarters.0.is_empty() {
        return Ok(0);
    }
    // It has changed, even if the gap ends at its very start.
    parts.quarters.at(last_start);
    let mut filled = 0;
    for (start, part) in &mut parts.quarters.0 {
        (part.covered, part.filled) = (0, part.counters[leading].covered.as_millis() as i64);
        filled += part.filled;
        // In the last quarter hour, the gap comes before what is stored.
        let mut sum = Totals::default();
        let in_order = match *start == last_start {
            true => [*part, last],
            false => [rollup::quarter(db, meter, *start)?, *part],
        };
        in_order.iter().for_each(|it| sum.add(it, *start));
        rollup::store_quarter(db, meter, *start, &sum)?;
    }
    for day in calendar::periods(Per::Day, start, end + 1, zone) {
        rollup::store_day(db, meter, day, &rollup::sum_of_quarters(db, meter, day)?)?;
    }
    Ok(filled)
}
