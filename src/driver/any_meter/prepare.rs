//! Checking changes against the meter, before any write.

use std::collections::{HashMap, HashSet};

use super::{AnyMeter, change::Change};
use crate::{
    Error, ErrorKind, Result,
    map::{Access, Register, Scales, Value, Words},
};

/// The values that the meter holds now, by their full names.
type Present = HashMap<String, Value>;

impl AnyMeter {
    /// Checks each name and value, and reads what the registers hold now. Nothing is written:
    /// pass the result to [`apply`](Self::apply).
    ///
    /// [`Register::parse`] reads the values. A command without arguments takes an empty text. A
    /// clock also takes `now`, which needs jiff's feature `tz-system` if the clock keeps local
    /// time. Each value is rounded as the meter will hold it, using the new ratios if `wanted` has any.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimII).connect().await?;
    /// # let meter = wattbus::Model::AcuvimII.connect(bus.unit(1)).await?;
    /// let changes = meter.prepare([("pt1", "11 kV"), ("clear_energy", "")]).await?;
    /// assert_eq!(changes[0].register.name(), "settings.pt1");
    /// assert_eq!(changes[1].effect(), wattbus::map::Effect::ErasesData);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// `InvalidInput` for an unknown name or a value that is not allowed. `Unsupported` if this
    /// variant of the meter lacks the setting. Any error of the link.
    #[doc(alias = "dry run")]
    pub async fn prepare<'a>(
        &self,
        wanted: impl IntoIterator<Item = (&'a str, &'a str)>,
    ) -> Result<Vec<Change>> {
        let parse = |(name, text)| self.map().parse_change(name, text);
        let changes = wanted.into_iter().map(parse).collect::<Result<_>>()?;
        self.prepare_changes(changes).await
    }

    /// Like [`prepare`](Self::prepare), for changes from
    /// [`RegisterMap::parse_change`](crate::driver::RegisterMap::parse_change).
    #[doc = example!(any AcuvimII:
        r#"let change = meter.map().parse_change("ct1", "250 A")?;"#
        "assert!(meter.prepare_changes(vec![change]).await?[0].old.is_some());"
    )]
    pub async fn prepare_changes(&self, mut changes: Vec<Change>) -> Result<Vec<Change>> {
        self.compare_with_meter(&mut changes).await?;
        self.check_with_driver(&changes).await?;
        Ok(changes)
    }

    /// Like [`prepare_changes`](Self::prepare_changes), but leaves out each block that needs no
    /// write. So the result is empty if the meter already holds all the values.
    ///
    /// It also checks the rules between the settings of a block, such as those of a time-of-use
    /// calendar. Within a block that is kept, [`Change::is_new`] tells which values differ.
    #[doc = example!(any AcuvimII:
        r#"let wanted = vec![meter.map().parse_change("ct1", "250 A")?];"#
        "meter.apply(&meter.prepare_differences(wanted.clone()).await?).await?;"
        "assert!(meter.prepare_differences(wanted).await?.is_empty());"
    )]
    #[doc(alias = "diff")]
    pub async fn prepare_differences(&self, mut changes: Vec<Change>) -> Result<Vec<Change>> {
        let present = self.compare_with_meter(&mut changes).await?;
        // After a new ratio, the same value in real units needs another number in the register.
        let rescales = changes.iter().any(Change::rescales);
        let needs_write = |it: &&Change| it.is_new() || (rescales && it.register.is_scaled());
        let blocks: HashSet<&str> = changes.iter().filter(needs_write).map(Change::block).collect();
        changes.retain(|change| blocks.contains(change.block()));
        self.check_rules(&changes, &present)?;
        self.check_with_driver(&changes).await?;
        Ok(changes)
    }

    /// Fills in the old value of each change, and checks and rounds the new one.
    async fn compare_with_meter(&self, changes: &mut [Change]) -> Result<Present> {
        self.map().check_changes(changes)?;
        let present = self.read_old_values(changes).await?;
        self.check_selectors(changes, &present)?;

        let scales = self.scales_for(changes).await?;
        let rescales = changes.iter().any(Change::rescales);
        for index in 0..changes.len() {
            let change = &changes[index];
            let Change { register, new: Some(value), .. } = change else { continue };
            // A value that stays is not checked, because the meter may hold one out of range.
            let mut may_move = change.is_new() || (rescales && register.is_scaled());
            let mut words = Words::default();
            if let Some(selector) = self.selector_of(register) {
                words = words_after(selector, changes, &present)?;
                may_move |= change_of(selector, changes).is_some_and(Change::is_new);
            }
            if may_move {
                let held = register.held(value, words, &scales).map_err(|it| change.locate(it))?;
                changes[index].new = Some(held);
            }
        }
        Ok(present)
    }

    async fn read_old_values(&self, changes: &mut [Change]) -> Result<Present> {
        let mut present = Present::new();
        for change in changes.iter_mut().filter(|it| it.register.access() != Access::Write) {
            let name = change.register.name();
            if !present.contains_key(name) {
                let block = self.read_block(change.block()).await;
                let block = block.map_err(|error| change.locate(error))?;
                present.extend(block.into_iter().map(|reading| (reading.name, reading.value)));
            }
            let lacking =
                || Error::new(ErrorKind::Unsupported, format!("this meter has no `{name}`"));
            change.old = Some(present.get(name).ok_or_else(|| change.locate(lacking()))?.clone());
        }
        Ok(present)
    }

    /// The scale factors that will apply once the ratios and modes among `changes` are written.
    async fn scales_for(&self, changes: &[Change]) -> Result<Scales> {
        let assumed = (changes.iter().filter(|change| change.rescales()))
            .filter_map(|change| Some((change.register.clone(), change.new.clone()?)));
        let is_needed = changes.iter().any(|change| change.register.is_scaled());
        match self.0.scales_after(assumed.collect()).filter(|_| is_needed) {
            Some(scales) => scales.await,
            None => Ok(Scales::default()),
        }
    }

    /// Refuses to give an alarm a parameter with another unit, unless its setpoint is given too.
    fn check_selectors(&self, changes: &[Change], present: &Present) -> Result<()> {
        let is_kept = |it: &&Register| it.selector().is_some() && change_of(it, changes).is_none();
        for register in self.map().registers().filter(is_kept) {
            let change = self.selector_of(register).and_then(|it| change_of(it, changes));
            if let Some((change, value)) = change.zip(present.get(register.name())) {
                let before = words_after(change.register, &[], present)?;
                let after = words_after(change.register, changes, present)?;
                register.check_kept(value, &before, &after).map_err(|it| change.locate(it))?;
            }
        }
        Ok(())
    }

    /// The register that decides the unit of `register`, as an alarm's parameter does for its setpoint.
    fn selector_of(&self, register: &Register) -> Option<&'static Register> {
        let (address, group) = (register.selector()?, register.name().rsplit_once('.')?.0);
        self.map().registers().find(|other| {
            other.span().address == address
                && other.name().rsplit_once('.').is_some_and(|parts| parts.0 == group)
        })
    }

    /// Tries each block's rules on the values that the block would hold afterwards.
    fn check_rules(&self, changes: &[Change], present: &Present) -> Result<()> {
        for (index, block, own) in self.by_block(changes) {
            let after = |register: &Register| value_after(register, changes, present).cloned();
            let values = || block.iter().map(|it| after(it).unwrap_or_default()).collect();
            if let Some(rules) = self.0.rules(index) {
                rules(values()).map_err(|error| blame(error, &own))?;
            }
        }
        Ok(())
    }

    /// Lets the driver refuse what this meter's firmware would refuse.
    async fn check_with_driver(&self, changes: &[Change]) -> Result<()> {
        for (index, _, own) in self.by_block(changes) {
            let assignments = own.iter().flat_map(|change| change.assignments()).collect();
            if let Some(check) = self.0.check(index, assignments) {
                check.await.map_err(|error| blame(error, &own))?;
            }
        }
        Ok(())
    }

    /// The index, registers and changes of each block that has any changes.
    fn by_block<'a>(&self, changes: &'a [Change]) -> Vec<(usize, &[Register], Vec<&'a Change>)> {
        let mut blocks = Vec::new();
        for (index, block) in self.map().blocks().iter().enumerate() {
            let own: Vec<_> = changes.iter().filter(|it| it.block() == block.name()).collect();
            if !own.is_empty() {
                blocks.push((index, block.registers(), own));
            }
        }
        blocks
    }
}

/// Locates an error about a whole block: at the new value that it names, or else at the first.
fn blame(error: Error, changes: &[&Change]) -> Error {
    let text = error.to_string();
    let is_named = |change: &&&Change| {
        let field = change.register.name().split_once('.').map_or("", |parts| parts.1);
        text.contains(&format!("{field}`"))
    };
    let new = || changes.iter().filter(|change| change.is_new());
    match new().find(is_named).or(new().next()) {
        Some(change) => change.locate(error),
        None => error,
    }
}

fn change_of<'a>(register: &Register, changes: &'a [Change]) -> Option<&'a Change> {
    changes.iter().find(|change| change.register.name() == register.name())
}

/// The value of `register` once `changes` are made.
fn value_after<'a>(
    register: &Register,
    changes: &'a [Change],
    present: &'a Present,
) -> Option<&'a Value> {
    let new = change_of(register, changes).and_then(|change| change.new.as_ref());
    new.or(present.get(register.name()))
}

/// The words of `register` once `changes` are made.
fn words_after(register: &Register, changes: &[Change], present: &Present) -> Result<Words> {
    value_after(register, changes, present).map_or(Ok(Words::default()), |it| register.words_of(it))
}
