//! The registers of one fetched interval.

use std::{f64::consts::*, time::Duration};

use jiff::Timestamp;

use super::modules::{Module, Modules, number};
use crate::{
    map::{Block, Linear, Value},
    meters::accura_3500::{
        Aggregation, Capture, ENERGY_UNIT, ModuleType, TemperatureUnit, formats::WHEN,
        numbering::reg, with_energy_unit,
    },
    protocol::Span,
    sim::{
        Load,
        image::Image,
        mains::{Counters, Moment, phase_index},
    },
};

/// Active import and export, four quadrants and apparent energy, in base units.
pub(super) type PhaseCounters = [f64; 7];

#[derive(Debug, Clone)]
pub(super) struct Fetched {
    pub aggregation: Aggregation,
    /// In ms of Unix time.
    pub start: i64,
    pub end: i64,
    pub is_valid: bool,
    pub load: Load,
    pub energy: [PhaseCounters; 3],
    pub temperature: f64,
    pub temperature_unit: TemperatureUnit,
    pub energy_unit: u16,
    pub modules: Modules,
}

impl Fetched {
    pub fn fill(&self, image: &mut Image, span: Span) {
        image.set_words(ENERGY_UNIT, &[self.energy_unit]);
        let time_base = match self.aggregation {
            Aggregation::SinceReset => Linear::ratio(1000.0, 1.0),
            _ => Linear::ONE.plus(self.start as f64),
        };
        let scales = self.temperature_unit.scales().unwrap_or_default().with(WHEN, time_base);
        image.scales = with_energy_unit(scales, image.words()).unwrap_or_default();

        let now = Moment::of(&self.load, Duration::from_millis(self.end.unsigned_abs()));
        let mean = self.scaled_by(0.0);
        let has_max_min = self.aggregation != Aggregation::Frame;
        image.fill(span, |block, name| match block {
            "interval" => self.header(name),
            "measurements" | "power_quality" | "phasors" => measured(&now, name),
            "temperature" => number(self.temperature),
            "energy" => number(self.energy(name)?),
            "trends" if name == "valid_cycles" => Some(Value::Integer(self.cycles().into())),
            "trends" => measured(&now, name.rsplit_once('.')?.0),
            "demand" => measured(&mean, name.split_once('.')?.1),
            "max_min" if has_max_min => self.extreme(name),
            "harmonics" if !has_max_min => harmonic(&now, name),
            "module_values" => self
                .module(name)
                .and_then(|(module, name)| module.value(name, &now, self.temperature)),
            "module_max_min" if has_max_min => self.module_extreme(name, &now),
            _ => None,
        });
        if !has_max_min {
            self.fill_waveform(image, span, &now);
        }
    }

    fn header(&self, name: &str) -> Option<Value> {
        match name {
            "start" => instant(self.start),
            "end" => instant(self.end),
            // The meter says -1, where a plain `false` would be stored as 1.
            "valid" => Some(Value::Integer(if self.is_valid { 0 } else { 0xFFFF })),
            _ => {
                let module = self.modules.get(name.strip_prefix("module.")?.parse().ok()?);
                Some(Value::Code(
                    module.map_or(ModuleType::None, |module| module.module_type).name(),
                ))
            }
        }
    }

    fn cycles(&self) -> u16 {
        if self.load.frequency.0 > 55.0 { 12 } else { 10 }
    }

    /// The load at the top (1) or bottom (-1) of its swing.
    fn scaled_by(&self, side: f64) -> Moment {
        let swing = side * self.load.swing;
        let mut load = Load {
            swing: 0.0,
            frequency: self.load.frequency * (1.0 + swing / 200.0),
            ..self.load
        };
        load.current = load.current.map(|current| current * (1.0 + swing));
        load.voltage = load.voltage.map(|voltage| voltage * (1.0 + swing / 20.0));
        Moment::of(&load, Duration::ZERO)
    }

    fn energy(&self, name: &str) -> Option<f64> {
        let step = if self.energy_unit == 0 { 1000.0 } else { 1.0 };
        let sum = |counters: &[usize]| {
            let exact: f64 =
                counters.iter().flat_map(|counter| self.energy.map(|phase| phase[*counter])).sum();
            (exact / step).floor() * step
        };
        if let Some(quadrant) = name.strip_prefix("reactive_quadrant.") {
            return Some(sum(&[1 + quadrant.parse::<usize>().ok()?]));
        }
        let counters = Counters {
            active_import: sum(&[0]),
            active_export: sum(&[1]),
            reactive_import: sum(&[2, 3]),
            reactive_export: sum(&[4, 5]),
            apparent: sum(&[6]),
        };
        counters.get(name)
    }

    fn peak_time(&self, is_max: bool) -> Option<Value> {
        instant(self.start + (self.end - self.start) * if is_max { 1 } else { 3 } / 5)
    }

    fn extreme(&self, name: &str) -> Option<Value> {
        let ((group, rest), is_max) = (name.split_once('.')?, name.starts_with("max"));
        match group {
            _ if rest.ends_with("time") => self.peak_time(is_max),
            "max_temperature" | "min_temperature" => number(self.temperature),
            _ => measured(
                &self.scaled_by(if is_max { 1.0 } else { -1.0 }),
                rest.trim_end_matches(".value"),
            ),
        }
    }

