//! The tables that are never pruned: quarter hours, days and jumps.

use std::sync::LazyLock;

use rusqlite::{Connection, OptionalExtension, Row, ToSql};
use wattbus::{
    energy::{Counter, Jump, JumpCause, Tally},
    jiff::{Timestamp, tz::TimeZone},
};

use super::{
    calendar::{self, Per},
    error::Result,
    pending::{Pending, push_jump},
    schema::{TOTALS_COLUMNS, placeholders},
    totals::{QUARTER, Totals},
};
use crate::serve::readings::{COUNTERS, instant};

/// As the `cause` column has them.
const CAUSES: [(JumpCause, &str); 5] = [
    (JumpCause::Unknown, "unknown"),
    (JumpCause::Rescaled, "rescaled"),
    (JumpCause::NewMeter, "new_meter"),
    (JumpCause::Returned, "returned"),
    (JumpCause::Backward, "backward"),
];

/// The place in [`TOTALS_COLUMNS`] of the first counter's energy. Each group has one column for
/// each counter: energy, unplaced, opening, closing and gap start.
const FIRST_ENERGY: usize = 7;
const GROUP: usize = COUNTERS.end - COUNTERS.start;

/// Adds a meter's pending totals and jumps to the tables.
pub fn add(db: &Connection, meter: i64, pending: &Pending, zone: &TimeZone) -> Result<()> {
    for (start, part) in &pending.quarters.0 {
        let bounds = calendar::period(Per::Day, *start, zone);
        let mut day = day(db, meter, bounds)?;
        day.add(part, bounds.0);
        store_day(db, meter, bounds, &day)?;

        let mut quarter = quarter(db, meter, *start)?;
        quarter.add(part, *start);
        store_quarter(db, meter, *start, &quarter)?;
    }
    for ((start, counter), part) in &pending.extra_quarters {
        let mut query = db.prepare_cached(
            "SELECT energy, unplaced, opening, closing, gap_start FROM extra_quarters
             WHERE meter = ? AND start = ? AND counter = ?",
        )?;
        let stored = query.query_row((meter, start, counter.name()), |row| tally(row, 0, 1));
        let mut it = stored.optional()?.unwrap_or_default();
        it.add(part, instant(*start));
        let (name, gap_start) = (counter.name(), it.gap_start.map(Timestamp::as_millisecond));
        db.prepare_cached("REPLACE INTO extra_quarters VALUES (?, ?, ?, ?, ?, ?, ?, ?)")?.execute(
            (meter, start, name, it.energy, it.unplaced, it.opening, it.closing, gap_start),
        )?;
    }
    for jump in &pending.jumps {
        let (_, cause) = CAUSES.iter().find(|(it, _)| *it == jump.cause).unwrap_or(&CAUSES[0]);
        let (time, counter) = (jump.time.as_millisecond(), jump.counter.name());
        db.prepare_cached("INSERT INTO jumps VALUES (NULL, ?, ?, ?, ?, ?, ?)")?
            .execute((meter, time, counter, jump.from, jump.to, cause))?;
    }
    Ok(())
}

/// A day that was stored under another time zone is added up from its quarters.
pub fn day(db: &Connection, meter: i64, (start, end): (i64, i64)) -> Result<Totals> {
    static QUERY: LazyLock<String> = LazyLock::new(|| {
        format!("SELECT {} FROM days WHERE meter = ? AND start = ? AND end = ?", *TOTALS_COLUMNS)
    });
    let stored = db.prepare_cached(&QUERY)?.query_row((meter, start, end), totals).optional()?;
    stored.map_or_else(|| sum_of_quarters(db, meter, (start, end)), Ok)
}

pub fn quarter(db: &Connection, meter: i64, start: i64) -> Result<Totals> {
    sum_of_quarters(db, meter, (start, start + QUARTER))
}

pub fn sum_of_quarters(db: &Connection, meter: i64, bounds: (i64, i64)) -> Result<Totals> {
    let mut sum = Totals::default();
    each_quarter(db, meter, bounds, &mut |_, quarter| sum.add(quarter, bounds.0))?;
    Ok(sum)
}

