//! Basic measurements, demand and energy.

use crate::{
    codec::TimeLayout,
    map::{Extreme, Lines, Phases, Spec},
    meters::acuvim::{LoadNature, scaling::*},
    units::*,
};

crate::block! {
    /// Basic measurements and power demand.
    pub struct Measurements {
        /// Line frequency.
        frequency: Hertz = f32 at 0x4000;
        /// Voltage from phase to neutral.
        voltage: Phases<Volts> = f32 at 0x4002, by(FLOAT_PT);
        /// The mean of the phase voltages.
        voltage_average: Volts = f32 at 0x4008, by(FLOAT_PT);
        /// Voltage from phase to phase.
        line_voltage: Lines<Volts> = f32 at 0x400A, by(FLOAT_PT);
        /// The mean of the line voltages.
        line_voltage_average: Volts = f32 at 0x4010, by(FLOAT_PT);
        /// Current.
        current: Phases<Amperes> = f32 at 0x4012, by(FLOAT_CT);
        /// The mean of the currents.
        current_average: Amperes = f32 at 0x4018, by(FLOAT_CT);
        /// Current in the neutral.
        neutral_current: Amperes = f32 at 0x401A, by(FLOAT_CT);
        /// Active power.
        active_power: Phases<Watts> = f32 at 0x401C, by(FLOAT_PT_CT);
        /// Active power of all phases.
        active_power_total: Watts = f32 at 0x4022, by(FLOAT_PT_CT);
        /// Reactive power.
        reactive_power: Phases<Vars> = f32 at 0x4024, by(FLOAT_PT_CT);
        /// Reactive power of all phases.
        reactive_power_total: Vars = f32 at 0x402A, by(FLOAT_PT_CT);
        /// Apparent power.
        apparent_power: Phases<VoltAmperes> = f32 at 0x402C, by(FLOAT_PT_CT);
        /// Apparent power of all phases.
        apparent_power_total: VoltAmperes = f32 at 0x4032, by(FLOAT_PT_CT);
        /// Power factor.
        power_factor: Phases<f64> = f32 at 0x4034;
        /// Power factor of all phases.
        power_factor_total: f64 = f32 at 0x403A;
        /// Voltage unbalance.
        voltage_unbalance: Percent = f32 at 0x403C, times(100);
        /// Current unbalance.
        current_unbalance: Percent = f32 at 0x403E, times(100);
        /// Whether the load is inductive, capacitive or resistive.
        load_nature: Option<LoadNature> = f32 at 0x4040;
        /// Active power demand.
        active_demand: Watts = f32 at 0x4042, by(FLOAT_PT_CT);
        /// Reactive power demand.
        reactive_demand: Vars = f32 at 0x4044, by(FLOAT_PT_CT);
        /// Apparent power demand.
        apparent_demand: VoltAmperes = f32 at 0x4046, by(FLOAT_PT_CT);
    }

    /// Energy counters. Each wraps at 10⁹ counts.
    pub struct Energy {
        /// Active energy drawn from the supply.
        active_import: WattHours = u32 at 0x4048, counter;
        /// Active energy fed into the supply.
        active_export: WattHours = u32 at 0x404A, counter;
        /// Reactive energy drawn from the supply.
        reactive_import: VarHours = u32 at 0x404C, counter;
        /// Reactive energy fed into the supply.
        reactive_export: VarHours = u32 at 0x404E, counter;
        /// Active import plus export.
        active_total: WattHours = u32 at 0x4050, counter;
        /// Active import less export.
        active_net: WattHours = i32 at 0x4052, net_counter;
        /// Reactive import plus export.
        reactive_total: VarHours = u32 at 0x4054, counter;
        /// Reactive import less export.
        reactive_net: VarHours = i32 at 0x4056, net_counter;
        /// Apparent energy.
        apparent: VoltAmpereHours = u32 at 0x4058, counter;
    }

    /// Energy of each phase, which only later firmware counts. Each counter wraps at 10⁹ counts.
    pub struct PhaseEnergy {
        /// Active energy drawn from the supply.
        active_import: Phases<WattHours> = u32 at 0x4620, read_only_counter, stride(4);
        /// Active energy fed into the supply.
        active_export: Phases<WattHours> = u32 at 0x4622, read_only_counter, stride(4);
        /// Reactive energy drawn from the supply.
        reactive_import: Phases<VarHours> = u32 at 0x462C, read_only_counter, stride(4);
        /// Reactive energy fed into the supply.
        reactive_export: Phases<VarHours> = u32 at 0x462E, read_only_counter, stride(4);
        /// Apparent energy.
        apparent: Phases<VoltAmpereHours> = u32 at 0x4638, read_only_counter;
    }

    /// Current demand and its peaks.
    pub struct CurrentDemand {
        /// Current demand.
        current_demand: Phases<Amperes> = f32 at 0x4600, by(FLOAT_CT);
        /// The highest current demand.
        peak: Phases<Extreme<Amperes>> = i16 at 0x4606, by(CT), per(1000), timed(1, Spec::time(TimeLayout::Words));
    }
}
