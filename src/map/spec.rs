//! How a field is stored: its encoding, and the modifiers that follow its address.

use super::{Effect, Factor, Linear, Table, Value, packing::Packing};
use crate::{
    codec::{ByteOrder, TimeLayout},
    units::Unit,
};

pub(super) const PAST_THE_END: &str = "reaches outside the addresses 0 to 65535";

/// How a field is stored in registers.
///
/// In [`block!`](crate::block), `u16 at 0x1008, rw, range(1, 50_000)` stands for
/// `Spec::u16().rw().range(1, 50_000)`: the word before `at` is one of these constructors, and each
/// word after the address is one of these methods.
///
/// A modifier is never ignored. One that cannot apply, such as a scale on text or a byte order on
/// a nested block, fails [`Layout::check`](super::Layout::check) and every read of the field.
#[derive(Debug, Clone, Copy)]
#[must_use]
pub struct Spec {
    pub(super) encoding: Encoding,
    pub(super) table: Table,
    pub(super) order: ByteOrder,
    pub(super) constant: Linear,
    pub(super) variable: Option<Variable>,
    /// A factor that applies on top of `variable`.
    pub(super) second_factor: Option<Factor>,
    /// How far away the register is that is added to this one.
    pub(super) addend: Option<i16>,
    /// Which terms count, if this is a sum.
    pub(super) only: Option<Only>,
    /// Whether it is a term that its sum subtracts.
    pub(super) is_subtracted: bool,
    pub(super) sign: Option<Sign>,
    pub(super) folded: bool,
    pub(super) unit: Option<Unit>,
    pub(super) writable: bool,
    pub(super) read_only: bool,
    pub(super) effect: Effect,
    pub(super) limits: Limits,
    pub(super) codes: Option<&'static [(u16, &'static str)]>,
    pub(super) code_use: CodeUse,
    pub(super) on: Option<u16>,
    pub(super) absent: Option<f64>,
    /// The sentinel of an integer, exactly: an `f64` cannot tell 64-bit numbers apart.
    pub(super) absent_bits: Option<u64>,
    /// The bits of further sentinels.
    pub(super) also_absent: &'static [u64],
    pub(super) valid: Option<(f64, f64)>,
    pub(super) governs: bool,
    pub(super) repeat: Repeat,
    pub(super) time: Option<TimeField>,
    /// What is wrong with the declaration, as words that follow the field's name in an error.
    pub(super) flaw: Option<&'static str>,
}

/// Where a value's sign is.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sign {
    pub address: u16,
    /// `None` if the whole register holds 0 or 1.
    pub bit: Option<u8>,
}

/// Which terms a sum takes, for a meter on which the sign of a counter gives its direction.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Only {
    /// The terms above zero.
    Positive,
    /// The magnitudes of the terms below zero.
    Negative,
}

/// What the numbers in a table of codes mean.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum CodeUse {
    Plain,
    /// They are 16-bit two's complement, however wide the register is.
    Signed,
    /// The field is an integer, and the names are other ways to type its numbers.
    Aliases,
}

/// What a scale depends on, besides its constant.
#[derive(Debug, Clone, Copy)]
pub(super) enum Variable {
    Factor(Factor),
    /// A register that holds 1, 10, 100 or 1000, and moves with the value.
    Register(u16),
    /// A register that holds a power of ten, and moves with the value.
    Exponent(u16),
    /// A code, this many registers away, that says what the value is.
    Selector(i16, fn(u16) -> Option<Spec>),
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
    Packed(Packing),
    Text(u16),
    Time(TimeLayout),
    Format(&'static Format),
    /// The field is a nested block, whose own fields have the encodings.
    Block,
}

/// A custom encoding, for [`Spec::format`].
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
#[derive(Debug, Clone, Copy, Default, PartialEq)]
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
    pub order: ByteOrder,
    pub constant: Linear,
    pub factor: Option<Factor>,
}

impl Encoding {
    pub fn width(self) -> u16 {
        match self {
            Self::Integer { words, .. } => words.into(),
            Self::F32 => 2,
            Self::F64 => 4,
            Self::Bits { .. } | Self::Block => 1,
            Self::Packed(packing) => packing.width(),
            Self::Text(words) => words,
            Self::Time(layout) => layout.width(),
            Self::Format(format) => format.width,
        }
    }

    /// How many bits it has, if it is a whole number.
    pub fn integer_bits(self) -> Option<u32> {
        match self {
            Self::Integer { words, .. } => Some(16 * u32::from(words)),
            Self::Bits { count, .. } => Some(count.into()),
            _ => None,
        }
    }

    pub fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    pub fn is_packed(self) -> bool {
        matches!(self, Self::Packed(_))
    }

