//! The I/O modules.

mod driver;
mod setup;
mod statistics;
mod values;

use std::time::Duration;

#[cfg(feature = "sim")]
pub(crate) use driver::ControlWords;
pub(crate) use driver::SETUP_BASE;
pub use setup::*;
pub use statistics::*;
pub use values::*;

use super::{Header, Parts, reg};
use crate::{
    Error, Result,
    map::{Layout, Scales, Words},
    protocol::Span,
};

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

crate::block! {
    /// The ids of the modules, in the order in which they are plugged in. The manual lists two.
    pub struct ModuleIds {
        /// The id of each.
        position: [u16; 2] = u16 at reg(16601), rw, range(1, 9);
    }

    /// How long each digital output with a definite hold time has still to run.
    pub struct HoldTimes {
        /// The module with each id, from 1.
        module: [ModuleHoldTimes; 9] = block at reg(54101), whole;
    }

    /// The hold times of one module.
    pub struct ModuleHoldTimes {
        /// Its type.
        module_type: ModuleType = bits(0, 8) at 0;
        /// Whether the meter could read it.
        valid: bool = bits(8, 8) at 0, on(2);
        /// In whole minutes, for each output that it has. 0 for one that is not being held.
        remaining: [Option<Duration>; 6] = u16 at 1, times(60);
    }
}

/// One module's part of an interval.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct ModuleInterval {
    /// The module's id, from 1 to 9.
    pub id: u8,
    /// Its type.
    pub module_type: ModuleType,
    /// What it measures and puts out.
    pub values: ModuleValues,
    /// `None` if they were not asked for, or the module is digital only.
    pub max_min: Option<ModuleMaxMin>,
}

pub(crate) const fn values_base(id: u8) -> u16 {
    reg(20601) + 600 * (id as u16 - 1)
}

pub(crate) const fn max_min_base(id: u8) -> u16 {
    reg(42601) + 600 * (id as u16 - 1)
}

pub(super) fn check_id(id: u8) -> Result<()> {
    match id {
        1..=9 => Ok(()),
        _ => Err(Error::invalid_input(format!("there is no module id {id}: they go from 1 to 9"))),
    }
}

impl ModuleInterval {
    pub(super) fn spans(header: &Header, parts: Parts) -> Vec<Span> {
        let moved = |layout: Option<&'static Layout>, base: u16| {
            layout
                .into_iter()
                .flat_map(Layout::spans)
                .map(move |span| Span::new(base + span.address, span.count))
        };
        let of_module = |(id, module_type): (u8, ModuleType)| {
            let max_min =
                ModuleMaxMin::layout(module_type).filter(|_| parts.contains(Parts::MODULE_MAX_MIN));
            moved(ModuleValues::layout(module_type), values_base(id))
                .chain(moved(max_min, max_min_base(id)))
        };
        (1..).zip(header.module).flat_map(of_module).collect()
    }

    pub(super) fn decode_all(
        header: &Header,
        parts: Parts,
        words: &Words,
        scales: &Scales,
    ) -> Result<Vec<Self>> {
        let mut modules = Vec::new();
        for (id, module_type) in (1..).zip(header.module) {
            let Some(mut values) =
                ModuleValues::decode(module_type, words, values_base(id), scales)?
            else {
                continue;
            };
            let mut max_min = match parts.contains(Parts::MODULE_MAX_MIN) {
                true => ModuleMaxMin::decode(module_type, words, max_min_base(id), scales)?,
                false => None,
            };
            values.forget_invalid();
            max_min.iter_mut().for_each(|max_min| max_min.forget_invalid(&values));
            modules.push(Self { id, module_type, values, max_min });
        }
        Ok(modules)
    }
}
