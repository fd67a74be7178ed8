//! Clearing and resetting. A sealed meter may ignore these, so each is checked by its effect.

use std::time::Duration;

use super::{
    alarms::AlarmRing,
    driver::explain_seal,
    settings::{ENERGY_SIDE, EnergySideSwitch},
    *,
};
use crate::{
    Error, ErrorKind, Result,
    map::{Block, Command, Layout, Value},
    meters::{
        acuvim::{Side, shared::run_enabled},
        driver::Session,
    },
};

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

/// How often, and how far apart, the effect of a command is looked for.
const LOOKS: u32 = 5;
const PAUSE: Duration = Duration::from_millis(200);

impl AcuvimLV3 {
    /// Clears the demand memory.
    pub async fn clear_demand(&self) -> Result<()> {
        self.clear(CLEAR_DEMAND, only::<Measurements>(|name| name == "apparent_demand")).await
    }

    /// Clears every energy counter and the daily energy. Clearing is enabled for this alone.
    pub async fn clear_energy(&self) -> Result<()> {
        self.clear(CLEAR_ENERGY, only::<Energy>(|_| true)).await
    }

    /// Has the meter count energy on `side`. If that is a change, it clears every counter.
    pub async fn clear_energy_and_switch_side(&self, side: Side) -> Result<()> {
        let procedure = |session: Session, _| async move {
            session.update(|switch: &mut EnergySideSwitch| switch.side = side).await?;
            match Side::from_code(session.word(ENERGY_SIDE).await?) {
                now if now == side => Ok(()),
                now => Err(Error::new(
                    ErrorKind::NotApplied,
                    format!("energy is still counted on the {now} side"),
                )),
            }
        };
        self.device.writing(procedure).await.map_err(explain_seal)
    }

    /// Clears the total run time.
    pub async fn clear_total_run_time(&self) -> Result<()> {
        self.clear(CLEAR_TOTAL_RUN_TIME, only::<Status>(|name| name == "total_run_time")).await
    }

    /// Clears the load run time.
    pub async fn clear_load_run_time(&self) -> Result<()> {
        self.clear(CLEAR_LOAD_RUN_TIME, only::<Status>(|name| name == "load_run_time")).await
    }

    /// Clears the run time.
    pub async fn clear_run_time(&self) -> Result<()> {
        self.clear(CLEAR_RUN_TIME, only::<Status>(|name| name == "run_time")).await
    }

    /// Clears the peak demand of one tariff, or with `None` the peak over all tariffs.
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
        self.clear(command, only::<TouPeakDemand>(|name| name.contains(&part))).await
    }

    /// Clears the maxima and minima.
    pub async fn clear_max_min(&self) -> Result<()> {
        self.device.run(CLEAR_MAX_MIN).await.map_err(explain_seal)
    }

    /// Clears the pulse counters.
    pub async fn clear_pulse_counters(&self) -> Result<()> {
        self.clear(CLEAR_PULSE_COUNTERS, only::<PulseCounters>(|_| true)).await
    }

    /// Clears the alarm records.
    pub async fn clear_alarm_records(&self) -> Result<()> {
        self.clear(CLEAR_ALARM_RECORDS, only::<AlarmRing>(|name| name.ends_with("time"))).await
    }

    /// Puts the time-of-use calendar back to the factory's.
    pub async fn erase_tou_calendar(&self) -> Result<()> {
        self.device.run(ERASE_TOU_CALENDAR).await.map_err(explain_seal)
    }

    /// Starts the wiring check, whose result shows on the display.
    pub async fn check_wiring(&self) -> Result<()> {
        self.device.run(CHECK_WIRING).await.map_err(explain_seal)
    }

    /// Runs `command`, and fails unless the `witness` registers then look cleared.
    async fn clear(&self, command: Command, witness: Layout) -> Result<()> {
        let procedure = |mut session: Session, _| async move {
            let before =
                witness.decode_values(&session.fetch(&witness).await?, 0, session.scales())?;
            match command {
                CLEAR_ENERGY => run_enabled(&mut session, CLEAR_ENERGY_ENABLE, command).await?,
                _ => session.run(command).await?,
            }
            for _ in 0..LOOKS {
                if looks_cleared(
                    &before,
                    &witness.decode_values(&session.fetch(&witness).await?, 0, session.scales())?,
                ) {
                    return Ok(());
                }
                tokio::time::sleep(PAUSE).await;
            }
            Err(Error::new(
                ErrorKind::NotApplied,
                format!("`{}` was accepted, but cleared nothing", command.name),
            ))
        };
        self.device.writing(procedure).await.map_err(explain_seal)
    }
}

fn only<B: Block>(is_wanted: impl Fn(&str) -> bool) -> Layout {
    B::layout().registers().iter().filter(|register| is_wanted(register.name())).cloned().collect()
}

/// Counters start again at once, and peaks with a new time, so nothing need be exactly zero.
fn looks_cleared(before: &[Value], after: &[Value]) -> bool {
    let size =
        |values: &[Value]| values.iter().filter_map(Value::as_f64).map(f64::abs).sum::<f64>();
    let mut stamps =
        before.iter().zip(after).filter(|(old, _)| matches!(old, Value::DateTime(_))).peekable();
    match stamps.peek() {
        Some(_) => stamps.all(|(old, new)| old != new),
        None => size(before) == 0.0 || size(after) <= size(before) / 2.0,
    }
}
