//! Clearing and resetting. A sealed meter may ignore these, so each is checked by its effect.

use super::{
    alarms::AlarmRing,
    calendar::{TOU_SWITCH, Tariff},
    driver::{AcuvimLV3, unchecked},
    energy::{Energy, Tariffs},
    io::PulseCounters,
    measurements::Measurements,
    settings::{CLOCK, ENERGY_SIDE, EnergySideSwitch, Status},
    statistics::{MaxMin, TouPeakDemand},
    variants::{EVERY_VARIANT, NO_MODULE, NOT_KL, ONLY_EL},
};
use crate::{
    Error, Result,
    driver::{OrLacking, Session},
    map::{Block, Command, Layout},
    meters::acuvim::{
        Side,
        clearing::{BeforeClearing, ignored, only},
        seal::explain_seal,
        shared::EnabledCommand,
    },
};

pub(super) const SWITCH_SIDE: &str = "clear_energy_and_switch_side";
pub(crate) const CLEAR_DEMAND: Command = Command::erasing("clear_demand", 0x1018, 0x0A);
pub(crate) const CLEAR_ENERGY_ENABLE: u16 = 0x1019;
pub(crate) const CLEAR_ENERGY: Command = Command::erasing("clear_energy", 0x101A, 0x0A);
pub(crate) const CLEAR_TOTAL_RUN_TIME: Command =
    Command::erasing("clear_total_run_time", 0x101B, 0x0A);
pub(crate) const CLEAR_LOAD_RUN_TIME: Command =
    Command::erasing("clear_load_run_time", 0x101C, 0x0A);
pub(crate) const CLEAR_RUN_TIME: Command = Command::erasing("clear_run_time", 0x101D, 0x0A);
pub(crate) const CLEAR_PEAK_DEMAND: Tariffs<Command> = Tariffs {
    sharp: Command::erasing("clear_sharp_peak_demand", 0x101F, 0x0A),
    peak: Command::erasing("clear_peak_peak_demand", 0x1020, 0x0A),
    valley: Command::erasing("clear_valley_peak_demand", 0x1021, 0x0A),
    normal: Command::erasing("clear_normal_peak_demand", 0x1022, 0x0A),
    total: Command::erasing("clear_total_peak_demand", 0x1023, 0x0A),
};
pub(crate) const CLEAR_MAX_MIN: Command = Command::erasing("clear_max_min", 0x1024, 0x0A);
pub(crate) const CHECK_WIRING: Command = Command::new("check_wiring", 0x102A, 0x0A);
pub(crate) const ERASE_TOU_CALENDAR: Command = Command::erasing("erase_tou_calendar", 0x1128, 1);
pub(crate) const CLEAR_PULSE_COUNTERS: Command =
    Command::erasing("clear_pulse_counters", 0x1902, 0x0A);
pub(crate) const CLEAR_ALARM_RECORDS: Command =
    Command::erasing("clear_alarm_records", 0x1911, 0x0A);

const CLEAR_ENERGY_COMMAND: EnabledCommand =
    EnabledCommand { enable: CLEAR_ENERGY_ENABLE, command: CLEAR_ENERGY };

impl AcuvimLV3 {
    /// Clears the demand memory.
    #[doc = example!(AcuvimLV3: "meter.clear_demand().await?;")]
    pub async fn clear_demand(&self) -> Result<()> {
        self.clear(CLEAR_DEMAND, NOT_KL, only::<Measurements>(|name| name == "apparent_demand"))
            .await
    }

    /// Clears every energy counter and the daily energy. The meter takes this command only while
    /// clearing is enabled, so the driver enables it first and disables it afterwards.
    #[doc = example!(AcuvimLV3: "meter.clear_energy().await?;")]
    pub async fn clear_energy(&self) -> Result<()> {
        self.clear(CLEAR_ENERGY, EVERY_VARIANT, only::<Energy>(|_| true)).await
    }

