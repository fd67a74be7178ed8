//! A write by name, and the checks on it that need no meter.

use crate::{
    Error, Result,
    driver::{RegisterMap, Topic},
    map::{Effect, Register, Value},
};

/// One write that [`AnyMeter::prepare`](crate::AnyMeter::prepare) has checked and
/// [`AnyMeter::apply`](crate::AnyMeter::apply) will make.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Change {
    /// The register or command.
    pub register: &'static Register,
    /// What it holds now. Commands hold nothing.
    pub old: Option<Value>,
    /// What it is to hold, rounded as the meter will hold it. A command that takes no argument has
    /// no value.
    pub new: Option<Value>,
    ends_link: bool,
}

impl Change {
    /// What making it would cost: nothing, if the value stays as it is.
    pub fn effect(&self) -> Effect {
        if self.is_new() { self.register.effect() } else { Effect::None }
    }

    /// Whether the meter may have to be reached in another way afterwards.
    pub fn ends_link(&self) -> bool {
        self.ends_link || self.effect() == Effect::ChangesLink
    }

    pub(super) fn is_new(&self) -> bool {
        self.old.is_none() || self.old != self.new
    }

    /// Whether it sets a new ratio or mode.
    pub(super) fn rescales(&self) -> bool {
        self.register.governs() && self.is_new()
    }

    /// The name of its block, or of the command.
    pub(super) fn block(&self) -> &'static str {
        self.register.name().split('.').next().unwrap_or_default()
    }
}

impl RegisterMap {
    /// Checks one name and value as [`AnyMeter::prepare`](crate::AnyMeter::prepare) does,
    /// with no meter at hand.
    pub fn parse_change(&'static self, name: &str, text: &str) -> Result<Change> {
        let register = self.writable(name)?;
        let new = match (self.commands().any(|command| command.name == register.name()), text) {
            (true, "") => None,
            (true, _) => {
                return Err(Error::invalid_input(format!("`{}` takes no value", register.name())));
            }
            (false, _) => Some(register.parse(text)?),
        };
        let ends_link = self.commands().any(|it| it.name == register.name() && it.ends_link());
        Ok(Change { register, old: None, new, ends_link })
    }

    /// Checks that no register is named twice, and that no command lacks an argument.
    pub fn check_changes(&self, changes: &[Change]) -> Result<()> {
        let mut names: Vec<&str> = Vec::new();
        for name in changes.iter().map(|change| change.register.name()) {
            if names.contains(&name) {
                return Err(Error::invalid_input(format!("`{name}` is given twice")));
            }
            names.push(name);
        }
        for action in self.blocks().iter().filter(|block| block.topic() == Topic::Action) {
            let (given, missing): (Vec<_>, Vec<_>) = action
                .registers()
                .iter()
                .map(Register::name)
                .partition(|name| names.contains(name));
            if let (Some(_), Some(missing)) = (given.first(), missing.first()) {
                return Err(Error::invalid_input(format!("`{missing}` must be given too")));
            }
        }
        Ok(())
    }
}
