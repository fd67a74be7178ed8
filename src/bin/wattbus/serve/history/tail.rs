//! The samples that have not been rolled up yet.
//!
//! The roll-ups follow the samples by a cursor, in one transaction with it, so each sample counts
//! once whenever the service is killed. Readers add up the samples beyond the cursor themselves.

use std::collections::{HashMap, hash_map::Entry};

use rusqlite::{Connection, OptionalExtension};

use super::{
    error::Result,
    pending::Pending,
    sample_rows::{Decoder, numbers_from_bytes},
    schema,
    tracker::Tracker,
};
use crate::serve::log::log;

pub const CURSOR: &str = "rollups";

type Blob = Option<Vec<u8>>;

#[derive(Debug)]
pub struct Tail {
    /// The id of the last sample that has been added up, and how many are not in the roll-ups.
    pub last_sample: i64,
    pub samples: usize,
    pub trackers: HashMap<i64, Tracker>,
    /// By the id of each meter that has such samples.
    pub pending: HashMap<i64, Pending>,
    pub decoder: Decoder,
}

impl Tail {
    /// It starts at the roll-ups' cursor.
    pub fn new(db: &Connection) -> Result<Self> {
        Ok(Self {
            last_sample: schema::cursor(db, CURSOR)?.unwrap_or(0),
            samples: 0,
            trackers: HashMap::new(),
            pending: HashMap::new(),
            decoder: Decoder::of(Tracker::readings()),
        })
    }

    /// The tail of one meter, or of all.
    pub fn read(db: &Connection, meter: Option<i64>) -> Result<Self> {
        let mut tail = Self::new(db)?;
        tail.follow(db, meter)?;
        Ok(tail)
    }

    /// What a reader must add to a meter's roll-ups. That includes the energy which waits for a
    /// trusted clock, so that the periods always add up.
    pub fn unstored(&self, db: &Connection, meter: i64) -> Result<Pending> {
        let mut pending = self.pending.get(&meter).cloned().unwrap_or_default();
        let undated = self.tracker(db, meter)?.map(|tracker| tracker.ledger.undated());
        undated.iter().flatten().for_each(|entry| pending.add(entry));
        Ok(pending)
    }

    /// Adds up the samples that have been stored since the last call.
    pub fn follow(&mut self, db: &Connection, meter: Option<i64>) -> Result<()> {
        let mut query = db.prepare_cached(&self.decoder.select(
            "id > ?1 AND (?2 IS NULL OR source IN (SELECT id FROM sources WHERE meter = ?2))
             ORDER BY id",
        ))?;
        let mut rows = query.query((self.last_sample, meter))?;
        while let Some(row) = rows.next()? {
            let (id, (meter, sample)) = (row.get(0)?, self.decoder.decode(db, row)?);
            let tracker = match self.trackers.entry(meter) {
                Entry::Occupied(entry) => entry.into_mut(),
                Entry::Vacant(entry) => {
                    entry.insert(stored_tracker(db, meter)?.unwrap_or_default())
                }
            };
            tracker.book(&sample, self.pending.entry(meter).or_default());
            (self.last_sample, self.samples) = (id, self.samples + 1);
        }
        Ok(())
    }

    /// The meter's tracker, if it has ever had a sample.
    pub fn tracker(&self, db: &Connection, meter: i64) -> Result<Option<Tracker>> {
        self.trackers
            .get(&meter)
            .map_or_else(|| stored_tracker(db, meter), |it| Ok(Some(it.clone())))
    }
}

fn stored_tracker(db: &Connection, meter: i64) -> Result<Option<Tracker>> {
    let mut query = db.prepare_cached("SELECT name, ledger, tracker FROM meters WHERE id = ?")?;
    let row: Option<(String, Blob, Blob)> =
        query.query_row([meter], |row| row.try_into()).optional()?;
    match row {
        Some((name, Some(bytes), _)) => Ok(Tracker::from_bytes(&bytes).or_else(|| {
            log(format_args!("warning: {name}: its stored ledger is damaged, so a new one starts"));
            None
        })),
        Some((_, None, Some(bytes))) => {
            let numbers: Vec<_> = numbers_from_bytes(&bytes).collect();
            let mut query = db.prepare_cached("SELECT model, unit FROM sources WHERE id = ?")?;
            let device = query.query_row([numbers.first()], |row| row.try_into()).optional()?;
            Ok(device.map(|device| Tracker::from_version_1(&numbers, device)))
        }
        _ => Ok(None),
    }
}

pub fn store_tracker(db: &Connection, meter: i64, tracker: &Tracker) -> Result<()> {
    let mut update = db.prepare_cached("UPDATE meters SET ledger = ? WHERE id = ?")?;
    update.execute((tracker.to_bytes(), meter))?;
    Ok(())
}
