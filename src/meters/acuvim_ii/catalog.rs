//! The Acuvim II by name.

use super::{
    alarms::AlarmRing,
    commands::*,
    driver::PROFILE,
    io::{SoeRing, SoeSource},
    log::layout::RawLogSettings,
    settings::Clock,
    *,
};
use crate::{
    driver::{Catalog, Topic, assigned_states, assigned_time},
    map::{Block, Command, Layout},
};

crate::impl_meter!(AcuvimII, catalog);

fn catalog() -> Catalog<AcuvimII> {
    let per_log = |layout: &Layout, base: fn(Log) -> u16| -> Layout {
        Log::ALL
            .into_iter()
            .map(|log| layout.placed(&log.number().to_string(), base(log)))
            .collect()
    };
    Catalog::<AcuvimII>::new("acuvim-ii", &PROFILE)
        .logs(3, |meter, number, from| {
            Box::pin(meter.download_log(Log::ALL[usize::from(number) - 1], from))
        })
        .block("measurements", |meter| Box::pin(meter.measurements()))
        .block("energy", |meter| Box::pin(meter.energy()))
        .updated_by(|meter, edit| Box::pin(meter.preset_energy(edit)))
        .block("current_demand", |meter| Box::pin(meter.current_demand()))
        .block("power_quality", |meter| Box::pin(meter.power_quality()))
        .block("harmonics", |meter| Box::pin(meter.harmonics()))
        .block("upper_harmonics", |meter| Box::pin(meter.upper_harmonics()))
        .block("max_min", |meter| Box::pin(meter.max_min()))
        .block("sequence_components", |meter| Box::pin(meter.sequence_components()))
        .block("phase_angles", |meter| Box::pin(meter.phase_angles()))
        .block("status", |meter| Box::pin(meter.status()))
        .block("relays", |meter| Box::pin(meter.relays()))
        .written_by(|meter, given| {
            Box::pin(async move {
                for (relay, on) in assigned_states(&given) {
                    meter.set_relay(relay, on).await?;
                }
                Ok(())
            })
        })
        .block("digital_inputs", |meter| Box::pin(meter.digital_inputs()))
        .block("pulse_counters", |meter| Box::pin(meter.pulse_counters()))
        .block("analog_inputs", |meter| Box::pin(meter.analog_inputs()))
        .block("analog_outputs", |meter| Box::pin(meter.analog_outputs()))
        .block("soe_source", |meter| {
            Box::pin(async { Ok(SoeSource { module: meter.soe_module().await? }) })
        })
        .listing("log_status", &per_log(LogStatus::layout(), Log::status_base), |meter| {
            Box::pin(meter.list_log_status())
        })
        .settings(
            "settings",
            |meter| Box::pin(meter.settings()),
            |meter, edit| Box::pin(meter.update_settings(edit)),
        )
        .block("clock", |meter| Box::pin(async { Ok(Clock { time: meter.clock().await? }) }))
        .about(Topic::Settings)
        .written_by(|meter, given| {
            Box::pin(async move { meter.set_clock(assigned_time(&given)?).await })
        })
        .settings(
            "alarm_settings",
            |meter| Box::pin(meter.alarm_settings()),
            |meter, edit| Box::pin(meter.update_alarm_settings(edit)),
        )
        .settings(
            "alarm_channels",
            |meter| Box::pin(meter.alarm_channels()),
            |meter, edit| Box::pin(meter.update_alarm_channels(edit)),
        )
        .settings(
            "io_settings",
            |meter| Box::pin(meter.io_settings()),
            |meter, edit| Box::pin(meter.update_io_settings(edit)),
        )
        .listing("log_settings", &per_log(RawLogSettings::layout(), Log::settings_base), |meter| {
            Box::pin(meter.list_log_settings())
        })
        .about(Topic::Settings)
        .records::<AlarmRing, _>("alarm_records", |meter| Box::pin(meter.alarm_records()))
        .records::<SoeRing, _>("soe_records", |meter| Box::pin(meter.soe_records()))
        .action("clear_pulse_counters", |meter, ClearPulseCounters { module }| {
            Box::pin(meter.clear_pulse_counters(module))
        })
        .command(CLEAR_DEMAND, |meter| Box::pin(meter.clear_demand()))
        .command(CLEAR_MAX_MIN, |meter| Box::pin(meter.clear_max_min()))
        .command(CLEAR_RUN_TIME, |meter| Box::pin(meter.clear_run_time()))
        .command(CLEAR_ENERGY, |meter| Box::pin(meter.clear_energy()))
        .command(RESTART_ETHERNET, |meter| Box::pin(meter.restart_ethernet()))
        .command(ERASE_ETHERNET_SETTINGS, |meter| Box::pin(meter.erase_ethernet_settings()))
        .command(Command::new("acknowledge_alarms", NEW_ALARM_FLAGS, 0), |meter| {
            Box::pin(meter.acknowledge_alarms())
        })
}
