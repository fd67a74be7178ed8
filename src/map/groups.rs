//! Repeating structure: phases, numbered series, extremes and arrays.

use std::ops::Index;

use jiff::civil::DateTime;

use super::{
    Register, Shape, Spec, Value,
    shape::{Declare, Leaf, Site, Source, keep_together},
    spec::{PAST_THE_END, TimeField, Variable},
    value::join,
};
use crate::{error::Result, units::Measure};

crate::group! {
    /// A value for each phase.
    #[cfg_attr(feature = "serde", derive(serde::Deserialize))]
    Phases[3] {
        /// Phase A, or 1.
        a,
        /// Phase B, or 2.
        b,
        /// Phase C, or 3.
        c,
    }
}

crate::group! {
    /// A value for each pair of phases.
    #[cfg_attr(feature = "serde", derive(serde::Deserialize))]
    Lines[3] {
        /// From A to B.
        ab,
        /// From B to C.
        bc,
        /// From C to A.
        ca,
    }
}

crate::group! {
    /// The symmetrical components of a three-phase quantity.
    Sequences[3] {
        /// The positive sequence.
        positive,
        /// The negative sequence.
        negative,
        /// The zero sequence.
        zero,
    }
}

crate::group! {
    /// A complex quantity.
    Phasor[2] {
        /// The real part.
        real,
        /// The imaginary part.
        imaginary,
    }
}

impl<T: Measure> Phasor<T> {
    /// Its length.
    pub fn magnitude(self) -> T {
        T::new(self.real.get().hypot(self.imaginary.get()))
    }

    /// Its angle, from -180° to 180°.
    pub fn angle(self) -> crate::units::Degrees {
        crate::units::Degrees(self.imaginary.get().atan2(self.real.get()).to_degrees())
    }
}

/// Values numbered from `FIRST` to `LAST`, such as harmonics by their order.
///
/// Indexing goes by that number, so `harmonics[5]` is the fifth harmonic.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Series<T, const FIRST: usize, const LAST: usize>(Box<[T]>);

impl<T, const FIRST: usize, const LAST: usize> Series<T, FIRST, LAST> {
    /// Builds it from the value for each number.
    pub fn from_fn(value: impl FnMut(usize) -> T) -> Self {
        Self((FIRST..=LAST).map(value).collect())
    }

    /// The value with this number, if there is one.
    pub fn get(&self, number: usize) -> Option<&T> {
        self.0.get(number.checked_sub(FIRST)?)
    }

    /// Each number with its value.
    pub fn iter(&self) -> impl Iterator<Item = (usize, &T)> {
        (FIRST..).zip(&self.0)
    }

    /// The values alone, from the first.
    pub fn values(&self) -> &[T] {
        &self.0
    }
}

/// Panics if `number` is outside `FIRST..=LAST`.
impl<T, const FIRST: usize, const LAST: usize> Index<usize> for Series<T, FIRST, LAST> {
    type Output = T;

    fn index(&self, number: usize) -> &T {
        &self.0[number.wrapping_sub(FIRST)]
    }
}

#[cfg(feature = "serde")]
impl<T: serde::Serialize, const FIRST: usize, const LAST: usize> serde::Serialize
    for Series<T, FIRST, LAST>
{
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}

impl<T: Shape, const FIRST: usize, const LAST: usize> Shape for Series<T, FIRST, LAST> {
    fn declare(site: Site, registers: &mut Vec<Register>) -> u16 {
        site.repeat_numbered(FIRST..LAST + 1, T::declare, registers)
    }

    #[inline(never)]
    fn take(values: &mut Source<'_>) -> Result<Self> {
        take_many((FIRST..=LAST).count(), values).map(|elements| Self(elements.into()))
    }

    fn give(&self, values: &mut Vec<Value>) {
        give_many(&self.0, values);
    }
}

impl<T: Shape, const N: usize> Shape for [T; N] {
    fn declare(mut site: Site, registers: &mut Vec<Register>) -> u16 {
        let first = site.spec.repeat.first.take().unwrap_or(1);
        site.repeat_numbered(first..first + N, T::declare, registers)
    }

    #[inline(never)]
    fn take(values: &mut Source<'_>) -> Result<Self> {
        take_many(N, values)?.try_into().map_err(|_| too_few())
    }

    fn give(&self, values: &mut Vec<Value>) {
        give_many(self, values);
    }
}

#[inline(never)]
fn take_many<T: Shape>(count: usize, values: &mut Source<'_>) -> Result<Vec<T>> {
    let mut elements = Vec::with_capacity(count);
    for _ in 0..count {
        elements.push(T::take(values)?);
    }
    Ok(elements)
}

#[cold]
#[inline(never)]
fn too_few() -> crate::Error {
    crate::Error::invalid_input("too few values")
}

#[inline(never)]
fn give_many<T: Shape>(elements: &[T], values: &mut Vec<Value>) {
    for element in elements {
        element.give(values);
    }
}

/// A maximum or minimum, and when it was reached.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Extreme<T, Time = DateTime> {
    /// The highest or lowest value.
    pub value: T,
    /// When, by the meter's clock. `None` if the meter has recorded no time for it.
    pub time: Option<Time>,
}

#[inline(never)]
fn declare_extreme(
    site: Site,
    value: Declare,
    time: Declare,
    registers: &mut Vec<Register>,
) -> u16 {
    let (offset, spec) = match site.spec.time {
        Some(TimeField { offset, encoding, order, constant, factor }) => {
            let (table, variable) = (site.spec.table, factor.map(Variable::Factor));
            (offset, Spec { table, order, constant, variable, ..Spec::new(encoding) })
        }
        None => (0, Spec::block().flawed_if(true, "has no encoding: its `Extreme` needs `timed`")),
    };
    let part = |name: &str, offset: i16, spec: Spec| {
        let (address, wraps) = site.address.overflowing_add_signed(offset);
        let spec = spec.flawed_if(wraps, PAST_THE_END);
        Site { name: join(&site.name, name), doc: site.doc, address, spec }
    };
    let start = registers.len();
    let value_width = value(part("value", 0, Spec { time: None, ..site.spec }), registers);
    let time_width = time(part("time", offset, spec), registers);
    if site.spec.repeat.whole {
        keep_together(&mut registers[start..]);
    }
    if offset.unsigned_abs() > value_width.max(time_width) {
        return value_width;
    }
    keep_together(&mut registers[start..]);
    value_width + time_width
}

impl<T: Leaf, Time: Leaf> Shape for Extreme<T, Time> {
    fn declare(site: Site, registers: &mut Vec<Register>) -> u16 {
        declare_extreme(site, T::declare, Time::declare, registers)
    }

    #[inline(never)]
    fn take(values: &mut Source<'_>) -> Result<Self> {
        Ok(Self { value: T::take(values)?, time: Shape::take(values)? })
    }

    #[inline(never)]
    fn give(&self, values: &mut Vec<Value>) {
        self.value.give(values);
        self.time.give(values);
    }
}
