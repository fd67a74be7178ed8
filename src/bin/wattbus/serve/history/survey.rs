//! Periods and quarter hours, from the roll-ups and the tail in one read transaction.

use rusqlite::{Connection, Row, Transaction};
use wattbus::{
    energy::{Counter, Tally},
    jiff::{Timestamp, tz::TimeZone},
};

use super::{
    calendar::{self, Per},
    error::Result,
    pending::{Pending, push_jump},
    period::{ExtraCounter, Period, Sums},
    rollup, sample_rows, schema,
    tail::Tail,
    totals::Totals,
};
use crate::serve::readings::instant;

/// No meter has this id, so its history is empty.
pub const NO_METER: i64 = -1;

/// The history as it was at one moment.
#[derive(Debug)]
pub struct Survey<'a> {
    db: Transaction<'a>,
    zone: &'a TimeZone,
    tail: Tail,
}

/// What pricing needs of a quarter hour. Each pair is active import and export.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Quarter {
    pub start: i64,
    /// The milliseconds that are covered or filled.
    pub known: i64,
    /// Whether a counter jumped or gave a false reading.
    pub has_jump: bool,
    pub energy: [Option<f64>; 2],
    pub unplaced: [Option<f64>; 2],
    /// Where the gap of the unplaced energy began. It is far in the past if that is unknown.
    pub gap_start: [Option<i64>; 2],
}

impl<'a> Survey<'a> {
    /// Of one meter, or of all.
    pub(super) fn new(db: &'a Connection, zone: &'a TimeZone, meter: Option<i64>) -> Result<Self> {
        let db = db.unchecked_transaction()?;
        Ok(Self { tail: Tail::read(&db, meter)?, db, zone })
    }

    /// One period for each of the bounds, which must be consecutive and fall on quarter hours.
    pub fn periods(&self, meter: &str, bounds: &[(i64, i64)]) -> Result<Vec<Period>> {
        self.periods_of(self.id(meter)?, bounds.to_vec())
    }

    /// Gives `take` each quarter hour of the range, in order. Those inside a gap are left out.
    pub fn each_quarter(
        &self,
        meter: &str,
        (from, to): (i64, i64),
        mut take: impl FnMut(&Quarter),
    ) -> Result<()> {
        let meter = self.id(meter)?;
        let mut recent = self.tail.unstored(&self.db, meter)?.quarters;
        recent.0.retain(|(start, _)| (from..to).contains(start));
        // The quarters before the tail are many, so only the columns that are needed are read.
        let tail_start = recent.0.first().map_or(to, |(start, _)| *start);
        let mut query = self.db.prepare_cached(
            "SELECT start, covered + coalesce(filled, 0), counter_jumps > 0 OR gap_start IS NOT NULL,
                    energy_active_import, energy_active_export
             FROM quarters WHERE meter = ? AND start >= ? AND start < ? ORDER BY start",
        )?;
        let mut rows = query.query((meter, from, tail_start))?;
        while let Some(row) = rows.next()? {
            take(&self.quarter(meter, row)?);
        }
        rollup::each_quarter(&self.db, meter, (tail_start, to), &mut |start, stored| {
            let part = std::mem::replace(recent.at(start), *stored);
            recent.at(start).add(&part, start);
        })?;
        recent.0.iter().for_each(|(start, totals)| take(&Quarter::of(*start, totals)));
        Ok(())
    }

    fn quarter(&self, meter: i64, row: &Row) -> Result<Quarter> {
        let (start, known, is_unusual, import, export) = row.try_into()?;
        if is_unusual {
            return Ok(Quarter::of(start, &rollup::quarter(&self.db, meter, start)?));
        }
        let (energy, unplaced, gap_start) = ([import, export], [None; 2], [None; 2]);
        Ok(Quarter { start, known, has_jump: false, energy, unplaced, gap_start })
    }

    fn id(&self, meter: &str) -> Result<i64> {
        Ok(schema::meter_id(&self.db, meter)?.unwrap_or(NO_METER))
    }

    /// The start of the meter's first quarter hour.
    pub(super) fn start(&self, meter: i64) -> Result<Option<i64>> {
        let query = "SELECT min(start) FROM quarters WHERE meter = ?";
        let stored: Option<i64> = self.db.query_row(query, [meter], |row| row.get(0))?;
        let recent = self.tail.pending.get(&meter).and_then(|it| it.quarters.0.first());
        Ok(stored.into_iter().chain(recent.map(|(start, _)| *start)).min())
    }

    /// The energy and the power of one day. It is quick, but has no jumps or extra counters.
    pub(super) fn day(&self, meter: i64, (start, end): (i64, i64)) -> Result<Period> {
        let mut day = rollup::day(&self.db, meter, (start, end))?;
        let recent = self.tail.pending.get(&meter).into_iter().flat_map(|it| &it.quarters.0);
        recent.filter(|it| (start..end).contains(&it.0)).for_each(|it| day.add(&it.1, start));
        Ok(Period::new((start, end), &day))
    }

