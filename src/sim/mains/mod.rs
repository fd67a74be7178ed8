//! A load as time passes: its values now, and the energy that it has used.

mod moment;

use std::time::Duration;

use super::Load;
use crate::map::Value;
pub(super) use moment::{Moment, phase_index, root_sum_square};

/// Energy since the counters began, in Wh, varh and VAh.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(super) struct Counters {
    pub active_import: f64,
    pub active_export: f64,
    pub reactive_import: f64,
    pub reactive_export: f64,
    pub apparent: f64,
}

impl Counters {
    /// Those of a meter that has been in service for a while.
    const IN_SERVICE: Self = Self {
        active_import: 48_213_700.0,
        active_export: 1_204_500.0,
        reactive_import: 18_650_200.0,
        reactive_export: 310_900.0,
        apparent: 53_102_400.0,
    };

    pub fn add(&mut self, active: f64, reactive: f64, apparent: f64, hours: f64) {
        self.active_import += active.max(0.0) * hours;
        self.active_export -= active.min(0.0) * hours;
        self.reactive_import += reactive.max(0.0) * hours;
        self.reactive_export -= reactive.min(0.0) * hours;
        self.apparent += apparent * hours;
    }

    /// The counter that the drivers call `name`, if it is kept and not derived.
    pub fn get_mut(&mut self, name: &str) -> Option<&mut f64> {
        match name {
            "active_import" => Some(&mut self.active_import),
            "active_export" => Some(&mut self.active_export),
            "reactive_import" => Some(&mut self.reactive_import),
            "reactive_export" => Some(&mut self.reactive_export),
            "apparent" => Some(&mut self.apparent),
            _ => None,
        }
    }

    /// The counter that the drivers call `name`.
    pub fn get(mut self, name: &str) -> Option<f64> {
        match name {
            "active_total" => Some(self.active_import + self.active_export),
            "active_net" => Some(self.active_import - self.active_export),
            "reactive_total" => Some(self.reactive_import + self.reactive_export),
            "reactive_net" => Some(self.reactive_import - self.reactive_export),
            _ => self.get_mut(name).copied(),
        }
    }
}

#[derive(Debug, Clone)]
pub(super) struct Mains {
    pub load: Load,
    pub energy: Counters,
    pub now: Moment,
    /// The time that the counters have been brought up to.
    pub elapsed: Duration,
}

impl Mains {
    pub fn new(load: Load) -> Self {
        let elapsed = Duration::ZERO;
        Self { load, energy: Counters::IN_SERVICE, now: Moment::of(&load, elapsed), elapsed }
    }

    /// Brings the values and the counters up to `elapsed`.
    pub fn advance(&mut self, elapsed: Duration) {
        let passed = elapsed.saturating_sub(self.elapsed);
        let steps = passed.as_secs().clamp(1, 97) as u32;
        let step = passed / steps;
        for index in 0..steps {
            let middle = Moment::of(&self.load, self.elapsed + step * index + step / 2);
            let [active, reactive, apparent] = middle.totals();
            self.energy.add(active, reactive, apparent, step.as_secs_f64() / 3600.0);
        }
        self.elapsed += passed;
        self.now = Moment::of(&self.load, self.elapsed);
    }

    pub fn set_load(&mut self, load: Load, elapsed: Duration) {
        self.advance(elapsed);
        self.load = load;
        self.now = Moment::of(&load, self.elapsed);
    }

    /// The load with its swing averaged out, which is what demand shows.
    pub fn mean(&self) -> Moment {
        Moment::of(&Load { swing: 0.0, ..self.load }, Duration::ZERO)
    }

    /// The measurement, demand or counter that the drivers call `name`, such as `voltage.a`.
    pub fn number(&self, name: &str) -> Option<f64> {
        self.now.number(name).or_else(|| self.energy.get(name)).or_else(|| match name {
            "active_demand" => self.mean().number("active_power_total"),
            "reactive_demand" => self.mean().number("reactive_power_total"),
            "apparent_demand" => self.mean().number("apparent_power_total"),
            _ => self.mean().number(&format!("current.{}", name.strip_prefix("current_demand.")?)),
        })
    }

    /// Like [`number`](Self::number), ready to be stored, and with the load nature too.
    pub fn value(&self, name: &str) -> Option<Value> {
        match name {
            "load_nature" => Some(Value::Code(self.now.load_nature())),
            _ => self.number(name).map(|number| Value::number(number, None)),
        }
    }
}
