//! A write by name, and the checks on it that need no meter.

use std::collections::HashSet;

use jiff::{
    Timestamp, Unit,
    tz::{Offset, TimeZone},
};

use crate::{
    Error, Result,
    driver::{Assignments, RegisterMap, Topic, new_time},
    map::{Effect, Kind, Register, Value},
};

/// One write to a setting, or one command. [`AnyMeter::prepare`](crate::AnyMeter::prepare) checks
/// it, and [`AnyMeter::apply`](crate::AnyMeter::apply) makes it.
#[doc = example!(any AcuvimII:
    r#"for change in meter.prepare([("ct1", "250 A")]).await? {"#
    r#"    println!("{}: {:?} to {:?}", change.register.name(), change.old, change.new);"#
    "}"
)]
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Change {
    /// The register or command.
    pub register: &'static Register,
    /// The value that the meter holds now. A command has none.
    pub old: Option<Value>,
    /// The new value, rounded as the meter will hold it. A command without arguments has none.
    pub new: Option<Value>,
    ends_link: bool,
    /// The clock's time zone and its present offset, if the new value is "now".
    now_in: Option<(TimeZone, Offset)>,
    /// Where the user asked for it, such as a line of a file.
    source: Option<String>,
}

impl Change {
    /// What else the write does, such as erasing data. It is `Effect::None` if the value stays.
    #[doc = example!(any AcuvimII:
        r#"let changes = meter.prepare([("clear_energy", "")]).await?;"#
        "assert_eq!(changes[0].effect(), wattbus::map::Effect::ErasesData);"
    )]
    pub fn effect(&self) -> Effect {
        if self.is_new() { self.register.effect() } else { Effect::None }
    }

    /// Whether the meter may need another address or other line settings afterwards.
    #[doc = example!(any AcuvimII:
        r#"assert!(meter.prepare([("settings.address", "5")]).await?[0].ends_link());"#
    )]
    pub fn ends_link(&self) -> bool {
        self.ends_link || self.effect() == Effect::ChangesLink
    }

    /// Whether it is a command, or gives a setting another value than the meter holds.
    #[doc = example!(any AcuvimII:
        r#"meter.apply(&meter.prepare([("ct1", "250 A")]).await?).await?;"#
        r#"assert!(!meter.prepare([("ct1", "250 A")]).await?[0].is_new());"#
    )]
    pub fn is_new(&self) -> bool {
        self.old.is_none() || self.old != self.new || self.now_in.is_some()
    }

    /// Makes the new value of a clock the current time, taken at the moment of the write. A clock
    /// that has no time zone is set to the local time of `zone`.
    ///
    /// The text `now` does the same, with this machine's time zone.
    #[doc = example!(any AcuvimII:
        r#"let mut changes = meter.prepare([("clock", "2026-01-01T00:00")]).await?;"#
        "changes[0].set_to_now(wattbus::jiff::tz::TimeZone::UTC);"
        "meter.apply(&changes).await?;"
    )]
    pub fn set_to_now(&mut self, zone: TimeZone) {
        self.now_in = Some((zone, Offset::UTC));
        self.refresh_time(Timestamp::now());
    }

    /// If the new value is "now", sets [`new`](Self::new) to `now`, for showing it to the user.
    pub fn refresh_time(&mut self, now: Timestamp) {
        if let Some((zone, offset)) = &mut self.now_in {
            let now = now.round(Unit::Second).unwrap_or(now);
            *offset = zone.to_offset(now);
            self.new = Some(match self.register.kind() {
                Kind::Timestamp => Value::Timestamp(now),
                _ => Value::DateTime(offset.to_datetime(now)),
            });
        }
    }

    /// Says where the change comes from, such as `settings.toml:12`. If a check of the change
    /// fails, the error begins with this.
    #[must_use]
    pub fn with_source(self, source: impl Into<String>) -> Self {
        Self { source: Some(source.into()), ..self }
    }

    /// Puts the source in front of `error`, if there is one.
    pub(super) fn locate(&self, error: Error) -> Error {
        match &self.source {
            Some(source) if !error.kind().is_transient() => error.with_context(source),
            _ => error,
        }
    }

    /// Whether it sets a new ratio or mode.
    pub(super) fn rescales(&self) -> bool {
        self.register.governs() && self.is_new()
    }

    /// The name of its block, or of the command.
    pub(super) fn block(&self) -> &'static str {
        self.register.name().split('.').next().unwrap_or_default()
    }

    /// The new value under its name within the block, as the driver's writer takes it.
    pub(super) fn assignments(&self) -> Assignments {
        let (Some((_, field)), Some(value)) = (self.register.name().split_once('.'), &self.new)
        else {
            return Vec::new();
        };
        match self.now_in {
            None => vec![(field.into(), value.clone())],
            // A driver that does not use `NewTime` still gets the time at which its step began.
            Some((_, offset)) => {
                let now = Timestamp::now();
                let now = now.round(Unit::Second).unwrap_or(now);
                let time = new_time::clock_value(value, now, offset);
                vec![new_time::now_mark(field, offset), (field.into(), time)]
            }
        }
    }
}

