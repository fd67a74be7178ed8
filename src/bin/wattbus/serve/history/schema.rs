//! The tables, and opening the file. Times are milliseconds since 1970.

use std::{
    fs::{self, File},
    path::Path,
    sync::LazyLock,
    time::Duration,
};

use fs4::fs_std::FileExt;
use rusqlite::{Connection, OpenFlags};

use super::error::{HistoryError, Result};
use crate::serve::readings::{COUNTERS, Kind, READINGS};

const VERSION: i32 = 1;
const APPLICATION_ID: i32 = i32::from_be_bytes(*b"watt");

/// Samples are indexed by slots of this length first, and by their source second. An index by
/// source first would have each commit rewrite a page for every meter.
pub const SLOT: i64 = 10_000;

/// The columns of `samples` that hold the readings, as in `voltage_a`.
pub static READING_COLUMNS: LazyLock<String> = LazyLock::new(|| columns(&READINGS, ""));
pub static COUNTER_COLUMNS: LazyLock<String> = LazyLock::new(|| columns(&READINGS[COUNTERS], ""));

/// The columns of `quarters` and `days` that hold the totals.
pub static TOTALS_COLUMNS: LazyLock<String> = LazyLock::new(|| {
    let (energy, unplaced) = (&*COUNTER_COLUMNS, columns(&READINGS[COUNTERS], "unplaced_"));
    format!(
        "covered, power_time, power_integral, least_power, peak_power, counter_jumps, gap_start, \
         {energy}, {unplaced}"
    )
});

fn columns(kinds: &[Kind], prefix: &str) -> String {
    let column = |kind: &Kind| format!("{prefix}{}", kind.name.replace('.', "_"));
    kinds.iter().map(column).collect::<Vec<_>>().join(", ")
}

fn tables() -> String {
    // A whole number in a REAL column takes fewer than eight bytes.
    let (readings, totals) = (READING_COLUMNS.replace(',', " REAL,") + " REAL", &*TOTALS_COLUMNS);
    let rollup = format!(
        "(meter INTEGER NOT NULL, start INTEGER NOT NULL, end INTEGER NOT NULL, {totals},
          PRIMARY KEY (meter, start)) WITHOUT ROWID"
    );
    format!(
        "BEGIN;
         CREATE TABLE meters (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, tracker BLOB);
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
         PRAGMA application_id = {APPLICATION_ID};
         PRAGMA user_version = {VERSION};
         COMMIT;"
    )
}

/// Opens a history that exists, and cannot change it.
pub fn open_to_read(path: &Path) -> Result<Connection> {
    inspect(path)?.ok_or_else(|| {
        HistoryError::Failed("there is no history yet; `wattbus serve` makes it".into())
    })
}

/// `None` if there is no file, or nothing in it.
fn inspect(path: &Path) -> Result<Option<Connection>> {
    if !path.try_exists()? {
        return Ok(None);
    }
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let db = Connection::open_with_flags(path, flags)?;
    db.busy_timeout(Duration::from_secs(5))?;
    let marks: (i32, i32, i32) = db.query_row(
        "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
         FROM pragma_application_id, pragma_user_version",
        [],
        |row| row.try_into(),
    )?;
    match marks {
        (APPLICATION_ID, VERSION, _) => Ok(Some(db)),
        (0, 0, 0) => Ok(None),
        (APPLICATION_ID, version, _) if version > VERSION => Err(HistoryError::Failed(format!(
            "a newer wattbus wrote it: its version is {version}, and this one knows {VERSION}; \
             upgrade, or give another `path`"
        ))),
        _ => Err(HistoryError::Failed("it is another program's database".into())),
    }
}

/// Opens the history or makes it. No other service can while the returned lock file is open.
pub fn open_to_write(path: &Path) -> Result<(Connection, File)> {
    // Before the lock file is made, so that a refusal leaves nothing behind.
    inspect(path)?;
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder)?;
    }
    let mut lock_path = fs::canonicalize(path).unwrap_or(path.into()).into_os_string();
    lock_path.push(".lock");
    let lock = File::options().create(true).append(true).read(true).open(lock_path)?;
    if !FileExt::try_lock_exclusive(&lock)? {
        return Err(HistoryError::Failed("another `wattbus serve` is using it".into()));
    }
    let is_new = inspect(path)?.is_none();
    let db = Connection::open(path)?;
    db.busy_timeout(Duration::from_millis(500))?;
    // A new file has nothing that a journal could protect, and one that a kill left behind would
    // keep it from being opened to read.
    if is_new {
        db.execute_batch("PRAGMA journal_mode = MEMORY")?;
    }
    db.execute_batch(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA temp_store = MEMORY;
         PRAGMA journal_size_limit = 33554432;",
    )?;
    if is_new {
        db.execute_batch(&tables())?;
    }
    Ok((db, lock))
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

/// `?, ?, ?`, for so many values.
pub fn placeholders(count: usize) -> String {
    vec!["?"; count].join(", ")
}
