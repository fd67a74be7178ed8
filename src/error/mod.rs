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

/// The error of every call in this crate. Its text says what was tried, what came back, and what to
/// check.
///
/// The text is for people and may change between releases. In a program, match on
/// [`kind`](Self::kind). After a failed write, [`changed`](Self::changed) lists what the meter
/// holds anyway.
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
    is_data_loss: bool,
    written: Vec<u16>,
    changed: Vec<Changed>,
    cause: Option<Arc<io::Error>>,
}

impl Error {
    /// Creates an error, for a driver that is written outside this crate.
    #[cold]
    #[inline(never)]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.into(),
            hint: None,
            place: None,
            tries: 1,
            outcome_unknown: false,
            is_data_loss: false,
            written: Vec::new(),
            changed: Vec::new(),
            cause: None,
        }))
    }

    /// Sets the hint, which tells the user what to check. It replaces any earlier hint.
    #[must_use]
    #[cold]
    #[inline(never)]
    pub fn with_hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint = Some(hint.into());
        self
    }

    /// Adds to the hint, and keeps what it says already.
    #[must_use]
    pub fn with_further_hint(self, hint: impl fmt::Display) -> Self {
        let all = self.hint().map_or_else(|| hint.to_string(), |first| format!("{first}; {hint}"));
        self.with_hint(all)
    }

    /// The kind of failure.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimII).connect().await?;
    /// // No device has the unit id 99.
    /// let error = bus.unit(99).read_holding_registers(0x4000, 2).await.unwrap_err();
    /// assert!(error.kind().is_transient());
    /// assert_eq!(error.unit(), Some(99));
    /// # Ok(()) }
    /// ```
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The Modbus exception, if the device answered with one.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::Acm).connect().await?;
    /// let error = bus.unit(1).read_holding_registers(9999, 1).await.unwrap_err();
    /// assert_eq!(error.exception(), Some(wattbus::Exception::IllegalAddress));
    /// # Ok(()) }
    /// ```
    #[doc(alias = "exception code")]
    pub fn exception(&self) -> Option<Exception> {
        match self.0.kind {
            ErrorKind::Exception(exception) => Some(exception),
            _ => None,
        }
    }

    /// The unit id of the device that the request was for, if there was a request.
    #[doc = example!(device "Registers::new()":
        "let error = client.read_holding_registers(0, 1).await.unwrap_err();"
        "assert_eq!(error.unit(), Some(1));"
    )]
    #[doc(alias = "slave id")]
    pub fn unit(&self) -> Option<u8> {
        self.0.place.as_ref().map(|(unit, _)| *unit)
    }

    /// What the user should check. It is also the last part of the error's text.
    #[doc = example!(device "Registers::new()":
        "let error = client.read_holding_registers(0, 1).await.unwrap_err();"
        r#"assert!(error.hint().unwrap().contains("zero-based"));"#
    )]
    pub fn hint(&self) -> Option<&str> {
        self.0.hint.as_deref()
    }

    /// Whether a write was sent but not confirmed. The device may or may not have applied it.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() -> wattbus::Result<()> {
    /// # let simulator = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimII);
    /// # let client = simulator.connect().await?.unit(1);
    /// # simulator.inject(wattbus::sim::Fault::LostReply);
    /// let error = client.write_registers(0x1008, &[800]).await.unwrap_err(); // the reply is lost
    /// assert!(error.is_outcome_unknown()); // so read the register before you write again
    /// # Ok(()) }
    /// ```
    pub fn is_outcome_unknown(&self) -> bool {
        self.0.outcome_unknown || self.0.changed.iter().any(|changed| !changed.is_certain)
    }

    /// Whether this error reports that the meter overwrote events before they could be read.
    ///
    /// A meter that numbers its events reports a [`Gap`](crate::driver::Gap) instead.
    pub fn is_data_loss(&self) -> bool {
        self.0.is_data_loss
    }

    /// Everything that a driver's call had changed, or may have changed, before it failed. The list
    /// is in the order of the writes. If it is empty, the meter is unchanged.
    ///
    /// ```
    /// use wattbus::sim::{Fault, Simulator};
    ///
    /// # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() -> wattbus::Result<()> {
    /// let simulator = Simulator::with(1, wattbus::Model::Acm);
    /// let converter = wattbus::Acm::connect(simulator.connect().await?.unit(1)).await?;
    ///
    /// simulator.inject_after(0, Fault::LostReply);
    /// let error = converter.clear_range_errors().await.unwrap_err();
    /// assert_eq!(error.changed()[0].to_string(), "perhaps cleared by: `clear_range_errors`");
    /// assert!(error.is_outcome_unknown());
    /// # Ok(()) }
    /// ```
    pub fn changed(&self) -> &[Changed] {
        &self.0.changed
    }

    /// The addresses of the confirmed writes among [`changed`](Self::changed).
    pub fn written(&self) -> &[u16] {
        &self.0.written
    }

    /// An error of the kind [`ErrorKind::InvalidInput`].
    #[cold]
    #[inline(never)]
    pub fn invalid_input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidInput, message)
    }

    /// An error for a `name` that is not in `known`. Its hint suggests the closest known name.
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

    /// Changes the kind, and keeps the text.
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

    pub(crate) fn with_data_loss(mut self) -> Self {
        self.0.is_data_loss = true;
        self
    }

    pub(crate) fn with_outcome_unknown(mut self) -> Self {
        self.0.outcome_unknown = true;
        self
    }

    /// Puts `addresses` in front of the written addresses that the error lists already.
    pub(crate) fn with_written(mut self, addresses: impl IntoIterator<Item = u16>) -> Self {
        let later = std::mem::take(&mut self.0.written);
        for address in addresses.into_iter().chain(later) {
            if !self.0.written.contains(&address) {
                self.0.written.push(address);
            }
        }
        self
    }

    /// Puts `earlier` in front of the changes that the error lists already.
    ///
    /// A [`Session`](crate::driver::Session) does this for the writes that it sends.
    #[must_use]
    pub fn with_changed(mut self, earlier: impl IntoIterator<Item = Changed>) -> Self {
        let later = std::mem::take(&mut self.0.changed);
        earlier.into_iter().chain(later).for_each(|changed| changed.add_to(&mut self.0.changed));
        self
    }

    /// Removes a change that has been undone, such as an unlock that was followed by a lock.
    #[must_use]
    pub fn without_changed(mut self, undone: &Changed) -> Self {
        self.0.changed.retain(|changed| !changed.is_like(undone));
        self
    }

    pub(crate) fn changed_mut(&mut self) -> &mut [Changed] {
        &mut self.0.changed
    }

    /// The operating system's error behind a failure to connect or a lost link.
    #[doc = example!(device "Registers::new()":
        r#"let refuse = || async { Err::<tokio::net::TcpStream, _>(std::io::Error::other("no route")) };"#
        r#"let endpoint = wattbus::Endpoint::dialer("tunnel", wattbus::protocol::Framing::Tcp, refuse);"#
        "let error = wattbus::Bus::open(endpoint).await.unwrap_err();"
        r#"assert_eq!(error.io_error().unwrap().to_string(), "no route");"#
    )]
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
        if self.outcome_unknown {
            f.write_str("; the outcome of the write is unknown")?;
        }
        if let Some(hint) = &self.hint {
            write!(f, "; {hint}")?;
        }
        Ok(())
    }
}

// A `main` that returns `Result` prints the `Debug` form, so that form must be readable too.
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
            .with_outcome_unknown()
            .with_hint("check the wiring");
        assert_eq!(
            error.to_string(),
            "unit 17 on /dev/ttyUSB0: no reply (2 tries); the outcome of the write is unknown; \
             check the wiring"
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
