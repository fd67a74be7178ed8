//! Maxima and minima.

use crate::{
    codec::TimeLayout,
    map::{Extreme, Lines, Phases, Spec},
    meters::acuvim::scaling::{CT, PT, PT_CT},
    units::*,
};

fn stamp() -> Spec {
    Spec::time(TimeLayout::Words)
}

crate::block! {
    /// Maxima and minima since they were last cleared.
    pub struct MaxMin {
        /// The maxima.
        max: Extremes = block at 0;
        /// The minima.
        min: Extremes = block at 0x41E5 - 0x4136;
    }

    /// One half of [`MaxMin`].
    pub struct Extremes {
        /// Voltage from phase to neutral.
        voltage: Phases<Extreme<Volts>> = i16 at 0x4136, by(PT), per(10), timed(1, stamp());
        /// Voltage from phase to phase.
        line_voltage: Lines<Extreme<Volts>> = i16 at 0x414B, by(PT), per(10), timed(1, stamp());
        /// Current.
        current: Phases<Extreme<Amperes>> = i16 at 0x4160, by(CT), per(1000), timed(1, stamp());
        /// Active power of all phases.
        active_power_total: Extreme<Watts> = i16 at 0x4175, by(PT_CT), timed(1, stamp());
        /// Reactive power of all phases.
        reactive_power_total: Extreme<Vars> = i16 at 0x417C, by(PT_CT), timed(1, stamp());
        /// Apparent power of all phases.
        apparent_power_total: Extreme<VoltAmperes> = i16 at 0x4183, by(PT_CT), timed(1, stamp());
        /// Power factor of all phases.
        power_factor_total: Extreme<f64> = i16 at 0x418A, per(1000), valid(-1000, 1000), timed(1, stamp());
        /// Line frequency.
        frequency: Extreme<Hertz> = i16 at 0x4191, per(100), timed(1, stamp());
        /// Active power demand.
        active_demand: Extreme<Watts> = i16 at 0x4198, by(PT_CT), timed(1, stamp());
        /// Reactive power demand.
        reactive_demand: Extreme<Vars> = i16 at 0x419F, by(PT_CT), timed(1, stamp());
        /// Apparent power demand.
        apparent_demand: Extreme<VoltAmperes> = i16 at 0x41A6, by(PT_CT), timed(1, stamp());
        /// Voltage unbalance.
        voltage_unbalance: Extreme<Percent> = i16 at 0x41AD, per(10), timed(1, stamp());
        /// Current unbalance.
        current_unbalance: Extreme<Percent> = i16 at 0x41B4, per(10), timed(1, stamp());
        /// Total harmonic distortion of the voltage.
        voltage_thd: Phases<Extreme<Percent>> = i16 at 0x41BB, per(100), timed(1, stamp());
        /// Total harmonic distortion of the current.
        current_thd: Phases<Extreme<Percent>> = i16 at 0x41D0, per(100), timed(1, stamp());
    }
}
