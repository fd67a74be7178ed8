//! Distortion, harmonics and the vector diagram.

use crate::{
    map::{Phases, Phasor, Series},
    meters::accura_3500::numbering::reg,
    units::*,
};

crate::block! {
    /// Distortion.
    pub struct PowerQuality {
        /// Total harmonic distortion of the voltage.
        voltage_thd: Phases<Percent> = u16 at reg(148), per(10);
        /// Total harmonic distortion of the current.
        current_thd: Phases<Percent> = u16 at reg(151), per(10);
        /// K factor of the current.
        k_factor: Phases<f64> = u16 at reg(154), per(100);
    }

    /// Harmonics up to the 31st. Order 0 is the DC part.
    pub struct Harmonics {
        /// Voltage harmonics, by order.
        voltage: Phases<Series<Percent, 0, 31>> = u16 at reg(401), per(10);
        /// Current harmonics, by order.
        current: Phases<Series<Percent, 0, 31>> = u16 at reg(497), per(10);
    }

    /// The vector diagram.
    ///
    /// The manual gives a scale of 1 and no unit. That these are volts and amperes is unconfirmed;
    /// the angles do not depend on it.
    pub struct Phasors {
        /// Voltage.
        voltage: Phases<Phasor<Volts>> = i16 at reg(593);
        /// Current.
        current: Phases<Phasor<Amperes>> = i16 at reg(600);
    }
}
