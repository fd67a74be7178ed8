//! Registers that make a meter do something.

use super::{Effect, Kind, Register, Spec};
use crate::error::{ChangeKind, Changed};

/// A register and the value that triggers it. It is never a field of a settings struct.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Command {
    /// Its name, such as `clear_energy`.
    pub name: &'static str,
    /// The register.
    pub address: u16,
    /// The value to write.
    pub value: u16,
    /// Its side effect.
    pub effect: Effect,
    ends_link: bool,
}

impl Command {
    /// A command that loses nothing.
    pub const fn new(name: &'static str, address: u16, value: u16) -> Self {
        Self { name, address, value, effect: Effect::None, ends_link: false }
    }

    /// A command that erases data.
    pub const fn erasing(name: &'static str, address: u16, value: u16) -> Self {
        Self::new(name, address, value).with_effect(Effect::ErasesData)
    }

    /// Sets its side effect.
    #[must_use]
    pub const fn with_effect(self, effect: Effect) -> Self {
        Self { effect, ..self }
    }

    /// Says that the meter may be out of reach after it, whatever its other side effects.
    #[must_use]
    pub const fn ending_link(self) -> Self {
        Self { ends_link: true, ..self }
    }

    /// Whether the meter may be out of reach after it, so that it has to come last.
    pub fn ends_link(self) -> bool {
        self.ends_link || self.effect == Effect::ChangesLink
    }

    /// How an error names it once it has been run.
    pub fn changed(self) -> Changed {
        let erases = self.effect == Effect::ErasesData;
        Changed::new(self.name, if erases { ChangeKind::Cleared } else { ChangeKind::Run })
    }

    pub(crate) fn register(self) -> Register {
        let spec = Spec { effect: self.effect, ..Spec::u16() };
        Register::new(self.name.into(), "A command.", self.address, Kind::Integer, spec)
            .write_only()
    }
}
