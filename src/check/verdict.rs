//! The result of one rule, and how the results for several snapshots are combined.

use super::{Finding, Report};

#[derive(Debug, Clone, Default)]
pub(super) struct Verdict {
    pub findings: Vec<Finding>,
    pub notes: Vec<String>,
    /// Whether the rule could be applied. Only such snapshots count for or against a fault.
    pub is_decided: bool,
    /// Whether the rule had all the readings that it needs.
    pub is_conclusive: bool,
}

impl Verdict {
    pub fn of(findings: impl IntoIterator<Item = Finding>) -> Self {
        let findings = findings.into_iter().collect();
        Self { findings, notes: Vec::new(), is_decided: true, is_conclusive: true }
    }

    pub fn passed() -> Self {
        Self::of([])
    }

    /// The readings fit a correct installation and a fault alike.
    pub fn in_doubt(why: String) -> Self {
        Self { is_conclusive: false, ..Self::passed().with_note(why) }
    }

    /// The rule could not be applied.
    pub fn undecided(why: impl Into<String>) -> Self {
        Self::default().with_note(why)
    }

    pub fn with_note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    /// The most common of the verdicts on several snapshots. It has findings only if three
    /// quarters of the decided verdicts have them.
    pub fn lasting(verdicts: impl Iterator<Item = Self>) -> Self {
        let (decided, mut undecided): (Vec<_>, Vec<_>) = verdicts.partition(|it| it.is_decided);
        let (passed, faulty): (Vec<_>, Vec<_>) =
            decided.into_iter().partition(|verdict| verdict.findings.is_empty());
        let all = passed.len() + faulty.len() + undecided.len();
        let Some(latest) = faulty.last().and_then(|verdict| verdict.findings.first()) else {
            return Self::most_common(&passed).or_else(|| undecided.pop()).unwrap_or_default();
        };
        if faulty.len() >= 3 * passed.len() && faulty.len() >= all.min(2) {
            return Self::most_common(&faulty).unwrap_or_default();
        }
        let (seen, count) = (latest.message.split(": ").next().unwrap_or_default(), faulty.len());
        Self::undecided(format!("in only {count} of {all} snapshots, which proves nothing: {seen}"))
    }

    fn most_common(verdicts: &[Self]) -> Option<Self> {
        let key = |verdict: &Self| {
            let findings = verdict.findings.iter().map(|finding| (finding.kind, finding.phase));
            (findings.collect::<Vec<_>>(), verdict.is_conclusive)
        };
        let keys: Vec<_> = verdicts.iter().map(key).collect();
        let count = |index: &usize| keys.iter().filter(|key| **key == keys[*index]).count();
        (0..keys.len()).max_by_key(count).map(|index| verdicts[index].clone())
    }
}

impl Report {
    pub(super) fn add(&mut self, verdict: Verdict) {
        self.findings.extend(verdict.findings);
        for note in verdict.notes {
            if !self.notes.contains(&note) {
                self.notes.push(note);
            }
        }
    }
}
