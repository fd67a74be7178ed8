//! Changing a meter by name.

use super::{
    AnyMeter,
    change::Change,
    order::{Step, steps},
};
use crate::{
    Error, ErrorKind, Result,
    driver::BlockInfo,
    error::{ChangeKind, Changed},
    map::{Access, Effect, Reading, Register, Scales, Value, Words},
};

impl AnyMeter {
    /// Checks each name and value, and reads what the registers hold now. Nothing is written.
    ///
    /// Values are read by [`Register::parse`]. A command that takes no argument has an empty one.
    /// Each value is rounded as the meter will hold it, by the ratios among `wanted` if there are any.
    pub async fn prepare<'a>(
        &self,
        wanted: impl IntoIterator<Item = (&'a str, &'a str)>,
    ) -> Result<Vec<Change>> {
        let parse = |(name, text)| self.map().parse_change(name, text);
        let changes = wanted.into_iter().map(parse).collect::<Result<_>>()?;
        self.complete(changes).await
    }

    async fn complete(&self, mut changes: Vec<Change>) -> Result<Vec<Change>> {
        self.map().check_changes(&changes)?;
        let mut present: Vec<Reading> = Vec::new();
        for change in changes.iter_mut().filter(|change| change.register.access() != Access::Write)
        {
            if value_of(change.register, &present).is_none() {
                present.extend(self.read_block(change.block()).await?);
            }
            let name = change.register.name();
            let lacking =
                || Error::new(ErrorKind::Unsupported, format!("this meter has no `{name}`"));
            change.old = Some(value_of(change.register, &present).ok_or_else(lacking)?.clone());
        }
        self.check_selectors(&changes, &present)?;

        let scales = self.scales_for(&changes).await?;
        for index in 0..changes.len() {
            let Change { register, new: Some(value), .. } = &changes[index] else { continue };
            let words = match self.selector_of(register) {
                Some(selector) => words_after(selector, &changes, &present)?,
                None => Words::default(),
            };
            // A value that stays is not checked, since the meter may hold one out of range.
            if changes[index].is_new() || register.is_scaled() {
                changes[index].new = Some(register.held(value, words, &scales)?);
            }
        }
        Ok(changes)
    }

    /// The factors that will hold once the ratios and modes among `changes` are written.
    async fn scales_for(&self, changes: &[Change]) -> Result<Scales> {
        let assumed = (changes.iter().filter(|change| change.rescales()))
            .filter_map(|change| Some((change.register.clone(), change.new.clone()?)));
        let is_needed = changes.iter().any(|change| change.register.is_scaled());
        match self.0.scales_after(assumed.collect()).filter(|_| is_needed) {
            Some(scales) => scales.await,
            None => Ok(Scales::default()),
        }
    }

    /// Refuses a parameter of another unit that comes without its setpoint.
    fn check_selectors(&self, changes: &[Change], present: &[Reading]) -> Result<()> {
        let is_given =
            |register: &Register| changes.iter().any(|it| it.register.name() == register.name());
        for register in self.map().registers().filter(|it| it.selector().is_some() && !is_given(it))
        {
            let selector = self.selector_of(register).filter(|selector| is_given(selector));
            if let Some((selector, value)) = selector.zip(value_of(register, present)) {
                let before = words_after(selector, &[], present)?;
                register.check_kept(value, &before, &words_after(selector, changes, present)?)?;
            }
        }
        Ok(())
    }

    /// The register beside `register` that says what it holds.
    fn selector_of(&self, register: &Register) -> Option<&'static Register> {
        let (address, group) = (register.selector()?, register.name().rsplit_once('.')?.0);
        self.map().registers().find(|other| {
            other.span().address == address
                && other.name().rsplit_once('.').is_some_and(|parts| parts.0 == group)
        })
    }

    /// Makes the changes. The result does not depend on their order.
    ///
    /// Ratios and modes go before what they scale, clearing before presets, and whatever ends the
    /// link last. Otherwise those of one block are made together, in the place of the first of
    /// them. The first failure ends it, and [`Error::changed`] names all that was done by then.
    pub async fn apply(&self, changes: &[Change]) -> Result<()> {
        let rescales = changes.iter().any(Change::rescales);
        let mut done: Vec<Changed> = Vec::new();
        for step in steps(changes, &self.map().order) {
            if let Err(error) = self.take(&step).await {
                return Err(self.with_full_names(error, step[0].block()).with_changed(done));
            }
            let was_written = |it: &&&Change| it.is_new() || (rescales && it.register.is_scaled());
            done.extend(step.iter().filter(was_written).map(|change| changed_by(change)));
        }
        Ok(())
    }

    async fn take(&self, step: &Step<'_>) -> Result<()> {
        let (map, name) = (self.map(), step[0].block());
        let assignment = |change: &&Change| {
            Some((change.register.name().split_once('.')?.1.to_owned(), change.new.clone()?))
        };
        let write = match map.blocks().iter().position(|block| block.name == name) {
            Some(block) => self.0.write(block, step.iter().filter_map(assignment).collect()),
            None => map.commands().position(|it| it.name == name).and_then(|it| self.0.run(it)),
        };
        write
            .ok_or_else(|| Error::invalid_input(format!("`{name}` cannot be written by name")))?
            .await
    }

    /// Puts `block` in front of its fields, for a driver that has not said which block it changes.
    fn with_full_names(&self, mut error: Error, block: &str) -> Error {
        let registers = self.map().block(block).map(BlockInfo::registers).unwrap_or_default();
        for changed in error.changed_mut() {
            let full = format!("{block}.{}", changed.name);
            if registers.iter().any(|register| register.name() == full) {
                changed.name = full;
            }
        }
        error
    }
}

fn changed_by(change: &Change) -> Changed {
    match (change.register.access(), change.register.effect()) {
        (Access::Write, Effect::ErasesData) => Changed::new(change.block(), ChangeKind::Cleared),
        (Access::Write, _) => Changed::new(change.block(), ChangeKind::Run),
        _ => Changed::new(change.register.name(), ChangeKind::Written),
    }
}

fn value_of<'a>(register: &Register, readings: &'a [Reading]) -> Option<&'a Value> {
    readings.iter().find(|reading| reading.name == register.name()).map(|reading| &reading.value)
}

/// The words of `register` once `changes` are made.
fn words_after(register: &Register, changes: &[Change], present: &[Reading]) -> Result<Words> {
    let change = changes.iter().find(|change| change.register.name() == register.name());
    let value = change.and_then(|change| change.new.as_ref()).or(value_of(register, present));
    value.map_or(Ok(Words::default()), |value| register.words_of(value))
}
