//! What an interval holds of the modules.

use super::{kind::ModuleType, statistics::ModuleMaxMin, values::ModuleValues};
use crate::{
    Result,
    map::{Layout, Scales, Words},
    meters::accura_3500::numbering::reg,
    protocol::Span,
};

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

impl ModuleInterval {
    pub(crate) fn spans(types: [ModuleType; 9], with_max_min: bool) -> Vec<Span> {
        let mut spans = Vec::new();
        let mut add = |layout: Option<&Layout>, base: u16| {
            for span in layout.map_or(&[][..], Layout::spans) {
                spans.push(Span::new(base + span.address, span.count));
            }
        };
        for (id, module_type) in (1..).zip(types) {
            add(ModuleValues::layout(module_type), values_base(id));
            add(ModuleMaxMin::layout(module_type).filter(|_| with_max_min), max_min_base(id));
        }
        spans
    }

    pub(crate) fn decode_all(
        types: [ModuleType; 9],
        with_max_min: bool,
        words: &Words,
        scales: &Scales,
    ) -> Result<Vec<Self>> {
        let mut modules = Vec::new();
        for (id, module_type) in (1..).zip(types) {
            let Some(mut values) =
                ModuleValues::decode(module_type, words, values_base(id), scales)?
            else {
                continue;
            };
            let mut max_min = match with_max_min {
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
