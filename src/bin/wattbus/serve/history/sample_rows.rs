//! Reading and writing the `samples` table, and the sources and extra sets that its rows refer to.

use std::{collections::HashMap, sync::Arc};

use rusqlite::{Connection, Row};
use wattbus::energy::Counter;

use super::{
    error::Result,
    extra_set::{ExtraColumn, ExtraSet},
    sample::{SampleRow, Source},
    schema::{self, placeholders},
    stored::{BookedTotals, Stored},
};
use crate::serve::readings::{COUNT, READINGS};

/// The columns between `id` and the readings.
const COLUMNS: &str =
    "source, time, interrupted, flags, doubted, booked, energy_scale, extra_set, extras";
const FIRST_READING: usize = 10;

/// Turns rows into samples, and remembers what they refer to.
#[derive(Debug)]
pub struct Decoder {
    /// The indices of the readings that are selected. The others are `None`.
    readings: Vec<usize>,
    /// Each with the id of its meter.
    sources: HashMap<i64, (i64, Arc<Source>)>,
    sets: HashMap<i64, Arc<ExtraSet>>,
}

impl Decoder {
    pub fn of(readings: impl IntoIterator<Item = usize>) -> Self {
        Self { readings: readings.into_iter().collect(), sources: [].into(), sets: [].into() }
    }

    pub fn of_all() -> Self {
        Self::of(0..COUNT)
    }

    /// The query whose rows it decodes. The first column is the sample's id.
    pub fn select(&self, condition: &str) -> String {
        let kinds: Vec<_> = self.readings.iter().map(|index| READINGS[*index]).collect();
        let readings = schema::columns(&kinds, "");
        format!("SELECT id, {COLUMNS}, {readings} FROM samples WHERE {condition}")
    }

    /// Call it after a source's interval has changed.
    pub fn forget_sources(&mut self) {
        self.sources.clear();
    }

    /// The id of the row's meter, and its sample.
    pub fn decode(&mut self, db: &Connection, row: &Row) -> Result<(i64, Stored)> {
        let (meter, source) = self.source(db, row.get(1)?)?;
        let mut values = [None; COUNT];
        for (index, column) in self.readings.iter().zip(FIRST_READING..) {
            values[*index] = row.get(column)?;
        }
        let mut it =
            Stored::from(SampleRow { source, time: row.get(2)?, interrupted: row.get(3)?, values });
        let Some(flags) = row.get(4)? else { return Ok((meter, it)) };
        it.set_flags(flags);
        if let Some(names) = row.get::<_, Option<String>>(5)? {
            let names: Vec<String> = serde_json::from_str(&names).unwrap_or_default();
            it.doubted = names.iter().map(|name| Counter::from(name.as_str())).collect();
        }
        if let Some(bytes) = row.get::<_, Option<Vec<u8>>>(6)? {
            it.totals = BookedTotals::Listed(numbers_from_bytes(&bytes).collect());
        }
        it.energy_scale = row.get(7)?;
        if let Some(id) = row.get(8)? {
            let set = self.set(db, id)?;
            let values = set.values(&row.get::<_, String>(9)?);
            it.extras = Some((set, values));
        }
        Ok((meter, it))
    }

    fn source(&mut self, db: &Connection, id: i64) -> Result<(i64, Arc<Source>)> {
        if let Some(known) = self.sources.get(&id) {
            return Ok(known.clone());
        }
        let mut query = db.prepare_cached(
            "SELECT meter, coalesce(name, ''), model, unit, every, addresses
             FROM sources LEFT JOIN meters ON meters.id = meter WHERE sources.id = ?",
        )?;
        let (meter_id, meter, model, unit, every, addresses): (i64, _, _, _, _, String) =
            query.query_row([id], |row| row.try_into())?;
        let addresses = serde_json::from_str(&addresses).unwrap_or_default();
        let source = Arc::new(Source { meter, model, unit, every, addresses });
        Ok(self.sources.entry(id).or_insert((meter_id, source)).clone())
    }

    fn set(&mut self, db: &Connection, id: i64) -> Result<Arc<ExtraSet>> {
        if let Some(known) = self.sets.get(&id) {
            return Ok(known.clone());
        }
        let mut query = db.prepare_cached(
            "SELECT name, every, readings FROM extra_sets JOIN meters ON meters.id = meter
             WHERE extra_sets.id = ?",
        )?;
        let (meter, every, json): (_, _, String) = query.query_row([id], |row| row.try_into())?;
        let set = ExtraSet::new(meter, every, serde_json::from_str(&json).unwrap_or_default());
        Ok(self.sets.entry(id).or_insert(set.into()).clone())
    }
}

