//! From a register's number to real units.

use super::Spec;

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
    /// Each factor of one meter needs a `slot` of its own; count from 0. `name` appears in tables.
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
        let (digits, power) = super::decode::decimal(factor as f32);
        Self::ratio(digits, power)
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
pub struct Scales(Vec<Option<Linear>>);

impl Scales {
    /// Sets a factor.
    #[must_use]
    pub fn with(mut self, factor: Factor, value: Linear) -> Self {
        let slot = usize::from(factor.slot);
        self.0.resize(self.0.len().max(slot + 1), None);
        self.0[slot] = Some(value);
        self
    }

    #[inline]
    pub(super) fn get(&self, factor: Factor) -> Option<Linear> {
        *self.0.get(usize::from(factor.slot))?
    }
}

/// What a scale depends on, besides its constant.
#[derive(Debug, Clone, Copy)]
pub(super) enum Variable {
    Factor(Factor),
    /// A register that holds 1, 10, 100 or 1000, and moves with the value.
    Register(u16),
    /// A code, so many registers away, that says what the value is.
    Selector(i16, fn(u16) -> Option<Spec>),
}
