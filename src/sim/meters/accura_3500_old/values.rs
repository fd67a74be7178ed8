//! What the meter measures, counts and remembers, and the scales that it shows them on.

use std::{
    f64::consts::{SQRT_2, TAU},
    time::Duration,
};

use crate::{
    map::{Block, Register, Series, Value},
    meters::{
        accura_3500::numbering::regs,
        accura_3500_old::{
            Demand, MaxMin,
            waveform::{Capture, SAMPLES},
        },
    },
    protocol::Span,
    sim::{
        Load,
        image::Image,
        mains::{Mains, phase_index},
    },
    units::{Amperes, Volts},
};

/// The numbers of the scale registers. Each scales the registers since the one before it, or
/// since the number that begins its row.
const SCALED: [(u16, &[u16]); 2] = [
    (101, &[109, 118, 122, 124, 128, 130, 134, 136]),
    (301, &[302, 304, 306, 311, 313, 315, 317, 322, 331, 340, 344, 346, 350, 352, 356, 358, 367]),
];

/// What a signed or unsigned value is clipped to.
const CLIPPED: [u16; 3] = [0x7FFF, 0x8000, 0xFFFF];

const ORDERS: std::ops::RangeInclusive<usize> = 1..=31;

#[derive(Debug, Clone)]
pub(super) struct Values {
    pub mains: Mains,
    pub demand_window: Duration,
    demand_cleared: Option<Duration>,
    /// By their names within their blocks, such as `max.voltage.a`.
    extremes: Vec<(&'static str, f64)>,
}

impl Values {
    pub fn new() -> Self {
        Self {
            mains: Mains::new(Load::default()),
            demand_window: Duration::ZERO,
            demand_cleared: None,
            extremes: Vec::new(),
        }
    }

    pub fn advance(&mut self, elapsed: Duration) {
        // The load swings once a minute, so the last minute holds every extreme since the last look.
        let passed = elapsed.saturating_sub(self.mains.elapsed).min(Duration::from_secs(60));
        for back in (0..=passed.as_secs() / 5).rev() {
            self.mains.advance(elapsed.saturating_sub(Duration::from_secs(5 * back)));
            self.note_extremes();
        }
    }

    /// Stores what `span` touches.
    pub fn show(&self, image: &mut Image, span: Span) {
        let fill = |image: &mut Image, span| {
            image.fill(span, |block, name| Some(Value::number(self.number(block, name)?, None)));
        };
        for (mut first, scales) in SCALED {
            for &scale in scales {
                let values = regs(std::mem::replace(&mut first, scale + 1), scale - 1);
                if !values.union(regs(scale, scale)).overlaps(span) {
                    continue;
                }
                for factor in [1, 10, 100, 1000] {
                    image.set_words(regs(scale, scale).address, &[factor]);
                    fill(image, values);
                    if !values.addresses().any(|address| CLIPPED.contains(&image.word(address))) {
                        break;
                    }
                }
            }
        }
        fill(image, span);
    }

    /// Stores one cycle of each input.
    pub fn capture(&self, image: &mut Image) {
        let now = &self.mains.now;
        let wave = |rms: f64, degrees: f64, share: &dyn Fn(usize) -> f64| -> [f64; SAMPLES] {
            let fundamental = rms / ORDERS.map(share).fold(0.0, f64::hypot).max(1.0);
            std::array::from_fn(|sample| {
                let angle = TAU * sample as f64 / SAMPLES as f64 + degrees.to_radians();
                let part = |order: usize| share(order) * (order as f64 * angle).sin();
                SQRT_2 * fundamental * ORDERS.map(part).sum::<f64>()
            })
        };
        let voltage = [0, 1, 2].map(|phase| {
            let share = |order| now.voltage_harmonic(phase, order);
            let samples = wave(now.voltage[phase], now.voltage_angle[phase], &share);
            Series::from_fn(|number| Volts(samples[number - 1]))
        });
        let current = [0, 1, 2].map(|phase| {
            let share = |order| now.current_harmonic(phase, order);
            let degrees = now.voltage_angle[phase] - now.lag[phase];
            let samples = wave(now.current[phase], degrees, &share);
            Series::from_fn(|number| Amperes(samples[number - 1]))
        });
        image.set_block(&Capture { voltage: voltage.into(), current: current.into() });
    }

