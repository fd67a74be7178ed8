//! Which registers a variant lacks, and which the seal protects.

use crate::meters::acuvim_l_v3::SealOptions;

/// A variant of the [simulated Acuvim-L v3](super::AcuvimLV3).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum AcuvimLVariant {
    /// No time of use, and harmonics only to the 31st.
    Cl,
    /// No time of use.
    Dl,
    /// Everything.
    #[default]
    El,
    /// Only current, power, energy, the clock and the run times.
    Kl,
}

/// The seal key of the [simulated Acuvim-L v3](super::AcuvimLV3).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum AcuvimLSeal {
    /// Open.
    #[default]
    Open,
    /// Closed: a write to what it protects gets exception 02.
    Refusing,
    /// Closed: a write to what it protects is answered as usual, and changes nothing.
    Ignoring,
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Access {
    pub variant: AcuvimLVariant,
    pub gives_zeros: bool,
    pub lacks_module: bool,
    pub seal: AcuvimLSeal,
}

impl Access {
    pub fn has_module(&self) -> bool {
        !self.lacks_module && self.variant != AcuvimLVariant::Kl
    }

    pub fn lacks(&self, address: u16) -> bool {
        let is_kl = self.variant == AcuvimLVariant::Kl;
        match address {
            _ if is_time_of_use(address) => self.variant != AcuvimLVariant::El,
            0x1900..=0x1908 | 0x1912 | 0x2160..=0x2167 | 0x3200..=0x32C6 => !self.has_module(),
            // Seven spectra of 62 orders, of which a CL has the first 30.
            0x23E1..=0x2592 if self.variant == AcuvimLVariant::Cl => (address - 0x23E1) % 62 >= 30,
            // The basic measurements, apart from current and power.
            0x2000..=0x2008 | 0x201C..=0x2030 | 0x2180..=0x2191 | 0x21B8..=0x21E1 => is_kl,
            // Alarms, energy by phase, power quality, and maxima and minima.
            0x1909..=0x1911 | 0x3300..=0x336F | 0x20B0..=0x20D3 | 0x23C0..=0x30DB => is_kl,
            _ => false,
        }
    }
}

fn is_time_of_use(address: u16) -> bool {
    matches!(address, 0x1100..=0x1897 | 0x3500..=0x3BC7)
}

/// Whether a closed seal protects the register.
pub(super) fn is_protected(address: u16, options: SealOptions) -> bool {
    match address {
        0x1000..=0x1003 => options.contains(SealOptions::CHANNEL1),
        0x1026..=0x1029 => options.contains(SealOptions::CHANNEL2),
        0x101B..=0x101D | 0x2280..=0x2286 => options.contains(SealOptions::RUN_TIME),
        0x1902 => options.contains(SealOptions::PULSE_COUNTERS),
        0x101E..=0x1023 => options.contains(SealOptions::TIME_OF_USE),
        0x1004..=0x101A | 0x1900..=0x1908 | 0x2080..=0x20D3 => true,
        _ => is_time_of_use(address) && options.contains(SealOptions::TIME_OF_USE),
    }
}
