//! The modifiers that follow the address in a declaration.
//!
//! They are never inlined, because a copy in each of a thousand fields would slow the build.

use std::mem::discriminant;

use super::{
    Effect, Factor, Linear, Spec, Table,
    spec::{CodeUse, Limits, Repeat, TimeField, Variable},
};
use crate::{codec::ByteOrder, units::Unit};

/// Scale.
impl Spec {
    /// Multiplies by a constant. A negative one reverses the sign.
    #[inline(never)]
    pub fn times(self, factor: impl Into<f64>) -> Self {
        self.scaled(Linear::ratio(factor.into(), 1.0))
    }

    /// Divides by a constant.
    #[inline(never)]
    pub fn per(self, divisor: impl Into<f64>) -> Self {
        self.scaled(Linear::ratio(1.0, divisor.into()))
    }

    /// Adds a constant before any scaling, wherever it stands among the modifiers.
    #[inline(never)]
    pub fn plus(self, offset: impl Into<f64>) -> Self {
        self.scaled(Linear::ONE.plus(offset.into()))
    }

    fn scaled(self, by: Linear) -> Self {
        let constant = self.constant.and(by);
        let is_valid = (constant.times / constant.per).is_normal() && constant.plus.is_finite();
        Self { constant, ..self }.flawed_if(!is_valid, "has a scale that is 0 or no number")
    }

    /// Multiplies by a factor that follows from the meter's settings. A field may have two, or
    /// one and a scale register.
    #[inline(never)]
    pub fn by(self, factor: Factor) -> Self {
        self.varying(Variable::Factor(factor))
    }

    /// Multiplies by a register that holds 1, 10, 100 or 1000. The two are read in one request.
    ///
    /// `address` counts from the start of the block, as the field's own does.
    #[inline(never)]
    pub fn by_register(self, address: u16) -> Self {
        self.varying(Variable::Register(address))
    }

    /// Like [`by_register`](Self::by_register), for one that holds a signed power of ten, such as
    /// -2 for hundredths. If that is not from -10 to 10, there is no value.
    #[inline(never)]
    pub fn by_power_of_ten(self, address: u16) -> Self {
        self.varying(Variable::Exponent(address))
    }

    /// Takes encoding, scale and unit from the code `offset` registers away, for a
    /// [`Quantity`](crate::units::Quantity). Where `select` knows no such code, the number stays
    /// raw and has no unit.
    #[inline(never)]
    pub fn selected_by(self, offset: i16, select: fn(u16) -> Option<Self>) -> Self {
        self.varying(Variable::Selector(offset, select))
    }

    fn varying(self, new: Variable) -> Self {
        match (self.variable, new, self.second_factor) {
            (None, ..) => Self { variable: Some(new), ..self },
            (Some(other), Variable::Factor(factor), None)
            | (Some(Variable::Factor(factor)), other, None) => {
                Self { variable: Some(other), second_factor: Some(factor), ..self }
            }
            _ => self.flawed_if(true, "has more than two factors, or two scale registers"),
        }
    }

    /// Adds a register of the same encoding and scale, `offset` away, such as a second tariff.
    /// The two are read in one request.
    ///
    /// If either has no value, the sum has none. With `absent(0)`, that takes both being 0.
    #[inline(never)]
    pub fn added_to(self, offset: i16) -> Self {
        Self { addend: Some(offset), ..self }
            .flawed_if(self.addend.is_some() || offset == 0, "can be added to one other register")
    }

    /// A power factor from -2 to 2 that tells its quadrant: after scaling, 1.1 stands for 0.9 and
    /// -1.1 for -0.9.
    #[inline(never)]
    pub fn folded(self) -> Self {
        Self { folded: true, ..self }
    }
}

/// Meaning.
impl Spec {
    /// The unit of a field whose type does not say, such as a 64-bit counter.
    #[inline(never)]
    pub fn unit(self, unit: Unit) -> Self {
        Self { unit: Some(unit), ..self }.flawed_if(differs(self.unit, unit), "has two units")
    }

    /// The byte order of a number, if it is not high word and high byte first.
    #[inline(never)]
    pub fn order(self, order: ByteOrder) -> Self {
        let has_another = ![ByteOrder::Abcd, order].contains(&self.order);
        Self { order, ..self }.flawed_if(has_another, "has two byte orders")
    }

    /// An input register, read by function 04.
    #[inline(never)]
    pub fn input(self) -> Self {
        Self { table: Table::Input, ..self }
            .flawed_if(self.table.holds_bits(), "cannot be a bit and an input register")
    }

