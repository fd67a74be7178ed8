//! The raw numbers by which a meter says that it has no value: sentinels, and invalid ranges.

use super::{Spec, modifiers::differs, scale::decimal, spec::Encoding};

/// Beyond this, an `f64` cannot hold every whole number.
const EXACT: f64 = (1_u64 << 53) as f64;

const NEVER_ABSENT: &str = "has an `absent` number that does not fit its encoding";

/// No value.
impl Spec {
    /// A raw number that means "no value". For an integer, `0xFFFF` and `-1` are the same word.
    ///
    /// Of the 64-bit numbers beyond 2⁵³, it takes the ends of the type's range, such as
    /// `u64::MAX as f64`. Give any other by [`absent_bits`](Self::absent_bits).
    #[doc(alias = "sentinel")]
    #[inline(never)]
    pub fn absent(self, raw: impl Into<f64>) -> Self {
        let raw = raw.into();
        let packed_width = self.encoding.is_packed().then(|| 64 - self.unused_bits());
        let Some(width) = self.encoding.integer_bits().or(packed_width) else {
            return self.absent_bits(match self.encoding {
                Encoding::F32 => (raw as f32).to_bits().into(),
                _ => raw.to_bits(),
            });
        };
        let is_signed = matches!(self.encoding, Encoding::Integer { signed: true, .. });
        let whole = match raw {
            _ if raw == u64::MAX as f64 => u64::MAX.into(),
            _ if is_signed && raw.abs() == i64::MAX as f64 => (raw as i64).into(),
            _ if raw.abs() < EXACT && raw.fract() == 0.0 => raw as i128,
            _ => return self.flawed_if(true, "has no exact `absent` number: use `absent_bits`"),
        };
        let fits = (-(1 << (width - 1))..1 << width).contains(&whole);
        self.flawed_if(!fits, NEVER_ABSENT).absent_bits(whole as u64 & (u64::MAX >> (64 - width)))
    }

    /// Like [`absent`](Self::absent), by the bits of the number, such as `0x7F7F_FFFF` for a float.
    #[inline(never)]
    pub fn absent_bits(self, bits: u64) -> Self {
        let unused = self.unused_bits();
        let raw = match self.encoding {
            Encoding::F32 => {
                let (digits, power) = decimal(f32::from_bits(bits as u32));
                digits / power
            }
            Encoding::F64 => f64::from_bits(bits),
            Encoding::Integer { signed: true, .. } => ((bits as i64) << unused >> unused) as f64,
            _ => bits as f64,
        };
        Self { absent: Some(raw), absent_bits: Some(bits), ..self }
            .flawed_if(bits.leading_zeros() < unused, NEVER_ABSENT)
            .flawed_if(differs(self.absent_bits, bits), "has two `absent` numbers")
    }

    /// Further numbers that mean "no value", by their bits. It follows [`absent`](Self::absent) or
    /// [`absent_bits`](Self::absent_bits), as in `absent(0x7FFF), also_absent(&[0x8000])`.
    #[inline(never)]
    pub fn also_absent(self, bits: &'static [u64]) -> Self {
        let fit = bits.iter().all(|bits| bits.leading_zeros() >= self.unused_bits());
        Self { also_absent: bits, ..self }
            .flawed_if(self.absent.is_none(), "has `also_absent` with no `absent` before it")
            .flawed_if(!self.also_absent.is_empty(), "has `also_absent` twice")
            .flawed_if(!fit, NEVER_ABSENT)
    }

    /// The raw numbers that can be a value, both ends included. Any other is "no value": `None`,
    /// or NaN in a number that is no `Option`.
    ///
    /// Use it for impossible values, such as a power factor beyond ±1. Do not use it for unusual
    /// values, which a fault on the mains can really give.
    #[inline(never)]
    pub fn valid(self, least: impl Into<f64>, most: impl Into<f64>) -> Self {
        let (low, high) = self.valid.unwrap_or((f64::MIN, f64::MAX));
        let (least, most) = (low.max(least.into()), high.min(most.into()));
        Self { valid: Some((least, most)), ..self }.flawed_if(least > most, "has no valid number")
    }

    /// The bits that mean "no value", unless there are none or the declaration is invalid.
    pub fn sentinel(&self) -> Option<u64> {
        self.absent_bits.filter(|_| self.flaw.is_none())
    }

    /// Whether `bits` is one of the sentinels. Bits beyond the encoding's width are ignored.
    pub(super) fn has_sentinel(&self, bits: u64) -> bool {
        let bits = bits << self.unused_bits() >> self.unused_bits();
        self.absent_bits == Some(bits) || self.also_absent.contains(&bits)
    }

    /// How many high bits of a `u64` the encoding leaves unused.
    fn unused_bits(&self) -> u32 {
        let width = self.encoding.integer_bits().unwrap_or(16 * u32::from(self.encoding.width()));
        64_u32.saturating_sub(width.max(1))
    }
}
