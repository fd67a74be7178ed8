//! The one connection that writes.

use std::{collections::HashMap, fs::File, sync::Arc};

use rusqlite::Connection;
use wattbus::jiff::Timestamp;

use super::{
    error::Result,
    rollup,
    sample::{Sample, Source},
    schema::{self, SLOT, placeholders},
};
use crate::serve::{readings, site::Storage};

/// So that a backlog of old samples does not hold up the new ones.
const MOST_PRUNED_AT_ONCE: i64 = 5000;

#[derive(Debug)]
pub struct Store {
    db: Connection,
    pub storage: Storage,
    source_ids: HashMap<Arc<Source>, i64>,
    _lock: File,
}

impl Store {
    pub fn open(storage: Storage) -> Result<Self> {
        let (db, _lock) = schema::open_to_write(&storage.path)?;
        Ok(Self { db, storage, source_ids: HashMap::new(), _lock })
    }

    /// Stores all of the samples, or none.
    pub fn append(&mut self, samples: &[Sample]) -> Result<()> {
        let db = self.db.transaction()?;
        let values = placeholders(3 + readings::COUNT);
        let mut insert =
            db.prepare_cached(&format!("INSERT INTO samples VALUES (NULL, {values})"))?;
        // These ids hold only if the transaction does.
        let mut new_ids = HashMap::new();
        for sample in samples {
            let source = match self.source_ids.get(&sample.source).or(new_ids.get(&sample.source)) {
                Some(id) => *id,
                None => {
                    *new_ids.entry(sample.source.clone()).or_insert(register(&db, &sample.source)?)
                }
            };
            insert.raw_bind_parameter(1, source)?;
            insert.raw_bind_parameter(2, sample.time)?;
            insert.raw_bind_parameter(3, sample.interrupted)?;
            for (value, place) in sample.values.iter().zip(4_usize..) {
                insert.raw_bind_parameter(place, value)?;
            }
            insert.raw_execute()?;
        }
        drop(insert);
        db.commit()?;
        self.source_ids.extend(new_ids);
        Ok(())
    }

    pub fn roll_up(&mut self) -> Result<()> {
        rollup::roll_up(&mut self.db, &self.storage.zone)
    }

    /// Deletes some of the samples that have been kept long enough, and are in the roll-ups.
    pub fn prune(&self) -> Result<()> {
        let keep = i64::try_from(self.storage.keep.as_millis()).unwrap_or(i64::MAX);
        let first_kept_slot = Timestamp::now().as_millisecond().saturating_sub(keep) / SLOT;
        let rolled_up = schema::cursor(&self.db, rollup::CURSOR)?;
        let mut delete = self.db.prepare_cached(&format!(
            "DELETE FROM samples WHERE id IN (SELECT id FROM samples INDEXED BY samples_by_slot
             WHERE time / {SLOT} < ? AND id <= ? LIMIT {MOST_PRUNED_AT_ONCE})"
        ))?;
        delete.execute((first_kept_slot, rolled_up))?;
        Ok(())
    }

    pub fn set_cursor(&self, name: &str, sample: i64) -> Result<()> {
        schema::set_cursor(&self.db, name, sample)
    }

    /// Makes the meters known, so that one which has never answered has an empty history.
    pub fn name_meters<'a>(&mut self, names: impl IntoIterator<Item = &'a str>) -> Result<()> {
        let db = self.db.transaction()?;
        names.into_iter().try_for_each(|name| name_meter(&db, name))?;
        Ok(db.commit()?)
    }
}

fn name_meter(db: &Connection, name: &str) -> Result<()> {
    db.prepare_cached("INSERT OR IGNORE INTO meters (name) VALUES (?)")?.execute([name])?;
    Ok(())
}

fn register(db: &Connection, source: &Source) -> Result<i64> {
    let Source { meter, model, unit, every, addresses } = source;
    name_meter(db, meter)?;
    let mut upsert = db.prepare_cached(
        "INSERT INTO sources (meter, model, unit, every, addresses)
         VALUES ((SELECT id FROM meters WHERE name = ?1), ?2, ?3, ?4, ?5)
         ON CONFLICT DO UPDATE SET every = ?4, addresses = ?5 RETURNING id",
    )?;
    let addresses = serde_json::json!(addresses).to_string();
    Ok(upsert.query_row((meter, model, unit, every, addresses), |row| row.get(0))?)
}