    /// The module that a name such as `3.dio.input.1` belongs to, and the rest of the name.
    fn module<'a>(&self, name: &'a str) -> Option<(&Module, &'a str)> {
        let (id, rest) = name.split_once('.')?;
        let (module, (module_type, rest)) =
            (self.modules.get(id.parse().ok()?)?, rest.split_once('.')?);
        (module.module_type.name() == module_type).then_some((module, rest))
    }

    fn module_extreme(&self, name: &str, now: &Moment) -> Option<Value> {
        let (module, name) = self.module(name)?;
        match name.split('.').collect::<Vec<_>>()[..] {
            [_, side, _, "time"] => self.peak_time(side == "max"),
            [quantity, _, channel, _] => {
                module.value(&format!("{quantity}.{channel}"), now, self.temperature)
            }
            _ => None,
        }
    }

    fn fill_waveform(&self, image: &mut Image, span: Span, now: &Moment) {
        image.set_words(reg(20457), &[self.cycles()]);
        let runs = Capture::layout().registers().chunks(6).zip([true, false].into_iter().cycle());
        for (registers, is_voltage) in runs.filter(|(registers, _)| {
            registers.iter().any(|register| register.span().overlaps(span))
        }) {
            for phase in 0..3 {
                let (rms, lag) = match is_voltage {
                    true => (now.voltage[phase], 0.0),
                    false => (now.current[phase], now.lag[phase]),
                };
                let share = |order| match is_voltage {
                    true => now.voltage_harmonic(phase, order),
                    false => now.current_harmonic(phase, order),
                };
                let orders = || (1..=50).filter(|order| share(*order) != 0.0);
                // No sample is above the sum of the harmonics' peaks, which is 30,000 counts.
                let sum = orders().map(share).sum::<f64>().max(1.0);
                let peak = rms * SQRT_2 * sum / orders().map(share).fold(0.0, f64::hypot).max(1.0);
                let sample = |n: u8| {
                    let angle =
                        TAU * f64::from(n) / 128.0 + (now.voltage_angle[phase] - lag).to_radians();
                    let part = |order: usize| share(order) * (order as f64 * angle).sin();
                    (30_000.0 * orders().map(part).sum::<f64>() / sum).round() as i16 as u16
                };
                image.store(&registers[phase], &Value::number(peak / 30_000.0, None));
                let samples: Vec<u16> = (0..128).map(sample).collect();
                image.set_words(registers[3 + phase].span().address, &samples);
            }
        }
    }
}

fn measured(moment: &Moment, name: &str) -> Option<Value> {
    let name = name.trim_start_matches("fundamental.");
    let length = |(x, y): (f64, f64)| x.hypot(y);
    let sequences = |of: &str| {
        let phasors = if of.starts_with("current") {
            moment.current_phasors()
        } else {
            moment.voltage_phasors()
        };
        Moment::sequences(phasors).map(length)
    };
    let share = |[positive, _, _]: [f64; 3], part: f64| {
        if positive > 0.0 { 100.0 * part / positive } else { 0.0 }
    };
    let angle = |reactive: f64, apparent: f64| match reactive {
        _ if apparent == 0.0 => Some(Value::Code("no-load")),
        0.0 => Some(Value::Code("none")),
        _ => Some(Value::Code(if reactive > 0.0 { "lag" } else { "lead" })),
    };
    number(match name.split('.').collect::<Vec<_>>()[..] {
        ["angle_status", phase] => {
            return angle(
                moment.reactive()[phase_index(phase)?],
                moment.apparent()[phase_index(phase)?],
            );
        }
        ["angle_status_total"] => return angle(moment.totals()[1], moment.totals()[2]),
        ["residual_voltage"] => 3.0 * sequences("voltage")[2],
        ["residual_current"] => 3.0 * sequences("current")[2],
        ["line_voltage_thd", phase] => moment.voltage_thd(phase_index(phase)?),
        ["current_tdd", phase] => 0.8 * moment.current_thd(phase_index(phase)?),
        ["crest_factor", _] => 1.45,
        ["k_factor", _] => 1.3,
        ["line_voltage_unbalance" | "voltage_negative_unbalance"] => {
            moment.number("voltage_unbalance")?
        }
        ["current_negative_unbalance"] => moment.number("current_unbalance")?,
        [of @ ("voltage_zero_unbalance" | "current_zero_unbalance")] => {
            share(sequences(of), sequences(of)[2])
        }
        ["line_voltage_positive"] => 3_f64.sqrt() * sequences("voltage")[0],
        ["line_voltage_negative"] => 3_f64.sqrt() * sequences("voltage")[1],
        [of @ ("voltage_sequence" | "current_sequence"), which] => sequences(of)
            [["positive", "negative", "zero"].iter().position(|name| *name == which)?],
        [of, phase, part] => {
            let (phase, voltages) = (phase_index(phase)?, moment.voltage_phasors());
            let (own, next) = (voltages[phase], voltages[(phase + 1) % 3]);
            let (real, imaginary) = match of {
                "voltage" => own,
                "current" => moment.current_phasors()[phase],
                _ => (own.0 - next.0, own.1 - next.1),
            };
            if part == "real" { real } else { imaginary }
        }
        _ => moment.number(name)?,
    })
}

fn harmonic(moment: &Moment, name: &str) -> Option<Value> {
    let [of, phase, order] = name.split('.').collect::<Vec<_>>()[..] else {
        return None;
    };
    let (phase, order) = (phase_index(phase)?, order.parse().ok()?);
    number(match of {
        "voltage" => moment.voltage[phase] * moment.voltage_harmonic(phase, order) / 100.0,
        _ => moment.current[phase] * moment.current_harmonic(phase, order) / 100.0,
    })
}

fn instant(milliseconds: i64) -> Option<Value> {
    Timestamp::from_millisecond(milliseconds).ok().map(Value::Timestamp)
}
