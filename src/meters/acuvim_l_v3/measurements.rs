//! Basic measurements, demand and predicted demand, in both forms.

use crate::{
    map::{Lines, Phases},
    meters::acuvim::{LoadNature, scaling::*},
    units::*,
};

crate::block! {
    /// Basic measurements and demand, from the floats that the meter has scaled itself.
    pub struct Measurements {
        /// Line frequency.
        frequency: Hertz = f32 at 0x2180;
        /// Voltage from phase to neutral.
        voltage: Phases<Volts> = f32 at 0x2182;
        /// The mean of the phase voltages.
        voltage_average: Volts = f32 at 0x2188;
        /// Voltage from phase to phase.
        line_voltage: Lines<Volts> = f32 at 0x218A;
        /// The mean of the line voltages.
        line_voltage_average: Volts = f32 at 0x2190;
        /// Current.
        current: Phases<Amperes> = f32 at 0x2192;
        /// Current in the neutral.
        neutral_current: Amperes = f32 at 0x219A;
        /// The sum of the currents.
        current_total: Amperes = f32 at 0x219C;
        /// The mean of the currents.
        current_average: Amperes = f32 at 0x219E;
        /// Active power.
        active_power: Phases<Watts> = f32 at 0x21A0;
        /// Active power of all phases.
        active_power_total: Watts = f32 at 0x21A6;
        /// Reactive power.
        reactive_power: Phases<Vars> = f32 at 0x21A8;
        /// Reactive power of all phases.
        reactive_power_total: Vars = f32 at 0x21AE;
        /// Apparent power.
        apparent_power: Phases<VoltAmperes> = f32 at 0x21B0;
        /// Apparent power of all phases.
        apparent_power_total: VoltAmperes = f32 at 0x21B6;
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
        active_demand: Watts = f32 at 0x21C6;
        /// Reactive power demand.
        reactive_demand: Vars = f32 at 0x21C8;
        /// Apparent power demand.
        apparent_demand: VoltAmperes = f32 at 0x21CA;
        /// Current demand.
        current_demand: Phases<Amperes> = f32 at 0x21CC;
        /// Current demand in the neutral.
        neutral_current_demand: Amperes = f32 at 0x21D2;
        /// Predicted active power demand.
        predicted_active_demand: Watts = f32 at 0x21D4;
        /// Predicted reactive power demand.
        predicted_reactive_demand: Vars = f32 at 0x21D6;
        /// Predicted apparent power demand.
        predicted_apparent_demand: VoltAmperes = f32 at 0x21D8;
        /// Predicted current demand.
        predicted_current_demand: Phases<Amperes> = f32 at 0x21DA;
        /// Predicted current demand in the neutral.
        predicted_neutral_current_demand: Amperes = f32 at 0x21E0;
    }

    /// Basic measurements and demand, from the secondary-side integers.
    pub struct IntegerMeasurements {
        /// Line frequency.
        frequency: Hertz = u16 at 0x2000, per(100);
        /// Voltage from phase to neutral.
        voltage: Phases<Volts> = u16 at 0x2001, by(PT), per(10);
        /// The mean of the phase voltages.
        voltage_average: Volts = u16 at 0x2004, by(PT), per(10);
        /// Voltage from phase to phase.
        line_voltage: Lines<Volts> = u16 at 0x2005, by(PT), per(10);
        /// The mean of the line voltages.
        line_voltage_average: Volts = u16 at 0x2008, by(PT), per(10);
        /// Current.
        current: Phases<Amperes> = u16 at 0x2009, by(CT), per(1000);
        /// Current in the neutral.
        neutral_current: Amperes = u16 at 0x200D, by(NEUTRAL_CT), per(1000);
        /// The sum of the currents.
        current_total: Amperes = u16 at 0x200E, by(CT), per(1000);
        /// The mean of the currents.
        current_average: Amperes = u16 at 0x200F, by(CT), per(1000);
        /// Active power.
        active_power: Phases<Watts> = i16 at 0x2010, by(PT_CT);
        /// Active power of all phases.
        active_power_total: Watts = i16 at 0x2013, by(PT_CT);
        /// Reactive power.
        reactive_power: Phases<Vars> = i16 at 0x2014, by(PT_CT);
        /// Reactive power of all phases.
        reactive_power_total: Vars = i16 at 0x2017, by(PT_CT);
        /// Apparent power.
        apparent_power: Phases<VoltAmperes> = u16 at 0x2018, by(PT_CT);
        /// Apparent power of all phases.
        apparent_power_total: VoltAmperes = u16 at 0x201B, by(PT_CT);
        /// Power factor.
        power_factor: Phases<f64> = i16 at 0x201C, per(1000), valid(-1000, 1000);
        /// Power factor of all phases.
        power_factor_total: f64 = i16 at 0x201F, per(1000), valid(-1000, 1000);
        /// Voltage unbalance.
        voltage_unbalance: Percent = u16 at 0x2020, per(10);
        /// Current unbalance.
        current_unbalance: Percent = u16 at 0x2021, per(10);
        /// Whether the load is inductive, capacitive or resistive.
        load_nature: Option<LoadNature> = u16 at 0x2022;
        /// Active power demand.
        active_demand: Watts = i16 at 0x2023, by(PT_CT);
        /// Reactive power demand.
        reactive_demand: Vars = i16 at 0x2024, by(PT_CT);
        /// Apparent power demand.
        apparent_demand: VoltAmperes = u16 at 0x2025, by(PT_CT);
        /// Current demand.
        current_demand: Phases<Amperes> = u16 at 0x2026, by(CT), per(1000);
        /// Current demand in the neutral.
        neutral_current_demand: Amperes = u16 at 0x2029, by(NEUTRAL_CT), per(1000);
        /// Predicted active power demand.
        predicted_active_demand: Watts = i16 at 0x202A, by(PT_CT);
        /// Predicted reactive power demand.
        predicted_reactive_demand: Vars = i16 at 0x202B, by(PT_CT);
        /// Predicted apparent power demand.
        predicted_apparent_demand: VoltAmperes = u16 at 0x202C, by(PT_CT);
        /// Predicted current demand.
        predicted_current_demand: Phases<Amperes> = u16 at 0x202D, by(CT), per(1000);
        /// Predicted current demand in the neutral.
        predicted_neutral_current_demand: Amperes = u16 at 0x2030, by(NEUTRAL_CT), per(1000);
    }
}
