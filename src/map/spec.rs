//! The right-hand side of a declaration: encoding, scale, range and access.

use super::{Effect, Factor, Linear, Table, Value, scale::Variable};
use crate::{
    codec::{ByteOrder, TimeLayout},
    units::Unit,
};

/// How a field lies in registers.
///
/// In [`block!`](crate::block), `u16 at 0x1008, rw, range(1, 50_000)` stands for
/// `Spec::u16().rw().range(1, 50_000)`: the word before `at` is one of these constructors, and each
/// word after the address is one of these methods.
#[derive(Debug, Clone, Copy)]
#[must_use]
pub struct Spec {
    pub(super) encoding: Encoding,
    pub(super) table: Table,
    pub(super) order: ByteOrder,
    pub(super) constant: Linear,
    pub(super) variable: Option<Variable>,
    pub(super) unit: Option<Unit>,
    pub(super) writable: bool,
    pub(super) read_only: bool,
    pub(super) effect: Effect,
    pub(super) limits: Limits,
    pub(super) codes: Option<&'static [(u16, &'static str)]>,
    pub(super) on: Option<u16>,
    pub(super) absent: Option<f64>,
    pub(super) valid: Option<(f64, f64)>,
    pub(super) governs: bool,
    pub(super) repeat: Repeat,
    pub(super) time: Option<TimeField>,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Encoding {
    Integer {
        words: u8,
        signed: bool,
    },
    F32,
    F64,
    Bits {
        shift: u8,
        count: u8,
    },
    Text(u16),
    Time(TimeLayout),
    Format(&'static Format),
    /// The field is a block, whose own fields say how they lie.
    Block,
}

/// An encoding that one meter has to itself, for [`Spec::format`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Format {
    /// What register tables call it.
    pub name: &'static str,
    /// How many registers it fills.
    pub width: u16,
    /// The value of `width` words, or [`Value::None`] if they hold none.
    pub decode: fn(&[u16]) -> Value,
    /// The `width` words of a value, or `None` if it has no such form.
    pub encode: fn(&Value) -> Option<Vec<u16>>,
}

