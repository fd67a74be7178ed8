//! The resets. None of them can be read back.

use super::driver::Accura3500Old;
use crate::{Result, driver::Session, map::Command, meters::accura_3500::numbering::reg};

const fn reset(name: &'static str, number: u16) -> Command {
    Command::erasing(name, reg(number), 0x00FF)
}

pub(super) const CLEAR_ACTIVE_ENERGY: Command = reset("clear_active_energy", 1101);
pub(super) const CLEAR_REACTIVE_ENERGY: Command = reset("clear_reactive_energy", 1102);
pub(super) const CLEAR_APPARENT_ENERGY: Command = reset("clear_apparent_energy", 1103);
pub(super) const CLEAR_DEMAND: Command = reset("clear_demand", 1104);
pub(super) const CLEAR_PEAK_DEMAND: Command = reset("clear_peak_demand", 1105);
pub(super) const CLEAR_MAX_MIN: Command = reset("clear_max_min", 1106);

/// The first three together.
pub(super) const CLEAR_ENERGY: Command = reset("clear_energy", 1101);

impl Accura3500Old {
    /// Clears every energy counter.
    #[doc = example!(Accura3500Old: "meter.clear_energy().await?;")]
    pub async fn clear_energy(&self) -> Result<()> {
        let Command { address, value, .. } = CLEAR_ENERGY;
        let clear = |session: Session, _| async move {
            session.write_as(address, &[value; 3], &[CLEAR_ENERGY.changed()]).await
        };
        self.device.writing(clear).await
    }

    /// Clears the active energy counters.
    #[doc = example!(Accura3500Old: "meter.clear_active_energy().await?;")]
    pub async fn clear_active_energy(&self) -> Result<()> {
        self.device.run(CLEAR_ACTIVE_ENERGY).await
    }

    /// Clears the reactive energy counters.
    #[doc = example!(Accura3500Old: "meter.clear_reactive_energy().await?;")]
    pub async fn clear_reactive_energy(&self) -> Result<()> {
        self.device.run(CLEAR_REACTIVE_ENERGY).await
    }

    /// Clears the apparent energy counter.
    #[doc = example!(Accura3500Old: "meter.clear_apparent_energy().await?;")]
    pub async fn clear_apparent_energy(&self) -> Result<()> {
        self.device.run(CLEAR_APPARENT_ENERGY).await
    }

    /// Clears the demand.
    #[doc = example!(Accura3500Old: "meter.clear_demand().await?;")]
    pub async fn clear_demand(&self) -> Result<()> {
        self.device.run(CLEAR_DEMAND).await
    }

    /// Clears the peaks of the demand.
    #[doc = example!(Accura3500Old: "meter.clear_peak_demand().await?;")]
    pub async fn clear_peak_demand(&self) -> Result<()> {
        self.device.run(CLEAR_PEAK_DEMAND).await
    }

    /// Clears the maxima and minima.
    #[doc = example!(Accura3500Old: "meter.clear_max_min().await?;")]
    pub async fn clear_max_min(&self) -> Result<()> {
        self.device.run(CLEAR_MAX_MIN).await
    }
}