    /// Sets the side of the transformers that energy is counted on. If `side` is new, the meter
    /// clears every counter.
    #[doc = example!(AcuvimLV3:
        "meter.clear_energy_and_switch_side(wattbus::meters::acuvim::Side::Secondary).await?;"
    )]
    pub async fn clear_energy_and_switch_side(&self, side: Side) -> Result<()> {
        let set = unchecked(move |switch: &mut EnergySideSwitch| switch.side = side);
        let command = Command::erasing(SWITCH_SIDE, ENERGY_SIDE, side.code());
        let procedure = |session: Session, _| async move {
            let changes = session.edit(EnergySideSwitch::layout(), set).await;
            if changes.or_lacking(EVERY_VARIANT)?.is_empty() {
                return Ok(());
            }
            session.run(command).await.map_err(explain_seal)?;
            match session.word(ENERGY_SIDE).await? == command.value {
                true => Ok(()),
                false => Err(ignored(&session, command)),
            }
        };
        self.device.writing(procedure).await
    }

    /// Clears the total run time.
    #[doc = example!(AcuvimLV3: "meter.clear_total_run_time().await?;")]
    pub async fn clear_total_run_time(&self) -> Result<()> {
        self.clear(
            CLEAR_TOTAL_RUN_TIME,
            EVERY_VARIANT,
            only::<Status>(|name| name == "total_run_time"),
        )
        .await
    }

    /// Clears the load run time.
    #[doc = example!(AcuvimLV3: "meter.clear_load_run_time().await?;")]
    pub async fn clear_load_run_time(&self) -> Result<()> {
        self.clear(
            CLEAR_LOAD_RUN_TIME,
            EVERY_VARIANT,
            only::<Status>(|name| name == "load_run_time"),
        )
        .await
    }

    /// Clears the run time.
    #[doc = example!(AcuvimLV3: "meter.clear_run_time().await?;")]
    pub async fn clear_run_time(&self) -> Result<()> {
        self.clear(CLEAR_RUN_TIME, EVERY_VARIANT, only::<Status>(|name| name == "run_time")).await
    }

    /// Clears the peak demand of one tariff, or with `None` the peak over all tariffs.
    #[doc = example!(AcuvimLV3:
        "meter.clear_tou_peak_demand(Some(wattbus::meters::acuvim_l_v3::Tariff::Peak)).await?;"
    )]
    pub async fn clear_tou_peak_demand(&self, tariff: Option<Tariff>) -> Result<()> {
        let command = match tariff {
            Some(Tariff::Sharp) => CLEAR_PEAK_DEMAND.sharp,
            Some(Tariff::Peak) => CLEAR_PEAK_DEMAND.peak,
            Some(Tariff::Valley) => CLEAR_PEAK_DEMAND.valley,
            Some(Tariff::Normal) => CLEAR_PEAK_DEMAND.normal,
            Some(Tariff::Other(code)) => {
                return Err(Error::invalid_input(format!("there is no tariff {code}")));
            }
            None => CLEAR_PEAK_DEMAND.total,
        };
        let part = format!(".{}.", tariff.map_or("total", Tariff::name));
        self.clear(command, ONLY_EL, only::<TouPeakDemand>(|name| name.contains(&part))).await
    }

    /// Clears the maxima and minima.
    #[doc = example!(AcuvimLV3: "meter.clear_max_min().await?;")]
    pub async fn clear_max_min(&self) -> Result<()> {
        self.clear(CLEAR_MAX_MIN, NOT_KL, only::<MaxMin>(|name| name.starts_with("max."))).await
    }

    /// Clears the pulse counters.
    #[doc = example!(AcuvimLV3: "meter.clear_pulse_counters().await?;")]
    pub async fn clear_pulse_counters(&self) -> Result<()> {
        self.clear(CLEAR_PULSE_COUNTERS, NO_MODULE, only::<PulseCounters>(|_| true)).await
    }

    /// Clears the alarm records.
    #[doc = example!(AcuvimLV3: "meter.clear_alarm_records().await?;")]
    pub async fn clear_alarm_records(&self) -> Result<()> {
        self.clear(CLEAR_ALARM_RECORDS, NOT_KL, only::<AlarmRing>(|name| name.ends_with("time")))
            .await
    }

    /// Puts the time-of-use calendar back to the factory's.
    ///
    /// The manual does not say what that is, so the effect is not checked.
    #[doc = example!(AcuvimLV3: "meter.erase_tou_calendar().await?;")]
    pub async fn erase_tou_calendar(&self) -> Result<()> {
        let procedure = |session: Session, _| async move {
            session.word(TOU_SWITCH).await.or_lacking(ONLY_EL)?;
            session.run(ERASE_TOU_CALENDAR).await.map_err(explain_seal)
        };
        self.device.writing(procedure).await
    }

    /// Starts the wiring check, whose result shows on the display.
    #[doc = example!(AcuvimLV3: "meter.check_wiring().await?;")]
    pub async fn check_wiring(&self) -> Result<()> {
        self.device.run(CHECK_WIRING).await.or_lacking(NOT_KL)
    }

    /// Runs `command`, and fails unless the registers `cleared` show its effect. `lacking` is the
    /// hint for a variant that refuses to read them.
    async fn clear(&self, command: Command, lacking: &str, cleared: Layout) -> Result<()> {
        let procedure = |mut session: Session, _| async move {
            let before =
                BeforeClearing::read(&session, &cleared, CLOCK).await.or_lacking(lacking)?;
            let sent = match command {
                CLEAR_ENERGY => CLEAR_ENERGY_COMMAND.run(&mut session).await.map(drop),
                _ => session.run(command).await,
            };
            sent.map_err(explain_seal)?;
            before.confirm_cleared(&session, command).await
        };
        CLEAR_ENERGY_COMMAND
            .disable_after(self.device.client(), self.device.writing(procedure).await)
            .await
    }
}
