//! The `events` table: meters' alarms, SOE records and events. They are never deleted.

use rusqlite::Connection;

use super::{error::Result, schema};
use crate::serve::{event::MeterEvent, readings::instant};

pub fn insert(db: &Connection, event: &MeterEvent) -> Result<()> {
    let MeterEvent { meter, received, time, block, readings, key } = event;
    let (meter, received) = (schema::add_meter(db, meter)?, received.as_millisecond());
    db.prepare_cached("INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?, ?)")?.execute((
        meter,
        received,
        time,
        block,
        key,
        readings.to_string(),
    ))?;
    Ok(())
}

/// The block and the key of the newest `most` events of each block, newest first.
pub fn keys(db: &Connection, meter: i64, most: usize) -> Result<Vec<(String, String)>> {
    let mut query = db.prepare_cached(
        "SELECT block, key FROM (
             SELECT id, block, key, row_number() OVER (PARTITION BY block ORDER BY id DESC) AS age
             FROM events WHERE meter = ?)
         WHERE age <= ? ORDER BY id DESC",
    )?;
    let rows = query.query_map((meter, limit(most)), |row| row.try_into())?;
    Ok(rows.collect::<rusqlite::Result<_>>()?)
}

/// The newest `most` that were received within the bounds, newest first.
pub fn newest(
    db: &Connection,
    meter: i64,
    (from, to): (i64, i64),
    most: usize,
) -> Result<Vec<MeterEvent>> {
    let mut query = db.prepare_cached(
        "SELECT name, received, time, block, key, readings
         FROM events JOIN meters ON meters.id = meter
         WHERE meter = ? AND received >= ? AND received < ?
         ORDER BY received DESC, events.id DESC LIMIT ?",
    )?;
    let rows = query.query_map((meter, from, to, limit(most)), |row| {
        let (meter, received, time, block, key, readings): (_, _, _, _, _, String) =
            row.try_into()?;
        let readings = serde_json::from_str(&readings).unwrap_or_default();
        Ok(MeterEvent { meter, received: instant(received), time, block, readings, key })
    })?;
    Ok(rows.collect::<rusqlite::Result<_>>()?)
}

fn limit(most: usize) -> i64 {
    most.try_into().unwrap_or(i64::MAX)
}
