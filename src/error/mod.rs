//! The one error type.

mod exception;
mod kind;

use std::{fmt, io, sync::Arc};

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
#[derive(Clone)]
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
        self.0.outcome_unknown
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
        const MOST_LISTED: usize = 24;
        let known: Vec<&str> = known.into_iter().collect();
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
    pub fn with_kind(mut self, kind: ErrorKind) -> Self {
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
        self.0.written.splice(..0, addresses);
        self
    }

    /// The operating system's error behind a failure to connect or a lost link.
    pub fn io_error(&self) -> Option<&io::Error> {
        self.0.cause.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let details = &self.0;
        if let Some((unit, bus)) = &details.place {
            write!(f, "unit {unit} on {bus}: ")?;
        }
        f.write_str(&details.message)?;
        if let Some(cause) = &details.cause {
            write!(f, ": {cause}")?;
        }
        if details.tries > 1 {
            write!(f, " ({} tries)", details.tries)?;
        }
        if !details.written.is_empty() {
            f.write_str("; already written:")?;
            for run in details.written.chunk_by(|a, b| a.checked_add(1) == Some(*b)) {
                match run {
                    [first, .., last] => write!(f, " {first:#06X}-{last:#06X}")?,
                    _ => write!(f, " {:#06X}", run[0])?,
                }
            }
        }
        if details.outcome_unknown {
            f.write_str("; the outcome of the write is unknown")?;
        }
        if let Some(hint) = &details.hint {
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

impl std::error::Error for Error {}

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
    fn unknown_names_get_the_nearest_or_the_list() {
        let hint = |name| Error::unknown_name("block", name, ["energy", "settings.ct1"]).0.hint;
        assert_eq!(hint("Enregy").unwrap(), "did you mean `energy`?");
        assert_eq!(hint("ct1").unwrap(), "did you mean `settings.ct1`?");
        assert_eq!(hint("zzz").unwrap(), "choose from energy, settings.ct1");
    }
}
