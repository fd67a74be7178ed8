//! Maxima and minima, with their times.

use jiff::Timestamp;

use super::measurements::AngleStatus;
use crate::{
    map::{Extreme, Lines, Phases, Sequences, Spec},
    meters::accura_3500::{
        formats::{TEMPERATURE, WHEN},
        numbering::reg,
    },
    units::*,
};

/// A maximum or minimum, and when it was reached.
pub type Peak<T> = Extreme<T, Timestamp>;

pub(crate) trait Dated {
    /// The time of each extreme lies 300 registers on.
    fn dated(self) -> Self;
}

impl Dated for Spec {
    fn dated(self) -> Self {
        self.timed(300, Self::u32().by(WHEN))
    }
}

crate::block! {
    /// The extremes of an interval, or those since the last reset.
    pub struct MaxMin {
        /// The highest measurements.
        max: Extremes = block at reg(42001);
        /// The highest temperature inside the meter.
        max_temperature: Peak<Celsius> = f32 at reg(42165), by(TEMPERATURE), dated;
        /// The highest distortion and unbalance.
        max_quality: QualityMaxima = block at 0;
        /// The highest demand.
        max_demand: DemandMaxima = block at 0;
        /// The lowest measurements.
        min: Extremes = block at reg(42201);
        /// The lowest temperature inside the meter.
        min_temperature: Peak<Celsius> = f32 at reg(42299), by(TEMPERATURE), dated;
    }

    /// The highest or the lowest of each measurement.
    pub struct Extremes {
        /// Voltage from phase to neutral.
        voltage: Phases<Peak<Volts>> = f32 at 0, dated;
        /// The mean of the phase voltages.
        voltage_average: Peak<Volts> = f32 at 6, dated;
        /// The vector sum of the phase voltages.
        residual_voltage: Peak<Volts> = f32 at 8, dated;
        /// Voltage from phase to phase.
        line_voltage: Lines<Peak<Volts>> = f32 at 10, dated;
        /// The mean of the line voltages.
        line_voltage_average: Peak<Volts> = f32 at 16, dated;
        /// Current.
        current: Phases<Peak<Amperes>> = f32 at 18, dated;
        /// The mean of the currents.
        current_average: Peak<Amperes> = f32 at 24, dated;
        /// The vector sum of the currents.
        residual_current: Peak<Amperes> = f32 at 26, dated;
        /// The same without their harmonics.
        fundamental: FundamentalExtremes = block at 28;
        /// Active power.
        active_power: Phases<Peak<Watts>> = f32 at 56, times(1000), dated;
        /// Active power of all phases.
        active_power_total: Peak<Watts> = f32 at 62, times(1000), dated;
        /// Reactive power.
        reactive_power: Phases<Peak<Vars>> = f32 at 64, times(1000), dated;
        /// Reactive power of all phases.
        reactive_power_total: Peak<Vars> = f32 at 70, times(1000), dated;
        /// Apparent power.
        apparent_power: Phases<Peak<VoltAmperes>> = f32 at 72, times(1000), dated;
        /// Apparent power of all phases.
        apparent_power_total: Peak<VoltAmperes> = f32 at 78, times(1000), dated;
        /// Power factor.
        power_factor: Phases<Peak<f64>> = f32 at 80, dated;
        /// Power factor of all phases.
        power_factor_total: Peak<f64> = f32 at 86, dated;
        /// Whether the current led or lagged at that power factor.
        angle_status: Phases<AngleStatus> = u16 at 88;
        /// The same for all phases.
        angle_status_total: AngleStatus = u16 at 91;
        /// Line frequency.
        frequency: Peak<Hertz> = f32 at 96, dated;
    }

    /// The highest or the lowest of each fundamental.
    pub struct FundamentalExtremes {
        /// Voltage from phase to neutral.
        voltage: Phases<Peak<Volts>> = f32 at 0, dated;
        /// The mean of the phase voltages.
        voltage_average: Peak<Volts> = f32 at 6, dated;
        /// The vector sum of the phase voltages.
        residual_voltage: Peak<Volts> = f32 at 8, dated;
        /// Voltage from phase to phase.
        line_voltage: Lines<Peak<Volts>> = f32 at 10, dated;
        /// The mean of the line voltages.
        line_voltage_average: Peak<Volts> = f32 at 16, dated;
        /// Current.
        current: Phases<Peak<Amperes>> = f32 at 18, dated;
        /// The mean of the currents.
        current_average: Peak<Amperes> = f32 at 24, dated;
        /// The vector sum of the currents.
        residual_current: Peak<Amperes> = f32 at 26, dated;
    }

    /// The highest distortion, unbalance and sequence components.
    pub struct QualityMaxima {
        /// Total harmonic distortion of the phase voltages.
        voltage_thd: Phases<Peak<Percent>> = f32 at reg(42099), dated;
        /// Total harmonic distortion of the line voltages.
        line_voltage_thd: Lines<Peak<Percent>> = f32 at reg(42105), dated;
        /// Total harmonic distortion of the currents.
        current_thd: Phases<Peak<Percent>> = f32 at reg(42111), dated;
        /// Total demand distortion of the currents.
        current_tdd: Phases<Peak<Percent>> = f32 at reg(42117), dated;
        /// Crest factor of the currents.
        crest_factor: Phases<Peak<f64>> = f32 at reg(42123), dated;
        /// K factor of the currents.
        k_factor: Phases<Peak<f64>> = f32 at reg(42129), dated;
        /// How far a phase voltage strays from the mean.
        voltage_unbalance: Peak<Percent> = f32 at reg(42135), dated;
        /// How far a line voltage strays from the mean.
        line_voltage_unbalance: Peak<Percent> = f32 at reg(42137), dated;
        /// Zero-sequence voltage over positive.
        voltage_zero_unbalance: Peak<Percent> = f32 at reg(42139), dated;
        /// Negative-sequence voltage over positive.
        voltage_negative_unbalance: Peak<Percent> = f32 at reg(42141), dated;
        /// How far a current strays from the mean.
        current_unbalance: Peak<Percent> = f32 at reg(42143), dated;
        /// Zero-sequence current over positive.
        current_zero_unbalance: Peak<Percent> = f32 at reg(42145), dated;
        /// Negative-sequence current over positive.
        current_negative_unbalance: Peak<Percent> = f32 at reg(42147), dated;
        /// Sequence components of the phase voltages.
        voltage_sequence: Sequences<Peak<Volts>> = f32 at reg(42149), dated;
        /// The positive sequence of the line voltages.
        line_voltage_positive: Peak<Volts> = f32 at reg(42155), dated;
        /// The negative sequence of the line voltages.
        line_voltage_negative: Peak<Volts> = f32 at reg(42157), dated;
        /// Sequence components of the currents.
        current_sequence: Sequences<Peak<Amperes>> = f32 at reg(42159), dated;
    }

    /// The highest demand.
    pub struct DemandMaxima {
        /// Current.
        current: Phases<Peak<Amperes>> = f32 at reg(42167), dated;
        /// The mean of the currents.
        current_average: Peak<Amperes> = f32 at reg(42173), dated;
        /// Active power.
        active_power: Phases<Peak<Watts>> = f32 at reg(42175), times(1000), dated;
        /// Active power of all phases.
        active_power_total: Peak<Watts> = f32 at reg(42181), times(1000), dated;
        /// Reactive power.
        reactive_power: Phases<Peak<Vars>> = f32 at reg(42183), times(1000), dated;
        /// Reactive power of all phases.
        reactive_power_total: Peak<Vars> = f32 at reg(42189), times(1000), dated;
        /// Apparent power.
        apparent_power: Phases<Peak<VoltAmperes>> = f32 at reg(42191), times(1000), dated;
        /// Apparent power of all phases.
        apparent_power_total: Peak<VoltAmperes> = f32 at reg(42197), times(1000), dated;
    }
}
