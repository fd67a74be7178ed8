//! The tables. Times are milliseconds since 1970.
//!
//! A new file is made as version 1 and then migrated, so that every file has the same tables.

use std::sync::LazyLock;

use rusqlite::{Connection, OptionalExtension};

use super::error::Result;
use crate::serve::readings::{COUNTERS, Kind, READINGS};

pub const VERSION: i32 = 2;
pub const APPLICATION_ID: i32 = i32::from_be_bytes(*b"watt");

/// Samples are indexed by slots of this length first, and by their source second. An index by
/// source first would make each commit rewrite a page for every meter.
pub const SLOT: i64 = 10_000;

/// The `meter` of the notes that are about the service itself.
pub const SERVICE: i64 = 0;

/// The columns of `samples` that hold the readings, as in `voltage_a`.
pub static READING_COLUMNS: LazyLock<String> = LazyLock::new(|| columns(&READINGS, ""));

/// The columns of `quarters` and `days` that hold the totals.
pub static TOTALS_COLUMNS: LazyLock<String> =
    LazyLock::new(|| format!("{}, {}", first_totals(), added_totals()));

/// The tables that version 2 adds.
const ADDED_TABLES: [(&str, &str); 6] = [
    (
        "extra_sets",
        "(id INTEGER PRIMARY KEY, meter INTEGER NOT NULL, every INTEGER NOT NULL,
          readings TEXT NOT NULL, UNIQUE (meter, readings, every))",
    ),
    (
        "extra_quarters",
        "(meter INTEGER NOT NULL, start INTEGER NOT NULL, counter TEXT NOT NULL, energy REAL,
          unplaced REAL, opening REAL, closing REAL, gap_start INTEGER,
          PRIMARY KEY (meter, start, counter)) WITHOUT ROWID",
    ),
    (
        "jumps",
        "(id INTEGER PRIMARY KEY, meter INTEGER NOT NULL, time INTEGER NOT NULL,
          counter TEXT NOT NULL, before REAL NOT NULL, after REAL NOT NULL, cause TEXT NOT NULL)",
    ),
    (
        "gaps",
        "(meter INTEGER NOT NULL, start INTEGER NOT NULL, end INTEGER NOT NULL,
          counter TEXT NOT NULL, before REAL NOT NULL, after REAL NOT NULL, closed INTEGER NOT NULL,
          PRIMARY KEY (meter, start, end, counter)) WITHOUT ROWID",
    ),
    (
        "events",
        "(id INTEGER PRIMARY KEY, meter INTEGER NOT NULL, received INTEGER NOT NULL, time TEXT,
          block TEXT NOT NULL, key TEXT NOT NULL, readings TEXT NOT NULL)",
    ),
    (
        "notes",
        "(meter INTEGER NOT NULL, key TEXT NOT NULL, value INTEGER NOT NULL,
          PRIMARY KEY (meter, key)) WITHOUT ROWID",
    ),
];

const ADDED_INDEXES_AND_VIEWS: &str = "
    CREATE INDEX jumps_by_time ON jumps (meter, time);
    CREATE INDEX events_by_time ON events (meter, received);
    CREATE INDEX events_by_block ON events (meter, block);
    CREATE VIEW extra_readings (sample, name, unit, value) AS
        SELECT samples.id, json_extract(reading.value, '$.name'),
               json_extract(reading.value, '$.unit'), json_extract(extras, '$[' || reading.key || ']')
        FROM samples JOIN extra_sets ON extra_sets.id = extra_set, json_each(readings) AS reading;";

/// The columns that version 2 adds to each table of version 1.
fn added_columns() -> [(&'static str, String); 4] {
    let samples = "flags INTEGER, doubted TEXT, booked BLOB, energy_scale REAL, \
                   extra_set INTEGER, extras TEXT";
    [
        ("meters", "ledger BLOB".into()),
        ("samples", samples.into()),
        ("quarters", added_totals()),
        ("days", added_totals()),
    ]
}

fn first_totals() -> String {
    let [energy, unplaced] = ["", "unplaced_"].map(|prefix| columns(&READINGS[COUNTERS], prefix));
    format!(
        "covered, power_time, power_integral, least_power, peak_power, counter_jumps, gap_start, \
         {energy}, {unplaced}"
    )
}

fn added_totals() -> String {
    let groups = ["opening_", "closing_", "gap_start_"].map(|it| columns(&READINGS[COUNTERS], it));
    groups.join(", ") + ", filled"
}

pub fn columns(kinds: &[Kind], prefix: &str) -> String {
    let column = |kind: &Kind| format!("{prefix}{}", kind.name.replace('.', "_"));
    kinds.iter().map(column).collect::<Vec<_>>().join(", ")
}

fn version_1() -> String {
    // A whole number in a REAL column takes fewer than eight bytes.
    let (readings, totals) = (READING_COLUMNS.replace(',', " REAL,") + " REAL", first_totals());
    let rollup = format!(
        "(meter INTEGER NOT NULL, start INTEGER NOT NULL, end INTEGER NOT NULL, {totals},
          PRIMARY KEY (meter, start)) WITHOUT ROWID"
    );
    format!(
        "CREATE TABLE meters (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, tracker BLOB);
         CREATE TABLE sources (
             id INTEGER PRIMARY KEY, meter INTEGER NOT NULL, model TEXT NOT NULL,
             unit INTEGER NOT NULL, every INTEGER NOT NULL, addresses TEXT NOT NULL,
             UNIQUE (meter, model, unit));
         CREATE TABLE samples (
             id INTEGER PRIMARY KEY AUTOINCREMENT, source INTEGER NOT NULL, time INTEGER NOT NULL,
             interrupted INTEGER NOT NULL, {readings});
         CREATE INDEX samples_by_slot ON samples (time / {SLOT}, source);
         CREATE TABLE quarters {rollup};
         CREATE TABLE days {rollup};
         CREATE TABLE cursors (name TEXT PRIMARY KEY, sample INTEGER NOT NULL) WITHOUT ROWID;
         PRAGMA application_id = {APPLICATION_ID};"
    )
}

