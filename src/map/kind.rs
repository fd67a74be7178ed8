//! The kinds of value that a field can hold, and which modifiers can apply to each.

use super::{
    Linear, Spec, Table,
    spec::{CodeUse, Encoding, Limits, Repeat, Variable},
};
use crate::{codec::ByteOrder, units::Unit};

/// The kind of value that a field holds.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Kind {
    /// A scaled number.
    Quantity(Option<Unit>),
    /// A whole number.
    Integer,
    /// A whole number that is not to be shown.
    Secret,
    /// A state.
    Bool,
    /// One of these numbered names.
    Code(&'static [(u16, &'static str)]),
    /// Any of these named bits.
    Flags(&'static [(u16, &'static str)]),
    /// Text.
    Text,
    /// A date.
    Date,
    /// A date and time.
    DateTime,
    /// An instant. A number is taken as milliseconds of Unix time.
    Timestamp,
}

impl Kind {
    /// What is wrong with `spec` for a field of this kind, as words that follow the field's name.
    pub(super) fn flaw(self, spec: &Spec) -> Option<&'static str> {
        let flaws = self.encoding_flaws(spec).into_iter().chain(self.scale_flaws(spec));
        spec.flaw.or_else(|| {
            flaws.chain(self.write_flaws(spec)).find_map(|(is_so, flaw)| is_so.then_some(flaw))
        })
    }

    fn encoding_flaws(self, spec: &Spec) -> [(bool, &'static str); 9] {
        let encoding = spec.encoding;
        let suits = match (encoding, self) {
            (Encoding::Format(_), _) | (Encoding::Text(_), Self::Text) => true,
            (Encoding::Time(_), Self::DateTime) => true,
            (_, Self::Text | Self::Date | Self::DateTime) => false,
            (_, Self::Flags(_)) => encoding.integer_bits().is_some_and(|bits| bits <= 16),
            _ => encoding.is_number(),
        };
        let takes_order = match encoding {
            Encoding::Bits { .. } => spec.order == ByteOrder::Cdab,
            _ => encoding.is_number() && !spec.table.holds_bits(),
        };
        let is_signed = matches!(encoding, Encoding::Integer { signed: true, .. });
        let bits = encoding.integer_bits().filter(|_| !spec.table.holds_bits());
        let bits = bits
            .map_or(if encoding.is_float() { 16 } else { 1 }, |bits| bits - u32::from(is_signed));
        let can_be_on = |on: u16| self == Self::Bool && 16 - on.leading_zeros() <= bits;
        let has_sentinel = spec.absent.is_some() || spec.valid.is_some();
        [
            (matches!(encoding, Encoding::Block), "has no encoding"),
            (!suits, "has an encoding that does not suit its type"),
            (spec.order != ByteOrder::Abcd && !takes_order, "cannot take a byte order"),
            (
                has_sentinel && !encoding.is_number(),
                "is no number, so `absent` and `valid` cannot apply",
            ),
            match spec.code_use {
                CodeUse::Aliases => (self != Self::Integer, "has aliases, but is no integer"),
                _ => (
                    spec.codes.is_some() && !matches!(self, Self::Code(_)),
                    "has codes, but is no enum",
                ),
            },
            (spec.on.is_some_and(|on| !can_be_on(on)), "has an `on` number that it cannot hold"),
            (spec.time.is_some(), "has a time, but is no `Extreme`"),
            (Repeat { whole: false, ..spec.repeat } != Repeat::default(), NO_ARRAY),
            (
                spec.addend.is_some_and(|by| by.unsigned_abs() < encoding.width()),
                "overlaps the register that it is added to",
            ),
        ]
    }

    fn scale_flaws(self, spec: &Spec) -> [(bool, &'static str); 6] {
        let is_quantity = matches!(self, Self::Quantity(_)) && spec.encoding.is_number();
        let takes_scale = is_quantity
            || spec.encoding.is_float()
            || (self == Self::Timestamp && spec.encoding.is_number());
        let takes_unit = |unit: Unit| match self {
            Self::Quantity(own) => own.is_none_or(|own| own == unit),
            _ => self == Self::Integer,
        };
        let is_selected = matches!(spec.variable, Some(Variable::Selector(..)));
        let has_own_meaning = self != Self::Quantity(None)
            || spec.constant != Linear::ONE
            || spec.second_factor.is_some()
            || spec.unit.is_some()
            || spec.addend.is_some()
            || spec.folded;
        [
            (spec.is_scaled() && !takes_scale, "has a scale, which its type cannot take"),
            (spec.unit.is_some_and(|unit| !takes_unit(unit)), "has a unit that is not its type's"),
            (
                is_selected && has_own_meaning,
                "is selected by a code, so it must be a `Quantity` with no scale or unit of its own",
            ),
            (
                spec.sign.is_some() && (!is_quantity || spec.addend.is_some()),
                "has a sign in another register, which only a single quantity can have",
            ),
            (spec.addend.is_some() && !is_quantity, "is a sum, but no quantity"),
            (
                spec.folded
                    && (!is_quantity || self != Self::Quantity(None) || spec.unit.is_some()),
                "is folded, but no power factor",
            ),
        ]
    }

    fn write_flaws(self, spec: &Spec) -> [(bool, &'static str); 5] {
        let is_input = matches!(spec.table, Table::Input | Table::DiscreteInput);
        let takes_range = matches!(self, Self::Quantity(_) | Self::Integer | Self::Secret);
        let has_raw_range = matches!(spec.limits, Limits::RawRange(..));
        [
            (spec.writable && is_input, "is an input, which cannot be written"),
            (
                spec.writable && spec.sign.is_some(),
                "has a sign in another register, and so cannot be written",
            ),
            (spec.writable && spec.addend.is_some(), "is a sum, which cannot be written"),
            (
                spec.limits != Limits::Any && !has_raw_range && !takes_range,
                "has a range, but is no number",
            ),
            (
                has_raw_range && spec.encoding.integer_bits().is_none(),
                "has a raw range, but is no integer",
            ),
        ]
    }
}

pub(super) const NO_ARRAY: &str = "has `stride`, `first` or `resume_after`, but is no array";
