//! How each type of module is set up. Addresses count from register 16003.

use std::time::Duration;

use super::kind::ModuleType;
use crate::{
    Error, Result,
    meters::accura_3500::variants::variants,
    units::{Ohms, WattHours},
};

variants! {
    /// The setup of a module.
    ModuleSettings by ModuleType {
        /// Digital inputs and outputs.
        Dio(DioSettings) = ModuleType::Dio,
        /// Digital inputs.
        Di(DiSettings) = ModuleType::Di,
        /// Digital outputs.
        Do(DoSettings) = ModuleType::Do,
        /// Analog inputs.
        Ai(AiSettings) = ModuleType::Ai,
        /// Analog outputs.
        Ao(AoSettings) = ModuleType::Ao,
        /// Four analog outputs and two digital ones.
        A4d2(A4d2Settings) = ModuleType::A4d2,
        /// Two analog outputs and four digital ones.
        A2d4(A2d4Settings) = ModuleType::A2d4,
        /// Resistance thermometers.
        Rtd(RtdSettings) = ModuleType::Rtd,
        /// Leakage currents.
        Eld(EldSettings) = ModuleType::Eld,
        /// TSEN sensors.
        Temp(TempSettings) = ModuleType::Temp,
    }
}

crate::block! {
    /// The setup of a DIO module.
    pub struct DioSettings {
        /// Each input.
        input: [DigitalInput; 8] = block at 0, stride(14);
        /// Each output.
        output: [DigitalOutput; 2] = block at 112, stride(18);
    }

    /// The setup of a DI module.
    pub struct DiSettings {
        /// Each input.
        input: [DigitalInput; 12] = block at 0, stride(14);
    }

    /// The setup of a DO module.
    pub struct DoSettings {
        /// Each output.
        output: [DigitalOutput; 6] = block at 0, stride(18);
    }

    /// The setup of an AI module.
    pub struct AiSettings {
        /// Each input.
        analog_input: [AnalogInput; 6] = block at 0, stride(38);
    }

    /// The setup of an AO module.
    pub struct AoSettings {
        /// Each output.
        analog_output: [AnalogOutput; 6] = block at 0, stride(16);
    }

    /// The setup of an A4D2 module.
    pub struct A4d2Settings {
        /// Each analog output.
        analog_output: [AnalogOutput; 4] = block at 0, stride(16);
        /// Each digital output.
        output: [DigitalOutput; 2] = block at 64, stride(18);
    }

    /// The setup of an A2D4 module.
    pub struct A2d4Settings {
        /// Each analog output.
        analog_output: [AnalogOutput; 2] = block at 0, stride(16);
        /// Each digital output.
        output: [DigitalOutput; 4] = block at 32, stride(18);
    }

    /// The setup of an RTD module.
    pub struct RtdSettings {
        /// The type of all three sensors.
        sensor: RtdSensor = u16 at 0, rw;
        /// How each is wired.
        wires: [RtdWires; 3] = u16 at 3, rw, stride(32);
    }

    /// The setup of an ELD module.
    pub struct EldSettings {
        /// Each leakage channel.
        channel: [LeakageChannel; 6] = block at 0, stride(36);
        /// The output.
        output: [DigitalOutput; 1] = block at 216;
    }

    /// The setup of a TEMP module.
    pub struct TempSettings {
        /// From one flash of the sensors' LEDs to the next.
        led_period: Duration = u16 at 21, per(10), rw, range(0.2, 5);
        /// How long each flash is.
        led_on_time: Duration = u16 at 22, per(10), rw, range(0.1, 5);
    }

    /// The setup of one digital input.
    pub struct DigitalInput {
        /// Whether an open contact counts as on.
        reversed: bool = u16 at 0, rw;
        /// The shortest change that counts.
        least_pulse: Duration = u16 at 1, per(1000), rw, range(0.01, 0.255);
    }

    /// The setup of one digital output.
    pub struct DigitalOutput {
        /// Whether on opens the contact.
        reversed: bool = u16 at 0, rw;
        /// What it does.
        mode: OutputMode = u16 at 1, rw;
        /// From one pulse to the next.
        pulse_period: Duration = u16 at 2, per(1000), rw, range(0.02, 20);
        /// How long each pulse is.
        pulse_on_time: Duration = u16 at 3, per(1000), rw, range(0.01, 20);
        /// The energy that its pulses count.
        energy: PulseEnergy = u16 at 4, rw;
        /// The energy of one pulse, in steps of 10 Wh, or of 10 varh if it counts reactive energy.
        energy_per_pulse: WattHours = u32 at 10, times(10), rw, range(10, 9_999_990);
        /// How long it stays on, with a definite hold.
        hold_time: Duration = u16 at 12, rw, range(1, 59_999);
        /// Whether it goes off by itself.
        hold: HoldMode = u16 at 13, rw;
    }

    /// The setup of one analog input.
    pub struct AnalogInput {
        /// Its range of current.
        range: CurrentRange = u16 at 1, rw;
        /// What 20 mA stands for.
        high: f64 = f32 at 2, rw, range(-99_999.9, 99_999.9);
        /// What the least current stands for.
        low: f64 = f32 at 4, rw, range(-99_999.9, 99_999.9);
        /// How long it is averaged.
        averaging: Duration = u16 at 6, per(1000), rw, range(0.001, 0.032);
        /// Whether the sign is dropped.
        absolute: bool = u16 at 7, rw;
    }

    /// The setup of one analog output. Its bounds are the meter's numbers: powers are in kW, kvar
    /// and kVA, and a leading power factor is negative.
    pub struct AnalogOutput {
        /// What it follows.
        source: AnalogSource = u16 at 0, rw;
        /// Its range of current.
        range: CurrentRange = u16 at 1, rw;
        /// What 20 mA stands for.
        high: f64 = f32 at 2, rw, range(-999_999, 999_999);
        /// What the least current stands for.
        low: f64 = f32 at 4, rw, range(-999_999, 999_999);
    }

    /// The setup of one leakage channel.
    pub struct LeakageChannel {
        /// How its RMS value is taken.
        method: RmsMethod = u16 at 1, rw;
        /// The burden of its zero-sequence transformer.
        burden: Ohms = f32 at 2, rw, range(1, 9999);
        /// That transformer's own resistance.
        internal_resistance: Ohms = f32 at 4, rw, range(1, 9999);
    }
}

