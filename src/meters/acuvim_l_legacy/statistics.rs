//! Maxima and minima in both forms. This generation has no clock, so they have no times.

use crate::{
    map::{Lines, Phases},
    meters::acuvim::scaling::{CT, PT, PT_CT},
    units::*,
};

crate::block! {
    /// Maxima and minima, from the floats.
    pub struct MaxMin {
        /// The maxima.
        max: Extremes = block at 0;
        /// The highest active power demand.
        max_active_demand: Watts = f32 at 0x065E;
        /// The highest reactive power demand.
        max_reactive_demand: Vars = f32 at 0x0660;
        /// The highest current demand.
        max_current_demand: Phases<Amperes> = f32 at 0x0662;
        /// The minima.
        min: Extremes = block at 0x066C - 0x064C;
    }

    /// One half of [`MaxMin`].
    pub struct Extremes {
        /// Voltage from phase to neutral.
        voltage: Phases<Volts> = f32 at 0x064C;
        /// Voltage from phase to phase.
        line_voltage: Lines<Volts> = f32 at 0x0652;
        /// Current.
        current: Phases<Amperes> = f32 at 0x0658;
    }

    /// Maxima and minima, from the secondary-side integers.
    pub struct IntegerMaxMin {
        /// The maxima.
        max: IntegerExtremes = block at 0;
        /// The highest active power demand.
        max_active_demand: Watts = i16 at 0x0469, by(PT_CT);
        /// The highest reactive power demand.
        max_reactive_demand: Vars = i16 at 0x046A, by(PT_CT);
        /// The highest current demand.
        max_current_demand: Phases<Amperes> = u16 at 0x046B, by(CT), per(1000);
        /// The minima.
        min: IntegerExtremes = block at 0x0470 - 0x0460;
    }

    /// One half of [`IntegerMaxMin`].
    pub struct IntegerExtremes {
        /// Voltage from phase to neutral.
        voltage: Phases<Volts> = u16 at 0x0460, by(PT), per(10);
        /// Voltage from phase to phase.
        line_voltage: Lines<Volts> = u16 at 0x0463, by(PT), per(10);
        /// Current.
        current: Phases<Amperes> = u16 at 0x0466, by(CT), per(1000);
    }
}