/// Every extra reading that a meter has ever had, in the order of their first appearance.
pub fn extra_columns(db: &Connection, meter: i64) -> Result<Vec<ExtraColumn>> {
    let mut query =
        db.prepare_cached("SELECT readings FROM extra_sets WHERE meter = ? ORDER BY id")?;
    let mut columns = Vec::<ExtraColumn>::new();
    for json in query.query_map([meter], |row| row.get::<_, String>(0))? {
        for column in serde_json::from_str::<Vec<ExtraColumn>>(&json?).unwrap_or_default() {
            if !column.is_in_snapshot() && columns.iter().all(|known| known.name != column.name) {
                columns.push(column);
            }
        }
    }
    Ok(columns)
}

/// Inserts samples, and remembers the ids of what they refer to.
#[derive(Debug, Default)]
pub struct Encoder {
    source_ids: HashMap<Arc<Source>, i64>,
    /// The source that each row of `sources` describes now.
    sources: HashMap<i64, Arc<Source>>,
    set_ids: HashMap<Arc<ExtraSet>, i64>,
}

impl Encoder {
    /// Returns whether a source was added or changed. If the transaction is rolled back, the
    /// encoder must not be used again.
    pub fn insert(&mut self, db: &Connection, samples: &[Stored]) -> Result<bool> {
        let (readings, values) =
            (&*schema::READING_COLUMNS, placeholders(FIRST_READING - 1 + COUNT));
        let mut insert = db.prepare_cached(&format!(
            "INSERT INTO samples ({COLUMNS}, {readings}) VALUES ({values})"
        ))?;
        let mut has_new_source = false;
        for it in samples {
            let known = self.source_ids.get(&it.sample.source).copied();
            has_new_source |= known.is_none();
            let source = known.map_or_else(|| self.add_source(db, &it.sample.source), Ok)?;
            let doubted = (!it.doubted.is_empty())
                .then(|| json(&it.doubted.iter().map(Counter::name).collect::<Vec<_>>()));
            let totals = match &it.totals {
                BookedTotals::Listed(totals) => Some(numbers_to_bytes(totals.iter().copied())),
                _ => None,
            };
            let set = it.extras.as_ref().map(|(set, _)| self.set_id(db, set)).transpose()?;
            insert.raw_bind_parameter(1, source)?;
            insert.raw_bind_parameter(2, it.sample.time)?;
            insert.raw_bind_parameter(3, it.sample.interrupted)?;
            insert.raw_bind_parameter(4, it.flags())?;
            insert.raw_bind_parameter(5, doubted)?;
            insert.raw_bind_parameter(6, totals)?;
            insert.raw_bind_parameter(7, it.energy_scale)?;
            insert.raw_bind_parameter(8, set)?;
            insert.raw_bind_parameter(9, it.extras.as_ref().map(|(_, values)| json(values)))?;
            for (value, place) in it.sample.values.iter().zip(FIRST_READING..) {
                insert.raw_bind_parameter(place, value)?;
            }
            insert.raw_execute()?;
        }
        Ok(has_new_source)
    }

    fn add_source(&mut self, db: &Connection, source: &Arc<Source>) -> Result<i64> {
        let Source { meter, model, unit, every, addresses } = &**source;
        let mut upsert = db.prepare_cached(
            "INSERT INTO sources (meter, model, unit, every, addresses) VALUES (?1, ?2, ?3, ?4, ?5)
             ON CONFLICT DO UPDATE SET every = ?4, addresses = ?5 RETURNING id",
        )?;
        let row = (schema::add_meter(db, meter)?, model, unit, every, json(addresses));
        let id = upsert.query_row(row, |row| row.get(0))?;
        if let Some(replaced) = self.sources.insert(id, source.clone()) {
            self.source_ids.remove(&replaced);
        }
        self.source_ids.insert(source.clone(), id);
        Ok(id)
    }

    fn set_id(&mut self, db: &Connection, set: &Arc<ExtraSet>) -> Result<i64> {
        if let Some(id) = self.set_ids.get(set) {
            return Ok(*id);
        }
        let mut upsert = db.prepare_cached(
            "INSERT INTO extra_sets (meter, every, readings) VALUES (?1, ?2, ?3)
             ON CONFLICT DO UPDATE SET every = ?2 RETURNING id",
        )?;
        let row = (schema::add_meter(db, &set.meter)?, set.every, json(&set.columns));
        let id = upsert.query_row(row, |row| row.get(0))?;
        Ok(*self.set_ids.entry(set.clone()).or_insert(id))
    }
}

fn json(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).unwrap_or_default()
}

/// As little-endian doubles, with NaN for `None`.
pub fn numbers_to_bytes(numbers: impl IntoIterator<Item = Option<f64>>) -> Vec<u8> {
    numbers.into_iter().flat_map(|number| number.unwrap_or(f64::NAN).to_le_bytes()).collect()
}

pub fn numbers_from_bytes(bytes: &[u8]) -> impl Iterator<Item = Option<f64>> {
    let numbers = bytes.chunks_exact(8).flat_map(<[u8; 8]>::try_from).map(f64::from_le_bytes);
    numbers.map(|number| number.is_finite().then_some(number))
}
