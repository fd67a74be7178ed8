//! Distortion and harmonics.

use crate::{
    map::{Phases, Series},
    units::Percent,
};

crate::block! {
    /// Distortion, and the factors that describe the waveform.
    ///
    /// Where there is no neutral, the manual gives `voltage_thd` as V12, V31, V23, and the other
    /// voltage figures as V12, V23, V31.
    pub struct PowerQuality {
        /// Total harmonic distortion of the voltage.
        voltage_thd: Phases<Percent> = u16 at 0x23C0, per(100);
        /// The mean of the voltage THDs.
        voltage_thd_average: Percent = u16 at 0x23C3, per(100);
        /// Total harmonic distortion of the current.
        current_thd: Phases<Percent> = u16 at 0x23C4, per(100);
        /// Total harmonic distortion of the neutral current.
        neutral_current_thd: Percent = u16 at 0x23C7, per(100);
        /// The mean of the current THDs.
        current_thd_average: Percent = u16 at 0x23C8, per(100);
        /// Distortion of the voltage by odd harmonics.
        voltage_odd_distortion: Phases<Percent> = u16 at 0x23C9, per(100), stride(4);
        /// Distortion of the voltage by even harmonics.
        voltage_even_distortion: Phases<Percent> = u16 at 0x23CA, per(100), stride(4);
        /// Telephone harmonic form factor.
        thff: Phases<Percent> = u16 at 0x23CB, per(100), stride(4);
        /// Peak over RMS of the voltage.
        crest_factor: Phases<f64> = u16 at 0x23CC, per(1000), stride(4);
        /// Distortion of the current by odd harmonics.
        current_odd_distortion: Phases<Percent> = u16 at 0x23D5, per(100), stride(3);
        /// Distortion of the current by even harmonics.
        current_even_distortion: Phases<Percent> = u16 at 0x23D6, per(100), stride(3);
        /// K factor of the current.
        k_factor: Phases<f64> = u16 at 0x23D7, per(10), stride(3);
        /// Distortion of the neutral current by odd harmonics.
        neutral_current_odd_distortion: Percent = u16 at 0x23DE, per(100);
        /// Distortion of the neutral current by even harmonics.
        neutral_current_even_distortion: Percent = u16 at 0x23DF, per(100);
        /// K factor of the neutral current.
        neutral_k_factor: f64 = u16 at 0x23E0, per(10);
    }

    /// Harmonics 2 to 31, as shares of the fundamental.
    pub struct Harmonics {
        /// Voltage harmonics, by order.
        voltage: Phases<Series<Percent, 2, 31>> = u16 at 0x23E1, per(100), stride(62);
        /// Current harmonics, by order.
        current: Phases<Series<Percent, 2, 31>> = u16 at 0x249B, per(100), stride(62);
        /// Neutral current harmonics, by order.
        neutral_current: Series<Percent, 2, 31> = u16 at 0x2555, per(100);
    }

    /// Harmonics 32 to 63, which the CL lacks.
    pub struct UpperHarmonics {
        /// Voltage harmonics, by order.
        voltage: Phases<Series<Percent, 32, 63>> = u16 at 0x23E1 + 30, per(100), stride(62);
        /// Current harmonics, by order.
        current: Phases<Series<Percent, 32, 63>> = u16 at 0x249B + 30, per(100), stride(62);
        /// Neutral current harmonics, by order.
        neutral_current: Series<Percent, 32, 63> = u16 at 0x2555 + 30, per(100);
    }
}
