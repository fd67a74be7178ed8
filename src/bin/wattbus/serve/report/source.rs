//! Reading the lines of a meter or a group from the history.

use std::collections::{HashMap, hash_map::Entry};

use wattbus::{
    energy::billing::{Quarter, Schedule, Statement},
    jiff::{Timestamp, tz::TimeZone},
    units::WattHours,
};

use super::line::{Line, is_active};
use crate::serve::{
    history::{self, HistoryError, Period, QUARTER, Result, Survey},
    readings::instant,
    site::{Billing, Row},
};

pub struct Source<'a> {
    survey: Survey<'a>,
    billing: &'a Billing,
    bounds: &'a [Timestamp],
    zone: &'a TimeZone,
    /// By the index of the tariff.
    schedules: HashMap<Option<usize>, Schedule>,
}

impl<'a> Source<'a> {
    pub fn new(
        survey: Survey<'a>,
        billing: &'a Billing,
        bounds: &'a [Timestamp],
        zone: &'a TimeZone,
    ) -> Self {
        Self { survey, billing, bounds, zone, schedules: HashMap::new() }
    }

    pub fn lines(&mut self, row: &'a Row) -> Result<Vec<Line<'a>>> {
        let refused = |error: wattbus::Error| HistoryError::Refused(error.to_string());
        let (billing, zone) = (self.billing, self.zone);
        let tariff = row.tariff.and_then(|index| billing.tariffs.get(index));
        let schedule = match self.schedules.entry(row.tariff) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                entry.insert(Schedule::new(self.bounds, zone.clone(), tariff).map_err(refused)?)
            }
        };
        let pairs = self.bounds.windows(2);
        let bounds: Vec<_> =
            pairs.map(|it| (it[0].as_millisecond(), it[1].as_millisecond())).collect();

        let mut account = schedule.account();
        let mut sums: Vec<Sum> = Vec::new();
        for (meter, factor) in billing.groups.meters(&row.name).map_err(refused)? {
            let periods = self.survey.periods(meter, &bounds)?;
            let quarters = quarters(&self.survey, meter, schedule, &periods)?;
            account.add(factor, &quarters, billing.adjustments(meter));
            match (row.is_group(), sums.is_empty()) {
                (false, _) => sums.extend(periods.into_iter().map(|it| Sum::of_meter(meter, it))),
                (true, is_first) => {
                    if is_first {
                        // No meter has an empty name, so these periods are empty.
                        let empty = self.survey.periods("", &bounds)?;
                        sums.extend(empty.into_iter().map(Sum::of_group));
                    }
                    sums.iter_mut().zip(periods).for_each(|(sum, it)| sum.add(meter, factor, it));
                }
            }
        }
        let line = |(mut sum, statement): (Sum<'a>, Statement)| {
            if row.is_group() {
                sum.finish(&statement);
            }
            let Sum { period, jumped_meters, .. } = sum;
            let currency = tariff.and_then(|tariff| tariff.currency());
            Line { row, period, jumped_meters, statement, currency, zone }
        };
        Ok(sums.into_iter().zip(account.statements()).map(line).collect())
    }
}

fn quarters(
    survey: &Survey,
    meter: &str,
    schedule: &Schedule,
    periods: &[Period],
) -> Result<Vec<Quarter>> {
    // The history marks a false reading as it does a jump, though no energy is lost by it. Only the
    // list of jumps tells them apart, and periods from before that list have no opening readings.
    let is_real_jump = |start: Timestamp| {
        let index = periods.partition_point(|period| period.end <= start);
        periods.get(index).filter(|period| period.start <= start).is_none_or(|period| {
            let times = period.jumps.iter().filter(|it| is_active(it)).map(|jump| jump.time);
            let mut offsets = times.map(|time| time.as_millisecond() - start.as_millisecond());
            period.opening[..2] == [None; 2] || offsets.any(|it| (0..QUARTER).contains(&it))
        })
    };
    let convert = |stored: &history::Quarter| {
        let mut quarter = Quarter::new(instant(stored.start));
        quarter.is_covered = stored.known >= QUARTER;
        quarter.has_jump = stored.has_jump && is_real_jump(quarter.start);
        for (way, flow) in [&mut quarter.import, &mut quarter.export].into_iter().enumerate() {
            flow.energy = stored.energy[way].map(WattHours);
            flow.unplaced = stored.unplaced[way].map(|energy| {
                let start =
                    stored.gap_start[way].and_then(|it| Timestamp::from_millisecond(it).ok());
                (WattHours(energy), start.unwrap_or(Timestamp::MIN))
            });
        }
        quarter
    };
    let wanted = schedule.quarters_wanted();
    let range = (wanted.start.as_millisecond(), wanted.end.as_millisecond());
    let mut quarters = Vec::new();
    survey.each_quarter(meter, range, |stored| quarters.push(convert(stored)))?;
    Ok(quarters)
}

/// The period of a meter, or the sum of a group's. A group has no readings and no extremes of power.
struct Sum<'a> {
    period: Period,
    jumped_meters: Vec<&'a str>,
    /// The least share of the period that a member has samples or log records for.
    known: f64,
}

impl<'a> Sum<'a> {
    fn of_meter(meter: &'a str, period: Period) -> Self {
        Self { jumped_meters: vec![meter; period.jumps.len()], period, known: 1.0 }
    }

    fn of_group(mut period: Period) -> Self {
        (period.energy, period.mean_power, period.coverage) = ([Some(0.0); 5], Some(0.0), 1.0);
        Self { period, jumped_meters: Vec::new(), known: 1.0 }
    }

    /// A counter or a power that one member lacks is unknown for the group.
    fn add(&mut self, meter: &'a str, factor: i32, part: Period) {
        let sum = &mut self.period;
        let plus = |sum: Option<f64>, part: Option<f64>| {
            Some(((sum? + f64::from(factor) * part?) * 1e3).round() / 1e3 + 0.0)
        };
        for index in 0..sum.energy.len() {
            sum.energy[index] = plus(sum.energy[index], part.energy[index]);
            if let unplaced @ Some(_) = part.unplaced[index] {
                sum.unplaced[index] = plus(sum.unplaced[index].or(Some(0.0)), unplaced);
            }
        }
        sum.mean_power = plus(sum.mean_power, part.mean_power);
        sum.coverage = sum.coverage.min(part.coverage);
        self.known = self.known.min(part.coverage + part.filled);
        sum.counter_jumps += part.counter_jumps;
        self.jumped_meters.extend(part.jumps.iter().map(|_| meter));
        sum.jumps.extend(part.jumps);
    }

    /// The active energy is the statement's, which says itself if a member is missing.
    fn finish(&mut self, statement: &Statement) {
        let active = [statement.active_import, statement.active_export];
        self.period.energy[..2].copy_from_slice(&active.map(|energy| energy.map(|it| it.0)));
        self.period.filled = (self.known - self.period.coverage).max(0.0);
    }
}
