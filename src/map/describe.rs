//! A register's declaration in words, for tables and errors.

use super::{
    Kind, Register, Table, Value,
    spec::{Encoding, Limits, Sign, Variable},
};
use crate::codec::{ByteOrder, TimeLayout};

impl Register {
    /// Its encoding in words, such as `f32`, `u32 cdab` or `bits 8-10`.
    pub fn encoding(&self) -> String {
        let encoding = match (self.table(), self.spec.encoding) {
            _ if self.terms.is_some() && self.spec.addend.is_none() => "sum".into(),
            (Table::Coil, _) => "coil".into(),
            (Table::DiscreteInput, _) => "discrete input".into(),
            (_, Encoding::Integer { words, signed }) => {
                format!("{}{}", if signed { 'i' } else { 'u' }, 16 * words)
            }
            (_, Encoding::F32) => "f32".into(),
            (_, Encoding::F64) => "f64".into(),
            (_, Encoding::Bits { shift, count: 1 }) => format!("bit {shift}"),
            (_, Encoding::Bits { shift, count }) => format!("bits {shift}-{}", shift + count - 1),
            (_, Encoding::Packed(packing)) => packing.name().into(),
            (_, Encoding::Text(words)) => format!("{} characters", 2 * u32::from(words)),
            (_, Encoding::Time(layout)) => match layout {
                TimeLayout::Words => "time in words".into(),
                TimeLayout::WordsMillis => "time in words, ms".into(),
                TimeLayout::Bytes => "time in bytes".into(),
                TimeLayout::BytesMillis => "time in bytes, ms".into(),
            },
            (_, Encoding::Format(format)) => format.name.into(),
            (_, Encoding::Block) => "block".into(),
        };
        match self.spec.order {
            ByteOrder::Abcd => encoding,
            order => format!("{encoding} {order:?}").to_lowercase(),
        }
    }

    /// Its scale in words, such as `× PT1/PT2 ÷ 10`, unless the number is taken as it is.
    pub fn scale(&self) -> Option<String> {
        if self.terms.is_some() && self.spec.addend.is_none() {
            return Some(self.describe_sum());
        }
        let constant = self.spec.constant;
        let addend = self.terms().get(1).map(|term| format!("+ [{:#06X}]", term.span.address));
        let second = self.spec.second_factor.map(|factor| format!("× {}", factor.name()));
        let folded = self.spec.folded.then(|| "by quadrant".into());
        let variable = self.spec.variable.map(|variable| match variable {
            Variable::Factor(factor) => format!("× {}", factor.name()),
            Variable::Register(address) => format!("× [{address:#06X}]"),
            Variable::Exponent(address) => format!("× 10^[{address:#06X}]"),
            Variable::Selector(..) => "as its parameter".into(),
        });
        let sign = self.spec.sign.map(|Sign { address, bit }| match bit {
            Some(bit) => format!("signed by bit {bit} of [{address:#06X}]"),
            None => format!("signed by [{address:#06X}]"),
        });
        let plus = (constant.plus != 0.0).then(|| format!("+ {}, then", constant.plus));
        let times = (constant.times != 1.0).then(|| format!("× {}", constant.times));
        let per = (constant.per != 1.0).then(|| format!("÷ {}", constant.per));
        let parts: Vec<String> = [addend, plus, second, variable, times, per, folded, sign]
            .into_iter()
            .flatten()
            .collect();
        (!parts.is_empty()).then(|| parts.join(" "))
    }

    /// The values that it takes in words, such as `1 to 247`, where the manual limits or names them.
    pub fn allowed(&self) -> Option<String> {
        let list = |mut items: Vec<String>| {
            items.dedup();
            items.join(", ")
        };
        let quantity = |value: f64| Value::number(value, self.unit());
        Some(match (self.kind, self.spec.limits) {
            (Kind::Code(codes), _) => list(codes.iter().map(|code| code.1.into()).collect()),
            (Kind::Flags(names), _) => {
                format!("any of {}", list(names.iter().map(|name| name.1.to_lowercase()).collect()))
            }
            (_, Limits::Range(least, f64::MAX)) => format!("{} or more", quantity(least)),
            (_, Limits::Range(least, most)) => format!("{least} to {}", quantity(most)),
            (_, Limits::RawRange(least, most)) => format!("{least} to {most} before scaling"),
            (_, Limits::OneOf(values)) => list(values.iter().map(u32::to_string).collect()),
            (_, Limits::Any) => return None,
        })
    }
}
