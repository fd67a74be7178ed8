//! Questions to the history. They block, and work while the service writes.

use std::{collections::HashMap, ops::Range, sync::Arc};

use rusqlite::{Connection, OptionalExtension, Row};
use wattbus::jiff::{Timestamp, tz::TimeZone};

use super::{
    calendar::{self, Per},
    error::{HistoryError, Result},
    period::{Period, Sums},
    rollup::{self, Tail, numbers},
    sample::{Sample, Source},
    schema::{self, READING_COLUMNS, SLOT},
    totals::{Buckets, QUARTER},
    tracker::{Point, Tracker},
};
use crate::serve::{
    readings::{POWER, instant},
    site::Storage,
};

/// A curve over more than this is drawn from the quarters.
const LONGEST_CURVE_OF_SAMPLES: i64 = 6 * 3_600_000;

#[derive(Debug)]
pub struct Reader {
    db: Connection,
    pub zone: TimeZone,
}

/// One meter's part of the history.
#[derive(Debug, Clone, Copy)]
pub struct MeterHistory<'a> {
    reader: &'a Reader,
    id: i64,
}

impl Reader {
    pub fn open(storage: &Storage) -> Result<Self> {
        Ok(Self { db: schema::open_to_read(&storage.path)?, zone: storage.zone.clone() })
    }

    pub fn meter(&self, name: &str) -> Result<MeterHistory<'_>> {
        let mut query = self.db.prepare_cached("SELECT id FROM meters WHERE name = ?")?;
        if let Some(id) = query.query_row([name], |row| row.get(0)).optional()? {
            return Ok(MeterHistory { reader: self, id });
        }
        let names = self.names()?;
        let known = names.iter().map(|(_, name)| name.as_str());
        Err(HistoryError::Refused(wattbus::Error::unknown_name("meter", name, known).to_string()))
    }

    fn names(&self) -> Result<Vec<(i64, String)>> {
        let mut query = self.db.prepare("SELECT id, name FROM meters")?;
        Ok(query.query_map([], |row| row.try_into())?.collect::<rusqlite::Result<_>>()?)
    }

    /// This day of every meter, by name.
    pub fn today(&self) -> Result<HashMap<String, Period>> {
        let _snapshot = self.db.unchecked_transaction()?;
        let (start, end) =
            calendar::period(Per::Day, Timestamp::now().as_millisecond(), &self.zone);
        let tail = Tail::read(&self.db, None)?;
        let of_meter = |(id, name)| {
            let mut day = rollup::day(&self.db, id, (start, end))?;
            let quarters = tail.meters.get(&id).map(|(_, quarters)| quarters.range(start..end));
            quarters.into_iter().flatten().for_each(|(_, quarter)| day.add(quarter, start));
            Ok((name, Period::new((start, end), &day)))
        };
        self.names()?.into_iter().map(of_meter).collect()
    }

    /// The id of the sample that the output called `name` dealt with last. For a new output, it is
    /// that before the oldest.
    pub fn cursor(&self, name: &str) -> Result<i64> {
        let before_oldest = "SELECT coalesce((SELECT min(id) - 1 FROM samples),
                                             (SELECT seq FROM sqlite_sequence), 0)";
        match schema::cursor(&self.db, name)? {
            Some(sample) => Ok(sample),
            None => Ok(self.db.query_row(before_oldest, [], |row| row.get(0))?),
        }
    }

    /// The samples that were stored after the one with this id, with their ids, which are
    /// consecutive unless some have been pruned.
    pub fn samples_after(&self, id: i64, most: usize) -> Result<Vec<(i64, Sample)>> {
        let mut query = self.db.prepare_cached(&select("id > ? ORDER BY id LIMIT ?"))?;
        let (mut rows, mut sources) = (query.query((id, most as i64))?, HashMap::new());
        let mut samples = Vec::new();
        while let Some(row) = rows.next()? {
            samples.push((row.get(0)?, self.sample(row, &mut sources)?));
        }
        Ok(samples)
    }

    fn sample(&self, row: &Row, sources: &mut HashMap<i64, Arc<Source>>) -> Result<Sample> {
        let id = row.get(1)?;
        let source = match sources.get(&id) {
            Some(source) => source.clone(),
            None => sources.entry(id).or_insert(Arc::new(self.source(id)?)).clone(),
        };
        Ok(Sample { source, time: row.get(2)?, interrupted: row.get(3)?, values: numbers(row, 4)? })
    }

    fn source(&self, id: i64) -> Result<Source> {
        let mut query = self.db.prepare_cached(
            "SELECT name, model, unit, every, addresses
             FROM sources JOIN meters ON meters.id = meter WHERE sources.id = ?",
        )?;
        let (meter, model, unit, every, addresses): (_, _, _, _, String) =
            query.query_row([id], |row| row.try_into())?;
        let addresses = serde_json::from_str(&addresses).unwrap_or_default();
        Ok(Source { meter, model, unit, every, addresses })
    }
}

fn select(condition: &str) -> String {
    let columns = &*READING_COLUMNS;
    format!("SELECT id, source, time, interrupted, {columns} FROM samples WHERE {condition}")
}

fn milliseconds(range: &Range<Timestamp>) -> Result<(i64, i64)> {
    match range.start <= range.end {
        true => Ok((range.start.as_millisecond(), range.end.as_millisecond())),
        false => Err(HistoryError::Refused("the range ends before it begins".into())),
    }
}

