//! Queries of the history. They block, and work while the service writes.

use std::{collections::HashMap, ops::Range};

use rusqlite::{Connection, OptionalExtension};
use wattbus::jiff::{Timestamp, tz::TimeZone};

use super::{
    calendar::{self, Per},
    error::{HistoryError, Result},
    events,
    extra_set::ExtraColumn,
    file,
    gaps::{self, Gap},
    period::{Period, Sums},
    power::PowerCurve,
    rollup,
    sample_rows::{self, Decoder},
    schema::{self, SLOT},
    stored::Stored,
    survey::{NO_METER, Survey},
    totals::{Buckets, QUARTER},
};
use crate::serve::{event::MeterEvent, readings::instant, site::Storage};

/// A curve over more than this is drawn from the quarters.
const LONGEST_CURVE_OF_SAMPLES: i64 = 6 * 3_600_000;

#[derive(Debug)]
pub struct Reader {
    db: Connection,
    pub zone: TimeZone,
    /// The service checks names itself, and may ask about a meter before it has been stored.
    pub(super) refuses_unknown_meters: bool,
}

/// One meter's part of the history.
#[derive(Debug, Clone, Copy)]
pub struct MeterHistory<'a> {
    reader: &'a Reader,
    id: i64,
}

impl Reader {
    pub fn open(storage: &Storage) -> Result<Self> {
        let db = file::open_to_read(&storage.path)?;
        db.set_prepared_statement_cache_capacity(32);
        Ok(Self { db, zone: storage.zone.clone(), refuses_unknown_meters: true })
    }