impl Format {
    /// An encoding that fills `width` registers.
    pub const fn new(
        name: &'static str,
        width: u16,
        decode: fn(&[u16]) -> Value,
        encode: fn(&Value) -> Option<Vec<u16>>,
    ) -> Self {
        Self { name, width, decode, encode }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Limits {
    Any,
    Range(f64, f64),
    RawRange(f64, f64),
    OneOf(&'static [u32]),
}

/// What applies to the outermost array or group only.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Repeat {
    pub stride: Option<u16>,
    pub first: Option<usize>,
    pub whole: bool,
    pub resume: Option<(usize, u16)>,
}

/// Where an extreme keeps its time.
#[derive(Debug, Clone, Copy)]
pub(super) struct TimeField {
    pub offset: i16,
    pub encoding: Encoding,
    pub variable: Option<Variable>,
}

impl Encoding {
    pub fn width(self) -> u16 {
        match self {
            Self::Integer { words, .. } => words.into(),
            Self::F32 => 2,
            Self::F64 => 4,
            Self::Bits { .. } | Self::Block => 1,
            Self::Text(words) => words,
            Self::Time(layout) => layout.width(),
            Self::Format(format) => format.width,
        }
    }
}

macro_rules! integers {
    ($($name:ident: $words:literal $signed:literal $doc:literal;)*) => {$(
        #[doc = $doc]
        pub fn $name() -> Self {
            Self::new(Encoding::Integer { words: $words, signed: $signed })
        }
    )*};
}

impl Spec {
    /// Whether the raw number stands for "no value".
    #[inline(always)]
    pub(super) fn is_no_value(&self, raw: f64) -> bool {
        self.absent == Some(raw)
            || self.valid.is_some_and(|(least, most)| raw < least || raw > most)
    }
}

/// Encodings.
impl Spec {
    pub(super) fn new(encoding: Encoding) -> Self {
        Self {
            encoding,
            table: Table::Holding,
            order: ByteOrder::Abcd,
            constant: Linear::ONE,
            variable: None,
            unit: None,
            writable: false,
            read_only: false,
            effect: Effect::None,
            limits: Limits::Any,
            codes: None,
            on: None,
            absent: None,
            valid: None,
            governs: false,
            repeat: Repeat::default(),
            time: None,
        }
    }

    integers! {
        u16: 1 false "An unsigned register.";
        i16: 1 true "A signed register.";
        u32: 2 false "Two registers, unsigned.";
        i32: 2 true "Two registers, signed.";
        u64: 4 false "Four registers, unsigned.";
        i64: 4 true "Four registers, signed.";
    }

    /// A float in two registers.
    pub fn f32() -> Self {
        Self::new(Encoding::F32)
    }

    /// A float in four registers.
    pub fn f64() -> Self {
        Self::new(Encoding::F64)
    }

    /// One bit of a register, 0 being the lowest. An array of these goes up the bits.
    pub fn bit(bit: u8) -> Self {
        Self::bits(bit, 1)
    }

    /// `count` bits of a register, from bit `lowest` up.
    pub fn bits(lowest: u8, count: u8) -> Self {
        Self::new(Encoding::Bits { shift: lowest.min(15), count: count.clamp(1, 16) })
    }

    /// A coil, read by function 01.
    pub fn coil() -> Self {
        Self { table: Table::Coil, ..Self::u16() }
    }

    /// A discrete input, read by function 02.
    pub fn discrete_input() -> Self {
        Self { table: Table::DiscreteInput, ..Self::u16() }
    }

    /// ASCII text in so many registers.
    pub fn text(registers: u16) -> Self {
        Self::new(Encoding::Text(registers))
    }

    /// A date and time.
    pub fn time(layout: TimeLayout) -> Self {
        Self::new(Encoding::Time(layout))
    }

    /// A nested block, whose addresses count from this one.
    pub fn block() -> Self {
        Self::new(Encoding::Block)
    }

    /// An encoding of your own.
    pub fn format(format: &'static Format) -> Self {
        Self::new(Encoding::Format(format))
    }
}

/// Scale and meaning.
impl Spec {
    /// Multiplies by a constant.
    pub fn times(self, factor: impl Into<f64>) -> Self {
        Self { constant: self.constant.and(Linear::ratio(factor.into(), 1.0)), ..self }
    }

    /// Divides by a constant.
    pub fn per(self, divisor: impl Into<f64>) -> Self {
        Self { constant: self.constant.and(Linear::ratio(1.0, divisor.into())), ..self }
    }

    /// Adds a constant before any scaling.
    pub fn plus(self, offset: impl Into<f64>) -> Self {
        Self { constant: self.constant.plus(offset.into()), ..self }
    }

    /// Multiplies by a factor that follows from the meter's settings.
    pub fn by(self, factor: Factor) -> Self {
        Self { variable: Some(Variable::Factor(factor)), ..self }
    }

    /// Multiplies by a register that holds 1, 10, 100 or 1000. The two are read in one request.
    pub fn by_register(self, address: u16) -> Self {
        Self { variable: Some(Variable::Register(address)), ..self }
    }

    /// Takes encoding, scale and unit from the code `offset` registers away, for a
    /// [`Quantity`](crate::units::Quantity). Where `select` knows no such code, the number stays
    /// raw and has no unit.
    pub fn selected_by(self, offset: i16, select: fn(u16) -> Option<Self>) -> Self {
        Self { variable: Some(Variable::Selector(offset, select)), ..self }
    }

    /// The unit of a field whose type does not say, such as a 64-bit counter.
    pub fn unit(self, unit: Unit) -> Self {
        Self { unit: Some(unit), ..self }
    }

    /// The byte order, if it is not high word and high byte first.
    pub fn order(self, order: ByteOrder) -> Self {
        Self { order, ..self }
    }

    /// An input register, read by function 04.
    pub fn input(self) -> Self {
        Self { table: Table::Input, ..self }
    }

    /// This meter's numbers for a [`codes!`](crate::codes) enum that several meters share.
    pub fn codes(self, codes: &'static [(u16, &'static str)]) -> Self {
        Self { codes: Some(codes), ..self }
    }

