//! What a call had already changed in a meter when it failed.

use std::fmt;

/// Something that a failed call changed, or may have. See [`Error::changed`](crate::Error::changed).
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Changed {
    /// The full name of the setting or command, such as `settings.ct1`.
    pub name: String,
    /// What was done to it.
    pub kind: ChangeKind,
    /// `false` if a request went unconfirmed, so that this may or may not be so.
    pub is_certain: bool,
}

/// What was done to a setting, or by a command.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ChangeKind {
    /// The new value was written.
    Written,
    /// Only some words of the value were written, so it is neither the old nor the new one.
    PartlyWritten,
    /// The command cleared or erased its data.
    Cleared,
    /// The command, which erases nothing, was run.
    Run,
    /// It was enabled for this call, and not disabled again.
    LeftEnabled,
    /// It was unlocked for this call, and not locked again.
    LeftUnlocked,
    /// It was on before this call, and is off.
    LeftOff,
    /// A register that selects what is read was changed for this call, and not restored. Other
    /// masters that share it may read the wrong data.
    LeftSelected,
}

impl Changed {
    /// A change that is certain.
    pub fn new(name: impl Into<String>, kind: ChangeKind) -> Self {
        Self { name: name.into(), kind, is_certain: true }
    }

    /// The same change, which may or may not have been made.
    #[must_use]
    pub fn uncertain(self) -> Self {
        Self { is_certain: false, ..self }
    }

    pub(crate) fn is_like(&self, other: &Self) -> bool {
        self.name == other.name && self.kind == other.kind
    }

    /// Adds this change to `list`. A complete write replaces a partial write of the same setting.
    pub(crate) fn add_to(self, list: &mut Vec<Self>) {
        if self.is_certain && self.kind == ChangeKind::Written {
            list.retain(|old| old.name != self.name || old.kind != ChangeKind::PartlyWritten);
        }
        match list.iter_mut().find(|old| old.is_like(&self)) {
            Some(old) => old.is_certain |= self.is_certain,
            None => list.push(self),
        }
    }

    fn label(&self) -> String {
        let adverb = match self.kind {
            _ if !self.is_certain => "perhaps ",
            ChangeKind::Written | ChangeKind::Cleared | ChangeKind::Run => "already ",
            _ => "",
        };
        let by = if self.kind == ChangeKind::Cleared { " by" } else { "" };
        format!("{adverb}{}{by}", self.kind)
    }
}

impl fmt::Display for ChangeKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Written => "written",
            Self::PartlyWritten => "partly written",
            Self::Cleared => "cleared",
            Self::Run => "run",
            Self::LeftEnabled => "left enabled",
            Self::LeftUnlocked => "left unlocked",
            Self::LeftOff => "left off",
            Self::LeftSelected => "selection not restored",
        })
    }
}

/// Such as ``already written: `settings.ct1` ``.
impl fmt::Display for Changed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: `{}`", self.label(), self.name)
    }
}

/// Writes one clause for each group of consecutive changes of the same kind.
pub(super) fn write_clauses(f: &mut fmt::Formatter<'_>, changed: &[Changed]) -> fmt::Result {
    for run in changed.chunk_by(|a, b| (a.kind, a.is_certain) == (b.kind, b.is_certain)) {
        write!(f, "; {}", run[0])?;
        run[1..].iter().try_for_each(|next| write!(f, ", `{}`", next.name))?;
    }
    Ok(())
}