/// Brings a file from this version, 0 for a new one, to the present one.
///
/// It is one transaction that rewrites no row. So it is quick on a file of any size, and a kill or
/// a full disk leaves the file as it was.
pub fn migrate(db: &mut Connection, version: i32) -> Result<()> {
    if version == VERSION {
        return Ok(());
    }
    let mut sql = if version == 0 { version_1() } else { String::new() };
    for (table, columns) in added_columns() {
        sql.extend(columns.split(", ").map(|it| format!("ALTER TABLE {table} ADD COLUMN {it};")));
    }
    sql.extend(ADDED_TABLES.map(|(table, columns)| format!("CREATE TABLE {table} {columns};")));
    let db = db.transaction()?;
    db.execute_batch(&format!("{sql} {ADDED_INDEXES_AND_VIEWS} PRAGMA user_version = {VERSION};"))?;
    Ok(db.commit()?)
}

/// Makes a file of version 1 read like version 2 on this connection, without changing the file.
pub fn view_as_present_version(db: &Connection) -> Result<()> {
    let mut sql = String::from("PRAGMA temp_store = MEMORY;");
    for (table, columns) in added_columns() {
        let names = columns.split(", ").filter_map(|column| column.split(' ').next());
        let nulls: String = names.flat_map(|name| [", NULL AS ", name]).collect();
        sql += &format!("CREATE TEMP VIEW {table} AS SELECT *{nulls} FROM main.{table};");
    }
    sql.extend(ADDED_TABLES.map(|(table, it)| format!("CREATE TEMP TABLE {table} {it};")));
    Ok(db.execute_batch(&sql)?)
}

/// Reads the first row of each table, so that a missing or damaged one is noticed.
pub fn probe_tables(db: &Connection, version: i32) -> Result<()> {
    let added = ADDED_TABLES.map(|(table, _)| table).into_iter().filter(|_| version > 1);
    for table in
        ["meters", "sources", "samples", "quarters", "days", "cursors"].into_iter().chain(added)
    {
        db.prepare(&format!("SELECT * FROM {table} LIMIT 1"))?.exists([])?;
    }
    Ok(())
}

pub fn meter_id(db: &Connection, name: &str) -> Result<Option<i64>> {
    let mut query = db.prepare_cached("SELECT id FROM meters WHERE name = ?")?;
    Ok(query.query_row([name], |row| row.get(0)).optional()?)
}

/// The meter's id. It is added if it is new.
pub fn add_meter(db: &Connection, name: &str) -> Result<i64> {
    if let Some(id) = meter_id(db, name)? {
        return Ok(id);
    }
    Ok(db.prepare_cached("INSERT INTO meters (name) VALUES (?)")?.insert([name])?)
}

pub fn meters(db: &Connection) -> Result<Vec<(i64, String)>> {
    let mut query = db.prepare("SELECT id, name FROM meters")?;
    Ok(query.query_map([], |row| row.try_into())?.collect::<rusqlite::Result<_>>()?)
}

/// The id of the last sample that the reader called `name` has dealt with.
pub fn cursor(db: &Connection, name: &str) -> Result<Option<i64>> {
    let mut query = db.prepare_cached("SELECT max(sample) FROM cursors WHERE name = ?")?;
    Ok(query.query_row([name], |row| row.get(0))?)
}

pub fn set_cursor(db: &Connection, name: &str, sample: i64) -> Result<()> {
    db.prepare_cached("REPLACE INTO cursors VALUES (?, ?)")?.execute((name, sample))?;
    Ok(())
}

pub fn note(db: &Connection, meter: i64, key: &str) -> Result<Option<i64>> {
    let mut query = db.prepare_cached("SELECT value FROM notes WHERE meter = ? AND key = ?")?;
    Ok(query.query_row((meter, key), |row| row.get(0)).optional()?)
}

pub fn set_note(db: &Connection, meter: i64, key: &str, value: i64) -> Result<()> {
    db.prepare_cached("REPLACE INTO notes VALUES (?, ?, ?)")?.execute((meter, key, value))?;
    Ok(())
}

/// `?, ?, ?`, for this many values.
pub fn placeholders(count: usize) -> String {
    vec!["?"; count].join(", ")
}