impl ModuleSettings {
    pub(crate) fn digital_outputs(&self) -> &[DigitalOutput] {
        match self {
            Self::Dio(module) => &module.output,
            Self::Do(module) => &module.output,
            Self::A4d2(module) => &module.output,
            Self::A2d4(module) => &module.output,
            Self::Eld(module) => &module.output,
            _ => &[],
        }
    }

    pub(crate) fn analog_outputs(&self) -> &[AnalogOutput] {
        match self {
            Self::Ao(module) => &module.analog_output,
            Self::A4d2(module) => &module.analog_output,
            Self::A2d4(module) => &module.analog_output,
            _ => &[],
        }
    }

    /// Checks the rules between the fields of each output that differs from `before`. A bound
    /// counts as given if it has changed, or if its name is in `stated`.
    pub(super) fn check(&self, before: &Self, stated: &[String]) -> Result<()> {
        let outputs = (1..).zip(self.analog_outputs().iter().zip(before.analog_outputs()));
        for (number, (new, old)) in outputs.filter(|(_, (new, old))| new != old) {
            if new.source == AnalogSource::PowerFactor && new.high.abs().max(new.low.abs()) > 1.0 {
                return Err(Error::invalid_input(format!(
                    "analog output {number} follows the power factor, so its bounds must be from -1 to 1"
                )));
            }
            let high = format!(".analog_output.{number}.high");
            let has_bounds = (new.high, new.low) != (old.high, old.low)
                || stated.iter().any(|name| name.ends_with(&high));
            match (old.source.unit(), new.source.unit()) {
                (Some(from), Some(to)) if from != to && !has_bounds => {
                    return Err(Error::invalid_input(format!(
                        "analog output {number} has its bounds in {from}, and `{}` needs them in {to}",
                        new.source
                    ))
                    .with_hint("give `high` with it, or set `source` to `none` first"));
                }
                _ => {}
            }
        }
        Ok(())
    }
}

