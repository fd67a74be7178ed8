//! Mistakes in connecting a meter to its load.

use std::{fmt, str::FromStr};

use crate::{Error, Result, check::Phase};

/// A mistake in a meter's wiring, for [`Load::miswired`](crate::sim::Load::miswired).
///
/// Phases name the meter's inputs. Each fault is parsed from, and displayed as, the text beside it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WiringFault {
    /// `reversed-current:b`: a current transformer faces the wrong way.
    ReversedCurrent(Phase),
    /// `swapped-currents:ab`: two current transformers are exchanged.
    SwappedCurrents(Phase, Phase),
    /// `shifted-currents`: each CT is on the next phase, so input a has the current of b.
    ShiftedCurrents,
    /// `missing-current:c`: a current transformer is shorted or not connected.
    MissingCurrent(Phase),
    /// `missing-voltage:c`: a voltage lead is off, or its fuse has blown.
    MissingVoltage(Phase),
    /// `swapped-voltages:bc`: two voltage leads are exchanged.
    SwappedVoltages(Phase, Phase),
    /// `reversed-rotation`: phases b and c are exchanged, voltages and currents alike.
    ReversedRotation,
}

impl fmt::Display for WiringFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&match self {
            Self::ReversedCurrent(phase) => format!("reversed-current:{phase}"),
            Self::SwappedCurrents(one, other) => format!("swapped-currents:{one}{other}"),
            Self::ShiftedCurrents => "shifted-currents".into(),
            Self::MissingCurrent(phase) => format!("missing-current:{phase}"),
            Self::MissingVoltage(phase) => format!("missing-voltage:{phase}"),
            Self::SwappedVoltages(one, other) => format!("swapped-voltages:{one}{other}"),
            Self::ReversedRotation => "reversed-rotation".into(),
        })
    }
}

/// Letter case and punctuation do not matter.
impl FromStr for WiringFault {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let letters = |text: &str| text.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        let mut faults = vec![Self::ShiftedCurrents, Self::ReversedRotation];
        for one in Phase::ALL {
            faults.extend(
                [Self::ReversedCurrent, Self::MissingCurrent, Self::MissingVoltage]
                    .map(|fault| fault(one)),
            );
            for other in Phase::ALL.into_iter().filter(|other| *other != one) {
                faults
                    .extend([Self::SwappedCurrents(one, other), Self::SwappedVoltages(one, other)]);
            }
        }
        faults.into_iter().find(|fault| letters(&fault.to_string()) == letters(text)).ok_or_else(|| {
            Error::invalid_input(format!(
                "`{}` is no wiring fault; write one like reversed-current:b, swapped-currents:ab, \
                 shifted-currents, missing-current:c, missing-voltage:c, swapped-voltages:bc or \
                 reversed-rotation",
                text.escape_debug()
            ))
        })
    }
}

/// What arrives at one input of the meter.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::sim) struct Lead {
    /// The phase of the load that it comes from.
    pub phase: usize,
    pub is_connected: bool,
    pub is_reversed: bool,
}

impl Lead {
    /// What the input gets of these values of the load.
    pub fn carry(self, phases: [f64; 3]) -> f64 {
        if self.is_connected { phases[self.phase] } else { 0.0 }
    }
}

/// The leads, by the meter's inputs.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::sim) struct Wiring {
    pub voltage: [Lead; 3],
    pub current: [Lead; 3],
}

impl Wiring {
    pub fn correct() -> Self {
        let leads = [0, 1, 2].map(|phase| Lead { phase, is_connected: true, is_reversed: false });
        Self { voltage: leads, current: leads }
    }

    pub fn add_fault(&mut self, fault: WiringFault) {
        use WiringFault::*;
        match fault {
            ReversedCurrent(phase) => self.current[phase as usize].is_reversed ^= true,
            SwappedCurrents(one, other) => self.current.swap(one as usize, other as usize),
            ShiftedCurrents => self.current.rotate_left(1),
            MissingCurrent(phase) => self.current[phase as usize].is_connected = false,
            MissingVoltage(phase) => self.voltage[phase as usize].is_connected = false,
            SwappedVoltages(one, other) => self.voltage.swap(one as usize, other as usize),
            ReversedRotation => {
                self.voltage.swap(1, 2);
                self.current.swap(1, 2);
            }
        }
    }
}
