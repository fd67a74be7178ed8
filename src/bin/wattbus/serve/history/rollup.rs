//! Quarter hours and days, which are kept for good.
//!
//! They follow the samples by a cursor, in a transaction with it, so each sample counts once
//! whenever the service is killed. Readers add the samples beyond the cursor for themselves.

use std::{
    collections::{HashMap, hash_map::Entry},
    sync::LazyLock,
};

use rusqlite::{Connection, Row, ToSql};
use wattbus::jiff::tz::TimeZone;

use super::{
    calendar::{self, Per},
    error::Result,
    schema::{self, COUNTER_COLUMNS, TOTALS_COLUMNS, placeholders},
    totals::{Buckets, Energies, QUARTER, Totals},
    tracker::{Point, Tracker},
};

pub const CURSOR: &str = "rollups";

/// The samples that have not been rolled up yet, as quarters by meter.
#[derive(Debug, Default)]
pub struct Tail {
    last_sample: Option<i64>,
    pub meters: HashMap<i64, (Tracker, Buckets)>,
}

impl Tail {
    /// Of one meter, or of all.
    pub fn read(db: &Connection, meter: Option<i64>) -> Result<Self> {
        let mut samples = db.prepare_cached(&format!(
            "SELECT samples.id, meter, source, time, every, interrupted, active_power_total, {}
             FROM samples CROSS JOIN sources ON sources.id = source
             WHERE samples.id > ?1 AND (?2 IS NULL OR meter = ?2) ORDER BY samples.id",
            *COUNTER_COLUMNS
        ))?;
        let mut trackers = db.prepare_cached("SELECT tracker FROM meters WHERE id = ?")?;
        let mut rows = samples.query((schema::cursor(db, CURSOR)?.unwrap_or(0), meter))?;
        let mut tail = Self::default();
        while let Some(row) = rows.next()? {
            tail.last_sample = row.get(0)?;
            let (tracker, quarters) = match tail.meters.entry(row.get(1)?) {
                Entry::Occupied(entry) => entry.into_mut(),
                Entry::Vacant(entry) => {
                    let bytes: Option<Vec<u8>> =
                        trackers.query_row([entry.key()], |it| it.get(0))?;
                    entry.insert((Tracker::from_bytes(&bytes.unwrap_or_default()), Buckets::new()))
                }
            };
            let point = Point {
                source: row.get(2)?,
                time: row.get(3)?,
                every: row.get(4)?,
                interrupted: row.get(5)?,
                power: row.get(6)?,
                counters: numbers(row, 7)?,
            };
            tracker.step(&point, QUARTER, quarters);
        }
        Ok(tail)
    }
}

/// Moves the tail into the roll-ups.
pub fn roll_up(db: &mut Connection, zone: &TimeZone) -> Result<()> {
    let db = db.transaction_with_behavior(rusqlite::TransactionBehavior::Immediate)?;
    let tail = Tail::read(&db, None)?;
    let Some(last_sample) = tail.last_sample else { return Ok(()) };
    for (&meter, (tracker, quarters)) in &tail.meters {
        for (&start, part) in quarters {
            let bounds = calendar::period(Per::Day, start, zone);
            let mut day = day(&db, meter, bounds)?;
            day.add(part, bounds.0);
            // Days of another zone would go stale.
            db.prepare_cached(
                "DELETE FROM days
                 WHERE meter = ?1 AND start > ?2 - 172800000 AND start < ?3 AND end > ?2",
            )?
            .execute((meter, bounds.0, bounds.1))?;
            store(&db, "days", meter, bounds, &day)?;

            let bounds = (start, start + QUARTER);
            let mut quarter = sum_of_quarters(&db, meter, bounds)?;
            quarter.add(part, start);
            store(&db, "quarters", meter, bounds, &quarter)?;
        }
        db.prepare_cached("UPDATE meters SET tracker = ? WHERE id = ?")?
            .execute((tracker.to_bytes(), meter))?;
    }
    schema::set_cursor(&db, CURSOR, last_sample)?;
    Ok(db.commit()?)
}

/// A day that was stored under another time zone is added up from its quarters.
pub fn day(db: &Connection, meter: i64, (start, end): (i64, i64)) -> Result<Totals> {
    static QUERY: LazyLock<String> = LazyLock::new(|| {
        format!("SELECT {} FROM days WHERE meter = ? AND start = ? AND end = ?", *TOTALS_COLUMNS)
    });
    let stored = db.prepare_cached(&QUERY)?.query_map((meter, start, end), totals)?.next();
    stored.map_or_else(|| sum_of_quarters(db, meter, (start, end)), |day| Ok(day?))
}

fn sum_of_quarters(db: &Connection, meter: i64, bounds: (i64, i64)) -> Result<Totals> {
    let mut sum = Totals::default();
    each_quarter(db, meter, bounds, |_, quarter| sum.add(quarter, bounds.0))?;
    Ok(sum)
}

/// Gives `take` the start and totals of each stored quarter that begins within the bounds.
pub fn each_quarter(
    db: &Connection,
    meter: i64,
    (from, to): (i64, i64),
    mut take: impl FnMut(i64, &Totals),
) -> Result<()> {
    static QUERY: LazyLock<String> = LazyLock::new(|| {
        let columns = &*TOTALS_COLUMNS;
        format!(
            "SELECT {columns}, start FROM quarters WHERE meter = ? AND start >= ? AND start < ?"
        )
    });
    let mut query = db.prepare_cached(&QUERY)?;
    let last_column = query.column_count() - 1;
    let mut rows = query.query((meter, from, to))?;
    while let Some(row) = rows.next()? {
        take(row.get(last_column)?, &totals(row)?);
    }
    Ok(())
}

fn store(db: &Connection, table: &str, meter: i64, bounds: (i64, i64), it: &Totals) -> Result<()> {
    let mut values: Vec<&dyn ToSql> = vec![&meter, &bounds.0, &bounds.1];
    values.extend([&it.covered as &dyn ToSql, &it.power_time, &it.power_integral]);
    values.extend([
        &it.least_power as &dyn ToSql,
        &it.peak_power,
        &it.counter_jumps,
        &it.gap_start,
    ]);
    values.extend(it.energy.iter().chain(&it.unplaced).map(|energy| energy as &dyn ToSql));
    let statement = format!("REPLACE INTO {table} VALUES ({})", placeholders(values.len()));
    db.prepare_cached(&statement)?.execute(&*values)?;
    Ok(())
}

fn totals(row: &Row) -> rusqlite::Result<Totals> {
    Ok(Totals {
        covered: row.get(0)?,
        power_time: row.get(1)?,
        power_integral: row.get::<_, Option<f64>>(2)?.unwrap_or(f64::NAN),
        least_power: row.get(3)?,
        peak_power: row.get(4)?,
        counter_jumps: row.get(5)?,
        gap_start: row.get(6)?,
        energy: numbers(row, 7)?,
        unplaced: numbers(row, 7 + Energies::default().len())?,
    })
}

/// The columns from `first` on.
pub fn numbers<const N: usize>(row: &Row, first: usize) -> rusqlite::Result<[Option<f64>; N]> {
    let mut numbers = [None; N];
    for (number, column) in numbers.iter_mut().zip(first..) {
        *number = row.get(column)?;
    }
    Ok(numbers)
}
