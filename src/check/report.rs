//! What a check comes to.

use std::fmt;

use super::Phase;

/// The outcome of [`judge`](super::judge).
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Report {
    /// What is wrong, wiring first.
    pub findings: Vec<Finding>,
    /// What could not be told, or is unusual and may well be sound. A note is no finding.
    pub notes: Vec<String>,
    /// Whether every phase had the load that it takes to judge its wiring.
    pub conclusive: bool,
}

impl Report {
    pub(super) fn new(conclusive: bool) -> Self {
        Self { findings: Vec::new(), notes: Vec::new(), conclusive }
    }

    pub(super) fn add(&mut self, verdict: Verdict) {
        self.findings.extend(verdict.findings);
        for note in verdict.notes {
            if !self.notes.contains(&note) {
                self.notes.push(note);
            }
        }
    }
}

/// One fault.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Finding {
    /// What kind it is.
    pub kind: FindingKind,
    /// The meter's input, if it concerns just one.
    pub phase: Option<Phase>,
    /// The evidence, and what to do.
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
    ReversedCurrent,
    /// Currents are paired with the wrong voltages: two are exchanged, or all are one phase on.
    SwappedPhases,
    /// A voltage is missing.
    MissingVoltage,
    /// One phase has no current, beside two that are loaded.
    MissingCurrent,
    /// The voltages turn a, c, b.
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

/// What one rule makes of the readings.
#[derive(Debug, Clone, Default)]
pub(super) struct Verdict {
    pub findings: Vec<Finding>,
    pub notes: Vec<String>,
    /// Whether the rule had anything to go on.
    pub is_told: bool,
    /// Whether it had all that it needs.
    pub is_conclusive: bool,
}

impl Verdict {
    pub fn of(findings: impl IntoIterator<Item = Finding>) -> Self {
        let findings = findings.into_iter().collect();
        Self { findings, notes: Vec::new(), is_told: true, is_conclusive: true }
    }

    pub fn sound() -> Self {
        Self::of([])
    }

    pub fn untold(why: impl Into<String>) -> Self {
        Self::default().with_note(why)
    }

    pub fn with_note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    /// The commonest of the verdicts on several snapshots, with findings only if faults last.
    pub fn lasting(verdicts: impl Iterator<Item = Self>) -> Self {
        let (told, mut untold): (Vec<_>, Vec<_>) = verdicts.partition(|verdict| verdict.is_told);
        let (sound, faulty): (Vec<_>, Vec<_>) =
            told.into_iter().partition(|verdict| verdict.findings.is_empty());
        let all = sound.len() + faulty.len() + untold.len();
        let Some(passing) = faulty.last().and_then(|verdict| verdict.findings.first()) else {
            return Self::commonest(&sound).or_else(|| untold.pop()).unwrap_or_default();
        };
        if faulty.len() >= 3 * sound.len() && faulty.len() >= all.min(2) {
            return Self::commonest(&faulty).unwrap_or_default();
        }
        let evidence = passing.message.split(": ").next().unwrap_or_default();
        let seen = faulty.len();
        Self::untold(format!("in only {seen} of {all} snapshots, which proves nothing: {evidence}"))
    }

    fn commonest(verdicts: &[Self]) -> Option<Self> {
        let key = |verdict: &Self| {
            let findings = verdict.findings.iter().map(|finding| (finding.kind, finding.phase));
            (findings.collect::<Vec<_>>(), verdict.is_conclusive)
        };
        let keys: Vec<_> = verdicts.iter().map(key).collect();
        let count = |index: &usize| keys.iter().filter(|key| **key == keys[*index]).count();
        (0..keys.len()).max_by_key(count).map(|index| verdicts[index].clone())
    }
}
