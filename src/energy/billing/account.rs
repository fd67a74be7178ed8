//! Adding up the quarter hours of one meter, or of a group.

use std::ops::Range;

use super::{
    money::{Money, exact_cost},
    quarter::Quarter,
    schedule::{Schedule, quarter_of, start_of},
    statement::{Adjustment, BandTotal, Peak, Statement},
    tariff::Tariff,
};
use crate::units::{WattHours, Watts};

/// Import, then export.
type Both<T> = [T; 2];

/// The running totals of one meter or one group. It keeps no quarter hours, so its memory does
/// not grow with the number of meters.
///
/// See the [module's example](super).
#[derive(Debug, Clone)]
pub struct Account<'a> {
    schedule: &'a Schedule,
    periods: Vec<Totals>,
    /// For each quarter hour of the schedule, the import and how many meters fully know it.
    demand: Vec<(f64, usize)>,
    factors: Vec<i32>,
}

/// One period, in watt-hours.
#[derive(Debug, Clone, Default)]
struct Totals {
    energy: Both<Option<f64>>,
    unplaced: Both<Option<f64>>,
    /// By the index of the band.
    bands: Vec<Both<f64>>,
    no_band: Option<Both<f64>>,
    adjustments: Vec<Adjustment>,
    is_incomplete: bool,
}

impl Schedule {
    /// Opens an empty account for a meter or a group.
    pub fn account(&self) -> Account<'_> {
        let bands = self.tariff.as_ref().map_or(1, |tariff| tariff.bands.len());
        let empty = Totals { bands: vec![[0.0; 2]; bands], ..Totals::default() };
        Account {
            schedule: self,
            periods: vec![empty; self.bounds.len() - 1],
            demand: vec![(0.0, 0); self.quarters().count()],
            factors: Vec::new(),
        }
    }
}

impl Account<'_> {
    /// Adds one meter, times `factor`: 1 adds it and −1 subtracts it.
    ///
    /// `quarters` must be in time order, and should cover [`Schedule::quarters_wanted`]. Quarter
    /// hours and adjustments outside the periods are not billed.
    #[doc = example!(plain:
        "use wattbus::{energy::billing::{Quarter, Schedule}, jiff::tz::TimeZone, units::WattHours};"
        ""
        r#"let (start, end) = ("2026-03-02T00:00Z".parse()?, "2026-03-02T00:15Z".parse()?);"#
        "let schedule = Schedule::new(&[start, end], TimeZone::UTC, None)?;"
        "let mut rest = schedule.account();"
        "rest.add(1, &[Quarter::imported(start, WattHours(5000.0))], &[]); // the incomer"
        "rest.add(-1, &[Quarter::imported(start, WattHours(2000.0))], &[]); // less the chiller"
        "assert_eq!(rest.statements()[0].active_import, Some(WattHours(3000.0)));"
    )]
    pub fn add(&mut self, factor: i32, quarters: &[Quarter], adjustments: &[Adjustment]) {
        self.factors.push(factor);
        let (schedule, factor) = (self.schedule, f64::from(factor));
        let numbers: Vec<i64> = quarters.iter().map(|it| quarter_of(it.start)).collect();
        let find = |number: i64| numbers.binary_search(&number).ok().map(|index| &quarters[index]);
        let is_read_at = |number: i64| Quarter::is_read_between(find(number - 1), find(number));

        for (totals, bounds) in self.periods.iter_mut().zip(schedule.bounds.windows(2)) {
            let (start, end) = (bounds[0], bounds[1]);
            totals.is_incomplete |= !is_read_at(start) || !is_read_at(end);
            let first = numbers.partition_point(|number| *number < start);
            let rest = quarters[first..].iter().zip(&numbers[first..]);
            for (quarter, &number) in rest.take_while(|(_, number)| (start..end).contains(number)) {
                totals.add(quarter, number, factor, start, schedule);
                let is_known = !quarter.has_jump
                    && quarter.import.energy.or(quarter.export.energy).is_some()
                    && (quarter.is_covered || is_read_at(number) && is_read_at(number + 1));
                let (import, known) = &mut self.demand[(number - schedule.bounds[0]) as usize];
                *import += factor * quarter.import.energy.map_or(0.0, |energy| energy.0);
                *known += usize::from(is_known);
            }
            for adjustment in adjustments.iter().filter(|_| factor != 0.0) {
                if (start..end).contains(&quarter_of(adjustment.time)) {
                    totals.adjust(adjustment, factor, schedule);
                }
            }
        }
    }

    /// A statement for each period of the schedule.
    pub fn statements(&self) -> Vec<Statement> {
        let periods = self.periods.iter().zip(self.schedule.bounds.windows(2));
        periods.map(|(totals, bounds)| self.statement(totals, bounds[0]..bounds[1])).collect()
    }

    fn statement(&self, totals: &Totals, quarters: Range<i64>) -> Statement {
        let tariff = self.schedule.tariff.as_ref();
        let bands = tariff.map_or_else(Vec::new, |tariff| totals.band_totals(tariff));
        let cost = bands.iter().filter_map(|band| band.cost).reduce(Money::plus);
        let is_complete = !totals.is_incomplete && !self.factors.is_empty();
        let mut adjustments = totals.adjustments.clone();
        adjustments.sort_by_key(|adjustment| adjustment.time);
        Statement {
            start: start_of(quarters.start),
            end: start_of(quarters.end),
            active_import: totals.energy[0].map(watt_hours),
            active_export: totals.energy[1].map(watt_hours),
            unplaced_import: totals.unplaced[0].map(watt_hours),
            unplaced_export: totals.unplaced[1].map(watt_hours),
            peak: totals.energy[0].and_then(|_| self.peak(quarters)),
            no_band: totals.no_band.map(|both| both.map(watt_hours).into()),
            is_cost_complete: is_complete && cost.is_some() && totals.no_band.is_none(),
            bands,
            adjustments,
            cost,
            is_complete,
        }
    }

    fn peak(&self, quarters: Range<i64>) -> Option<Peak> {
        let skipped = (quarters.start - self.schedule.bounds[0]) as usize;
        let all = quarters.zip(&self.demand[skipped..]);
        let is_known = |known: usize| known == self.factors.len();
        all.clone().find(|(_, (_, known))| is_known(*known))?;
        // For a single meter, a partly known quarter hour had at least this demand, so it counts.
        let is_single = self.factors == [1];
        let counted =
            all.filter(|(_, (import, known))| is_known(*known) || is_single && *import > 0.0);
        let demands = counted.map(|(quarter, (import, _))| (quarter, watt_hours(*import).0 * 4.0));
        let (quarter, demand) = demands.reduce(|best, it| if it.1 > best.1 { it } else { best })?;
        Some(Peak { demand: Watts(demand), start: start_of(quarter) })
    }
}

