//! Measurements in both forms, energy and harmonics.

use crate::{
    map::{Lines, Phases, Series},
    meters::acuvim::{LoadNature, scaling::*},
    units::*,
};

crate::block! {
    /// Basic measurements and demand, from the floats that the meter has scaled itself.
    pub struct Measurements {
        /// Line frequency.
        frequency: Hertz = f32 at 0x0600;
        /// Voltage from phase to neutral.
        voltage: Phases<Volts> = f32 at 0x0602;
        /// Voltage from phase to phase.
        line_voltage: Lines<Volts> = f32 at 0x0608;
        /// Current.
        current: Phases<Amperes> = f32 at 0x060E;
        /// Current in the neutral.
        neutral_current: Amperes = f32 at 0x0614;
        /// Active power.
        active_power: Phases<Watts> = f32 at 0x0616;
        /// Active power of all phases.
        active_power_total: Watts = f32 at 0x061C;
        /// Reactive power.
        reactive_power: Phases<Vars> = f32 at 0x061E;
        /// Reactive power of all phases.
        reactive_power_total: Vars = f32 at 0x0624;
        /// Apparent power of all phases.
        apparent_power_total: VoltAmperes = f32 at 0x0626;
        /// Power factor.
        power_factor: Phases<f64> = f32 at 0x0628;
        /// Power factor of all phases.
        power_factor_total: f64 = f32 at 0x062E;
        /// Voltage unbalance. It comes from the integer block, as the float's scale is unknown.
        voltage_unbalance: Percent = u16 at 0x0148, per(10);
        /// Current unbalance. It comes from the integer block, as the float's scale is unknown.
        current_unbalance: Percent = u16 at 0x0149, per(10);
        /// Whether the load is inductive, capacitive or resistive.
        load_nature: Option<LoadNature> = u16 at 0x014A;
        /// Active power demand.
        active_demand: Watts = f32 at 0x0640;
        /// Reactive power demand.
        reactive_demand: Vars = f32 at 0x0642;
        /// Current demand.
        current_demand: Phases<Amperes> = f32 at 0x0644;
    }

    /// Basic measurements and demand, from the secondary-side integers.
    pub struct IntegerMeasurements {
        /// Line frequency.
        frequency: Hertz = u16 at 0x0130, per(100);
        /// Voltage from phase to neutral.
        voltage: Phases<Volts> = u16 at 0x0131, by(PT), per(10);
        /// Voltage from phase to phase.
        line_voltage: Lines<Volts> = u16 at 0x0134, by(PT), per(10);
        /// Current.
        current: Phases<Amperes> = u16 at 0x0137, by(CT), per(1000);
        /// Current in the neutral.
        neutral_current: Amperes = u16 at 0x013A, by(CT), per(1000);
        /// Active power.
        active_power: Phases<Watts> = i16 at 0x013B, by(PT_CT);
        /// Active power of all phases.
        active_power_total: Watts = i16 at 0x013E, by(PT_CT);
        /// Reactive power.
        reactive_power: Phases<Vars> = i16 at 0x013F, by(PT_CT);
        /// Reactive power of all phases.
        reactive_power_total: Vars = i16 at 0x0142, by(PT_CT);
        /// Apparent power of all phases.
        apparent_power_total: VoltAmperes = u16 at 0x0143, by(PT_CT);
        /// Power factor.
        power_factor: Phases<f64> = i16 at 0x0144, per(1000), valid(-1000, 1000);
        /// Power factor of all phases.
        power_factor_total: f64 = i16 at 0x0147, per(1000), valid(-1000, 1000);
        /// Voltage unbalance.
        voltage_unbalance: Percent = u16 at 0x0148, per(10);
        /// Current unbalance.
        current_unbalance: Percent = u16 at 0x0149, per(10);
        /// Whether the load is inductive, capacitive or resistive.
        load_nature: Option<LoadNature> = u16 at 0x014A;
        /// Active power demand.
        active_demand: Watts = i16 at 0x0150, by(PT_CT);
        /// Reactive power demand.
        reactive_demand: Vars = i16 at 0x0151, by(PT_CT);
        /// Current demand.
        current_demand: Phases<Amperes> = u16 at 0x0152, by(CT), per(1000);
    }

    /// Energy counters, which this meter always keeps on the primary side.
    pub struct Energy {
        /// Active energy drawn from the supply.
        active_import: WattHours = u32 at 0x0156, counter;
        /// Active energy fed into the supply.
        active_export: WattHours = u32 at 0x0158, counter;
        /// Reactive energy drawn from the supply.
        reactive_import: VarHours = u32 at 0x015A, counter;
        /// Reactive energy fed into the supply.
        reactive_export: VarHours = u32 at 0x015C, counter;
        /// Apparent energy.
        apparent: VoltAmpereHours = u32 at 0x015E, counter;
    }

    /// Distortion. Where there is no neutral, the voltages are V12, V23 and V31.
    pub struct PowerQuality {
        /// Total harmonic distortion of the voltage.
        voltage_thd: Phases<Percent> = u16 at 0x0400, per(100);
        /// Total harmonic distortion of the current.
        current_thd: Phases<Percent> = u16 at 0x0403, per(100);
    }

    /// Harmonics 2 to 15, as shares of the fundamental.
    pub struct Harmonics {
        /// Voltage harmonics, by order.
        voltage: Phases<Series<Percent, 2, 15>> = u16 at 0x0406, per(100);
        /// Current harmonics, by order.
        current: Phases<Series<Percent, 2, 15>> = u16 at 0x0430, per(100);
    }
}
