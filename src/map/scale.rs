//! From a register's number to real units.

/// A multiplier that depends on the meter's settings, such as a transformer ratio.
///
/// A declaration names it, and [`Scales`] gives its value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Factor {
    slot: u8,
    name: &'static str,
    /// The first of a run of registers that each have a factor of their own.
    origin: Option<u16>,
}

impl Factor {
    /// Two factors are the same if both `slot` and `name` are. `name` appears in tables. In
    /// [`Scales`], one with an empty name stands for any in its slot that has no value of its own.
    pub const fn new(slot: u8, name: &'static str) -> Self {
        Self { slot, name, origin: None }
    }

    /// A factor for each register from `origin` on, in slots from 0.
    pub const fn for_each_from(origin: u16, name: &'static str) -> Self {
        Self { slot: 0, name, origin: Some(origin) }
    }

    /// The factor that applies to the register at `address`.
    #[must_use]
    pub fn at(self, address: u16) -> Self {
        self.origin.map_or(self, |origin| Self::new(address.wrapping_sub(origin) as u8, self.name))
    }

    pub(super) fn name(self) -> &'static str {
        self.name
    }
}

/// `(raw + offset) × times / per`.
///
/// A ratio stays a fraction until the last step, so that 999 tenths come out as exactly 99.9.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Linear {
    pub(super) times: f64,
    pub(super) per: f64,
    pub(super) plus: f64,
}

impl Linear {
    /// Leaves a number as it is.
    pub const ONE: Self = Self::ratio(1.0, 1.0);

    /// `times / per`.
    pub const fn ratio(times: f64, per: f64) -> Self {
        Self { times, per, plus: 0.0 }
    }

    /// A factor that came from a 32-bit float, as the decimal fraction that it stands for.
    pub fn decimal(factor: f64) -> Self {
        let (digits, power) = decimal(factor as f32);
        Self::ratio(digits, power)
    }

    /// 10 to the power of `exponent`, for a meter that keeps its scale in a setting.
    ///
    /// ```
    /// assert_eq!(wattbus::map::Linear::power_of_ten(-1).apply(2829.0), 282.9);
    /// ```
    pub fn power_of_ten(exponent: i32) -> Self {
        Self::ratio(ten_to(exponent), ten_to(-exponent))
    }

    /// Adds `offset` before scaling.
    #[must_use]
    pub const fn plus(self, offset: f64) -> Self {
        Self { plus: offset, ..self }
    }

    /// Scales a raw number.
    pub fn apply(self, raw: f64) -> f64 {
        (raw + self.plus) * self.times / self.per
    }

    /// This ratio times another. The offsets are added.
    #[must_use]
    pub const fn and(self, other: Self) -> Self {
        Self {
            times: self.times * other.times,
            per: self.per * other.per,
            plus: self.plus + other.plus,
        }
    }
}

/// The present value of each [`Factor`] of a meter.
///
/// A factor that was never set is an error when it is needed, and never taken for 1.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Scales(Vec<(Factor, Linear)>);

impl Scales {
    /// Sets a factor.
    #[must_use]
    pub fn with(mut self, factor: Factor, value: Linear) -> Self {
        let key = |factor: Factor| (factor.slot, factor.name);
        match self.0.binary_search_by_key(&key(factor), |(known, _)| key(*known)) {
            Ok(index) => self.0[index].1 = value,
            Err(index) => self.0.insert(index, (factor, value)),
        }
        self
    }

    #[inline(always)]
    pub(super) fn get(&self, factor: Factor) -> Option<&Linear> {
        // The fast path: slots usually count from 0 with no gap, and the name is the same pointer.
        let slot = usize::from(factor.slot);
        let is_alone = || self.0.get(slot + 1).is_none_or(|(next, _)| next.slot != factor.slot);
        if let Some((known, value)) = self.0.get(slot).filter(|(own, _)| own.slot == factor.slot) {
            if std::ptr::eq(known.name, factor.name) || known.name.is_empty() && is_alone() {
                return Some(value);
            }
        }
        self.search(factor)
    }

    #[inline(never)]
    fn search(&self, factor: Factor) -> Option<&Linear> {
        let named =
            |name| self.0.iter().find(|(own, _)| (own.slot, own.name) == (factor.slot, name));
        named(factor.name).or_else(|| named("")).map(|(_, value)| value)
    }
}

/// 10 to the power of `exponent`, exactly. A negative exponent gives 1.
pub(super) fn ten_to(exponent: i32) -> f64 {
    (0..exponent.min(f64::MAX_10_EXP + 1)).fold(1.0, |product, _| product * 10.0)
}

/// A float as the shortest decimal that reads back as it: whole digits over a power of ten.
///
/// A meter that sends 99.9 means 99.9, and not the 99.90000152587891 that widening would give.
#[inline]
pub(super) fn decimal(float: f32) -> (f64, f64) {
    const POWERS: [f64; 16] =
        [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
    let wide = f64::from(float);
    // 77/256 is log10(2). Starting at 6 or 7 digits misses no shorter form, as zeros pad it.
    let magnitude = (((float.to_bits() >> 23 & 0xFF) as i32 - 127) * 77) >> 8;
    let first = usize::try_from(5 - magnitude).unwrap_or(0);
    if magnitude < 15 {
        for &power in POWERS.get(first..).unwrap_or_default() {
            let digits = (wide * power + 0.5_f64.copysign(wide)) as i64 as f64;
            if (digits / power) as f32 == float {
                return (digits, power);
            }
        }
    }
    (wide, 1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_factor_with_no_name_stands_for_those_of_its_slot_that_have_no_value() {
        let (any, own) = (Linear::ratio(2.0, 1.0), Linear::ratio(3.0, 1.0));
        let (pt, ct) = (Factor::new(0, "PT"), Factor::new(0, "CT"));
        let scales = Scales::default().with(Factor::new(0, ""), any);
        assert_eq!((scales.get(ct), scales.get(Factor::new(1, "CT"))), (Some(&any), None));
        let scales = scales.with(ct, own);
        assert_eq!((scales.get(pt), scales.get(ct)), (Some(&any), Some(&own)));
    }

    #[test]
    fn floats_widen_to_the_decimal_that_was_meant() {
        let widened = |float| {
            let (digits, power) = decimal(float);
            digits / power
        };
        for (float, wide) in [(99.9, 99.9), (-0.001, -0.001), (230.123_46, 230.123_46), (0.0, 0.0)]
        {
            assert_eq!(widened(float), wide);
        }
        assert!(widened(f32::NAN).is_nan());
        for bits in (0..u32::MAX).step_by(40_009) {
            let float = f32::from_bits(bits);
            assert!(float.is_nan() || widened(float) as f32 == float, "{float}");
        }
    }
}