impl<'a> MeterHistory<'a> {
    /// The start of its first quarter hour.
    pub fn start(&self) -> Result<Option<Timestamp>> {
        let db = &self.reader.db;
        let _snapshot = db.unchecked_transaction()?;
        let query = "SELECT min(start) FROM quarters WHERE meter = ?";
        let first: Option<i64> = db.query_row(query, [self.id], |row| row.get(0))?;
        Ok(first.into_iter().chain(self.tail()?.into_keys()).min().map(instant))
    }

    fn tail(&self) -> Result<Buckets> {
        let mut tail = Tail::read(&self.reader.db, Some(self.id))?;
        Ok(tail.meters.remove(&self.id).unwrap_or_default().1)
    }

    /// The samples of a range, in order of time. Nothing is held open between them, so a slow
    /// consumer does not make the database's log grow.
    pub fn samples(
        self,
        range: &Range<Timestamp>,
    ) -> Result<impl Iterator<Item = Result<Sample>> + use<'a>> {
        let (from, to) = milliseconds(range)?;
        let (mut slot, mut sources) = (Some(from / SLOT), HashMap::new());
        let slots = std::iter::from_fn(move || {
            let found = self.first_slot_from(slot?, to / SLOT, &mut sources).transpose()?;
            slot = found.as_ref().ok().map(|(slot, _)| slot + 1);
            Some(match found {
                Ok((_, samples)) => samples.into_iter().map(Ok).collect(),
                Err(error) => vec![Err(error)],
            })
        });
        let is_wanted = move |sample: &Sample| (from..to).contains(&sample.time);
        Ok(slots.flatten().filter(move |sample| sample.as_ref().map_or(true, is_wanted)))
    }

    /// The first slot in which any meter has samples, and this meter's among them.
    fn first_slot_from(
        &self,
        first: i64,
        last: i64,
        sources: &mut HashMap<i64, Arc<Source>>,
    ) -> Result<Option<(i64, Vec<Sample>)>> {
        let db = &self.reader.db;
        let mut next = db.prepare_cached(&format!(
            "SELECT time / {SLOT} FROM samples WHERE time / {SLOT} BETWEEN ? AND ?
             ORDER BY time / {SLOT} LIMIT 1"
        ))?;
        let Some(slot) = next.query_row((first, last), |row| row.get(0)).optional()? else {
            return Ok(None);
        };
        let mut query = db.prepare_cached(&select(&format!(
            "time / {SLOT} = ? AND source IN (SELECT id FROM sources WHERE meter = ?)"
        )))?;
        let (mut rows, mut samples) = (query.query((slot, self.id))?, Vec::new());
        while let Some(row) = rows.next()? {
            samples.push(self.reader.sample(row, sources)?);
        }
        samples.sort_by_key(|sample| sample.time);
        Ok(Some((slot, samples)))
    }

    /// Every period that has a part in the range, whole. More than `most` are refused.
    pub fn periods(&self, per: Per, range: &Range<Timestamp>, most: usize) -> Result<Vec<Period>> {
        let Reader { db, zone } = self.reader;
        let (from, to) = milliseconds(range)?;
        let bounds: Vec<_> = calendar::periods(per, from, to, zone).take(most + 1).collect();
        if bounds.len() > most {
            let message =
                format!("the range has over {most} periods; shorten it, or take longer ones");
            return Err(HistoryError::Refused(message));
        }
        let _snapshot = db.unchecked_transaction()?;
        let mut sums = Sums::new(bounds);
        let (from, to) = sums.range();
        if matches!(per, Per::Day | Per::Month) {
            for day in calendar::periods(Per::Day, from, to, zone) {
                sums.add(day.0, &rollup::day(db, self.id, day)?);
            }
        } else {
            rollup::each_quarter(db, self.id, (from, to), |start, part| sums.add(start, part))?;
        }
        self.tail()?.iter().for_each(|(start, part)| sums.add(*start, part));
        Ok(sums.periods())
    }

    /// The range in about so many equal steps, for drawing its power. A gap has no `mean_power`.
    ///
    /// Up to six hours come from the samples. More come from the quarter hours, at little cost,
    /// and may lack the last minute.
    pub fn curve(&self, range: &Range<Timestamp>, steps: usize) -> Result<Vec<Period>> {
        let (from, to) = milliseconds(range)?;
        let mut sums = None;
        let step_of = |unit: i64| ((to - from) / steps.max(1) as i64 / unit).max(1) * unit;
        if to - from <= LONGEST_CURVE_OF_SAMPLES {
            let (step, mut tracker, mut parts) =
                (step_of(1000), Tracker::default(), Buckets::new());
            for sample in self.samples(range)? {
                let Sample { source, time, interrupted, values } = sample?;
                let (every, power, counters) = (source.every, values[POWER], Default::default());
                let point = Point { source: 0, time, every, interrupted, power, counters };
                tracker.step(&point, step, &mut parts);
            }
            for (start, part) in &parts {
                sums.get_or_insert_with(|| Sums::even(from, to, step)).add(*start, part);
            }
        }
        if let Some(sums) = sums {
            return Ok(sums.periods());
        }
        let mut sums = Sums::even(from, to, step_of(QUARTER));
        rollup::each_quarter(&self.reader.db, self.id, sums.range(), |at, it| sums.add(at, it))?;
        Ok(sums.periods())
    }
}
