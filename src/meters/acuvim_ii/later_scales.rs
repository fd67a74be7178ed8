//! The registers whose scale differs between editions of the later firmware.
//!
//! No register tells the editions apart. So a word has a value only if it is possible in just one
//! of the two scales. Zero is the same in both.

use std::{ops::RangeInclusive, sync::LazyLock};

use super::{quality::PowerQuality, statistics::MaxMin};
use crate::{
    codec::TimeLayout,
    map::{Block, Extreme, Format, Layout, Phases, Spec, Value},
    meters::acuvim::shared::with_registers_of,
    units::{Hertz, Unit},
};

pub(crate) static MAX_MIN: LazyLock<Layout> =
    LazyLock::new(|| with_registers_of(MaxMin::layout(), LaterScales::layout()));
pub(crate) static POWER_QUALITY: LazyLock<Layout> =
    LazyLock::new(|| with_registers_of(PowerQuality::layout(), LaterScales::layout()));

/// The meter measures from 45 to 65 Hz.
static FREQUENCY: Format = Format::new(
    "u16, ÷ 100 or ÷ 1000 by its size",
    1,
    |words| scaled(words, &[(4500..=6500, 100.0), (45_000..=65_000, 1000.0)], Some(Unit::Hertz)),
    |value| unscaled(value, 1000.0),
);

/// A crest factor is never below 1, and that of a voltage is near 1.41.
static CREST_FACTOR: Format = Format::new(
    "u16, ÷ 100 or ÷ 1000 by its size",
    1,
    |words| scaled(words, &[(100..=300, 100.0), (1000..=3000, 1000.0)], None),
    |value| unscaled(value, 1000.0),
);

/// A K factor is never below 1, so a word below 100 is in tenths. A larger one may be in either.
static K_FACTOR: Format = Format::new(
    "u16, ÷ 10; no value from 100 on",
    1,
    |words| scaled(words, &[(1..=99, 10.0)], None),
    |value| unscaled(value, 10.0),
);

crate::block! {
    /// Each register has the name of the one that it replaces.
    struct LaterScales {
        /// The maxima.
        max: LaterExtremes = block at 0;
        /// The minima.
        min: LaterExtremes = block at 0x41E5 - 0x4136;
        /// Peak over RMS of the voltage.
        crest_factor: Phases<f64> = format(&CREST_FACTOR) at 0x4082, stride(34);
        /// K factor of the current.
        k_factor: Phases<f64> = format(&K_FACTOR) at 0x40E8, stride(33);
    }

    struct LaterExtremes {
        /// Line frequency.
        frequency: Extreme<Hertz> = format(&FREQUENCY) at 0x4191, timed(1, Spec::time(TimeLayout::Words));
    }
}

/// Divides the word by the divisor of the range that it lies in.
fn scaled(words: &[u16], divisors: &[(RangeInclusive<u16>, f64)], unit: Option<Unit>) -> Value {
    let &[word] = words else { return Value::None };
    match divisors.iter().find(|(range, _)| range.contains(&word)) {
        Some((_, divisor)) => Value::number(f64::from(word) / divisor, unit),
        None if word == 0 => Value::number(0.0, unit),
        None => Value::None,
    }
}

fn unscaled(value: &Value, divisor: f64) -> Option<Vec<u16>> {
    Some(vec![(value.as_f64()? * divisor).round() as u16])
}
