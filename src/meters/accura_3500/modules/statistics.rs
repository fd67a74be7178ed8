//! The maxima and minima of each analog type of module.

use super::{
    kind::ModuleType,
    values::{ModuleValues, OPEN_WIRE},
};
use crate::{
    meters::accura_3500::{
        formats::TEMPERATURE,
        interval::statistics::{Dated, Peak},
        variants::variants,
    },
    units::{Amperes, Celsius, Ohms},
};

crate::group! {
    /// The highest values and the lowest.
    Bounds[2] {
        /// The highest.
        max,
        /// The lowest.
        min,
    }
}

variants! {
    /// The maxima and minima of a module.
    ModuleMaxMin by ModuleType {
        /// An AI or AO module.
        Analog(AnalogMaxMin) = ModuleType::Ai | ModuleType::Ao,
        /// An A4D2 module.
        A4d2(A4d2MaxMin) = ModuleType::A4d2,
        /// An A2D4 module.
        A2d4(A2d4MaxMin) = ModuleType::A2d4,
        /// An RTD module.
        Rtd(RtdMaxMin) = ModuleType::Rtd,
        /// An ELD module.
        Eld(EldMaxMin) = ModuleType::Eld,
        /// A TEMP module.
        Temp(TempMaxMin) = ModuleType::Temp,
    }
}

crate::block! {
    /// The extremes of an AI or AO module.
    pub struct AnalogMaxMin {
        /// Each channel on the scale of its setup.
        scaled: Bounds<[Peak<f64>; 6]> = f32 at 0, dated, stride(200);
        /// Its current.
        current: Bounds<[Peak<Amperes>; 6]> = f32 at 12, dated, stride(200);
    }

    /// The extremes of an A4D2 module.
    pub struct A4d2MaxMin {
        /// Each analog output on the scale of its setup.
        scaled: Bounds<[Peak<f64>; 4]> = f32 at 0, dated, stride(200);
        /// Its current.
        current: Bounds<[Peak<Amperes>; 4]> = f32 at 8, dated, stride(200);
    }

    /// The extremes of an A2D4 module.
    pub struct A2d4MaxMin {
        /// Each analog output on the scale of its setup.
        scaled: Bounds<[Peak<f64>; 2]> = f32 at 0, dated, stride(200);
        /// Its current.
        current: Bounds<[Peak<Amperes>; 2]> = f32 at 4, dated, stride(200);
    }

    /// The extremes of an RTD module. One that an open wire caused is `None`.
    pub struct RtdMaxMin {
        /// The resistance of each sensor.
        resistance: Bounds<[Peak<Option<Ohms>>; 3]> = f32 at 0, absent(OPEN_WIRE), dated, stride(200);
        /// Its temperature.
        temperature: Bounds<[Peak<Option<Celsius>>; 3]> = f32 at 6, by(TEMPERATURE), dated, stride(200);
    }

    /// The extremes of an ELD module.
    pub struct EldMaxMin {
        /// The leakage current of each channel.
        leakage: Bounds<[Peak<Amperes>; 6]> = f32 at 0, dated, stride(200);
    }

    /// The extremes of a TEMP module. Those of a sensor that is not valid are `None`.
    pub struct TempMaxMin {
        /// The temperature of each sensor.
        temperature: Bounds<[Peak<Option<Celsius>>; 6]> = f32 at 0, by(TEMPERATURE), dated, stride(200);
    }
}

impl ModuleMaxMin {
    pub(super) fn forget_invalid(&mut self, values: &ModuleValues) {
        match (self, values) {
            (Self::Rtd(RtdMaxMin { resistance, temperature }), _) => {
                // Whatever stands for the temperature of an open wire may be either extreme.
                let never_open = resistance.max.map(|peak| peak.value.is_some());
                keep_where(temperature, never_open);
            }
            (Self::Temp(temp), ModuleValues::Temp(now)) => {
                keep_where(&mut temp.temperature, now.valid)
            }
            _ => {}
        }
    }
}

fn keep_where<T, const N: usize>(bounds: &mut Bounds<[Peak<Option<T>>; N]>, valid: [bool; N]) {
    for peaks in [&mut bounds.max, &mut bounds.min] {
        for (peak, _) in peaks.iter_mut().zip(valid).filter(|(_, valid)| !valid) {
            *peak = Peak { value: None, time: None };
        }
    }
}
