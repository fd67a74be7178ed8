//! The one error type.

mod changed;
mod exception;
mod kind;

use std::{fmt, io, sync::Arc};

pub use changed::{ChangeKind, Changed};
pub use exception::Exception;
pub use kind::ErrorKind;

/// The result of every fallible call in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What was tried, what came back, and what to check.
///
/// The text is for people and may be reworded. Programs match on [`Error::kind`].
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() {
/// let error = wattbus::Bus::connect("tcp://127.0.0.1?timeot=1s").await.unwrap_err();
/// assert_eq!(error.kind(), wattbus::ErrorKind::InvalidInput);
/// assert!(error.to_string().contains("did you mean `timeout`?"));
/// # }
/// ```
#[derive(Clone, thiserror::Error)]
#[error("{0}")]
pub struct Error(Box<Details>);

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    message: String,
    hint: Option<String>,
    place: Option<(u8, Arc<str>)>,
    tries: u32,
    outcome_unknown: bool,
    written: Vec<u16>,
    changed: Vec<Changed>,
    cause: Option<Arc<io::Error>>,
}

impl Error {
    /// An error of your own, for drivers written outside this crate.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.into(),
            hint: None,
            place: None,
            tries: 1,
            outcome_unknown: false,
            written: Vec::new(),
            changed: Vec::new(),
            cause: None,
        }))
    }

    /// Says what to check, in place of any earlier hint.
    #[must_use]
    pub fn with_hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint = Some(hint.into());
        self
    }

    /// The class of failure.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The exception that the device answered with, if that is what happened.
    pub fn exception(&self) -> Option<Exception> {
        match self.0.kind {
            ErrorKind::Exception(exception) => Some(exception),
            _ => None,
        }
    }

    /// The unit that was being asked, if any.
    pub fn unit(&self) -> Option<u8> {
        self.0.place.as_ref().map(|(unit, _)| *unit)
    }

    /// What to check.
    pub fn hint(&self) -> Option<&str> {
        self.0.hint.as_deref()
    }

    /// Whether a write went out unconfirmed, so that the device may or may not have applied it.
    pub fn is_outcome_unknown(&self) -> bool {
        self.0.outcome_unknown || self.0.changed.iter().any(|changed| !changed.is_certain)
    }

    /// All that a driver's call had changed when it failed, or may have, in the order it was done.
    ///
    /// If this is empty, the meter is as it was.
    pub fn changed(&self) -> &[Changed] {
        &self.0.changed
    }

    /// The registers that a write of several requests had already changed when it failed.
    pub fn written(&self) -> &[u16] {
        &self.0.written
    }

    /// An error of the kind [`ErrorKind::InvalidInput`].
    pub fn invalid_input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidInput, message)
    }

    /// An error for a name that is not among `known`, which suggests the nearest.
    pub fn unknown_name<'a>(
        what: &str,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        Self::unknown_among(what, name, &known.into_iter().collect::<Vec<_>>())
    }

    fn unknown_among(what: &str, name: &str, known: &[&str]) -> Self {
        const MOST_LISTED: usize = 24;
        let error = Self::invalid_input(format!("unknown {what} `{}`", name.escape_debug()));
        let wanted = name.to_lowercase();
        let likeness = |candidate: &str| {
            let last_part = candidate.rsplit('.').next().unwrap_or(candidate);
            let to = |text: &str| strsim::normalized_damerau_levenshtein(&wanted, text);
            to(candidate).max(to(last_part))
        };
        let nearest = known
            .iter()
            .rev()
            .map(|candidate| (likeness(candidate), candidate))
            .max_by(|a, b| a.0.total_cmp(&b.0));
        match nearest {
            Some((score, nearest)) if score >= 0.6 => {
                error.with_hint(format!("did you mean `{nearest}`?"))
            }
            Some(_) if known.len() <= MOST_LISTED => {
                error.with_hint(format!("choose from {}", known.join(", ")))
            }
            _ => error,
        }
    }

    /// The same error, as another kind.
    #[must_use]
    pub(crate) fn with_kind(mut self, kind: ErrorKind) -> Self {
        self.0.kind = kind;
        self
    }

    /// Puts `context` in front of the message.
    #[must_use]
    pub fn with_context(mut self, context: impl fmt::Display) -> Self {
        self.0.message = format!("{context}: {}", self.0.message);
        self
    }

    pub(crate) fn with_cause(mut self, cause: io::Error) -> Self {
        self.0.cause = Some(Arc::new(cause));
        self
    }

    pub(crate) fn with_place(mut self, unit: u8, bus: &Arc<str>) -> Self {
        self.0.place = Some((unit, bus.clone()));
        self
    }

    pub(crate) fn with_tries(mut self, tries: u32) -> Self {
        self.0.tries = tries;
        self
    }

    pub(crate) fn with_outcome_unknown(mut self) -> Self {
        self.0.outcome_unknown = true;
        self
    }

    /// Records registers that were changed before any that the error already lists.
    pub(crate) fn with_written(mut self, addresses: impl IntoIterator<Item = u16>) -> Self {
        let later = std::mem::take(&mut self.0.written);
        for address in addresses.into_iter().chain(later) {
            if !self.0.written.contains(&address) {
                self.0.written.push(address);
            }
        }
        self
    }

    /// Records changes that were made before any that the error already lists.
    ///
    /// Within a procedure, the [`Session`](crate::driver::Session) does this.
    #[must_use]
    pub fn with_changed(mut self, earlier: impl IntoIterator<Item = Changed>) -> Self {
        let later = std::mem::take(&mut self.0.changed);
        earlier.into_iter().chain(later).for_each(|changed| changed.add_to(&mut self.0.changed));
        self
    }

    /// Takes back a change that has been undone since, such as a lock that is closed again.
    #[must_use]
    pub fn without_changed(mut self, undone: &Changed) -> Self {
        self.0.changed.retain(|changed| !changed.is_like(undone));
        self
    }

    pub(crate) fn changed_mut(&mut self) -> &mut [Changed] {
        &mut self.0.changed
    }

    /// The operating system's error behind a failure to connect or a lost link.
    pub fn io_error(&self) -> Option<&io::Error> {
        self.0.cause.as_deref()
    }
}

