//! Maxima, minima and peak demand. Each value follows its time stamp.
//!
//! The manual gives every maximum and minimum a signed range. Those that cannot be negative are
//! read unsigned, as in the live blocks, so that a THD above 327.67 % keeps its sign.

use super::energy::Tariffs;
use crate::{
    codec::TimeLayout,
    map::{Extreme, Lines, Phases, Spec},
    meters::acuvim::scaling::{CT, NEUTRAL_CT, PT, PT_CT},
    units::*,
};

trait Stamped {
    fn stamped(self) -> Self;
}

impl Stamped for Spec {
    fn stamped(self) -> Self {
        self.timed(-3, Spec::time(TimeLayout::Bytes))
    }
}

crate::block! {
    /// Maxima and minima since they were last cleared.
    pub struct MaxMin {
        /// The maxima.
        max: Extremes = block at 0;
        /// The highest active power demand.
        max_active_demand: Extreme<Watts> = i16 at 0x3063, by(PT_CT), stamped;
        /// The highest reactive power demand.
        max_reactive_demand: Extreme<Vars> = i16 at 0x3067, by(PT_CT), stamped;
        /// The highest apparent power demand.
        max_apparent_demand: Extreme<VoltAmperes> = u16 at 0x306B, by(PT_CT), stamped;
        /// The highest current demand.
        max_current_demand: Phases<Extreme<Amperes>> = u16 at 0x306F, by(CT), per(1000), stamped;
        /// The highest current demand in the neutral.
        max_neutral_current_demand: Extreme<Amperes> = u16 at 0x307B, by(NEUTRAL_CT), per(1000), stamped;
        /// The minima.
        min: Extremes = block at 0x307C - 0x3000;
    }

    /// One half of [`MaxMin`].
    pub struct Extremes {
        /// Voltage from phase to neutral.
        voltage: Phases<Extreme<Volts>> = u16 at 0x3003, by(PT), per(10), stamped;
        /// Voltage from phase to phase.
        line_voltage: Lines<Extreme<Volts>> = u16 at 0x300F, by(PT), per(10), stamped;
        /// Current.
        current: Phases<Extreme<Amperes>> = u16 at 0x301B, by(CT), per(1000), stamped;
        /// Current in the neutral.
        neutral_current: Extreme<Amperes> = u16 at 0x3027, by(NEUTRAL_CT), per(1000), stamped;
        /// Active power of all phases.
        active_power_total: Extreme<Watts> = i16 at 0x302B, by(PT_CT), stamped;
        /// Reactive power of all phases.
        reactive_power_total: Extreme<Vars> = i16 at 0x302F, by(PT_CT), stamped;
        /// Apparent power of all phases.
        apparent_power_total: Extreme<VoltAmperes> = u16 at 0x3033, by(PT_CT), stamped;
        /// Power factor of all phases.
        power_factor_total: Extreme<f64> = i16 at 0x3037, per(1000), valid(-1000, 1000), stamped;
        /// Line frequency.
        frequency: Extreme<Hertz> = u16 at 0x303B, per(100), stamped;
        /// Voltage unbalance.
        voltage_unbalance: Extreme<Percent> = u16 at 0x303F, per(10), stamped;
        /// Current unbalance.
        current_unbalance: Extreme<Percent> = u16 at 0x3043, per(10), stamped;
        /// Total harmonic distortion of the voltage.
        voltage_thd: Phases<Extreme<Percent>> = u16 at 0x3047, per(100), stamped;
        /// Total harmonic distortion of the current.
        current_thd: Phases<Extreme<Percent>> = u16 at 0x3053, per(100), stamped;
        /// Total harmonic distortion of the neutral current.
        neutral_current_thd: Extreme<Percent> = u16 at 0x305F, per(100), stamped;
    }

    /// Peak demand by tariff.
    pub struct TouPeakDemand {
        /// Active power drawn from the supply.
        active_import: Tariffs<Extreme<Watts>> = i16 at 0x3B03, by(PT_CT), stamped;
        /// Active power fed into the supply.
        active_export: Tariffs<Extreme<Watts>> = i16 at 0x3B17, by(PT_CT), stamped;
        /// Inductive reactive power.
        reactive_import: Tariffs<Extreme<Vars>> = i16 at 0x3B2B, by(PT_CT), stamped;
        /// Capacitive reactive power.
        reactive_export: Tariffs<Extreme<Vars>> = i16 at 0x3B3F, by(PT_CT), stamped;
        /// Apparent power while drawing.
        apparent_import: Tariffs<Extreme<VoltAmperes>> = i16 at 0x3B53, by(PT_CT), stamped;
        /// Apparent power while feeding in.
        apparent_export: Tariffs<Extreme<VoltAmperes>> = i16 at 0x3B67, by(PT_CT), stamped;
        /// Current.
        current: Phases<Tariffs<Extreme<Amperes>>> = i16 at 0x3B7B, by(CT), per(1000), stamped;
        /// Current in the neutral.
        neutral_current: Tariffs<Extreme<Amperes>> = i16 at 0x3BB7, by(NEUTRAL_CT), per(1000), stamped;
    }
}
