//! Distortion, harmonics, sequence components and phase angles.

use crate::{
    map::{Phases, Phasor, Sequences, Series},
    meters::acuvim::scaling::{CT, PT},
    units::*,
};

crate::block! {
    /// Distortion, and the factors that describe the waveform.
    ///
    /// In 2LL and 3LL wiring, the voltages `a`, `b` and `c` are V12, V31 and V23, in that order.
    pub struct PowerQuality {
        /// Total harmonic distortion of the voltage.
        voltage_thd: Phases<Percent> = u16 at 0x405A, per(100);
        /// The mean of the voltage THDs.
        voltage_thd_average: Percent = u16 at 0x405D, per(100);
        /// Total harmonic distortion of the current.
        current_thd: Phases<Percent> = u16 at 0x405E, per(100);
        /// The mean of the current THDs.
        current_thd_average: Percent = u16 at 0x4061, per(100);
        /// Distortion of the voltage by odd harmonics.
        voltage_odd_distortion: Phases<Percent> = u16 at 0x4080, per(100), stride(34);
        /// Distortion of the voltage by even harmonics.
        voltage_even_distortion: Phases<Percent> = u16 at 0x4081, per(100), stride(34);
        /// Peak over RMS of the voltage.
        crest_factor: Phases<f64> = u16 at 0x4082, per(1000), stride(34);
        /// Telephone harmonic form factor.
        thff: Phases<Percent> = u16 at 0x4083, per(100), stride(34);
        /// Distortion of the current by odd harmonics.
        current_odd_distortion: Phases<Percent> = u16 at 0x40E6, per(100), stride(33);
        /// Distortion of the current by even harmonics.
        current_even_distortion: Phases<Percent> = u16 at 0x40E7, per(100), stride(33);
        /// K factor of the current.
        k_factor: Phases<f64> = u16 at 0x40E8, per(10), stride(33);
    }

    /// Harmonics 2 to 31, as shares of the fundamental. Voltages are as in [`PowerQuality`].
    pub struct Harmonics {
        /// Voltage harmonics, by order.
        voltage: Phases<Series<Percent, 2, 31>> = u16 at 0x4062, per(100), stride(34);
        /// Current harmonics, by order.
        current: Phases<Series<Percent, 2, 31>> = u16 at 0x40C8, per(100), stride(33);
    }

    /// Harmonics 32 to 63, which only the IIR has.
    pub struct UpperHarmonics {
        /// Voltage harmonics, by order.
        voltage: Phases<Series<Percent, 32, 63>> = u16 at 0x4500, per(100);
        /// Current harmonics, by order.
        current: Phases<Series<Percent, 32, 63>> = u16 at 0x4560, per(100);
    }

    /// Symmetrical components.
    pub struct SequenceComponents {
        /// The components of V1, or of V12.
        voltage: Sequences<Phasor<Volts>> = i16 at 0x4294, by(PT), per(10);
        /// The components of I1.
        current: Sequences<Phasor<Amperes>> = i16 at 0x429A, by(CT), per(1000);
    }

    /// Angles from V1, or from V12 where there is no neutral.
    pub struct PhaseAngles {
        /// The angle of V2 to V1.
        voltage_b: Degrees = u16 at 0x42A0, per(10), valid(0, 3600);
        /// The angle of V3 to V1.
        voltage_c: Degrees = u16 at 0x42A1, per(10), valid(0, 3600);
        /// The angle of the current to V1.
        current: Phases<Degrees> = u16 at 0x42A2, per(10), valid(0, 3600);
        /// The angle of V23 to V12.
        line_voltage_bc: Degrees = u16 at 0x42A5, per(10), valid(0, 3600);
        /// The angle of the current to V12.
        current_to_line: Phases<Degrees> = u16 at 0x42A6, per(10), valid(0, 3600);
    }
}