impl AnalogSource {
    /// The unit of an output's bounds.
    fn unit(self) -> Option<&'static str> {
        Some(match self.code() {
            1..=8 => "V",
            9..=12 => "A",
            13 => "kW",
            14 => "power factor",
            15 => "kvar",
            16 => "kVA",
            17 => "Hz",
            _ => return None,
        })
    }
}

crate::codes! {
    /// What a digital output does.
    pub enum OutputMode {
        /// It stays as it is switched.
        Latch = 0 "latch",
        /// It pulses while it is on.
        PeriodicPulse = 1 "periodic-pulse",
        /// It pulses for each amount of energy.
        EnergyPulse = 2 "energy-pulse",
        /// It pulses once when it is switched on.
        SinglePulse = 3 "single-pulse",
    }

    /// The energy that an output's pulses count.
    pub enum PulseEnergy {
        /// None.
        None = 0 "none",
        /// Active energy drawn from the supply.
        ActiveImport = 1 "active-import",
        /// Active energy fed into the supply.
        ActiveExport = 2 "active-export",
        /// Reactive energy in quadrants 1 and 2.
        ReactiveImport = 3 "reactive-import",
        /// Reactive energy in quadrants 3 and 4.
        ReactiveExport = 4 "reactive-export",
        /// Reactive energy in quadrant 1.
        Quadrant1 = 5 "quadrant-1",
        /// Reactive energy in quadrant 2.
        Quadrant2 = 6 "quadrant-2",
        /// Reactive energy in quadrant 3.
        Quadrant3 = 7 "quadrant-3",
        /// Reactive energy in quadrant 4.
        Quadrant4 = 8 "quadrant-4",
    }

    /// Whether a digital output goes off by itself.
    pub enum HoldMode {
        /// It does not.
        Continuous = 0 "continuous",
        /// It does, after its hold time.
        Definite = 2 "definite",
    }

    /// The range of a current loop.
    pub enum CurrentRange {
        /// 4 to 20 mA.
        From4 = 0 "4-20ma",
        /// 0 to 20 mA.
        From0 = 1 "0-20ma",
    }

    /// What an analog output follows.
    pub enum AnalogSource {
        /// Nothing: it is set by command.
        None = 0 "none",
        /// The voltage of phase A.
        VoltageA = 1 "voltage.a",
        /// The voltage of phase B.
        VoltageB = 2 "voltage.b",
        /// The voltage of phase C.
        VoltageC = 3 "voltage.c",
        /// The mean of the phase voltages.
        VoltageAverage = 4 "voltage_average",
        /// The voltage from A to B.
        LineVoltageAb = 5 "line_voltage.ab",
        /// The voltage from B to C.
        LineVoltageBc = 6 "line_voltage.bc",
        /// The voltage from C to A.
        LineVoltageCa = 7 "line_voltage.ca",
        /// The mean of the line voltages.
        LineVoltageAverage = 8 "line_voltage_average",
        /// The current of phase A.
        CurrentA = 9 "current.a",
        /// The current of phase B.
        CurrentB = 10 "current.b",
        /// The current of phase C.
        CurrentC = 11 "current.c",
        /// The mean of the currents.
        CurrentAverage = 12 "current_average",
        /// Active power, in kW.
        ActivePower = 13 "active_power_total",
        /// The power factor.
        PowerFactor = 14 "power_factor_total",
        /// Reactive power, in kvar.
        ReactivePower = 15 "reactive_power_total",
        /// Apparent power, in kVA.
        ApparentPower = 16 "apparent_power_total",
        /// Line frequency.
        Frequency = 17 "frequency",
    }

    /// A type of resistance thermometer.
    pub enum RtdSensor {
        /// Pt100.
        Pt100 = 0 "pt100",
        /// Pt1000.
        Pt1000 = 1 "pt1000",
    }

    /// How a resistance thermometer is wired.
    pub enum RtdWires {
        /// With four wires.
        Four = 0 "4-wire",
        /// With three.
        Three = 1 "3-wire",
        /// With two.
        Two = 2 "2-wire",
    }

    /// How the RMS value of a leakage current is taken.
    pub enum RmsMethod {
        /// Over half a cycle.
        HalfCycle = 0 "half-cycle",
        /// Over one cycle.
        OneCycle = 1 "one-cycle",
        /// Of the fundamental alone.
        Fundamental = 2 "fundamental",
    }
}