    /// Takes a written value if it is a counter. A net one moves the import, or else the export.
    pub fn preset(&mut self, name: &str, value: &Value) {
        let (Some(name), Some(value)) = (name.strip_prefix("energy."), value.as_f64()) else {
            return;
        };
        let Some(kind) = name.strip_suffix("_net") else {
            return self.set_counter(name, value);
        };
        let [import, export] = ["import", "export"].map(|way| format!("{kind}_{way}"));
        // In whole counts, so that the net one reads back as it was written.
        let exported = (self.mains.energy.get(&export).unwrap_or(0.0) / 1000.0).round() * 1000.0;
        self.set_counter(&export, exported.max(-value));
        self.set_counter(&import, exported.max(-value) + value);
    }

    pub fn clear_energy(&mut self, kinds: &[&str]) {
        for kind in kinds {
            self.set_counter(&format!("{kind}_import"), 0.0);
            self.set_counter(&format!("{kind}_export"), 0.0);
        }
    }

    pub fn clear_demand(&mut self) {
        self.demand_cleared = Some(self.mains.elapsed);
    }

    pub fn clear_extremes(&mut self, prefixes: &[&str]) {
        self.extremes.retain(|(name, _)| !prefixes.iter().any(|prefix| name.starts_with(prefix)));
    }

    fn set_counter(&mut self, name: &str, value: f64) {
        if let Some(counter) = self.mains.energy.get_mut(name) {
            *counter = value;
        }
    }

    fn note_extremes(&mut self) {
        let registers = Demand::layout().registers().iter().chain(MaxMin::layout().registers());
        for name in registers.map(Register::name) {
            let (now, pick): (_, fn(f64, f64) -> f64) = match name.split_once('.') {
                Some(("peak", quantity)) => (self.demand(quantity), f64::max),
                Some(("max", quantity)) => (self.measurement(quantity), f64::max),
                Some(("min", quantity)) => (self.measurement(quantity), f64::min),
                _ => continue,
            };
            let Some(now) = now else { continue };
            match self.extremes.iter_mut().find(|(known, _)| *known == name) {
                Some((_, held)) => *held = pick(*held, now),
                None => self.extremes.push((name, now)),
            }
        }
    }

    fn number(&self, block: &str, name: &str) -> Option<f64> {
        match block {
            "measurements" | "energy" | "power_quality" | "short_block" => self.measurement(name),
            "demand" | "max_min" => match self.extremes.iter().find(|(known, _)| *known == name) {
                Some((_, held)) => Some(*held),
                None => self.demand(name),
            },
            "harmonics" | "phasors" => self.component(name),
            _ => None,
        }
    }

    /// After it is cleared, demand takes one window to build up again.
    fn demand(&self, name: &str) -> Option<f64> {
        let built_up = self.demand_cleared.map_or(1.0, |cleared| {
            self.mains.elapsed.saturating_sub(cleared).div_duration_f64(self.demand_window).min(1.0)
        });
        Some(self.mains.number(name)? * built_up)
    }

    fn measurement(&self, name: &str) -> Option<f64> {
        let now = &self.mains.now;
        let fundamental =
            |phase: usize| now.current[phase] / 1_f64.hypot(now.current_thd(phase) / 100.0);
        let k_factor = |phase: usize| {
            let heat = |weight: i32| -> f64 {
                let part = |order| {
                    (order as f64).powi(weight) * now.current_harmonic(phase, order).powi(2)
                };
                ORDERS.map(part).sum()
            };
            if heat(0) > 0.0 { heat(2) / heat(0) } else { 0.0 }
        };
        match name.split_once('.').unwrap_or((name, "")) {
            ("fundamental_current", phase) => phase_index(phase).map(fundamental),
            ("fundamental_current_average", _) => Some((0..3).map(fundamental).sum::<f64>() / 3.0),
            ("k_factor", phase) => phase_index(phase).map(k_factor),
            _ => self.mains.number(name),
        }
    }

    /// A harmonic such as `voltage.a.5`, or a part of a phasor such as `current.b.real`.
    fn component(&self, name: &str) -> Option<f64> {
        let mut parts = name.split('.');
        let (is_voltage, phase) = (parts.next()? == "voltage", phase_index(parts.next()?)?);
        let now = &self.mains.now;
        let phasor = if is_voltage { now.voltage_phasors() } else { now.current_phasors() }[phase];
        match parts.next()? {
            "real" => Some(phasor.0),
            "imaginary" => Some(phasor.1),
            order if is_voltage => Some(now.voltage_harmonic(phase, order.parse().ok()?)),
            order => Some(now.current_harmonic(phase, order.parse().ok()?)),
        }
    }
}