impl Totals {
    fn add(
        &mut self,
        quarter: &Quarter,
        number: i64,
        factor: f64,
        start: i64,
        schedule: &Schedule,
    ) {
        self.is_incomplete |= quarter.has_jump;
        for (way, flow) in [&quarter.import, &quarter.export].into_iter().enumerate() {
            if let Some(WattHours(energy)) = flow.energy {
                *self.energy[way].get_or_insert(0.0) += factor * energy;
                self.bands[schedule.band_of(number)][way] += factor * energy;
            }
            let Some((WattHours(energy), gap_start)) = flow.unplaced else { continue };
            let first = quarter_of(gap_start);
            self.is_incomplete |= first < start && energy != 0.0;
            let sum = if first < start { &mut self.unplaced } else { &mut self.energy };
            *sum[way].get_or_insert(0.0) += factor * energy;
            // If the quarter hour is covered, the import's gap ended just as it began.
            let last =
                number - i64::from(quarter.is_covered && quarter.import.unplaced == flow.unplaced);
            match schedule.band_throughout(first.min(last), last) {
                Some(band) => self.bands[band][way] += factor * energy,
                None if energy == 0.0 => {}
                None => self.no_band.get_or_insert_default()[way] += factor * energy,
            }
        }
    }

    fn adjust(&mut self, adjustment: &Adjustment, factor: f64, schedule: &Schedule) {
        let mut signed = adjustment.clone();
        signed.active_import = watt_hours(signed.active_import.0 * factor);
        signed.active_export = watt_hours(signed.active_export.0 * factor);
        let [import, export] = &mut self.bands[schedule.band_of(quarter_of(signed.time))];
        *import += signed.active_import.0;
        *export += signed.active_export.0;
        self.adjustments.push(signed);
    }

    fn band_totals(&self, tariff: &Tariff) -> Vec<BandTotal> {
        let is_known = [0, 1].map(|way| {
            let is_adjusted = |it: &Adjustment| [it.active_import, it.active_export][way].0 != 0.0;
            self.energy[way].or(self.unplaced[way]).is_some()
                || self.adjustments.iter().any(is_adjusted)
        });
        let total = |name: &str| {
            let named = tariff.bands.iter().zip(&self.bands).filter(|(it, _)| it.name() == name);
            let energy = |way: usize| {
                is_known[way].then(|| watt_hours(named.clone().map(|(_, both)| both[way]).sum()))
            };
            let price = |way: usize| {
                let is_unused = named.clone().all(|(_, both)| both[way] == 0.0);
                let used = named.clone().filter(|(_, both)| is_unused || both[way] != 0.0);
                let mut prices = used.map(|(band, _)| [band.price, band.export_price][way]);
                prices.next().filter(|first| prices.all(|price| price == *first))
            };
            let exact = named.clone().fold(0_i128, |sum, (band, [import, export])| {
                let cost = sum.saturating_add(exact_cost(*import, band.price));
                cost.saturating_sub(exact_cost(*export, band.export_price))
            });
            BandTotal {
                name: name.into(),
                active_import: energy(0),
                active_export: energy(1),
                price: price(0),
                export_price: price(1),
                cost: is_known.contains(&true).then(|| Money::rounded(exact, tariff.currency())),
            }
        };
        tariff.band_names().into_iter().map(total).collect()
    }
}

/// Rounds away the noise that sums have in their last digits. Adding zero turns −0 into 0.
fn watt_hours(sum: f64) -> WattHours {
    WattHours((sum * 1e3).round() / 1e3 + 0.0)
}