    /// This meter's numbers for a [`codes!`](crate::codes) enum that several meters share.
    #[inline(never)]
    pub fn codes(self, codes: &'static [(u16, &'static str)]) -> Self {
        Self { codes: Some(codes), ..self }
            .flawed_if(differs(self.codes, codes), "has two tables of codes")
    }

    /// Other ways to type some numbers of an integer field, such as `(333, "333mV")`. Letter case
    /// and spaces do not matter. The field is still read and shown as a number.
    #[inline(never)]
    pub fn aliases(self, aliases: &'static [(u16, &'static str)]) -> Self {
        Self { code_use: CodeUse::Aliases, ..self.codes(aliases) }
    }

    /// Takes the codes from 0x8000 up as negative numbers, as an `i16` field always does.
    pub fn with_signed_codes(self) -> Self {
        Self { code_use: CodeUse::Signed, ..self }
    }

    /// The one number that means `true`, if it is not simply any but 0.
    #[inline(never)]
    pub fn on(self, raw: u16) -> Self {
        Self { on: Some(raw), ..self }.flawed_if(differs(self.on, raw), "has two numbers for `on`")
    }

    /// Where an [`Extreme`](super::Extreme) keeps its time: this many registers from its value.
    ///
    /// `time` may have a byte order, a constant scale and one factor.
    #[inline(never)]
    pub fn timed(self, offset: i16, time: Self) -> Self {
        let Self { encoding, order, constant, .. } = time;
        let factor = match time.variable {
            Some(Variable::Factor(factor)) => Some(factor),
            _ => None,
        };
        let rest = Self {
            order: ByteOrder::Abcd,
            constant: Linear::ONE,
            variable: time.variable.filter(|_| factor.is_none()),
            table: if time.table == self.table { Table::Holding } else { time.table },
            ..time
        };
        let field = TimeField { offset, encoding, order, constant, factor };
        Self { time: Some(field), flaw: self.flaw.or(time.flaw), ..self }
            .flawed_if(self.time.is_some(), "has two times")
            .flawed_if(rest.has_value_modifiers(), "has a modifier that its time cannot take")
    }

    /// Whether it has a modifier that is about one value, and not about a block or repetition.
    pub(super) fn has_value_modifiers(&self) -> bool {
        self.is_scaled()
            || self.second_factor.is_some()
            || self.addend.is_some()
            || self.sign.is_some()
            || self.folded
            || self.table != Table::Holding
            || self.order != ByteOrder::Abcd
            || self.unit.is_some()
            || self.writable
            || self.limits != Limits::Any
            || self.codes.is_some()
            || self.on.is_some()
            || self.absent.is_some()
            || self.valid.is_some()
            || self.time.is_some()
    }
}

/// Writing.
impl Spec {
    /// May be written. Without this, a register is read-only.
    #[inline(never)]
    pub fn rw(self) -> Self {
        Self { writable: true, ..self }.flawed_if(self.read_only, "is both writable and read-only")
    }

    /// May be written, and a write changes how the meter is reached, as a new baud rate does.
    #[inline(never)]
    pub fn link(self) -> Self {
        self.with_effect(Effect::ChangesLink)
    }

    /// May be written, which erases or overwrites what the meter has recorded.
    #[inline(never)]
    pub fn erases(self) -> Self {
        self.with_effect(Effect::ErasesData)
    }

    fn with_effect(self, effect: Effect) -> Self {
        let has_another = ![Effect::None, effect].contains(&self.effect);
        Self { effect, ..self.rw() }.flawed_if(has_another, "has both `link` and `erases`")
    }

    /// May be written, and decides what other registers mean, as a ratio or a mode does. It is
    /// written before them.
    #[inline(never)]
    pub fn governs(self) -> Self {
        Self { governs: true, ..self.rw() }
    }

    /// Makes every field of a nested block read-only.
    #[inline(never)]
    pub fn read_only(self) -> Self {
        let (effect, limits) = (Effect::None, Limits::Any);
        Self { writable: false, read_only: true, governs: false, effect, limits, ..self }
    }

    /// The least and the most that may be written, in real units.
    #[inline(never)]
    pub fn range(self, least: impl Into<f64>, most: impl Into<f64>) -> Self {
        self.limited(Limits::Range(least.into(), most.into()))
    }

    /// The least and the most that may be written to an integer, before scaling.
    #[inline(never)]
    pub fn raw_range(self, least: impl Into<f64>, most: impl Into<f64>) -> Self {
        self.limited(Limits::RawRange(least.into(), most.into()))
    }

    /// The only values that may be written.
    #[inline(never)]
    pub fn one_of(self, values: &'static [u32]) -> Self {
        self.limited(Limits::OneOf(values))
    }

    /// A later limit takes the place of an earlier one of its kind.
    fn limited(self, limits: Limits) -> Self {
        let allows_some = match limits {
            Limits::Range(least, most) | Limits::RawRange(least, most) => least <= most,
            Limits::OneOf(values) => !values.is_empty(),
            Limits::Any => true,
        };
        let is_alike =
            self.limits == Limits::Any || discriminant(&self.limits) == discriminant(&limits);
        Self { limits, ..self }
            .flawed_if(!allows_some, "has a range with nothing in it")
            .flawed_if(!is_alike, "has two ranges of different kinds")
    }
}

/// Repetition. Each applies to the outermost array or group.
impl Spec {
    /// The distance from one element of an array or group to the next, if they do not touch.
    #[inline(never)]
    pub fn stride(self, registers: u16) -> Self {
        Self { repeat: Repeat { stride: Some(registers), ..self.repeat }, ..self }
            .flawed_if(registers == 0, "has a stride of 0")
            .flawed_if(differs(self.repeat.stride, registers), "has two strides")
    }

    /// The number that names an array's first element, if it is not 1.
    #[inline(never)]
    pub fn first(self, number: usize) -> Self {
        Self { repeat: Repeat { first: Some(number), ..self.repeat }, ..self }
            .flawed_if(differs(self.repeat.first, number), "has two first numbers")
    }

    /// For an array in two parts: after `count` elements, the rest begin at `address`, which
    /// counts from the start of the block.
    #[inline(never)]
    pub fn resume_after(self, count: usize, address: u16) -> Self {
        Self { repeat: Repeat { resume: Some((count, address)), ..self.repeat }, ..self }
            .flawed_if(self.repeat.resume.is_some(), "has more than two parts")
    }

    /// Reads a nested block, or each element of an array, in one request, so that its values
    /// are from the same moment.
    #[inline(never)]
    pub fn whole(self) -> Self {
        Self { repeat: Repeat { whole: true, ..self.repeat }, ..self }
    }
}

pub(super) fn differs<T: PartialEq>(earlier: Option<T>, new: T) -> bool {
    earlier.is_some_and(|earlier| earlier != new)
}
