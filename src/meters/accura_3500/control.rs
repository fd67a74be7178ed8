//! Resets, demand sync, test mode and energy presets.

use super::{
    access::{
        group::{Group, LACKING},
        lock::Lock,
        session::AccuraSession,
    },
    driver::Accura3500,
    numbering::reg,
    test_mode::{TestMode, Testing},
};
use crate::{
    Result,
    driver::OrLacking,
    map::{Block, Changes, Command, Phases},
    protocol::Request,
    units::Unit,
};

pub(super) const CLEAR_DEMAND: Command = Command::erasing("clear_demand", reg(18001), 1);
pub(super) const CLEAR_PEAK_DEMAND: Command = Command::erasing("clear_peak_demand", reg(18002), 1);
pub(super) const CLEAR_MAX_MIN: Command = Command::erasing("clear_max_min", reg(18003), 1);
pub(super) const CLEAR_ENERGY: Command = Command::erasing("clear_energy", reg(18004), 1);
pub(super) const CLEAR_EVENTS: Command = Command::erasing("clear_events", reg(18007), 1);
pub(super) const SYNC_DEMAND: Command = Command::new("sync_demand", reg(18008), 1);

pub(super) const PHASE_ENERGY: Group = Group { lock: Lock::CONTROL, ..Group::at(18101) };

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
}

impl Accura3500 {
    /// Clears the demand values.
    #[doc = example!(Accura3500: "meter.clear_demand().await?;")]
    pub async fn clear_demand(&self) -> Result<()> {
        self.run(CLEAR_DEMAND).await
    }

    /// Clears the peak demand.
    #[doc = example!(Accura3500: "meter.clear_peak_demand().await?;")]
    pub async fn clear_peak_demand(&self) -> Result<()> {
        self.run(CLEAR_PEAK_DEMAND).await
    }

    /// Clears the maxima and minima of the meter and its modules.
    #[doc = example!(Accura3500: "meter.clear_max_min().await?;")]
    pub async fn clear_max_min(&self) -> Result<()> {
        self.run(CLEAR_MAX_MIN).await
    }

    /// Clears every energy counter.
    #[doc = example!(Accura3500: "meter.clear_energy().await?;")]
    ///
    /// # Errors
    ///
    /// `NotApplied` if the meter does not stay unlocked, so that the outcome is unknown. Any error
    /// of the link.
    #[doc(alias = "reset energy")]
    pub async fn clear_energy(&self) -> Result<()> {
        self.run(CLEAR_ENERGY).await
    }

    /// Clears the event log.
    #[doc = example!(Accura3500: "meter.clear_events().await?;")]
    pub async fn clear_events(&self) -> Result<()> {
        self.run(CLEAR_EVENTS).await
    }

    /// Starts a demand period now. This has an effect only if `demand_sync` is `manual`.
    #[doc = example!(Accura3500: "meter.sync_demand().await?;")]
    pub async fn sync_demand(&self) -> Result<()> {
        self.run(SYNC_DEMAND).await
    }

    /// Reads whether the meter is in test mode, in which it gives simulated values.
    #[doc = example!(Accura3500:
        "assert_eq!(meter.test_mode().await?, wattbus::meters::accura_3500::TestMode::Off);"
    )]
    pub async fn test_mode(&self) -> Result<TestMode> {
        Ok(self.device.read::<Testing>().await.or_lacking(LACKING)?.mode)
    }

    /// Switches test mode on or off.
    ///
    /// This driver and its clones then return the simulated values. Other drivers refuse them.
    #[doc = example!(Accura3500:
        "meter.set_test_mode(wattbus::meters::accura_3500::TestMode::Balanced).await?;"
    )]
    pub async fn set_test_mode(&self, mode: TestMode) -> Result<()> {
        let procedure = |mut session: AccuraSession| async move {
            let change = |testing: &mut Testing| {
                testing.mode = mode;
                Ok(())
            };
            let changes = session.edit(Testing::layout(), change).await?;
            // Note the mode before the write, in case its reply is lost. A later read that finds
            // another mode corrects this.
            if mode != TestMode::Off {
                self.test_guard.note_own(mode);
            }
            commit_unlocked(&mut session, Lock::CONTROL, &changes).await?;
            self.test_guard.note_own(mode);
            Ok(())
        };
        self.changing("test_mode", Lock::CONTROL, procedure).await
    }

    /// Reads the 64-bit energy counters of each phase.
    #[doc = example!(Accura3500:
        "let imported = meter.phase_energy().await?.phase.a.active_import;"
    )]
    pub async fn phase_energy(&self) -> Result<PhaseEnergy> {
        self.read_group(PHASE_ENERGY, 0).await
    }

    /// Overwrites energy counters. The meter writes all counters together, so the others lose the
    /// energy that they counted during the call.
    #[doc = example!(Accura3500:
        "meter.preset_energy(|energy| energy.phase.a.active_import = 16_000_000).await?;"
    )]
    pub async fn preset_energy(&self, change: impl FnOnce(&mut PhaseEnergy) + Send) -> Result<()> {
        let edit = Box::new(|energy: &mut PhaseEnergy| {
            change(energy);
            Ok(())
        });
        let layout = PhaseEnergy::layout().clone();
        self.update_block("phase_energy", PHASE_ENERGY, layout, edit).await.map(drop)
    }

    async fn run(&self, command: Command) -> Result<()> {
        self.changing("", Lock::CONTROL, |session| run_unlocked(session, command)).await
    }
}

/// A command cannot be read back. It is known to have run if the lock is still open afterwards.
pub(super) async fn run_unlocked(mut session: AccuraSession, command: Command) -> Result<()> {
    let (lock, changed) = (Lock::CONTROL, [command.changed()]);
    let run = async |session: &AccuraSession| {
        session.send(Request::WriteRegister(command.address, command.value), &changed).await?;
        lock.stayed_open(session, &changed).await?.then_some(()).ok_or_else(|| lock.closed_early())
    };
    lock.around(&mut session, run).await
}

/// Writes and reads back registers that have a lock but no access register.
pub(super) async fn commit_unlocked(
    session: &mut AccuraSession,
    lock: Lock,
    changes: &Changes<'_>,
) -> Result<()> {
    match changes.is_empty() {
        true => lock.close_if_open(session).await,
        false => lock.around(session, async |session| session.commit(changes).await).await,
    }
}
