//! The types of module, and their ids.

use crate::{Error, Result};

crate::codes! {
    /// The type of an I/O module.
    pub enum ModuleType {
        /// No module, or no valid data from it.
        None = 0xFFFF "none",
        /// Eight digital inputs and two outputs.
        Dio = 1 "dio",
        /// Twelve digital inputs.
        Di = 2 "di",
        /// Six digital outputs.
        Do = 3 "do",
        /// Six analog inputs.
        Ai = 4 "ai",
        /// Six analog outputs.
        Ao = 5 "ao",
        /// Four analog outputs and two digital ones.
        A4d2 = 6 "a4d2",
        /// Two analog outputs and four digital ones.
        A2d4 = 7 "a2d4",
        /// DC measurement. The manual gives no layout for it.
        Dc = 8 "dc",
        /// Three resistance thermometers.
        Rtd = 9 "rtd",
        /// Six leakage currents and one digital output.
        Eld = 10 "eld",
        /// Up to six TSEN temperature sensors.
        Temp = 11 "temp",
    }
}

impl ModuleType {
    pub(crate) fn all() -> impl Iterator<Item = Self> {
        (1..=11).map(Self::from_code)
    }

    pub(crate) fn digital_inputs(self) -> u8 {
        match self {
            Self::Dio => 8,
            Self::Di => 12,
            _ => 0,
        }
    }

    pub(crate) fn digital_outputs(self) -> u8 {
        match self {
            Self::Eld => 1,
            Self::Dio | Self::A4d2 => 2,
            Self::A2d4 => 4,
            Self::Do => 6,
            _ => 0,
        }
    }

    #[cfg(feature = "sim")]
    pub(crate) fn analog_outputs(self) -> u8 {
        match self {
            Self::A2d4 => 2,
            Self::A4d2 => 4,
            Self::Ao => 6,
            _ => 0,
        }
    }
}

pub(crate) fn check_id(id: u8) -> Result<()> {
    match id {
        1..=9 => Ok(()),
        _ => Err(Error::invalid_input(format!("there is no module id {id}: they go from 1 to 9"))),
    }
}
