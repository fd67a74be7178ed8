//! What each type of module measures. Addresses count from the start of the module's area.

use super::{kind::ModuleType, setup::AnalogSource};
use crate::{
    meters::accura_3500::{formats::TEMPERATURE, variants::variants},
    units::{Amperes, Celsius, Ohms},
};

/// The resistance that stands for an open wire.
pub(crate) const OPEN_WIRE: f64 = 200_000.0;

variants! {
    /// What a module measures and puts out.
    ModuleValues by ModuleType {
        /// Digital inputs and outputs.
        Dio(DioValues) = ModuleType::Dio,
        /// Digital inputs.
        Di(DiValues) = ModuleType::Di,
        /// Digital outputs.
        Do(DoValues) = ModuleType::Do,
        /// Analog inputs.
        Ai(AiValues) = ModuleType::Ai,
        /// Analog outputs.
        Ao(AoValues) = ModuleType::Ao,
        /// Four analog outputs and two digital ones.
        A4d2(A4d2Values) = ModuleType::A4d2,
        /// Two analog outputs and four digital ones.
        A2d4(A2d4Values) = ModuleType::A2d4,
        /// Resistance thermometers.
        Rtd(RtdValues) = ModuleType::Rtd,
        /// Leakage currents.
        Eld(EldValues) = ModuleType::Eld,
        /// TSEN sensors.
        Temp(TempValues) = ModuleType::Temp,
    }
}

crate::block! {
    /// A DIO module.
    pub struct DioValues {
        /// Each input, after its polarity setting.
        input: [bool; 8] = u16 at 0;
        /// Whether each input's contact is closed.
        input_closed: [bool; 8] = u16 at 8;
        /// How often each has closed.
        input_pulses: [u16; 8] = u16 at 16;
        /// Each output, before its polarity setting.
        output: [bool; 2] = u16 at 24;
        /// Whether each output's contact is closed.
        output_closed: [bool; 2] = u16 at 26;
        /// How often each has closed.
        output_pulses: [u16; 2] = u16 at 28;
        /// Whether the two circuits of each input disagree.
        duality_error: [bool; 8] = bit(0) at 30;
    }

    /// A DI module.
    pub struct DiValues {
        /// Each input, after its polarity setting.
        input: [bool; 12] = u16 at 0;
        /// Whether each input's contact is closed.
        input_closed: [bool; 12] = u16 at 12;
        /// How often each has closed.
        input_pulses: [u16; 12] = u16 at 24;
        /// Whether the two circuits of each input disagree.
        duality_error: [bool; 12] = bit(0) at 36;
    }

    /// A DO module.
    pub struct DoValues {
        /// Each output, before its polarity setting.
        output: [bool; 6] = u16 at 0;
        /// Whether each output's contact is closed.
        output_closed: [bool; 6] = u16 at 6;
        /// How often each has closed.
        output_pulses: [u16; 6] = u16 at 12;
    }

    /// An AI module.
    pub struct AiValues {
        /// Each input on the scale of its setup.
        scaled: [f64; 6] = f32 at 0;
        /// The current into each.
        current: [Amperes; 6] = f32 at 12;
    }

    /// An AO module.
    pub struct AoValues {
        /// Each output on the scale of its setup, where powers are in kW, kvar and kVA.
        scaled: [f64; 6] = f32 at 0;
        /// The current out of each.
        current: [Amperes; 6] = f32 at 12;
        /// What each follows.
        source: [AnalogSource; 6] = u16 at 24;
    }

    /// An A4D2 module.
    pub struct A4d2Values {
        /// Each analog output on the scale of its setup, where powers are in kW, kvar and kVA.
        scaled: [f64; 4] = f32 at 0;
        /// The current out of each.
        current: [Amperes; 4] = f32 at 8;
        /// Each digital output, before its polarity setting.
        output: [bool; 2] = u16 at 16;
        /// Whether each digital output's contact is closed.
        output_closed: [bool; 2] = u16 at 18;
        /// How often each has closed.
        output_pulses: [u16; 2] = u16 at 20;
        /// What each analog output follows.
        source: [AnalogSource; 4] = u16 at 22;
    }

    /// An A2D4 module.
    pub struct A2d4Values {
        /// Each analog output on the scale of its setup, where powers are in kW, kvar and kVA.
        scaled: [f64; 2] = f32 at 0;
        /// The current out of each.
        current: [Amperes; 2] = f32 at 4;
        /// Each digital output, before its polarity setting.
        output: [bool; 4] = u16 at 8;
        /// Whether each digital output's contact is closed.
        output_closed: [bool; 4] = u16 at 12;
        /// How often each has closed.
        output_pulses: [u16; 4] = u16 at 16;
        /// What each analog output follows.
        source: [AnalogSource; 2] = u16 at 20;
    }

    /// An RTD module. A channel with an open wire is `None`.
    pub struct RtdValues {
        /// The resistance of each sensor.
        resistance: [Option<Ohms>; 3] = f32 at 0, absent(OPEN_WIRE);
        /// Its temperature.
        temperature: [Option<Celsius>; 3] = f32 at 6, by(TEMPERATURE);
    }

    /// An ELD module.
    pub struct EldValues {
        /// The leakage current of each channel.
        leakage: [Amperes; 6] = f32 at 0;
        /// The output, before its polarity setting.
        output: [bool; 1] = u16 at 12;
        /// Whether its contact is closed.
        output_closed: [bool; 1] = u16 at 13;
        /// How often it has closed.
        output_pulses: [u16; 1] = u16 at 14;
    }

    /// A TEMP module.
    pub struct TempValues {
        /// How many sensors are at work.
        count: u16 = u16 at 0;
        /// Whether the sensor with each id gives valid data.
        valid: [bool; 6] = u16 at 2, on(1), stride(10);
        /// Its temperature, if it does.
        temperature: [Option<Celsius>; 6] = f32 at 4, by(TEMPERATURE), stride(10);
    }
}

impl ModuleValues {
    pub(super) fn forget_invalid(&mut self) {
        match self {
            Self::Rtd(rtd) => {
                keep_where(&mut rtd.temperature, rtd.resistance.map(|ohms| ohms.is_some()))
            }
            Self::Temp(temp) => keep_where(&mut temp.temperature, temp.valid),
            _ => {}
        }
    }
}

fn keep_where<T, const N: usize>(values: &mut [Option<T>; N], valid: [bool; N]) {
    values.iter_mut().zip(valid).filter(|(_, valid)| !valid).for_each(|(value, _)| *value = None);
}