impl fmt::Display for Details {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some((unit, bus)) = &self.place {
            write!(f, "unit {unit} on {bus}: ")?;
        }
        f.write_str(&self.message)?;
        if let Some(cause) = &self.cause {
            write!(f, ": {cause}")?;
        }
        if self.tries > 1 {
            write!(f, " ({} tries)", self.tries)?;
        }
        changed::write_clauses(f, &self.changed)?;
        if self.changed.is_empty() && !self.written.is_empty() {
            f.write_str("; already written:")?;
            for run in self.written.chunk_by(|a, b| a.checked_add(1) == Some(*b)) {
                match run {
                    [first, .., last] => write!(f, " {first:#06X}-{last:#06X}")?,
                    _ => write!(f, " {:#06X}", run[0])?,
                }
            }
        }
        if self.outcome_unknown {
            f.write_str("; the outcome of the write is unknown")?;
        }
        if let Some(hint) = &self.hint {
            write!(f, "; {hint}")?;
        }
        Ok(())
    }
}

// `main() -> Result` prints this form, so it too has to be readable.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self} [{:?}]", self.0.kind)
    }
}

/// Shows bytes as `11 03 40 00`.
pub(crate) struct Hex<'a>(pub &'a [u8]);

impl fmt::Display for Hex<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, byte) in self.0.iter().enumerate() {
            let space = if index == 0 { "" } else { " " };
            write!(f, "{space}{byte:02X}")?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_says_where_what_and_what_to_check() {
        let error = Error::new(ErrorKind::Timeout, "no reply")
            .with_place(17, &"/dev/ttyUSB0".into())
            .with_tries(2)
            .with_written([0x2C3, 0x2C4, 0x2C8])
            .with_outcome_unknown()
            .with_hint("check the wiring");
        assert_eq!(
            error.to_string(),
            "unit 17 on /dev/ttyUSB0: no reply (2 tries); already written: 0x02C3-0x02C4 0x02C8; \
             the outcome of the write is unknown; check the wiring"
        );
    }

    #[test]
    fn changes_are_named_in_order_and_in_place_of_addresses() {
        let written = |name| Changed::new(name, ChangeKind::Written);
        let error = Error::new(ErrorKind::Timeout, "no reply")
            .with_written([0x1006])
            .with_changed([
                Changed::new("clear_energy", ChangeKind::LeftEnabled),
                Changed::new("clear_energy", ChangeKind::Cleared).uncertain(),
            ])
            .with_changed([written("settings.pt1"), written("settings.ct1")]);
        assert_eq!(
            error.to_string(),
            "no reply; already written: `settings.pt1`, `settings.ct1`; \
             left enabled: `clear_energy`; perhaps cleared by: `clear_energy`"
        );
        assert!(error.is_outcome_unknown());
    }

    #[test]
    fn unknown_names_get_the_nearest_or_the_list() {
        let hint = |name| Error::unknown_name("block", name, ["energy", "settings.ct1"]).0.hint;
        assert_eq!(hint("Enregy").unwrap(), "did you mean `energy`?");
        assert_eq!(hint("ct1").unwrap(), "did you mean `settings.ct1`?");
        assert_eq!(hint("zzz").unwrap(), "choose from energy, settings.ct1");
    }
}
