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

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::serve::{
        history::{Reader, SampleRow, Source, Store},
        readings::{COUNT, COUNTERS},
        site::Storage,
    };

    const MINUTE: i64 = 60_000;
    const START: i64 = 1_772_409_600_000;

    #[test]
    fn a_fill_moves_energy_into_its_quarters_once_and_keeps_the_total() {
        let folder = std::env::temp_dir().join(format!("wattbus-fill-{}", std::process::id()));
        let (path, zone) = (folder.join("site.db"), TimeZone::UTC);
        let storage = Storage { path, keep: Duration::MAX, zone, commit: None };
        let (meter, model) = ("m".into(), "any".into());
        let source = Arc::new(Source { meter, model, unit: 1, every: MINUTE, addresses: vec![] });
        // The gap spans midnight. Import rises by 10 Wh a minute, and export by 1 Wh.
        let sample = |minute: i64| {
            let mut values = [None; COUNT];
            values[COUNTERS.start] = Some(5000.0 + 10.0 * minute as f64);
            values[COUNTERS.start + 1] = Some(100.0 + minute as f64);
            SampleRow {
                source: source.clone(),
                time: START + minute * MINUTE,
                interrupted: false,
                values,
            }
        };
        let mut store = Store::open(storage.clone()).unwrap();
        store.append(&[-21, -20, 35, 36].map(sample)).unwrap();
        store.roll_up().unwrap();
        store.append(&[sample(37)]).unwrap();

        let [gap] = store.gaps("m").unwrap()[..] else { panic!() };
        assert_eq!((gap.before[0], gap.after[0]), (Some(4800.0), Some(5350.0)));
        // The log lacks the start of the gap, and its export is out of order.
        let points = [(5, 5100.0), (15, 5200.0), (25, 5300.0)]
            .map(|(minute, it)| (START + minute * MINUTE, [Some(it), Some(7.0), None, None, None]));
        for filled in [30 * MINUTE, 0] {
            assert_eq!(store.fill("m", &gap, &points, Duration::from_secs(600)).unwrap(), filled);
        }
        assert_eq!(store.gaps("m").unwrap(), []);

        let reader = Reader::open(&storage).unwrap();
        let (survey, mut quarters) = (reader.survey().unwrap(), Vec::new());
        let range = (START - 30 * MINUTE, START + 45 * MINUTE);
        let take = |it: &crate::serve::history::Quarter| {
            quarters.push((it.known / MINUTE, it.energy[0], it.unplaced));
        };
        survey.each_quarter("m", range, take).unwrap();
        assert_eq!(
            quarters,
            [
                (1, Some(10.0), [None, None]),
                (10, Some(100.0), [Some(300.0), None]),
                (15, Some(125.0), [None, None]),
                (7, Some(45.0), [None, Some(55.0)]),
            ]
        );
        let day = &survey.periods("m", &[(START, START + 1440 * MINUTE)]).unwrap()[0];
        let columns = [day.opening, day.energy, day.unplaced, day.closing].map(|it| it[0]);
        assert_eq!(columns, [4800.0, 270.0, 300.0, 5370.0].map(Some));
        assert_eq!(day.filled, 30.0 / 1440.0);
        assert_eq!(
            survey.periods("m", &[range]).unwrap()[0].energy[..2],
            [Some(580.0), Some(58.0)]
        );
        std::fs::remove_dir_all(folder).unwrap();
    }
}
