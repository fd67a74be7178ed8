//! Changing a meter by name.

use super::{
    AnyMeter,
    change::Change,
    order::{Step, steps},
};
use crate::{
    Error, Result,
    driver::BlockInfo,
    error::{ChangeKind, Changed},
    map::{Access, Effect},
};

impl AnyMeter {
    /// Writes changes that [`prepare`](Self::prepare) has checked, and reads them back.
    ///
    /// The order of `changes` does not affect the result. Ratios and modes are written before the
    /// values that they scale, and a counter is cleared before it is preset. Changes to the link are
    /// written last. Apart from that, the changes of one block are written together, and blocks
    /// are written in the order in which they first appear.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::Accura3500).connect().await?;
    /// # let meter = wattbus::Model::Accura3500.connect(bus.unit(1)).await?;
    /// let changes = meter.prepare([("ct1", "800 A"), ("clock", "now")]).await?;
    /// meter.apply(&changes).await?;
    /// # assert_eq!(meter.get("ct1").await?[0].value.as_f64(), Some(800.0));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// `NotApplied` if the meter confirms a write but keeps the old value. Any error of the link.
    /// It stops at the first failure, and [`Error::changed`] lists all that was written until then.
    #[doc(alias = "set", alias = "write", alias = "configure")]
    pub async fn apply(&self, changes: &[Change]) -> Result<()> {
        let rescales = changes.iter().any(Change::rescales);
        let mut done: Vec<Changed> = Vec::new();
        for step in steps(changes, &self.map().order) {
            if let Err(error) = self.write_step(&step).await {
                return Err(self.with_full_names(error, step[0].block()).with_changed(done));
            }
            let was_written = |it: &&&Change| it.is_new() || (rescales && it.register.is_scaled());
            done.extend(step.iter().filter(was_written).map(|change| changed_by(change)));
        }
        Ok(())
    }

    async fn write_step(&self, step: &Step<'_>) -> Result<()> {
        let (map, name) = (self.map(), step[0].block());
        let write = match map.blocks().iter().position(|block| block.name == name) {
            Some(block) => {
                self.0.write(block, step.iter().flat_map(|it| it.assignments()).collect())
            }
            None => map.commands().position(|it| it.name == name).and_then(|it| self.0.run(it)),
        };
        write
            .ok_or_else(|| Error::invalid_input(format!("`{name}` cannot be written by name")))?
            .await
    }

    /// Turns `ct1` into `settings.ct1` in the error, for a driver that names only the field.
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
