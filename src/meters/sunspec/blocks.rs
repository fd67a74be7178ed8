//! The common model and the meter models. Addresses count from a model's id.

use crate::{
    map::{Lines, Phases, Spec},
    units::*,
};

crate::block! {
    /// Who made the meter, from the common model that comes last before it.
    pub struct Information {
        /// The maker.
        maker: String = text(16) at 2;
        /// The maker's name for it.
        model: String = text(16) at 18;
        /// The firmware version.
        version: String = text(8) at 42;
        /// The serial number.
        serial_number: String = text(16) at 50;
    }

    /// The one setting of the common model. It can only be read.
    pub struct Settings {
        /// The unit id.
        address: Option<u16> = u16 at 66, absent(0xFFFF);
    }

    /// What the meter measures. Signs are the meter's own, and makers differ on them.
    pub struct Measurements {
        /// The sum of the currents.
        current_total: Option<Amperes> = i16 at 2, point(6);
        /// Current.
        current: Phases<Option<Amperes>> = i16 at 3, point(6);
        /// The mean of the phase voltages.
        voltage_average: Option<Volts> = u16 at 7, voltage(15);
        /// Voltage from phase to neutral.
        voltage: Phases<Option<Volts>> = u16 at 8, voltage(15);
        /// The mean of the line voltages.
        line_voltage_average: Option<Volts> = u16 at 11, voltage(15);
        /// Voltage from phase to phase.
        line_voltage: Lines<Option<Volts>> = u16 at 12, voltage(15);
        /// Line frequency.
        frequency: Option<Hertz> = i16 at 16, point(17);
        /// Active power of all phases.
        active_power_total: Option<Watts> = i16 at 18, point(22);
        /// Active power.
        active_power: Phases<Option<Watts>> = i16 at 19, point(22);
        /// Apparent power of all phases.
        apparent_power_total: Option<VoltAmperes> = i16 at 23, point(27);
        /// Apparent power.
        apparent_power: Phases<Option<VoltAmperes>> = i16 at 24, point(27);
        /// Reactive power of all phases.
        reactive_power_total: Option<Vars> = i16 at 28, point(32);
        /// Reactive power.
        reactive_power: Phases<Option<Vars>> = i16 at 29, point(32);
        /// Power factor of all phases.
        power_factor_total: Option<f64> = i16 at 33, point(37), per(100);
        /// Power factor.
        power_factor: Phases<Option<f64>> = i16 at 34, point(37), per(100);
    }

    /// Energy counters. In the integer models, one that is 0 has no value.
    pub struct Energy {
        /// Active energy fed into the supply.
        active_export: Option<WattHours> = u32 at 38, counter(54);
        /// Active energy drawn from the supply.
        active_import: Option<WattHours> = u32 at 46, counter(54);
        /// Apparent energy while feeding in.
        apparent_export: Option<VoltAmpereHours> = u32 at 55, counter(71);
        /// Apparent energy while drawing.
        apparent_import: Option<VoltAmpereHours> = u32 at 63, counter(71);
        /// Reactive energy in the quadrant.
        reactive_quadrant: [Option<VarHours>; 4] = u32 at 72, counter(104), stride(8);
    }

    pub(super) struct PhaseEnergy {
        active_export: Phases<Option<WattHours>> = u32 at 40, counter(54);
        active_import: Phases<Option<WattHours>> = u32 at 48, counter(54);
    }

    pub(super) struct FloatPhaseEnergy {
        active_export: Phases<Option<WattHours>> = f32 at 62;
        active_import: Phases<Option<WattHours>> = f32 at 70;
    }

    /// [`Measurements`] as models 211 to 214 hold them, field for field.
    pub(super) struct FloatMeasurements {
        current_total: Option<Amperes> = f32 at 2;
        current: Phases<Option<Amperes>> = f32 at 4;
        voltage_average: Option<Volts> = f32 at 10;
        voltage: Phases<Option<Volts>> = f32 at 12;
        line_voltage_average: Option<Volts> = f32 at 18;
        line_voltage: Lines<Option<Volts>> = f32 at 20;
        frequency: Option<Hertz> = f32 at 26;
        active_power_total: Option<Watts> = f32 at 28;
        active_power: Phases<Option<Watts>> = f32 at 30;
        apparent_power_total: Option<VoltAmperes> = f32 at 36;
        apparent_power: Phases<Option<VoltAmperes>> = f32 at 38;
        reactive_power_total: Option<Vars> = f32 at 44;
        reactive_power: Phases<Option<Vars>> = f32 at 46;
        power_factor_total: Option<f64> = f32 at 52;
        power_factor: Phases<Option<f64>> = f32 at 54;
    }

    /// [`Energy`] as models 211 to 214 hold it, field for field.
    pub(super) struct FloatEnergy {
        active_export: Option<WattHours> = f32 at 60;
        active_import: Option<WattHours> = f32 at 68;
        apparent_export: Option<VoltAmpereHours> = f32 at 76;
        apparent_import: Option<VoltAmpereHours> = f32 at 84;
        reactive_quadrant: [Option<VarHours>; 4] = f32 at 92, stride(8);
    }
}

/// Modifiers for SunSpec's kinds of integer. Each takes the address of its exponent.
trait Point {
    fn point(self, exponent: u16) -> Self;
    fn voltage(self, exponent: u16) -> Self;
    fn counter(self, exponent: u16) -> Self;
}

impl Point for Spec {
    fn point(self, exponent: u16) -> Self {
        self.absent(0x8000).by_power_of_ten(exponent)
    }

    /// SunSpec has it signed, but some meters let 400.00 V overflow into the sign.
    fn voltage(self, exponent: u16) -> Self {
        self.point(exponent).valid(0, 0xFFFE)
    }

    fn counter(self, exponent: u16) -> Self {
        self.absent(0).valid(0, u32::MAX - 1).by_power_of_ten(exponent)
    }
}
