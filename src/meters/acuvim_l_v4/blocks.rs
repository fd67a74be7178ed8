//! The blocks in which the V4 differs from both the Acuvim-L v3 and the Acuvim II.

use std::sync::LazyLock;

use crate::{
    codec::TimeLayout,
    map::{Block, Extreme, Layout, Lines, Phases, Spec},
    meters::{
        acuvim::{LoadNature, scaling::*, shared::with_registers_of},
        acuvim_ii::{MaxMin, later_scales},
        acuvim_later::FLOAT_NEUTRAL,
    },
    units::*,
};

crate::block! {
    /// Basic measurements and demand.
    pub struct Measurements {
        /// Line frequency.
        frequency: Hertz = f32 at 0x2180;
        /// Voltage from phase to neutral.
        voltage: Phases<Volts> = f32 at 0x2182, by(FLOAT_PT);
        /// The mean of the phase voltages.
        voltage_average: Volts = f32 at 0x2188, by(FLOAT_PT);
        /// Voltage from phase to phase.
        line_voltage: Lines<Volts> = f32 at 0x218A, by(FLOAT_PT);
        /// The mean of the line voltages.
        line_voltage_average: Volts = f32 at 0x2190, by(FLOAT_PT);
        /// Current.
        current: Phases<Amperes> = f32 at 0x2192, by(FLOAT_CT);
        /// Current in the neutral, calculated from the phases.
        calculated_neutral_current: Amperes = f32 at 0x2198, by(FLOAT_CT);
        /// Current in the neutral, as measured. It has a value only if the floats are primary.
        neutral_current: Amperes = f32 at 0x219A, by(FLOAT_NEUTRAL);
        /// The sum of the currents.
        current_total: Amperes = f32 at 0x219C, by(FLOAT_CT);
        /// The mean of the currents.
        current_average: Amperes = f32 at 0x219E, by(FLOAT_CT);
        /// Active power.
        active_power: Phases<Watts> = f32 at 0x21A0, by(FLOAT_PT_CT);
        /// Active power of all phases.
        active_power_total: Watts = f32 at 0x21A6, by(FLOAT_PT_CT);
        /// Reactive power.
        reactive_power: Phases<Vars> = f32 at 0x21A8, by(FLOAT_PT_CT);
        /// Reactive power of all phases.
        reactive_power_total: Vars = f32 at 0x21AE, by(FLOAT_PT_CT);
        /// Apparent power.
        apparent_power: Phases<VoltAmperes> = f32 at 0x21B0, by(FLOAT_PT_CT);
        /// Apparent power of all phases.
        apparent_power_total: VoltAmperes = f32 at 0x21B6, by(FLOAT_PT_CT);
        /// Power factor.
        power_factor: Phases<f64> = f32 at 0x21B8;
        /// Power factor of all phases.
        power_factor_total: f64 = f32 at 0x21BE;
        /// Voltage unbalance.
        voltage_unbalance: Percent = f32 at 0x21C0, times(100);
        /// Current unbalance.
        current_unbalance: Percent = f32 at 0x21C2, times(100);
        /// Whether the load is inductive, capacitive or resistive.
        load_nature: Option<LoadNature> = f32 at 0x21C4;
        /// Active power demand.
        active_demand: Watts = f32 at 0x21C6, by(FLOAT_PT_CT);
        /// Reactive power demand.
        reactive_demand: Vars = f32 at 0x21C8, by(FLOAT_PT_CT);
        /// Apparent power demand.
        apparent_demand: VoltAmperes = f32 at 0x21CA, by(FLOAT_PT_CT);
        /// Current demand.
        current_demand: Phases<Amperes> = f32 at 0x21CC, by(FLOAT_CT);
        /// Current demand in the neutral. It has a value only if the floats are primary.
        neutral_current_demand: Amperes = f32 at 0x21D2, by(FLOAT_NEUTRAL);
    }

    /// The registers that have another scale than on the Acuvim II, under the II's names.
    struct Rescaled {
        /// The maxima.
        max: RescaledExtremes = block at 0;
        /// The minima.
        min: RescaledExtremes = block at 0x41E5 - 0x4136;
        /// K factor of the current.
        k_factor: Phases<f64> = u16 at 0x40E8, per(100), stride(33);
    }

    struct RescaledExtremes {
        /// Line frequency.
        frequency: Extreme<Hertz> = u16 at 0x4191, per(1000), timed(1, Spec::time(TimeLayout::Words));
    }
}

pub(super) static MAX_MIN: LazyLock<Layout> =
    LazyLock::new(|| with_registers_of(MaxMin::layout(), Rescaled::layout()));
/// No source gives the scale of the crest factor, so it is read as on a later Acuvim II.
pub(super) static POWER_QUALITY: LazyLock<Layout> =
    LazyLock::new(|| with_registers_of(&later_scales::POWER_QUALITY, Rescaled::layout()));
