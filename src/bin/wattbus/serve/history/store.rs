//! The one connection that writes.

use std::{collections::HashMap, fs::File, time::Duration};

use rusqlite::{Connection, OptionalExtension, TransactionBehavior::Immediate, config::DbConfig};

use super::{
    error::Result,
    events,
    file::{self, Identity},
    gaps::{self, Gap},
    rollup,
    sample::SampleRow,
    sample_rows::Encoder,
    schema::{self, SERVICE, SLOT},
    stored::{CLOCK_IN_DOUBT, Stored},
    tail::{self, Tail},
    totals::Energies,
    tracker::Tracker,
};
use crate::serve::{event::MeterEvent, site::Storage};

/// So that a backlog of old samples does not hold up the new ones.
const MOST_PRUNED_AT_ONCE: usize = 5000;

/// The service's notes: the newest trusted time, and whether the service is running or was killed.
const NEWEST_TIME: &str = "newest_time";
const IS_RUNNING: &str = "is_running";

/// What one commit writes.
#[derive(Debug, Default)]
pub struct Batch {
    pub names: Vec<String>,
    pub samples: Vec<Stored>,
    pub events: Vec<MeterEvent>,
    pub cursors: HashMap<String, i64>,
    /// By meter and key.
    pub notes: HashMap<(String, &'static str), i64>,
}

/// What a new file takes over from one that was deleted, so that totals and ids never go back.
#[derive(Debug, Default)]
pub struct Handover {
    trackers: Vec<(String, Tracker)>,
    names: Vec<String>,
    last_sample: i64,
}

#[derive(Debug)]
pub struct Store {
    db: Connection,
    pub storage: Storage,
    identity: Identity,
    encoder: Encoder,
    tail: Tail,
}

impl Store {
    /// For writing before a service starts. It keeps no lock.
    pub fn open(storage: Storage) -> Result<Self> {
        Self::open_locked(storage, &mut None)
    }

    pub fn open_locked(storage: Storage, lock: &mut Option<File>) -> Result<Self> {
        let db = file::open_to_write(&storage.path, lock)?;
        let tail = Tail::new(&db)?;
        Ok(Self {
            identity: file::identity(&storage.path),
            db,
            storage,
            encoder: Encoder::default(),
            tail,
        })
    }

    /// Stores samples that no ledger has judged yet.
    pub fn append(&mut self, samples: &[SampleRow]) -> Result<()> {
        let samples = samples.iter().cloned().map(Stored::from).collect();
        self.commit(&Batch { samples, ..Batch::default() })
    }

    /// Stores all of the batch, or none of it.
    pub fn commit(&mut self, batch: &Batch) -> Result<()> {
        // The encoder's ids hold only if the transaction does.
        let mut encoder = std::mem::take(&mut self.encoder);
        let db = self.db.transaction_with_behavior(Immediate)?;
        batch.names.iter().try_for_each(|name| schema::add_meter(&db, name).map(drop))?;
        if encoder.insert(&db, &batch.samples)? {
            self.tail.decoder.forget_sources();
        }
        batch.events.iter().try_for_each(|event| events::insert(&db, event))?;
        batch.cursors.iter().try_for_each(|(name, id)| schema::set_cursor(&db, name, *id))?;
        for ((meter, key), value) in &batch.notes {
            schema::set_note(&db, schema::add_meter(&db, meter)?, key, *value)?;
        }
        db.commit()?;
        self.encoder = encoder;
        Ok(())
    }

    /// Adds up the new samples in memory, and returns how many wait for a roll-up.
    pub fn follow(&mut self) -> Result<usize> {
        self.tail.follow(&self.db, None)?;
        Ok(self.tail.samples)
    }

    pub fn has_pending_gaps(&self) -> bool {
        self.tail.pending.values().any(|pending| !pending.gaps.is_empty())
    }

    /// Moves the tail into the roll-ups.
    pub fn roll_up(&mut self) -> Result<()> {
        if self.follow()? == 0 {
            return Ok(());
        }
        let db = self.db.transaction_with_behavior(Immediate)?;
        // In the order of the tables' keys, so that each page is visited once.
        let mut meters: Vec<_> = self.tail.pending.iter().collect();
        meters.sort_unstable_by_key(|(meter, _)| **meter);
        for (&meter, pending) in meters {
            rollup::add(&db, meter, pending, &self.storage.zone)?;
            pending.gaps.iter().try_for_each(|gap| gaps::store(&db, meter, gap, false))?;
            tail::store_tracker(&db, meter, &self.tail.trackers[&meter])?;
        }
        schema::set_cursor(&db, tail::CURSOR, self.tail.last_sample)?;
        db.commit()?;
        self.tail.pending.clear();
        self.tail.samples = 0;
        Ok(())
    }

