//! The 27 quantities, their scale factors, and the error registers.
//!
//! Quantity n is raw register 100 + n, scal register 300 + 2n, and bit n of Def1 and Def2 together.

use super::measured::Measured;
use crate::{
    codec::ByteOrder::Cdab,
    map::{Factor, Phases, Series},
    units::*,
};

pub(crate) const RAW: u16 = 100;
pub(crate) const SCAL: Factor = Factor::for_each_from(RAW, "scal");

/// How many quantities there are, and how many of them, from the first, have a scal.
pub(crate) const QUANTITIES: usize = 27;
pub(crate) const SCALED: usize = 18;

pub(crate) const OVER_FLAGS: u16 = 720;

crate::block! {
    /// Every quantity that an ACM can measure. Each type has only some.
    pub struct Measurements {
        /// The voltage of a converter with one system.
        input_voltage: Measured<Volts> = u16 at 100, by(SCAL);
        /// Voltage from phase to neutral.
        voltage: Phases<Measured<Volts>> = u16 at 101, by(SCAL);
        /// Voltage from phase 1 to phase 2.
        line_voltage_ab: Measured<Volts> = u16 at 104, by(SCAL);
        /// Voltage from phase 2 to phase 3.
        line_voltage_bc: Measured<Volts> = u16 at 105, by(SCAL);
        /// The current of a converter with one system.
        input_current: Measured<Amperes> = u16 at 106, by(SCAL);
        /// Current.
        current: Phases<Measured<Amperes>> = u16 at 107, by(SCAL);
        /// Active power of the whole network.
        active_power_total: Measured<Watts> = i16 at 110, by(SCAL);
        /// Active power.
        active_power: Phases<Measured<Watts>> = i16 at 111, by(SCAL);
        /// Reactive power of the whole network.
        reactive_power_total: Measured<Vars> = i16 at 114, by(SCAL);
        /// Reactive power.
        reactive_power: Phases<Measured<Vars>> = i16 at 115, by(SCAL);
        /// The angle between current and voltage of a converter with one system.
        input_angle: Measured<Degrees> = i16 at 118, per(100);
        /// The angle between current and voltage.
        angle: Phases<Measured<Degrees>> = i16 at 119, per(100);
        /// The power factor of a converter with one system.
        power_factor_total: Measured<f64> = i16 at 122, per(10_000), valid(-10_000, 10_000);
        /// Power factor.
        power_factor: Phases<Measured<f64>> = i16 at 123, per(10_000), valid(-10_000, 10_000);
        /// Line frequency.
        frequency: Measured<Hertz> = u16 at 126, per(1000);
    }

    pub(crate) struct ScaleFactors {
        /// What the raw register with this address is multiplied by.
        scal: Series<Option<f64>, 100, 117> = f32 at 300, order(Cdab);
    }

    /// The inputs that have been out of range since the flags were last cleared.
    pub struct RangeErrors {
        /// Those that have been above 120% of their rating.
        over: Inputs = u16 at OVER_FLAGS;
        /// Those that have been below 10% of their rating.
        under: Inputs = u16 at OVER_FLAGS + 1;
    }
}

crate::flags! {
    /// A set of the converter's inputs.
    pub struct Inputs {
        /// The voltage of a converter with one system.
        U = 0,
        /// Phase 1 to neutral.
        U1N = 1,
        /// Phase 2 to neutral.
        U2N = 2,
        /// Phase 3 to neutral.
        U3N = 3,
        /// Phase 1 to phase 2.
        U12 = 4,
        /// Phase 2 to phase 3.
        U23 = 5,
        /// The current of a converter with one system.
        I = 6,
        /// The current of phase 1.
        I1 = 7,
        /// The current of phase 2.
        I2 = 8,
        /// The current of phase 3.
        I3 = 9,
    }
}

impl Inputs {
    /// The voltage that the frequency is taken from.
    const FIRST_VOLTAGE: Self = Self::U.union(Self::U1N).union(Self::U12);

    /// The inputs that quantity `index` depends on, whichever of them the type has.
    pub(crate) fn behind(index: usize) -> Self {
        let system = |n: usize| Self::from_bits_retain((Self::U | Self::I).bits() << n);
        match index {
            0..10 => Self::from_bits_retain(1 << index),
            10 | 14 => Self::all(),
            11..26 => system((index - 10) % 4),
            _ => Self::FIRST_VOLTAGE | Self::I | Self::I1,
        }
    }

    /// Those of them that must also be above 10% of their rating.
    pub(crate) fn needed_for(index: usize) -> Self {
        match index {
            0..SCALED => Self::empty(),
            SCALED..26 => Self::behind(index),
            _ => Self::FIRST_VOLTAGE,
        }
    }
}