    pub fn is_number(self) -> bool {
        self.is_float() || self.is_packed() || self.integer_bits().is_some()
    }
}

macro_rules! integers {
    ($($name:ident: $words:literal $signed:literal $doc:literal;)*) => {$(
        #[doc = $doc]
        #[inline(never)]
        pub fn $name() -> Self {
            Self::new(Encoding::Integer { words: $words, signed: $signed })
        }
    )*};
}

/// Encodings.
impl Spec {
    #[inline(never)]
    pub(super) fn new(encoding: Encoding) -> Self {
        Self {
            encoding,
            table: Table::Holding,
            order: ByteOrder::Abcd,
            constant: Linear::ONE,
            variable: None,
            second_factor: None,
            addend: None,
            only: None,
            is_subtracted: false,
            sign: None,
            folded: false,
            unit: None,
            writable: false,
            read_only: false,
            effect: Effect::None,
            limits: Limits::Any,
            codes: None,
            code_use: CodeUse::Plain,
            on: None,
            absent: None,
            absent_bits: None,
            also_absent: &[],
            valid: None,
            governs: false,
            repeat: Repeat::default(),
            time: None,
            flaw: None,
        }
    }

    /// Notes a flaw, unless there is one already.
    pub(super) fn flawed_if(self, is_flawed: bool, flaw: &'static str) -> Self {
        Self { flaw: self.flaw.or(is_flawed.then_some(flaw)), ..self }
    }

    /// Whether the raw number stands for "no value".
    #[inline(always)]
    pub(super) fn is_no_value(&self, raw: f64) -> bool {
        self.absent == Some(raw) || self.is_invalid(raw)
    }

    #[inline(always)]
    pub(super) fn is_invalid(&self, raw: f64) -> bool {
        self.valid.is_some_and(|(least, most)| raw < least || raw > most)
    }

    /// The same, with `base` added to the addresses that its modifiers name.
    pub(super) fn moved(mut self, base: u16) -> Self {
        let scale = match &mut self.variable {
            Some(Variable::Register(address) | Variable::Exponent(address)) => Some(address),
            _ => None,
        };
        let mut wraps = false;
        let resume = self.repeat.resume.as_mut().map(|(_, at)| at);
        let sign = self.sign.as_mut().map(|sign| &mut sign.address);
        for address in [scale, resume, sign].into_iter().flatten() {
            wraps |= address.checked_add(base).is_none();
            *address = address.wrapping_add(base);
        }
        self.flawed_if(wraps, PAST_THE_END)
    }

    /// The number that a register holds for `code`.
    pub(super) fn number_of_code(&self, code: u16) -> i128 {
        let is_i16 = matches!(self.encoding, Encoding::Integer { words: 1, signed: true });
        if is_i16 || self.code_use == CodeUse::Signed { (code as i16).into() } else { code.into() }
    }

    pub(super) fn is_scaled(&self) -> bool {
        self.constant != Linear::ONE || self.variable.is_some()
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
    #[inline(never)]
    pub fn f32() -> Self {
        Self::new(Encoding::F32)
    }

    /// A float in four registers.
    #[inline(never)]
    pub fn f64() -> Self {
        Self::new(Encoding::F64)
    }

    /// One bit of a register, 0 being the lowest. An array of these goes up the bits.
    #[inline(never)]
    pub fn bit(bit: u8) -> Self {
        Self::bits(bit, 1)
    }

    /// `count` bits of a register, from bit `lowest` up.
    #[inline(never)]
    pub fn bits(lowest: u8, count: u8) -> Self {
        let shift = lowest.min(15);
        let fitting = count.clamp(1, 16 - shift);
        Self::new(Encoding::Bits { shift, count: fitting })
            .flawed_if((shift, fitting) != (lowest, count), "lies outside the bits 0 to 15")
    }

    /// A coil, read by function 01.
    #[inline(never)]
    pub fn coil() -> Self {
        Self { table: Table::Coil, ..Self::u16() }
    }

    /// A discrete input, read by function 02.
    #[inline(never)]
    pub fn discrete_input() -> Self {
        Self { table: Table::DiscreteInput, ..Self::u16() }
    }

    /// ASCII text in this many registers.
    #[inline(never)]
    pub fn text(registers: u16) -> Self {
        Self::new(Encoding::Text(registers)).flawed_if(registers == 0, "has no length")
    }

    /// A date and time.
    #[inline(never)]
    pub fn time(layout: TimeLayout) -> Self {
        Self::new(Encoding::Time(layout))
    }

    /// A nested block, whose addresses count from this one.
    #[inline(never)]
    pub fn block() -> Self {
        Self::new(Encoding::Block)
    }

    /// An encoding of your own.
    #[inline(never)]
    pub fn format(format: &'static Format) -> Self {
        Self::new(Encoding::Format(format))
    }
}
