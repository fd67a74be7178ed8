//! Households: standby loads, appliances, solar panels, batteries and cars.

use super::Load;
use crate::{
    check::Phase,
    units::{Amperes, Degrees, Hertz, Vars, Volts, Watts},
};

impl Load {
    /// A three-phase home with nothing switched on. Its electronics on standby draw about 1 A on
    /// each phase, which leads the voltage and is distorted.
    ///
    /// ```
    /// use wattbus::{check::Phase, sim::Load, units::{Amperes, Watts}};
    ///
    /// let load = Load::home().with_solar(Watts(4500.0)).with_car(&[Phase::A], Amperes(16.0));
    /// assert!(load.lag.a.0.abs() < 90.0 && load.lag.b.0.abs() > 90.0); // a imports, b exports
    /// ```
    pub fn home() -> Self {
        let supply = Self { voltage: [232.0, 230.5, 231.0].map(Volts).into(), ..Self::idle() };
        supply
            .with_standby(Phase::A, Amperes(0.8), Degrees(-55.0))
            .with_standby(Phase::B, Amperes(1.9), Degrees(-40.0))
            .with_standby(Phase::C, Amperes(1.2), Degrees(-65.0))
    }

    /// A North American home on standby: two legs of 120 V that are 180° apart, and no phase c.
    pub fn split_phase_home() -> Self {
        let voltage = [121.5, 121.0, 0.0].map(Volts).into();
        let supply = Self { voltage, frequency: Hertz(60.0), is_split_phase: true, ..Self::idle() };
        supply.with_standby(Phase::A, Amperes(3.0), Degrees(-40.0)).with_standby(
            Phase::B,
            Amperes(2.2),
            Degrees(-55.0),
        )
    }

    /// Replaces all that is on a phase by electronics on standby. They lead, so `lag` is negative.
    #[must_use]
    pub fn with_standby(mut self, phase: Phase, current: Amperes, lag: Degrees) -> Self {
        /// The share of the current that is harmonics.
        const DISTORTED: f64 = 0.4;
        self.harmonic_current[phase as usize] = DISTORTED * current.0;
        self.with_current(phase as usize, current, lag)
    }

    /// Adds an appliance on one phase. A negative `active` is a one-phase inverter.
    #[must_use]
    pub fn with_appliance(self, phase: Phase, active: Watts, reactive: Vars) -> Self {
        let (phase, volts) = (phase as usize, self.volts(phase as usize));
        if volts <= 0.0 {
            return self;
        }
        let (p, q) = self.powers(phase);
        let (p, q) = (p + active.0, q + reactive.0);
        let current = (p.hypot(q) / volts).hypot(self.harmonic_current[phase]);
        self.with_current(phase, Amperes(current), Degrees(q.atan2(p).to_degrees()))
    }

    /// Adds a solar inverter that feeds all phases evenly, with this much power in total.
    #[must_use]
    pub fn with_solar(self, power: Watts) -> Self {
        let live = Phase::ALL.iter().filter(|phase| self.volts(**phase as usize) > 0.0).count();
        let share = Watts(power.0 / live.max(1) as f64);
        Phase::ALL.into_iter().fold(self, |load, phase| load.with_solar_on(phase, share))
    }

    /// Adds a one-phase solar inverter.
    #[must_use]
    pub fn with_solar_on(self, phase: Phase, power: Watts) -> Self {
        self.with_appliance(phase, Watts(-power.0), Vars(0.0))
    }

    /// Adds a battery on all phases that holds the sum of the powers so far at zero.
    #[must_use]
    pub fn with_battery(self) -> Self {
        self.with_solar(self.total_power())
    }

    /// Adds a battery on one phase that holds the sum of the powers so far at zero.
    #[must_use]
    pub fn with_battery_on(self, phase: Phase) -> Self {
        self.with_solar_on(phase, self.total_power())
    }

    /// Adds a car that charges with this current on each of `phases`.
    #[must_use]
    pub fn with_car(self, phases: &[Phase], current: Amperes) -> Self {
        phases.iter().fold(self, |load, &phase| {
            let power = load.volts(phase as usize) * current.0;
            // The charger's filter leads a little.
            load.with_appliance(phase, Watts(power), Vars(-0.05 * power))
        })
    }

    fn with_current(mut self, phase: usize, current: Amperes, lag: Degrees) -> Self {
        let (mut currents, mut lags): ([_; 3], [_; 3]) = (self.current.into(), self.lag.into());
        (currents[phase], lags[phase]) = (current, lag);
        (self.current, self.lag) = (currents.into(), lags.into());
        self
    }

    fn volts(&self, phase: usize) -> f64 {
        <[_; 3]>::from(self.voltage)[phase].0
    }

    /// P and Q of one phase.
    fn powers(&self, phase: usize) -> (f64, f64) {
        let (current, lag) = (<[_; 3]>::from(self.current)[phase], <[_; 3]>::from(self.lag)[phase]);
        let fundamental =
            (current.0.powi(2) - self.harmonic_current[phase].powi(2)).max(0.0).sqrt();
        let (sin, cos) = lag.0.to_radians().sin_cos();
        (self.volts(phase) * fundamental * cos, self.volts(phase) * fundamental * sin)
    }

    fn total_power(&self) -> Watts {
        Watts((0..3).map(|phase| self.powers(phase).0).sum())
    }
}