impl RegisterMap {
    /// Checks one name and value as [`AnyMeter::prepare`](crate::AnyMeter::prepare) does, but
    /// without a meter.
    ///
    /// ```
    /// let map = wattbus::Model::AcuvimII.map();
    /// assert_eq!(map.parse_change("pt1", "11 kV")?.register.name(), "settings.pt1");
    /// assert!(map.parse_change("ct1", "0").is_err());
    /// # Ok::<(), wattbus::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// `InvalidInput` for an unknown or read-only name, and for a value outside the manual's range.
    pub fn parse_change(&'static self, name: &str, text: &str) -> Result<Change> {
        let register = self.writable(name)?;
        let command = self.commands().find(|command| command.name == register.name());
        let ends_link = command.is_some_and(|command| command.ends_link());
        let mut change =
            Change { register, old: None, new: None, ends_link, now_in: None, source: None };
        match command {
            Some(_) if text.is_empty() => {}
            Some(_) => {
                return Err(Error::invalid_input(format!("`{}` takes no value", register.name())));
            }
            None if register.is_time() && text.trim().eq_ignore_ascii_case("now") => {
                change.set_to_now(zone_of(register)?)
            }
            None => change.new = Some(register.parse(text)?),
        }
        Ok(change)
    }

    /// Checks that no register is named twice, and that each command has all of its arguments.
    pub fn check_changes(&self, changes: &[Change]) -> Result<()> {
        let mut names = HashSet::new();
        if let Some(second) = changes.iter().find(|change| !names.insert(change.register.name())) {
            let message = format!("`{}` is given twice", second.register.name());
            return Err(second.locate(Error::invalid_input(message)));
        }
        for action in self.blocks().iter().filter(|block| block.topic() == Topic::Action) {
            let given = changes.iter().find(|change| change.block() == action.name());
            let missing = action.registers().iter().find(|it| !names.contains(it.name()));
            if let Some((given, missing)) = given.zip(missing) {
                let message = format!("`{}` must be given too", missing.name());
                return Err(given.locate(Error::invalid_input(message)));
            }
        }
        Ok(())
    }
}

/// The time zone in which `clock` takes "now".
fn zone_of(clock: &Register) -> Result<TimeZone> {
    if clock.kind() == Kind::Timestamp {
        return Ok(TimeZone::UTC);
    }
    TimeZone::try_system().map_err(|error| {
        Error::invalid_input(format!(
            "`{}` takes local time, and this machine's time zone cannot be resolved: {error}",
            clock.name()
        ))
        .with_hint("set TZ to a zone such as Europe/Berlin or UTC, or write the time out")
    })
}
