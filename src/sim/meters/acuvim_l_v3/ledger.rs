//! Everything that is counted as time passes: energy now, by day and by tariff, and peak demand.

use std::ops::Range;

use jiff::civil::{DateTime, Time};

use super::{
    calendar::Calendar,
    counters::{Counters, set_index},
};
use crate::{
    map::{Block, Scales, Value},
    meters::acuvim_l_v3::{Energy, PhaseEnergy, TouEnergy, TouPeriod},
    protocol::Span,
    sim::{image::Image, mains::Moment},
};

/// The place of all tariffs together, after the four.
const TOTAL: usize = 4;

const PERIODS: [(TouPeriod, &str); 4] = [
    (TouPeriod::Current, "tou_current"),
    (TouPeriod::Prior, "tou_prior"),
    (TouPeriod::CurrentIncrement, "tou_current_increment"),
    (TouPeriod::PriorIncrement, "tou_prior_increment"),
];

const PEAKS: [&str; 10] = [
    "active_import",
    "active_export",
    "reactive_import",
    "reactive_export",
    "apparent_import",
    "apparent_export",
    "current.a",
    "current.b",
    "current.c",
    "neutral_current",
];

/// A peak demand, and when it was reached.
type Peak = Option<(f64, DateTime)>;

#[derive(Debug, Clone, Default)]
pub(super) struct Ledger {
    energy: Counters,
    phases: Counters,
    days_ago: [Counters; 7],
    /// In the order of [`PERIODS`].
    periods: [Counters; 4],
    /// By tariff, and then in the order of [`PEAKS`].
    peaks: [[Peak; 10]; 5],
}

impl Ledger {
    /// Counts `load` for a stretch of the meter's clock, in steps that end wherever a tariff, a day
    /// or a billing month does.
    pub fn count(
        &mut self,
        time: Range<DateTime>,
        load: &Moment,
        demand: &Moment,
        calendar: &Calendar,
    ) {
        let mut now = time.start;
        while now < time.end {
            let next = calendar.next_change(now).min(time.end);
            let hours = next.duration_since(now).as_secs_f64() / 3600.0;
            let powers = [load.active(), load.reactive(), load.apparent()];
            self.energy.add(0, load.totals(), hours);
            (0..3).for_each(|phase| self.phases.add(phase, powers.map(|of| of[phase]), hours));
            let [current, prior, increment, prior_increment] = &mut self.periods;
            for set in calendar.tariff_at(now).into_iter().flat_map(|tariff| [tariff, TOTAL]) {
                current.add(set, load.totals(), hours);
                increment.add(set, load.totals(), hours);
                self.peaks.get_mut(set).into_iter().for_each(|peaks| raise(peaks, demand, now));
            }
            now = next;
            if calendar.bills_at(now) {
                (*prior, *prior_increment) = (current.clone(), std::mem::take(increment));
            }
            if now.time() == Time::midnight() {
                self.days_ago.rotate_right(1);
                self.days_ago[0] = self.energy.clone();
            }
        }
    }

    /// The value of a register, if it is one of these.
    pub fn value(&self, block: &str, name: &str, scales: &Scales) -> Option<Value> {
        match block {
            "energy" => self.energy.value(name, scales),
            "phase_energy" => self.phases.value(name, scales),
            "daily_energy" => {
                let (day, name) = name.strip_prefix("days_ago.")?.split_once('.')?;
                self.days_ago.get(day.parse::<usize>().ok()?.checked_sub(1)?)?.value(name, scales)
            }
            "tou_peak_demand" => self.peak(name),
            _ => self.periods[PERIODS.iter().position(|(_, it)| *it == block)?].value(name, scales),
        }
    }

    fn peak(&self, name: &str) -> Option<Value> {
        let (name, part) = name.rsplit_once('.')?;
        let (quantity, tariff) = name.rsplit_once('.')?;
        let peak = self.peaks[set_index(tariff)?][PEAKS.iter().position(|it| *it == quantity)?];
        Some(match part {
            "time" => peak.map_or(Value::None, |(_, time)| Value::DateTime(time)),
            _ => Value::number(peak.map_or(0.0, |(value, _)| value), None),
        })
    }

    /// Takes over the counters that a write to `span` has touched.
    pub fn take_written(&mut self, span: Span, image: &Image) {
        self.energy.take_written(Energy::layout().registers(), span, image);
        self.phases.take_written(PhaseEnergy::layout().registers(), span, image);
        for (counters, (period, _)) in self.periods.iter_mut().zip(PERIODS) {
            let layout = TouEnergy::layout().placed("", period.base());
            counters.take_written(layout.registers(), span, image);
        }
    }

    pub fn clear_energy(&mut self) {
        *self = Self { peaks: self.peaks, ..Self::default() };
    }

    pub fn clear_peaks(&mut self, tariff: usize) {
        self.peaks[tariff] = Default::default();
    }
}

fn raise(peaks: &mut [Peak; 10], demand: &Moment, now: DateTime) {
    let [active, reactive, apparent] = demand.totals();
    let [a, b, c] = demand.current;
    let drawn = apparent.copysign(active);
    let neutral = demand.number("neutral_current").unwrap_or(0.0);
    let values = [active, -active, reactive, -reactive, drawn, -drawn, a, b, c, neutral];
    for (peak, value) in peaks.iter_mut().zip(values) {
        if value > peak.map_or(0.0, |(highest, _)| highest) {
            *peak = Some((value, now));
        }
    }
}
