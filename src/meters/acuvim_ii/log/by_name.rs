//! Setting up logs by name, as in `log_settings.2.interval=15min`.

use super::{
    configure::{changes_of, encode},
    layout::{RawLogSettings, SECTORS},
    listing::{QUANTITIES, is_timer, named, settings_readings},
    logs::{Log, LogSettings},
    quantities::{self, EARLY},
};
use crate::{
    Error, Result,
    driver::{Assignments, BoxFuture},
    map::{Block, Layout, Reading, Value},
    meters::acuvim_ii::{driver::AcuvimII, firmware::Firmware, setup::without_values},
};

impl AcuvimII {
    pub(in crate::meters::acuvim_ii) async fn list_log_settings(&self) -> Result<Vec<Reading>> {
        let all = self.all_log_settings().await?;
        let is_unknown =
            all.iter().any(|log| log.timer_enabled) && self.firmware().await? != Firmware::Early;
        Ok(without_values(settings_readings(&all, &EARLY), |name| is_unknown && is_timer(name)))
    }

    /// Erases and sets up each log whose settings `given` changes.
    pub(in crate::meters::acuvim_ii) async fn configure_logs(
        &self,
        given: &Assignments,
    ) -> Result<()> {
        let mut done = Vec::new();
        for (log, settings) in self.logs_to_configure(given).await? {
            if let Err(error) = self.erase_and_configure_log(log, &settings).await {
                return Err(error.with_changed(done));
            }
            done.extend(changes_of(log));
        }
        Ok(())
    }

    /// Checks `given`, and returns the new settings of each log that it changes. Nothing is written.
    pub(in crate::meters::acuvim_ii) fn logs_to_configure<'a>(
        &'a self,
        given: &'a Assignments,
    ) -> BoxFuture<'a, Vec<(Log, LogSettings)>> {
        Box::pin(async move {
            // This also refuses an Acuvim-L V4, whose logs must list other addresses.
            let firmware = Firmware::read(self.device.client()).await?;
            let (mut changed, mut sectors) = (Vec::new(), 0);
            for (log, old) in Log::ALL.into_iter().zip(self.all_log_settings().await?) {
                let prefix = format!("{}.", log.number());
                let own = |(name, value): &(String, Value)| {
                    Some((name.strip_prefix(&prefix)?.to_owned(), value.clone()))
                };
                let given: Assignments = given.iter().filter_map(own).collect();
                let new = assigned(&old, &given)
                    .map_err(|error| error.with_context(format_args!("log {}", log.number())))?;
                sectors += u16::from(new.as_ref().map_or(old.sectors, |new| new.sectors));
                if let Some(new) = new {
                    firmware.check_timer(&new)?;
                    // A log that gives up sectors goes first, so that another can take them.
                    let place = if new.sectors < old.sectors { 0 } else { changed.len() };
                    changed.insert(place, (log, new));
                }
            }
            if sectors > SECTORS && !changed.is_empty() {
                let message =
                    format!("the logs would have {sectors} sectors: the meter has {SECTORS}");
                return Err(Error::invalid_input(message));
            }
            Ok(changed)
        })
    }
}

/// The settings of a log after the assignments `given`. `None` if they change nothing.
fn assigned(old: &RawLogSettings, given: &Assignments) -> Result<Option<LogSettings>> {
    let value = |field: &str| given.iter().find(|(name, _)| name == field).map(|(_, value)| value);
    let missing = |field: &str| Err(Error::invalid_input(format!("`{field}` must be given too")));
    let raw: RawLogSettings =
        Layout::build(RawLogSettings::layout().assigned(Layout::values(old), given))?;
    let mut new = named(&raw, &EARLY);
    if let Some(Value::Text(list)) = value(QUANTITIES) {
        let names = list.split(',').filter(|name| !name.trim().is_empty());
        let full_name = |name| Ok(quantities::find(name)?.name().to_owned());
        new.quantities = names.map(full_name).collect::<Result<_>>()?;
    }
    if raw == *old && new == named(old, &EARLY) {
        return Ok(None);
    }

    let has_new_list = value(QUANTITIES).is_some() && !new.quantities.is_empty();
    let has_new_times = (raw.timer_start, raw.timer_end) != (old.timer_start, old.timer_end);
    // Without these the log would be set up and record nothing, or ignore the times.
    for (field, is_needed) in [
        ("interval", has_new_list && raw.interval.is_zero() && value("interval").is_none()),
        ("sectors", has_new_list && raw.sectors == 0 && value("sectors").is_none()),
        ("timer_enabled=on", has_new_times && !raw.timer_enabled),
        ("timer_start", raw.timer_enabled && raw.timer_start.is_none()),
        ("timer_end", raw.timer_enabled && raw.timer_end.is_none()),
    ] {
        if is_needed {
            return missing(field);
        }
    }
    encode(&new).map(|_| Some(new))
}