    /// The one number that means `true`, if it is not simply any but 0.
    pub fn on(self, raw: u16) -> Self {
        Self { on: Some(raw), ..self }
    }

    /// A raw number that means "no value".
    pub fn absent(self, raw: impl Into<f64>) -> Self {
        Self { absent: Some(raw.into()), ..self }
    }

    /// The raw numbers that can be a value, both ends included. Any other is "no value": `None`,
    /// or NaN in a number that is no `Option`.
    ///
    /// It is for words that are impossible, such as a power factor beyond ±1, and not for unusual
    /// ones: a fault on the mains gives those.
    pub fn valid(self, least: impl Into<f64>, most: impl Into<f64>) -> Self {
        Self { valid: Some((least.into(), most.into())), ..self }
    }

    /// Where an [`Extreme`](super::Extreme) keeps its time: so many registers from its value.
    pub fn timed(self, offset: i16, time: Self) -> Self {
        Self {
            time: Some(TimeField { offset, encoding: time.encoding, variable: time.variable }),
            ..self
        }
    }
}

/// Writing.
impl Spec {
    /// May be written. Without this, a register has no way to be.
    pub fn rw(self) -> Self {
        Self { writable: true, ..self }
    }

    /// May be written, which changes how the meter is reached.
    pub fn link(self) -> Self {
        Self { effect: Effect::ChangesLink, ..self.rw() }
    }

    /// May be written, which erases or overwrites what the meter has recorded.
    pub fn erases(self) -> Self {
        Self { effect: Effect::ErasesData, ..self.rw() }
    }

    /// May be written, and decides what other registers mean, as a ratio or a mode does. It is
    /// written before them.
    pub fn governs(self) -> Self {
        Self { governs: true, ..self.rw() }
    }

    /// Makes every field of a nested block read-only.
    pub fn read_only(self) -> Self {
        let (effect, limits) = (Effect::None, Limits::Any);
        Self { writable: false, read_only: true, governs: false, effect, limits, ..self }
    }

    /// The least and the most that may be written, in real units.
    pub fn range(self, least: impl Into<f64>, most: impl Into<f64>) -> Self {
        Self { limits: Limits::Range(least.into(), most.into()), ..self }
    }

    /// The least and the most that may be written, before scaling.
    pub fn raw_range(self, least: impl Into<f64>, most: impl Into<f64>) -> Self {
        Self { limits: Limits::RawRange(least.into(), most.into()), ..self }
    }

    /// The only values that may be written.
    pub fn one_of(self, values: &'static [u32]) -> Self {
        Self { limits: Limits::OneOf(values), ..self }
    }
}

/// Repetition.
impl Spec {
    /// The distance from one element of an array or group to the next, if they do not touch.
    pub fn stride(self, registers: u16) -> Self {
        Self { repeat: Repeat { stride: Some(registers), ..self.repeat }, ..self }
    }

    /// The number that names an array's first element, if it is not 1.
    pub fn first(self, number: usize) -> Self {
        Self { repeat: Repeat { first: Some(number), ..self.repeat }, ..self }
    }

    /// For an array in two parts: after `count` elements, the rest begin at `address`.
    pub fn resume_after(self, count: usize, address: u16) -> Self {
        Self { repeat: Repeat { resume: Some((count, address)), ..self.repeat }, ..self }
    }

    /// Reads each element in one request, so that a record is never torn.
    pub fn whole(self) -> Self {
        Self { repeat: Repeat { whole: true, ..self.repeat }, ..self }
    }
}