    /// Deletes some of the samples that are older than `keep` and in the roll-ups. Returns whether
    /// there may be more.
    pub fn prune(&self, now: i64) -> Result<bool> {
        let keep = i64::try_from(self.storage.keep.as_millis()).unwrap_or(i64::MAX);
        let rolled_up = schema::cursor(&self.db, tail::CURSOR)?;
        let delete = |condition: &str, time: i64| {
            let mut delete = self.db.prepare_cached(&format!(
                "DELETE FROM samples WHERE id IN (SELECT id FROM samples INDEXED BY samples_by_slot
                 WHERE id <= ? AND time / {SLOT} {condition} LIMIT {MOST_PRUNED_AT_ONCE})"
            ))?;
            delete.execute((rolled_up, time / SLOT))
        };
        let mut deleted = delete("< ?", now.saturating_sub(keep))?;
        if deleted > 0 {
            // Samples with a wrong time in the future are deleted once the samples around them have
            // been.
            let is_oldest = format!(
                "> ?2 AND flags & {CLOCK_IN_DOUBT} AND id <= coalesce(
                 (SELECT id FROM samples NOT INDEXED WHERE time / {SLOT} <= ?2 ORDER BY id LIMIT 1), ?1)"
            );
            deleted = deleted.max(delete(&is_oldest, now)?);
        }
        Ok(deleted == MOST_PRUNED_AT_ONCE)
    }

    pub fn gaps(&self, meter: &str) -> Result<Vec<Gap>> {
        schema::meter_id(&self.db, meter)?.map_or(Ok(Vec::new()), |id| gaps::open(&self.db, id))
    }

    pub fn fill(
        &mut self,
        meter: &str,
        gap: &Gap,
        points: &[(i64, Energies)],
        longest_step: Duration,
    ) -> Result<i64> {
        let db = self.db.transaction_with_behavior(Immediate)?;
        let (meter, zone) = (schema::add_meter(&db, meter)?, &self.storage.zone);
        let filled = gaps::fill(&db, meter, (gap.start, gap.end), points, longest_step, zone)?;
        db.commit()?;
        Ok(filled)
    }

    /// The tracker of each meter that has had a sample, by name.
    pub fn trackers(&mut self) -> Result<Vec<(String, Tracker)>> {
        self.follow()?;
        let mut trackers = Vec::new();
        for (id, name) in schema::meters(&self.db)? {
            trackers.extend(self.tail.tracker(&self.db, id)?.map(|tracker| (name, tracker)));
        }
        Ok(trackers)
    }

    /// The newest time that the service has trusted.
    pub fn newest_time(&self) -> Result<Option<i64>> {
        let query = format!(
            "SELECT iif(flags & {CLOCK_IN_DOUBT}, NULL, time) FROM samples ORDER BY id DESC LIMIT 1"
        );
        let last_sample: Option<i64> =
            self.db.query_row(&query, [], |row| row.get(0)).optional()?.flatten();
        Ok(last_sample.max(schema::note(&self.db, SERVICE, NEWEST_TIME)?))
    }

    /// Whether the last service was killed, and so may have lost its last samples.
    pub fn was_killed(&self) -> Result<bool> {
        Ok(schema::note(&self.db, SERVICE, IS_RUNNING)? == Some(1))
    }

    pub fn note_service(&mut self, is_running: bool, trusted_time: Option<i64>) -> Result<()> {
        let db = self.db.transaction_with_behavior(Immediate)?;
        schema::set_note(&db, SERVICE, IS_RUNNING, is_running.into())?;
        trusted_time
            .iter()
            .try_for_each(|time| schema::set_note(&db, SERVICE, NEWEST_TIME, *time))?;
        Ok(db.commit()?)
    }

    /// Whether the path still leads to the file that is open.
    pub fn is_in_place(&self) -> bool {
        file::identity(&self.storage.path) == self.identity
    }

    /// Closes a file that is damaged, or is no longer in its place.
    pub fn abandon(mut self, is_damaged: bool) -> Handover {
        if is_damaged {
            let _ = self.db.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true);
        } else {
            // If the file was moved, the last commits go to the moved file, and not to a new file
            // at the old path.
            let _ = self.db.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)");
        }
        Handover {
            trackers: self.trackers().unwrap_or_default(),
            names: schema::meters(&self.db).into_iter().flatten().map(|(_, name)| name).collect(),
            last_sample: self.tail.last_sample,
        }
    }

    pub fn take_over(&mut self, handover: &Handover) -> Result<()> {
        self.follow()?;
        let db = self.db.transaction_with_behavior(Immediate)?;
        handover.names.iter().try_for_each(|name| schema::add_meter(&db, name).map(drop))?;
        for (name, tracker) in &handover.trackers {
            let meter = schema::add_meter(&db, name)?;
            if self.tail.tracker(&db, meter)?.is_none() {
                tail::store_tracker(&db, meter, tracker)?;
            }
        }
        if handover.last_sample > self.tail.last_sample {
            db.execute("DELETE FROM sqlite_sequence WHERE name = 'samples'", [])?;
            db.execute(
                "INSERT INTO sqlite_sequence VALUES ('samples', ?)",
                [handover.last_sample],
            )?;
        }
        Ok(db.commit()?)
    }
}
