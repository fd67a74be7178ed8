//! The result of a check.

use std::fmt;

use super::Phase;

/// The outcome of [`judge`](super::judge).
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Report {
    /// What is wrong, wiring first.
    pub findings: Vec<Finding>,
    /// What could not be told, or is unusual but may be correct. A note is not a finding.
    pub notes: Vec<String>,
    /// Whether the wiring of every phase could be judged. Too little load prevents that, and so
    /// does export that generation could explain.
    pub conclusive: bool,
}

impl Report {
    pub(super) fn new(conclusive: bool) -> Self {
        Self { findings: Vec::new(), notes: Vec::new(), conclusive }
    }
}

/// One fault.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Finding {
    /// What kind it is.
    pub kind: FindingKind,
    /// The meter's input, if the fault concerns only one.
    pub phase: Option<Phase>,
    /// What was seen, what else would look the same, and what to do.
    pub message: String,
}

impl Finding {
    pub(super) fn new(kind: FindingKind, input: Option<usize>, message: String) -> Self {
        Self { kind, phase: input.map(|input| Phase::ALL[input]), message }
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// The kind of a [`Finding`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "kebab-case"))]
#[non_exhaustive]
pub enum FindingKind {
    /// A current transformer faces the wrong way.
    #[doc(alias = "CT polarity")]
    ReversedCurrent,
    /// Currents are paired with the wrong voltages: two are exchanged, or each is on the next phase.
    SwappedPhases,
    /// A voltage is missing.
    MissingVoltage,
    /// One phase has no current, beside two that are loaded.
    MissingCurrent,
    /// The voltages turn a, c, b.
    #[doc(alias = "phase sequence")]
    ReversedRotation,
    /// The numbers break a law of physics, which means a wrong map, scale or byte order.
    Inconsistent,
    /// The meter's clock is far off.
    Clock,
}

/// As in JSON: `reversed-current`.
impl fmt::Display for FindingKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::ReversedCurrent => "reversed-current",
            Self::SwappedPhases => "swapped-phases",
            Self::MissingVoltage => "missing-voltage",
            Self::MissingCurrent => "missing-current",
            Self::ReversedRotation => "reversed-rotation",
            Self::Inconsistent => "inconsistent",
            Self::Clock => "clock",
        })
    }
}
