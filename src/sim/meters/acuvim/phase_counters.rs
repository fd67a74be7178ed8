//! The energy of each phase, on the later Acuvims.

use std::time::Duration;

use super::presets::Presets;
use crate::{
    map::{Scales, Value},
    sim::mains::{Counters, Mains, phase_index},
};

#[derive(Debug, Clone, Default)]
pub struct PhaseCounters([Counters; 3]);

impl PhaseCounters {
    /// Each phase starts with a third of the energy that the load has used so far.
    pub fn new(mains: &Mains) -> Self {
        let Counters { active_import, active_export, reactive_import, reactive_export, apparent } =
            mains.energy;
        let mut third = Counters::default();
        third.add(active_import, reactive_import, apparent, 1.0 / 3.0);
        third.add(-active_export, -reactive_export, 0.0, 1.0 / 3.0);
        Self([third; 3])
    }

    /// Counts the mean load from the time that `mains` has reached until `now`.
    pub fn count(&mut self, mains: &Mains, now: Duration) {
        let (load, hours) =
            (mains.mean(), now.saturating_sub(mains.elapsed).as_secs_f64() / 3600.0);
        for (phase, counters) in self.0.iter_mut().enumerate() {
            counters.add(
                load.active()[phase],
                load.reactive()[phase],
                load.apparent()[phase],
                hours,
            );
        }
    }

    /// The value of a register such as `active_import.a`.
    pub fn value(&self, name: &str, scales: &Scales) -> Option<Value> {
        let (counter, phase) = name.split_once('.')?;
        Presets::default().value(name, counted(self.0[phase_index(phase)?], counter)?, scales)
    }
}

/// The counter that an Acuvim's driver calls `name`. The load does not split its energy by
/// quadrant, and all its apparent energy counts as import.
pub fn counted(counters: Counters, name: &str) -> Option<f64> {
    counters.get(if matches!(name, "apparent_import" | "apparent_net") { "apparent" } else { name })
}