/// Gives `take` the start and totals of each stored quarter that begins within the bounds.
pub fn each_quarter(
    db: &Connection,
    meter: i64,
    (from, to): (i64, i64),
    take: &mut dyn FnMut(i64, &Totals),
) -> Result<()> {
    static QUERY: LazyLock<String> = LazyLock::new(|| {
        format!(
            "SELECT {}, start FROM quarters WHERE meter = ? AND start >= ? AND start < ?
             ORDER BY start",
            *TOTALS_COLUMNS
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

/// The same for the counters among the extra readings. `take` also gets the counter's name.
pub fn each_extra_quarter(
    db: &Connection,
    meter: i64,
    (from, to): (i64, i64),
    take: &mut dyn FnMut(i64, &str, &Tally),
) -> Result<()> {
    let mut query = db.prepare_cached(
        "SELECT start, counter, energy, unplaced, opening, closing, gap_start FROM extra_quarters
         WHERE meter = ? AND start >= ? AND start < ? ORDER BY start",
    )?;
    let mut rows = query.query((meter, from, to))?;
    while let Some(row) = rows.next()? {
        take(row.get(0)?, &row.get::<_, String>(1)?, &tally(row, 2, 1)?);
    }
    Ok(())
}

/// A counter's last stored reading before `time`.
pub fn reading_before(
    db: &Connection,
    meter: i64,
    counter: &Counter,
    time: i64,
) -> Result<Option<f64>> {
    let last = |table: &str, column: &str, condition: &str| {
        format!(
            "(SELECT {column} FROM {table} WHERE meter = ?1 AND start < ?2 AND {condition}
              AND {column} IS NOT NULL ORDER BY start DESC LIMIT 1)"
        )
    };
    if let Counter::Other(name) = counter {
        let query = format!("SELECT {}", last("extra_quarters", "closing", "counter = ?3"));
        return Ok(db
            .prepare_cached(&query)?
            .query_row((meter, time, &**name), |row| row.get(0))?);
    }
    // Beyond two days it searches the days, which is quick even for a counter that the meter lacks.
    let column = format!("closing_energy_{counter}");
    let recent = last("quarters", &column, "start >= ?2 - 172800000");
    let query = format!("SELECT coalesce({recent}, {})", last("days", &column, "end <= ?2"));
    Ok(db.prepare_cached(&query)?.query_row((meter, time), |row| row.get(0))?)
}

/// The stored jumps within the bounds, in order.
pub fn jumps(db: &Connection, meter: i64, (from, to): (i64, i64)) -> Result<Vec<Jump>> {
    let mut query = db.prepare_cached(
        "SELECT counter, time, before, after, cause FROM jumps
         WHERE meter = ? AND time >= ? AND time < ? ORDER BY time, id",
    )?;
    let mut jumps = Vec::new();
    for row in query.query_map((meter, from, to), |row| row.try_into())? {
        let (counter, time, from, to, cause): (String, _, _, _, String) = row?;
        let (cause, _) = CAUSES.iter().find(|(_, name)| *name == cause).unwrap_or(&CAUSES[0]);
        push_jump(&mut jumps, Jump::new(counter.as_str().into(), instant(time), from, to, *cause));
    }
    Ok(jumps)
}

pub fn store_quarter(db: &Connection, meter: i64, start: i64, it: &Totals) -> Result<()> {
    static INSERT: LazyLock<String> = LazyLock::new(|| insert_into("quarters"));
    store(db, &INSERT, meter, (start, start + QUARTER), it)
}

pub fn store_day(db: &Connection, meter: i64, bounds: (i64, i64), it: &Totals) -> Result<()> {
    static INSERT: LazyLock<String> = LazyLock::new(|| insert_into("days"));
    // Overlapping days of another time zone would go stale.
    db.prepare_cached(
        "DELETE FROM days WHERE meter = ?1 AND start > ?2 - 172800000 AND start < ?3 AND end > ?2
         AND start != ?2",
    )?
    .execute((meter, bounds.0, bounds.1))?;
    store(db, &INSERT, meter, bounds, it)
}

fn insert_into(table: &str) -> String {
    let (columns, values) = (&*TOTALS_COLUMNS, placeholders(3 + FIRST_ENERGY + 5 * GROUP + 1));
    format!("REPLACE INTO {table} (meter, start, end, {columns}) VALUES ({values})")
}

fn store(db: &Connection, insert: &str, meter: i64, bounds: (i64, i64), it: &Totals) -> Result<()> {
    let gap_starts = it.counters.map(|tally| tally.gap_start.map(Timestamp::as_millisecond));
    let first_gap_start = gap_starts.into_iter().flatten().min();
    let mut values: Vec<&dyn ToSql> = vec![&meter, &bounds.0, &bounds.1];
    values.extend([&it.covered as &dyn ToSql, &it.power_time, &it.power_integral]);
    values.extend([&it.least_power as &dyn ToSql, &it.peak_power]);
    values.extend([&it.counter_jumps as &dyn ToSql, &first_gap_start]);
    let numbers = it.counters.map(|it| [it.energy, it.unplaced, it.opening, it.closing]);
    values.extend((0..4).flat_map(|group| numbers.iter().map(move |it| &it[group] as &dyn ToSql)));
    values.extend(gap_starts.iter().map(|start| start as &dyn ToSql));
    values.push(&it.filled);
    db.prepare_cached(insert)?.execute(&*values)?;
    Ok(())
}

fn totals(row: &Row) -> rusqlite::Result<Totals> {
    let mut counters = [Tally::default(); GROUP];
    for (counter, first) in counters.iter_mut().zip(FIRST_ENERGY..) {
        *counter = tally(row, first, GROUP)?;
        // Version 1 has one start for the gaps of all counters.
        if counter.unplaced.is_some() && counter.gap_start.is_none() {
            counter.gap_start = row.get::<_, Option<i64>>(6)?.map(instant);
        }
    }
    Ok(Totals {
        covered: row.get(0)?,
        power_time: row.get(1)?,
        power_integral: row.get::<_, Option<f64>>(2)?.unwrap_or(f64::NAN),
        least_power: row.get(3)?,
        peak_power: row.get(4)?,
        counter_jumps: row.get(5)?,
        filled: row.get::<_, Option<i64>>(FIRST_ENERGY + 5 * GROUP)?.unwrap_or(0),
        counters,
    })
}

/// From five columns, which are `stride` apart.
fn tally(row: &Row, first: usize, stride: usize) -> rusqlite::Result<Tally> {
    let mut tally = Tally::default();
    tally.energy = row.get(first)?;
    tally.unplaced = row.get(first + stride)?;
    tally.opening = row.get(first + 2 * stride)?;
    tally.closing = row.get(first + 3 * stride)?;
    if tally.unplaced.is_some() {
        tally.gap_start = row.get::<_, Option<i64>>(first + 4 * stride)?.map(instant);
    }
    Ok(tally)
}