    pub fn meter(&self, name: &str) -> Result<MeterHistory<'_>> {
        let id = self.id(name)?;
        if id != NO_METER || !self.refuses_unknown_meters {
            return Ok(MeterHistory { reader: self, id });
        }
        let names = schema::meters(&self.db)?;
        let known = names.iter().map(|(_, name)| name.as_str());
        Err(HistoryError::Refused(wattbus::Error::unknown_name("meter", name, known).to_string()))
    }

    fn id(&self, meter: &str) -> Result<i64> {
        Ok(schema::meter_id(&self.db, meter)?.unwrap_or(NO_METER))
    }

    /// For many queries about many meters.
    pub fn survey(&self) -> Result<Survey<'_>> {
        Survey::new(&self.db, &self.zone, None)
    }

    /// This day of every meter, by name.
    pub fn today(&self) -> Result<HashMap<String, Period>> {
        let day = calendar::period(Per::Day, Timestamp::now().as_millisecond(), &self.zone);
        let survey = self.survey()?;
        let of_meter = |(id, name)| Ok((name, survey.day(id, day)?));
        schema::meters(&self.db)?.into_iter().map(of_meter).collect()
    }

    /// The id of the sample that the output called `name` dealt with last. For a new output, it is
    /// the id before the oldest sample.
    pub fn cursor(&self, name: &str) -> Result<i64> {
        let before_oldest = "SELECT coalesce((SELECT min(id) - 1 FROM samples),
            (SELECT seq FROM main.sqlite_sequence WHERE name = 'samples'), 0)";
        match schema::cursor(&self.db, name)? {
            Some(sample) => Ok(sample),
            None => Ok(self.db.query_row(before_oldest, [], |row| row.get(0))?),
        }
    }

    /// The samples that were stored after the one with this id, with their ids, which are
    /// consecutive unless some have been pruned.
    pub fn stored_after(&self, id: i64, most: usize) -> Result<Vec<(i64, Stored)>> {
        let (mut decoder, mut samples) = (Decoder::of_all(), Vec::new());
        let mut query = self.db.prepare_cached(&decoder.select("id > ? ORDER BY id LIMIT ?"))?;
        let mut rows = query.query((id, most as i64))?;
        while let Some(row) = rows.next()? {
            samples.push((row.get(0)?, decoder.decode(&self.db, row)?.1));
        }
        Ok(samples)
    }

    /// The block and the key of the newest `most` events of each block, newest first.
    pub fn event_keys(&self, meter: &str, most: usize) -> Result<Vec<(String, String)>> {
        events::keys(&self.db, self.id(meter)?, most)
    }

    /// The newest `most` events that were received in the range, newest first.
    pub fn events(
        &self,
        meter: &str,
        range: &Range<Timestamp>,
        most: usize,
    ) -> Result<Vec<MeterEvent>> {
        events::newest(&self.db, self.id(meter)?, milliseconds(range)?, most)
    }

    pub fn note(&self, meter: &str, key: &str) -> Result<Option<i64>> {
        schema::note(&self.db, self.id(meter)?, key)
    }

    pub(super) fn gaps(&self, meter: &str) -> Result<Vec<Gap>> {
        gaps::open(&self.db, self.id(meter)?)
    }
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
        Ok(self.survey()?.start(self.id)?.map(instant))
    }

    fn survey(&self) -> Result<Survey<'a>> {
        Survey::new(&self.reader.db, &self.reader.zone, Some(self.id))
    }

    /// The extra readings that its samples in the range have.
    pub fn extra_columns(&self, range: &Range<Timestamp>) -> Result<Vec<ExtraColumn>> {
        let mut unseen = sample_rows::extra_columns(&self.reader.db, self.id)?;
        let (mut columns, mut samples) = (unseen.clone(), self.samples(range)?);
        while !unseen.is_empty() {
            let Some(stored) = samples.next().transpose()? else { break };
            if let Some((set, _)) = &stored.extras {
                unseen.retain(|column| set.columns.iter().all(|it| it.name != column.name));
            }
        }
        columns.retain(|column| !unseen.contains(column));
        Ok(columns)
    }

    /// The samples of a range, in order of time. Nothing is held open between them, so a slow
    /// consumer does not make the database's log grow.
    pub fn samples(
        self,
        range: &Range<Timestamp>,
    ) -> Result<impl Iterator<Item = Result<Stored>> + use<'a>> {
        let (from, to) = milliseconds(range)?;
        let (mut slot, mut decoder) = (Some(from / SLOT), Decoder::of_all());
        let select = decoder.select(&format!(
            "time / {SLOT} = ? AND source IN (SELECT id FROM sources WHERE meter = ?)"
        ));
        let slots = std::iter::from_fn(move || {
            let found =
                self.first_slot_in(slot?..to / SLOT + 1, &select, &mut decoder).transpose()?;
            slot = found.as_ref().ok().map(|(slot, _)| slot + 1);
            Some(match found {
                Ok((_, samples)) => samples.into_iter().map(Ok).collect(),
                Err(error) => vec![Err(error)],
            })
        });
        let is_wanted = move |it: &Stored| (from..to).contains(&it.sample.time);
        Ok(slots.flatten().filter(move |sample| sample.as_ref().map_or(true, is_wanted)))
    }

    /// The first slot in which any meter has samples, and this meter's among them.
    fn first_slot_in(
        &self,
        slots: Range<i64>,
        select: &str,
        decoder: &mut Decoder,
    ) -> Result<Option<(i64, Vec<Stored>)>> {
        let db = &self.reader.db;
        let mut next = db.prepare_cached(&format!(
            "SELECT time / {SLOT} FROM samples WHERE time / {SLOT} >= ? AND time / {SLOT} < ?
             ORDER BY time / {SLOT} LIMIT 1"
        ))?;
        let Some(slot) = next.query_row((slots.start, slots.end), |row| row.get(0)).optional()?
        else {
            return Ok(None);
        };
        let mut query = db.prepare_cached(select)?;
        let (mut rows, mut samples) = (query.query((slot, self.id))?, Vec::new());
        while let Some(row) = rows.next()? {
            samples.push(decoder.decode(db, row)?.1);
        }
        samples.sort_by_key(|it| it.sample.time);
        Ok(Some((slot, samples)))
    }

    /// Every period that overlaps the range, whole. More than `most` are refused.
    pub fn periods(&self, per: Per, range: &Range<Timestamp>, most: usize) -> Result<Vec<Period>> {
        let (from, to) = milliseconds(range)?;
        let bounds = calendar::periods(per, from, to, &self.reader.zone);
        let bounds: Vec<_> = bounds.take(most + 1).collect();
        if bounds.len() > most {
            let message =
                format!("the range has over {most} periods; shorten it, or take longer ones");
            return Err(HistoryError::Refused(message));
        }
        self.survey()?.periods_of(self.id, bounds)
    }

    /// The range in about this many equal steps, for drawing its power. A gap has no `mean_power`.
    ///
    /// Up to six hours come from the samples. Longer ranges come from the quarter hours, at little
    /// cost, and lack the time since the last roll-up.
    pub fn curve(&self, range: &Range<Timestamp>, steps: usize) -> Result<Vec<Period>> {
        let (from, to) = milliseconds(range)?;
        let step_of = |unit: i64| ((to - from) / steps.max(1) as i64 / unit).max(1) * unit;
        if to - from <= LONGEST_CURVE_OF_SAMPLES {
            let (step, mut curve) = (step_of(1000), PowerCurve::default());
            let mut parts = Buckets::default();
            for stored in self.samples(range)? {
                curve.step(&stored?.sample, step, true, &mut parts);
            }
            if !parts.0.is_empty() {
                let mut sums = Sums::even(from, to, step);
                parts.0.iter().for_each(|(start, part)| sums.add(*start, part));
                return Ok(sums.periods());
            }
        }
        let mut sums = Sums::even(from, to, step_of(QUARTER));
        let (db, range) = (&self.reader.db, sums.range());
        rollup::each_quarter(db, self.id, range, &mut |start, part| sums.add(start, part))?;
        Ok(sums.periods())
    }
}
