//! Measurements and energy.
//!
//! The manual's VSA is `by_register` and `per(10)`, and its VSB is `by_register` and `per(1000)`.
//! For a power, the thousand and the kilo cancel out.

use crate::{
    map::{Lines, Phases, Spec},
    meters::accura_3500::numbering::reg,
    units::*,
};

/// The scales of values that only some words can stand for.
pub(super) trait Bounded {
    fn power_factor(self) -> Self;
    fn frequency(self) -> Self;
}

impl Bounded for Spec {
    fn power_factor(self) -> Self {
        self.per(1000).valid(-1000, 1000)
    }

    fn frequency(self) -> Self {
        self.per(100).absent(u16::MAX)
    }
}

crate::block! {
    /// Basic measurements.
    pub struct Measurements {
        /// Voltage from phase to neutral.
        voltage: Phases<Volts> = u16 at reg(101), by_register(reg(109)), per(10);
        /// The mean of the phase voltages.
        voltage_average: Volts = u16 at reg(104), by_register(reg(109)), per(10);
        /// Voltage from phase to phase.
        line_voltage: Lines<Volts> = u16 at reg(105), by_register(reg(109)), per(10);
        /// The mean of the line voltages.
        line_voltage_average: Volts = u16 at reg(108), by_register(reg(109)), per(10);
        /// Current.
        current: Phases<Amperes> = u16 at reg(110), by_register(reg(118)), per(1000);
        /// The mean of the currents.
        current_average: Amperes = u16 at reg(113), by_register(reg(118)), per(1000);
        /// The fundamental of the current.
        fundamental_current: Phases<Amperes> = u16 at reg(114), by_register(reg(118)), per(1000);
        /// The mean of the fundamentals.
        fundamental_current_average: Amperes = u16 at reg(117), by_register(reg(118)), per(1000);
        /// Active power.
        active_power: Phases<Watts> = i16 at reg(119), by_register(reg(122));
        /// Active power of all phases.
        active_power_total: Watts = i16 at reg(123), by_register(reg(124));
        /// Reactive power.
        reactive_power: Phases<Vars> = i16 at reg(125), by_register(reg(128));
        /// Reactive power of all phases.
        reactive_power_total: Vars = i16 at reg(129), by_register(reg(130));
        /// Apparent power.
        apparent_power: Phases<VoltAmperes> = i16 at reg(131), by_register(reg(134));
        /// Apparent power of all phases.
        apparent_power_total: VoltAmperes = i16 at reg(135), by_register(reg(136));
        /// Power factor.
        power_factor: Phases<f64> = i16 at reg(137), power_factor;
        /// Power factor of all phases.
        power_factor_total: f64 = i16 at reg(140), power_factor;
        /// Line frequency.
        frequency: Hertz = u16 at reg(141), frequency;
    }

    /// Energy counters, in steps of 1 kWh, kvarh or kVAh.
    pub struct Energy {
        /// Active energy drawn from the supply.
        active_import: WattHours = u32 at reg(157), times(1000), erases;
        /// Active energy fed into the supply.
        active_export: WattHours = u32 at reg(159), times(1000), erases;
        /// Active import plus export.
        active_total: WattHours = u32 at reg(161), times(1000);
        /// Active import less export.
        active_net: WattHours = i32 at reg(142), times(1000), erases;
        /// Reactive energy drawn from the supply.
        reactive_import: VarHours = u32 at reg(163), times(1000), erases;
        /// Reactive energy fed into the supply.
        reactive_export: VarHours = u32 at reg(165), times(1000), erases;
        /// Reactive import plus export.
        reactive_total: VarHours = u32 at reg(167), times(1000);
        /// Reactive import less export.
        reactive_net: VarHours = i32 at reg(144), times(1000), erases;
        /// Apparent energy.
        apparent: VoltAmpereHours = i32 at reg(146), times(1000), erases, raw_range(0, i32::MAX), valid(0, i32::MAX);
    }
}
