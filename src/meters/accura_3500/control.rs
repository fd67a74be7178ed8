//! Resets, demand sync, test mode and energy presets.

use registers::*;

use super::{
    Accura3500, reg,
    setup::{LACKING, access::Lock},
};
use crate::{
    Result,
    driver::OrLacking,
    map::{Block, Command, Phases},
    units::Unit,
};

pub(crate) mod registers {
    use super::*;
    use crate::meters::accura_3500::setup::access::Group;

    pub(crate) const CLEAR_DEMAND: Command = Command::erasing("clear_demand", reg(18001), 1);
    pub(crate) const CLEAR_PEAK_DEMAND: Command =
        Command::erasing("clear_peak_demand", reg(18002), 1);
    pub(crate) const CLEAR_MAX_MIN: Command = Command::erasing("clear_max_min", reg(18003), 1);
    pub(crate) const CLEAR_ENERGY: Command = Command::erasing("clear_energy", reg(18004), 1);
    pub(crate) const CLEAR_EVENTS: Command = Command::erasing("clear_events", reg(18007), 1);
    pub(crate) const SYNC_DEMAND: Command = Command::new("sync_demand", reg(18008), 1);
    pub(crate) const TEST_MODE: u16 = reg(18051);
    pub(crate) const CLEAR_INPUT_PULSES: u16 = reg(18071);
    pub(crate) const CLEAR_OUTPUT_PULSES: u16 = reg(18072);
    pub(crate) const PHASE_ENERGY: Group = Group { lock: Lock::CONTROL, ..Group::at(18101) };
}

crate::block! {
    /// The 64-bit counters from which the totals are made.
    pub struct PhaseEnergy {
        /// Those of each phase.
        phase: Phases<PhaseCounters> = block at reg(18102);
    }

    /// The energy counters of one phase.
    pub struct PhaseCounters {
        /// Active energy drawn from the supply, in Wh.
        active_import: i64 = i64 at 0, unit(Unit::WattHour), erases, range(0, f64::MAX);
        /// Active energy fed into the supply, in Wh.
        active_export: i64 = i64 at 4, unit(Unit::WattHour), erases, range(0, f64::MAX);
        /// Reactive energy in each quadrant, in varh.
        reactive_quadrant: [i64; 4] = i64 at 8, unit(Unit::VarHour), erases, range(0, f64::MAX);
        /// Apparent energy, in VAh.
        apparent: i64 = i64 at 24, unit(Unit::VoltAmpereHour), erases, range(0, f64::MAX);
    }

    pub(super) struct Testing {
        /// Whether the meter shows made-up values.
        mode: TestMode = u16 at TEST_MODE, rw;
    }
}

crate::codes! {
    /// Whether the meter shows made-up values in place of what it measures.
    pub enum TestMode {
        /// It measures.
        Off = 0 "off",
        /// It shows a balanced load.
        Balanced = 1 "balanced",
        /// It shows an unbalanced load.
        Unbalanced = 2 "unbalanced",
    }
}

impl Accura3500 {
    /// Clears the demand values.
    pub async fn clear_demand(&self) -> Result<()> {
        self.run(CLEAR_DEMAND).await
    }

    /// Clears the peak demand.
    pub async fn clear_peak_demand(&self) -> Result<()> {
        self.run(CLEAR_PEAK_DEMAND).await
    }

    /// Clears the maxima and minima of the meter and its modules.
    pub async fn clear_max_min(&self) -> Result<()> {
        self.run(CLEAR_MAX_MIN).await
    }

    /// Clears every energy counter.
    pub async fn clear_energy(&self) -> Result<()> {
        self.run(CLEAR_ENERGY).await
    }

    /// Clears the event log.
    pub async fn clear_events(&self) -> Result<()> {
        self.run(CLEAR_EVENTS).await
    }

    /// Starts a demand period now. The meter heeds it only with manual demand sync.
    pub async fn sync_demand(&self) -> Result<()> {
        self.run(SYNC_DEMAND).await
    }

    /// Reads whether the meter shows made-up values.
    pub async fn test_mode(&self) -> Result<TestMode> {
        Ok(self.device.read::<Testing>().await.or_lacking(LACKING)?.mode)
    }

    /// Has the meter show made-up values, or stop that. Nothing in its readings marks them.
    pub async fn set_test_mode(&self, mode: TestMode) -> Result<()> {
        self.update_unstaged(Lock::CONTROL, |testing: &mut Testing| {
            testing.mode = mode;
            Ok(())
        })
        .await
    }

    /// Reads the 64-bit energy counters of each phase.
    pub async fn phase_energy(&self) -> Result<PhaseEnergy> {
        self.read_group(PHASE_ENERGY, 0).await
    }

    /// Overwrites energy counters. The meter takes all of them at once, so those that `change`
    /// leaves alone lose what they counted during the call.
    pub async fn preset_energy(&self, change: impl FnOnce(&mut PhaseEnergy) + Send) -> Result<()> {
        self.update_group(PHASE_ENERGY, 0, |energy| {
            change(energy);
            Ok(())
        })
        .await
    }

    pub(super) async fn run(&self, command: Command) -> Result<()> {
        let Command { address, value, .. } = command;
        self.unlocked(Lock::CONTROL, async |session| {
            session.client.write_register(address, value).await
        })
        .await
    }

    /// Changes a block that has a lock but no access register.
    pub(super) async fn update_unstaged<B: Block>(
        &self,
        lock: Lock,
        change: impl FnOnce(&mut B) -> Result<()> + Send,
    ) -> Result<()> {
        self.changing(lock, |mut session| async move {
            let layout = B::layout();
            let changes = session.changes(layout, session.fetch(layout).await?, change)?;
            if changes.is_empty() {
                return Ok(());
            }
            lock.around(&mut session, async |session| {
                session.write_changes(&changes).await?;
                changes.verify(&session.fetch(layout).await?, session.scales())
            })
            .await
        })
        .await
    }
}
