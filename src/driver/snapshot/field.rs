//! A snapshot's fields from bare numbers. Going through `Value`, as blocks do, takes twice as long.

use crate::{
    map::{Lines, Phases},
    units::Measure,
};

pub(super) type Numbers<'a> = std::slice::Iter<'a, f64>;

pub(super) trait Field {
    fn take(numbers: &mut Numbers<'_>) -> Self;
}

impl Field for Option<f64> {
    fn take(numbers: &mut Numbers<'_>) -> Self {
        numbers.next().copied().filter(|number| number.is_finite())
    }
}

impl<T: Measure> Field for Option<T> {
    fn take(numbers: &mut Numbers<'_>) -> Self {
        <Option<f64> as Field>::take(numbers).map(T::new)
    }
}

impl<T: Field> Field for Phases<T> {
    fn take(numbers: &mut Numbers<'_>) -> Self {
        Self { a: T::take(numbers), b: T::take(numbers), c: T::take(numbers) }
    }
}

impl<T: Field> Field for Lines<T> {
    fn take(numbers: &mut Numbers<'_>) -> Self {
        Self { ab: T::take(numbers), bc: T::take(numbers), ca: T::take(numbers) }
    }
}
