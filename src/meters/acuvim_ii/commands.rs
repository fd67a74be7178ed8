//! Clearing and resetting.

use super::{driver::AcuvimII, firmware::Firmware, io::Module};
use crate::{
    Error, ErrorKind, Result,
    driver::Session,
    map::{Command, Effect},
    protocol::Span,
};

pub(crate) const CLEAR_DEMAND: Command = Command::erasing("clear_demand", 0x100F, 1);
pub(crate) const CLEAR_MAX_MIN: Command = Command::erasing("clear_max_min", 0x1010, 0x0A);
pub(crate) const CLEAR_RUN_TIME: Command = Command::erasing("clear_run_time", 0x1011, 1);
pub(crate) const CLEAR_ENERGY: Command = Command::erasing("clear_energy", 0x1016, 1);
pub(crate) const RESTART_ETHERNET: Command =
    Command::new("restart_ethernet", 0x101A, 1).with_effect(Effect::ChangesLink);
pub(crate) const ERASE_ETHERNET_SETTINGS: Command =
    Command::erasing("erase_ethernet_settings", 0x101A, 2).ending_link();

pub(crate) const CLEAR_PULSE_COUNTERS: u16 = 0x101C;
pub(crate) const NEW_ALARM_FLAGS: u16 = 0x101E;
pub(super) const ACKNOWLEDGE_ALARMS: Command =
    Command::new("acknowledge_alarms", NEW_ALARM_FLAGS, 0);

crate::block! {
    pub(super) struct ClearPulseCounters {
        /// The module whose pulse counters are cleared.
        module: Module = u16 at CLEAR_PULSE_COUNTERS, erases;
    }
}

impl AcuvimII {
    /// Clears the demand memory.
    #[doc = example!(AcuvimII: "meter.clear_demand().await?;")]
    pub async fn clear_demand(&self) -> Result<()> {
        self.device.run(CLEAR_DEMAND).await
    }

    /// Clears the maxima and minima.
    #[doc = example!(AcuvimII: "meter.clear_max_min().await?;")]
    pub async fn clear_max_min(&self) -> Result<()> {
        self.device.run(CLEAR_MAX_MIN).await
    }

    /// Clears the run time.
    #[doc = example!(AcuvimII: "meter.clear_run_time().await?;")]
    pub async fn clear_run_time(&self) -> Result<()> {
        self.device.run(CLEAR_RUN_TIME).await
    }

    /// Clears every energy counter.
    #[doc = example!(AcuvimII: "meter.clear_energy().await?;")]
    pub async fn clear_energy(&self) -> Result<()> {
        self.device.run(CLEAR_ENERGY).await
    }

    /// Clears the pulse counters of one module.
    #[doc = example!(AcuvimII:
        "meter.clear_pulse_counters(wattbus::meters::acuvim_ii::Module::Io11).await?;"
    )]
    pub async fn clear_pulse_counters(&self, module: Module) -> Result<()> {
        if matches!(module, Module::None | Module::Other(_)) {
            return Err(Error::invalid_input(format!("module `{module}` has no pulse counters")));
        }
        self.device
            .run(Command::erasing("clear_pulse_counters", CLEAR_PULSE_COUNTERS, module.code()))
            .await
    }

    /// Clears the flags that mark alarm records as new. The manual asks for this once the records
    /// have been read. The records stay.
    #[doc = example!(AcuvimII:
        "let records = meter.alarm_records().await?;"
        "meter.acknowledge_alarms().await?;"
    )]
    ///
    /// # Errors
    ///
    /// Only the early firmware has these flags, and later meters keep settings in the same
    /// registers. So nothing is written to later firmware ([`ErrorKind::Unsupported`]), or to an
    /// Acuvim II V3 or Acuvim-L V4 ([`ErrorKind::WrongModel`]).
    pub async fn acknowledge_alarms(&self) -> Result<()> {
        const REFUSED: &str = "the alarms were not acknowledged";
        // Outside the procedure, since a meter that ignores these reads may cost the connection.
        let firmware = Firmware::read(self.device.client()).await;
        let firmware = firmware.map_err(|error| error.with_context(REFUSED))?;
        let procedure = |session: Session, _| async move {
            if firmware != Firmware::Early {
                return Err(firmware.refusal(REFUSED, "that would overwrite settings"));
            }
            let flags = Span::new(NEW_ALARM_FLAGS, 16);
            let held = session.fetch_run(flags).await?;
            if held.get(flags).unwrap_or_default().iter().any(|word| *word > 1) {
                let message = format!("{REFUSED}: the registers of the flags hold a word above 1");
                return Err(Error::new(ErrorKind::WrongModel, message)
                    .with_hint("this may be a later meter, where that would overwrite settings"));
            }
            session.write_as(flags.address, &[0; 16], &[ACKNOWLEDGE_ALARMS.changed()]).await
        };
        self.device.writing(procedure).await
    }

    /// Restarts the Ethernet module.
    #[doc = example!(device "AcuvimII::new().with_ethernet_module()":
        "wattbus::AcuvimII::connect(client).await?.restart_ethernet().await?;"
    )]
    pub async fn restart_ethernet(&self) -> Result<()> {
        self.device.run(RESTART_ETHERNET).await
    }

    /// Puts the Ethernet module back to its factory settings, and restarts it.
    #[doc = example!(device "AcuvimII::new().with_ethernet_module()":
        "wattbus::AcuvimII::connect(client).await?.erase_ethernet_settings().await?;"
    )]
    pub async fn erase_ethernet_settings(&self) -> Result<()> {
        self.device.run(ERASE_ETHERNET_SETTINGS).await
    }
}
