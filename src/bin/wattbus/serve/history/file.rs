//! Opening the file, and noticing when it is damaged, deleted or another program's.

use std::{
    fs::{self, File},
    io::Read,
    path::{Path, PathBuf},
    time::{Duration, SystemTime},
};

use fs4::fs_std::FileExt;
use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use rusqlite::{Connection, ErrorCode, OpenFlags};

use super::{
    error::{HistoryError, Result},
    schema::{self, APPLICATION_ID, VERSION},
};

/// Checking every page of a larger file would delay the start too long.
const LARGEST_FULLY_CHECKED: u64 = 32 << 20;

/// Opens a history that exists, and cannot change it.
pub fn open_to_read(path: &Path) -> Result<Connection> {
    let inspected = match inspect(path, "") {
        Err(HistoryError::Database(error)) if needs_writable_folder(&error) => {
            inspect(path, archive_options(path).ok_or(error)?)?
        }
        inspected => inspected?,
    };
    let (db, version) = inspected.ok_or_else(|| {
        HistoryError::Failed("there is no history yet; `wattbus serve` makes it".into())
    })?;
    if version < VERSION {
        schema::view_as_present_version(&db)?;
    }
    Ok(db)
}

/// SQLite reads through the -wal and -shm files, and creates them if they are missing.
fn needs_writable_folder(error: &rusqlite::Error) -> bool {
    matches!(error.sqlite_error_code(), Some(ErrorCode::CannotOpen | ErrorCode::ReadOnly))
}

/// How to read a file with no locks. That is safe only if no program has it open.
fn archive_options(path: &Path) -> Option<&'static str> {
    let size = |suffix| fs::metadata(sibling(path, suffix)).ok().filter(|it| it.is_file());
    match (size("-wal").map(|wal| wal.len()), size("-shm")) {
        (None, _) | (Some(0), None) => Some("immutable=1"),
        (Some(_), None) if cfg!(unix) => Some("vfs=unix-none"),
        _ => None,
    }
}

/// Opens the file read-only, and gives its version. `None` if there is no file, or nothing in it.
fn inspect(path: &Path, options: &str) -> Result<Option<(Connection, i32)>> {
    if !path.try_exists()? {
        return Ok(None);
    }
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let db = if options.is_empty() {
        Connection::open_with_flags(path, flags)?
    } else {
        let name = percent_encode(path.as_os_str().as_encoded_bytes(), NON_ALPHANUMERIC);
        let uri = format!("file:{name}?{options}");
        let db = Connection::open_with_flags(uri, flags | OpenFlags::SQLITE_OPEN_URI)?;
        // In this mode SQLite needs no -shm file.
        db.execute_batch("PRAGMA locking_mode = EXCLUSIVE")?;
        db
    };
    db.busy_timeout(Duration::from_secs(5))?;
    let marks = db.query_row(
        "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
         FROM pragma_application_id, pragma_user_version",
        [],
        |row| <(i32, i32, i32)>::try_from(row),
    );
    let conflict = match marks {
        Ok((APPLICATION_ID, version @ 1..=VERSION, _)) => return Ok(Some((db, version))),
        Ok((0, 0, 0)) => return Ok(None),
        Ok((APPLICATION_ID, version @ 1.., _)) => format!(
            "a newer wattbus wrote it: its version is {version}, and this one knows {VERSION}; \
             upgrade, or give another `path`"
        ),
        Ok(_) => "it is another program's database".into(),
        Err(error)
            if error.sqlite_error_code() == Some(ErrorCode::NotADatabase) && is_text(path) =>
        {
            "it is a text file, and not a database; give another `path`".into()
        }
        Err(error) => return Err(error.into()),
    };
    Err(HistoryError::Conflict(conflict))
}

/// Text shows a wrong `path`, and not damage.
fn is_text(path: &Path) -> bool {
    let mut start = Vec::new();
    let _ = File::open(path).and_then(|file| file.take(4096).read_to_end(&mut start));
    let text = String::from_utf8_lossy(&start);
    // The cut may split the last character.
    let is_binary = |c: char| c == '\u{FFFD}' || c.is_control() && !c.is_whitespace();
    !text.is_empty() && !text.chars().rev().skip(1).any(is_binary)
}

/// Opens the history, creating or migrating it. No other service can open it while `lock` is held.
/// The lock is kept even if the file turns out to be damaged.
pub fn open_to_write(path: &Path, lock: &mut Option<File>) -> Result<Connection> {
    // Before the lock file is made, so that a refusal leaves nothing behind.
    if let Err(conflict @ HistoryError::Conflict(_)) = inspect(path, "") {
        return Err(conflict);
    }
    take_lock(path, lock)?;
    let version = match inspect(path, "")? {
        Some((db, version)) => check(&db, path, version).map(|()| version)?,
        None => 0,
    };
    let mut db = Connection::open(path)?;
    db.busy_timeout(Duration::from_millis(500))?;
    db.set_prepared_statement_cache_capacity(48);
    // A new file has nothing that a journal could protect, and a journal that a kill left behind
    // would keep it from being opened read-only.
    if version == 0 {
        db.execute_batch("PRAGMA journal_mode = MEMORY")?;
    }
    db.execute_batch(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA temp_store = MEMORY;
         PRAGMA journal_size_limit = 33554432;",
    )?;
    schema::migrate(&mut db, version)?;
    Ok(db)
}

fn take_lock(path: &Path, lock: &mut Option<File>) -> Result<()> {
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder)?;
    }
    let lock_path = sibling(path, ".lock");
    if lock.is_none() || !lock_path.exists() {
        let file = File::options().create(true).append(true).read(true).open(lock_path)?;
        if !FileExt::try_lock_exclusive(&file)? {
            return Err(HistoryError::Conflict("another `wattbus serve` is using it".into()));
        }
        *lock = Some(file);
    }
    Ok(())
}

fn check(db: &Connection, path: &Path, version: i32) -> Result<()> {
    if fs::metadata(path)?.len() <= LARGEST_FULLY_CHECKED {
        let finding: String = db.query_row("PRAGMA quick_check(1)", [], |row| row.get(0))?;
        if finding != "ok" {
            let finding = finding.lines().last().unwrap_or_default();
            return Err(HistoryError::Damaged(format!("its check failed ({finding})")));
        }
    }
    schema::probe_tables(db, version)
}

/// The file whose name is that of the database and this suffix.
fn sibling(path: &Path, suffix: &str) -> PathBuf {
    let mut name = fs::canonicalize(path).unwrap_or(path.into()).into_os_string();
    name.push(suffix);
    name.into()
}

/// Changes when the database or its -wal file is deleted or replaced.
pub type Identity = [Option<u64>; 2];

pub fn identity(path: &Path) -> Identity {
    #[cfg(unix)]
    let inode = |metadata: fs::Metadata| std::os::unix::fs::MetadataExt::ino(&metadata);
    #[cfg(not(unix))]
    let inode = |_| 0;
    ["", "-wal"].map(|suffix| fs::metadata(sibling(path, suffix)).ok().map(inode))
}

/// Changes when the database is written to or replaced.
pub type Stamp = Option<(u64, SystemTime)>;

pub fn stamp(path: &Path) -> Stamp {
    let metadata = fs::metadata(path).ok()?;
    Some((metadata.len(), metadata.modified().ok()?))
}