    pub(super) fn periods_of(&self, meter: i64, bounds: Vec<(i64, i64)>) -> Result<Vec<Period>> {
        let (db, mut sums) = (&*self.db, Sums::new(bounds));
        let ((from, to), pending) = (sums.range(), self.tail.unstored(db, meter)?);
        for (start, end) in calendar::periods(Per::Day, from, to, self.zone) {
            if sums.index_of(start).is_some_and(|index| end <= sums.bounds[index].1) {
                sums.add(start, &rollup::day(db, meter, (start, end))?);
            } else {
                let part = (start.max(from), end.min(to));
                rollup::each_quarter(db, meter, part, &mut |start, it| sums.add(start, it))?;
            }
        }
        pending.quarters.0.iter().for_each(|(start, part)| sums.add(*start, part));
        for (index, counter) in Counter::OF_SNAPSHOT.iter().enumerate() {
            let earlier = pending.quarters.0.iter().filter(|(start, _)| *start < from);
            let recent = earlier.rev().find_map(|(_, it)| it.counters[index].closing);
            let tallies = sums.totals.iter_mut().map(|it| &mut it.counters[index]).collect();
            self.carry_readings(meter, counter, from, recent, tallies)?;
        }

        let mut periods = sums.periods();
        let stored = rollup::jumps(db, meter, (from, to))?;
        for jump in stored.into_iter().chain(pending.jumps.iter().cloned()) {
            if let Some(index) = sums.index_of(jump.time.as_millisecond()) {
                push_jump(&mut periods[index].jumps, jump);
            }
        }
        self.add_extra_counters(meter, &sums, &pending, &mut periods)?;
        Ok(periods)
    }

    /// A counter that has nothing in the whole range gets no columns.
    fn add_extra_counters(
        &self,
        meter: i64,
        sums: &Sums,
        pending: &Pending,
        periods: &mut [Period],
    ) -> Result<()> {
        let mut columns = sample_rows::extra_columns(&self.db, meter)?;
        columns.retain(|column| column.is_counter());
        let mut tallies = vec![Vec::new(); columns.len()];
        let mut add = |start: i64, name: &str, part: &Tally| {
            let column = columns.iter().position(|column| column.name == name);
            if let Some((column, index)) = column.zip(sums.index_of(start)) {
                tallies[column].resize(sums.bounds.len(), Tally::default());
                tallies[column][index].add(part, instant(sums.bounds[index].0));
            }
        };
        rollup::each_extra_quarter(&self.db, meter, sums.range(), &mut add)?;
        pending.extra_quarters.iter().for_each(|((start, it), part)| add(*start, it.name(), part));

        for (column, mut tallies) in columns.iter().zip(tallies) {
            let (counter, from) = (Counter::Other(column.name.as_str().into()), sums.range().0);
            let mut recent = pending.extra_quarters.iter();
            let recent = recent.rfind(|((start, it), _)| *start < from && *it == counter);
            let recent = recent.and_then(|(_, tally)| tally.closing);
            self.carry_readings(meter, &counter, from, recent, tallies.iter_mut().collect())?;
            for (period, tally) in periods.iter_mut().zip(tallies) {
                let (name, unit) = (column.name.clone(), column.unit);
                period.extra_counters.push(ExtraCounter { name, unit, tally });
            }
        }
        Ok(())
    }

    /// A period inside a gap opens and closes with the last reading before the gap. `recent` is the
    /// tail's last reading before `from`, where the first period starts.
    fn carry_readings(
        &self,
        meter: i64,
        counter: &Counter,
        from: i64,
        recent: Option<f64>,
        tallies: Vec<&mut Tally>,
    ) -> Result<()> {
        let is_empty = |it: &Tally| it.closing.or(it.energy).or(it.unplaced).is_none();
        let mut last = recent;
        if last.is_none() && tallies.first().is_some_and(|first| is_empty(first)) {
            last = rollup::reading_before(&self.db, meter, counter, from)?;
        }
        for tally in tallies {
            if is_empty(tally) {
                (tally.opening, tally.closing) = (last, last);
            }
            last = tally.closing;
        }
        Ok(())
    }
}

impl Quarter {
    fn of(start: i64, totals: &Totals) -> Self {
        let active = [totals.counters[0], totals.counters[1]];
        Self {
            start,
            known: totals.covered + totals.filled,
            has_jump: totals.counter_jumps > 0,
            energy: active.map(|it| it.energy),
            unplaced: active.map(|it| it.unplaced),
            gap_start: active.map(|it| it.gap_start.map(Timestamp::as_millisecond)),
        }
    }
}
