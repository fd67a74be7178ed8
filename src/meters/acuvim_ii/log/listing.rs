//! The status and settings of the three logs, by name.

use super::{
    columns::Columns,
    layout::{MAX_REGISTERS, RawLogSettings, SETTINGS},
    logs::{Log, LogSettings, LogStatus},
    status::status,
};
use crate::{
    Result,
    driver::Session,
    map::{Block, Kind, Layout, Reading, Register, Spec, Value},
};

/// The field that holds the names of all that a log records, as one text.
pub(super) const QUANTITIES: &str = "quantities";

pub(crate) fn status_layout() -> Layout {
    Log::ALL.into_iter().map(|log| placed(LogStatus::layout(), log, log.status_base())).collect()
}

pub(crate) fn settings_layout() -> Layout {
    let quantities = Register::new(
        QUANTITIES.into(),
        "The names of the values that are recorded, separated by commas.",
        SETTINGS.address + 2,
        Kind::Text,
        Spec::text(MAX_REGISTERS as u16).erases(),
    );
    let one: Layout =
        RawLogSettings::layout().registers().iter().cloned().chain([quantities]).collect();
    Log::ALL.into_iter().map(|log| placed(&one, log, log.settings_base())).collect()
}

pub(crate) async fn read_statuses(session: &Session) -> Result<Vec<Reading>> {
    let mut readings = Vec::new();
    for log in Log::ALL {
        let layout = placed(LogStatus::layout(), log, log.status_base());
        readings.extend(layout.readings(&status(session, log).await?));
    }
    Ok(readings)
}

/// The settings of all logs, with the names of `quantities` in place of their addresses.
pub(crate) fn settings_readings(
    all: &[RawLogSettings],
    quantities: &'static Layout,
) -> Vec<Reading> {
    let mut readings = Vec::new();
    for (log, raw) in Log::ALL.into_iter().zip(all) {
        let fields = placed(RawLogSettings::layout(), log, log.settings_base()).readings(raw);
        readings.extend(fields.into_iter().filter(|reading| !reading.name.contains(".register.")));
        let (number, names) = (log.number(), named(raw, quantities).quantities);
        let list = Reading::derived(format!("{number}.{QUANTITIES}"), Value::Text(names.join(",")));
        readings.extend(names.into_iter().zip(1..).map(|(name, place)| {
            Reading::derived(format!("{number}.quantity.{place}"), Value::Text(name))
        }));
        readings.push(list);
    }
    readings
}

/// The settings of one log, with the names of `quantities` in place of their addresses.
pub(crate) fn named(raw: &RawLogSettings, quantities: &'static Layout) -> LogSettings {
    LogSettings {
        quantities: Columns::new(raw.addresses(), quantities).names(),
        interval: raw.interval,
        sectors: raw.sectors,
        timer: raw.timer_start.zip(raw.timer_end).filter(|_| raw.timer_enabled),
    }
}

pub(crate) fn is_timer(name: &str) -> bool {
    name.contains("timer_")
}

fn placed(layout: &Layout, log: Log, base: u16) -> Layout {
    layout.placed(&log.number().to_string(), base)
}
