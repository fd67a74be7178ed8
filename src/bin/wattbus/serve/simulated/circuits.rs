//! The loads of the simulated site.

use std::f64::consts::TAU;

use wattbus::{jiff::tz::TimeZone, sim::Load, units::Degrees};

use crate::serve::readings::instant;

pub const HOUR: i64 = 3_600_000;

pub struct Circuit {
    pub name: &'static str,
    pub title: &'static str,
    /// Its full load, as a share of the simulator's usual one. Below zero, it generates.
    size: f64,
    /// Its working hours, and the share of its load that remains outside them.
    busy: (f64, f64),
    base: f64,
}

pub const CIRCUITS: [Circuit; 5] = [
    Circuit { name: "incomer", title: "Main incomer", size: 0.9, busy: (5.0, 21.0), base: 0.25 },
    Circuit { name: "offices", title: "Offices", size: 0.15, busy: (6.5, 19.0), base: 0.15 },
    Circuit { name: "chiller", title: "Chiller", size: 0.25, busy: (8.0, 23.0), base: 0.45 },
    Circuit { name: "workshop", title: "Workshop", size: 0.45, busy: (6.0, 17.0), base: 0.08 },
    Circuit { name: "solar", title: "Solar roof", size: -0.03, busy: (6.0, 19.0), base: 0.0 },
];

impl Circuit {
    /// The share of its full load that it carries at a time.
    pub fn share(&self, time: i64, zone: &TimeZone) -> f64 {
        let local = zone.to_datetime(instant(time));
        let hour = f64::from(local.hour()) + f64::from(local.minute()) / 60.0;
        let through_the_day = ((hour - self.busy.0) / (self.busy.1 - self.busy.0)).clamp(0.0, 1.0);
        let is_day_off = self.size > 0.0 && local.weekday().to_monday_one_offset() > 5;
        let activity = (through_the_day * TAU / 2.0).sin() * if is_day_off { 0.3 } else { 1.0 };
        let wave = |hours: f64| (time as f64 / HOUR as f64 / hours * TAU + self.size * 40.0).sin();
        let ripple = 0.82 + 0.1 * wave(77.0) + 0.05 * wave(1.7) + 0.03 * wave(0.13);
        (self.base + (1.0 - self.base) * activity.max(0.0)) * ripple
    }

    pub fn load(&self, share: f64) -> Load {
        let mut load = Load::default();
        let amperes = [load.current.a, load.current.b, load.current.c];
        load.current = amperes.map(|amperes| amperes * (self.size.abs() * share)).into();
        load.swing = 0.01;
        if self.size < 0.0 {
            load.lag = [Degrees(178.0); 3].into();
        }
        load
    }
}
