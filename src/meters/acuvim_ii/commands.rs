//! Clearing and resetting.

use super::{AcuvimII, Module};
use crate::{
    Error, Result,
    map::{Command, Effect},
};

pub(crate) const CLEAR_DEMAND: Command = Command::erasing("clear_demand", 0x100F, 1);
pub(crate) const CLEAR_MAX_MIN: Command = Command::erasing("clear_max_min", 0x1010, 0x0A);
pub(crate) const CLEAR_RUN_TIME: Command = Command::erasing("clear_run_time", 0x1011, 1);
pub(crate) const CLEAR_ENERGY: Command = Command::erasing("clear_energy", 0x1016, 1);
pub(crate) const RESTART_ETHERNET: Command =
    Command::new("restart_ethernet", 0x101A, 1).with_effect(Effect::ChangesLink);
pub(crate) const ERASE_ETHERNET_SETTINGS: Command =
    Command::erasing("erase_ethernet_settings", 0x101A, 2);

pub(crate) const CLEAR_PULSE_COUNTERS: u16 = 0x101C;
pub(crate) const NEW_ALARM_FLAGS: u16 = 0x101E;

crate::block! {
    pub(super) struct ClearPulseCounters {
        /// The module whose pulse counters are cleared.
        module: Module = u16 at CLEAR_PULSE_COUNTERS, erases;
    }
}

impl AcuvimII {
    /// Clears the demand memory.
    pub async fn clear_demand(&self) -> Result<()> {
        self.device.run(CLEAR_DEMAND).await
    }

    /// Clears the maxima and minima.
    pub async fn clear_max_min(&self) -> Result<()> {
        self.device.run(CLEAR_MAX_MIN).await
    }

    /// Clears the run time.
    pub async fn clear_run_time(&self) -> Result<()> {
        self.device.run(CLEAR_RUN_TIME).await
    }

    /// Clears every energy counter.
    pub async fn clear_energy(&self) -> Result<()> {
        self.device.run(CLEAR_ENERGY).await
    }

    /// Clears the pulse counters of one module.
    pub async fn clear_pulse_counters(&self, module: Module) -> Result<()> {
        if matches!(module, Module::None | Module::Other(_)) {
            return Err(Error::invalid_input(format!("module `{module}` has no pulse counters")));
        }
        self.device
            .run(Command::erasing("clear_pulse_counters", CLEAR_PULSE_COUNTERS, module.code()))
            .await
    }

    /// Clears the flags that mark alarm records as new, as the manual asks once they are read.
    /// The records stay.
    pub async fn acknowledge_alarms(&self) -> Result<()> {
        self.device
            .writing(|session, _| async move { session.write(NEW_ALARM_FLAGS, &[0; 16]).await })
            .await
    }

    /// Restarts the Ethernet module.
    pub async fn restart_ethernet(&self) -> Result<()> {
        self.device.run(RESTART_ETHERNET).await
    }

    /// Puts the Ethernet module back to its factory settings, and restarts it.
    pub async fn erase_ethernet_settings(&self) -> Result<()> {
        self.device.run(ERASE_ETHERNET_SETTINGS).await
    }
}
