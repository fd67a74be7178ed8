//! What a simulated meter is connected to.

mod home;
mod wiring;

use wiring::Wiring;
pub use wiring::WiringFault;

use crate::{
    map::Phases,
    units::{Amperes, Degrees, Hertz, Percent, Volts},
};

/// A three-phase load, in primary values. Everything that a meter shows follows from it.
///
/// The default is 230 V and about 120 A, a little unbalanced and inductive, and slowly varying.
/// [`Load::home`] is the start of a household.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Load {
    /// Line frequency.
    pub frequency: Hertz,
    /// Voltage from phase to neutral.
    pub voltage: Phases<Volts>,
    /// Current.
    pub current: Phases<Amperes>,
    /// How far each current lags its voltage. Beyond 90° either way, power is exported.
    pub lag: Phases<Degrees>,
    /// How far the currents swing about their means, as a fraction. The voltages dip as they rise.
    pub swing: f64,
    /// Total harmonic distortion of the currents. Harmonics carry no power, so it lowers the power
    /// factor. With `None`, meters show a trace of harmonics that takes nothing from the powers.
    pub distortion: Option<Percent>,
    pub(super) wiring: Wiring,
    /// The amperes of each current that are harmonics. Unlike `distortion`, they do not shrink
    /// when generation cancels the load.
    pub(super) harmonic_current: [f64; 3],
    /// Whether a and b are the two legs of a split-phase supply, 180° apart.
    pub(super) is_split_phase: bool,
}

impl Load {
    /// A balanced 50 Hz load that never varies.
    pub fn steady(voltage: Volts, current: Amperes, lag: Degrees) -> Self {
        Self {
            frequency: Hertz(50.0),
            voltage: [voltage; 3].into(),
            current: [current; 3].into(),
            lag: [lag; 3].into(),
            swing: 0.0,
            distortion: None,
            wiring: Wiring::correct(),
            harmonic_current: [0.0; 3],
            is_split_phase: false,
        }
    }

    /// 230 V, and no current.
    pub fn idle() -> Self {
        Self::steady(Volts(230.0), Amperes(0.0), Degrees(0.0))
    }

    /// No voltage at all, as before commissioning.
    pub fn dead() -> Self {
        Self { frequency: Hertz(0.0), ..Self::steady(Volts(0.0), Amperes(0.0), Degrees(0.0)) }
    }

    /// Adds a wiring fault between the load and the meter. The fields still describe the load
    /// itself.
    ///
    /// ```
    /// let load = wattbus::sim::Load::default().miswired("reversed-current:b".parse()?);
    /// # Ok::<(), wattbus::Error>(())
    /// ```
    #[must_use]
    pub fn miswired(mut self, fault: WiringFault) -> Self {
        self.wiring.add_fault(fault);
        self
    }
}

impl Default for Load {
    fn default() -> Self {
        Self {
            frequency: Hertz(50.0),
            voltage: [230.4, 229.1, 231.2].map(Volts).into(),
            current: [121.0, 112.5, 127.8].map(Amperes).into(),
            lag: [21.0, 24.5, 18.5].map(Degrees).into(),
            swing: 0.08,
            distortion: None,
            wiring: Wiring::correct(),
            harmonic_current: [0.0; 3],
            is_split_phase: false,
        }
    }
}
