//! The Acuvim II by name.

use super::{
    alarms::{AlarmRecord, AlarmRing},
    commands::*,
    driver::{AcuvimII, PROFILE},
    io::{SoeRecord, SoeRing, SoeSource},
    log::{Log, listing},
    measurements::PhaseEnergy,
    settings::{Clock, Settings, Status},
};
use crate::{
    ErrorKind, Result,
    driver::{Catalog, NewTime, Topic, assigned_states},
    map::{Block, Leaf, Reading},
};

crate::impl_meter!(AcuvimII, catalog);

fn catalog() -> Catalog<AcuvimII> {
    Catalog::<AcuvimII>::new("acuvim-ii", &PROFILE)
        .logs(3, |meter, number, from| {
            Box::pin(meter.download_log(Log::ALL[usize::from(number) - 1], from))
        })
        .details(|meter| Box::pin(meter.details()))
        .block("measurements", |meter| Box::pin(meter.measurements()))
        .block("energy", |meter| Box::pin(meter.energy()))
        .updated_by(|meter, edit| Box::pin(meter.preset_energy(edit)))
        .listing("phase_energy", PhaseEnergy::layout(), |meter| Box::pin(meter.list_phase_energy()))
        .block("current_demand", |meter| Box::pin(meter.current_demand()))
        .block("power_quality", |meter| Box::pin(meter.power_quality()))
        .block("harmonics", |meter| Box::pin(meter.harmonics()))
        .block("upper_harmonics", |meter| Box::pin(meter.upper_harmonics()))
        .block("max_min", |meter| Box::pin(meter.max_min()))
        .block("sequence_components", |meter| Box::pin(meter.sequence_components()))
        .block("phase_angles", |meter| Box::pin(meter.phase_angles()))
        .listing("status", Status::layout(), |meter| Box::pin(meter.list_status()))
        .block("relays", |meter| Box::pin(meter.relays()))
        .written_by(|meter, given| {
            Box::pin(async move { meter.set_relays(&assigned_states(&given)).await })
        })
        .block("digital_inputs", |meter| Box::pin(meter.digital_inputs()))
        .block("pulse_counters", |meter| Box::pin(meter.pulse_counters()))
        .block("analog_inputs", |meter| Box::pin(meter.analog_inputs()))
        .block("analog_outputs", |meter| Box::pin(meter.analog_outputs()))
        .block("soe_source", |meter| {
            Box::pin(async { Ok(SoeSource { module: meter.soe_module().await? }) })
        })
        .listing("log_status", &listing::status_layout(), |meter| Box::pin(meter.list_log_status()))
        .listing("settings", Settings::layout(), |meter| Box::pin(meter.list_settings()))
        .about(Topic::Settings)
        .updated_by(|meter, edit| Box::pin(meter.update_settings(edit)))
        .checked_by(|meter, given| Box::pin(async move { meter.check_settings(&given).await }))
        .block("clock", |meter| Box::pin(async { Ok(Clock { time: meter.clock().await? }) }))
        .about(Topic::Settings)
        .written_by(|meter, given| {
            Box::pin(async move { meter.write_clock(NewTime::assigned(&given)?).await })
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
        .listing("log_settings", &listing::settings_layout(), |meter| {
            Box::pin(meter.list_log_settings())
        })
        .about(Topic::Settings)
        .overlay()
        .written_by(|meter, given| Box::pin(async move { meter.configure_logs(&given).await }))
        .checked_by(|meter, given| {
            Box::pin(async move { meter.logs_to_configure(&given).await.map(drop) })
        })
        .listing("alarm_records", AlarmRing::layout(), |meter| Box::pin(list_alarms(meter)))
        .about(Topic::Records)
        .listing("soe_records", SoeRing::layout(), |meter| Box::pin(list_soe(meter)))
        .about(Topic::Records)
        .action("clear_pulse_counters", |meter, ClearPulseCounters { module }| {
            Box::pin(meter.clear_pulse_counters(module))
        })
        .command(CLEAR_DEMAND, |meter| Box::pin(meter.clear_demand()))
        .command(CLEAR_MAX_MIN, |meter| Box::pin(meter.clear_max_min()))
        .command(CLEAR_RUN_TIME, |meter| Box::pin(meter.clear_run_time()))
        .command(CLEAR_ENERGY, |meter| Box::pin(meter.clear_energy()))
        .command(RESTART_ETHERNET, |meter| Box::pin(meter.restart_ethernet()))
        .command(ERASE_ETHERNET_SETTINGS, |meter| Box::pin(meter.erase_ethernet_settings()))
        .command(ACKNOWLEDGE_ALARMS, |meter| Box::pin(meter.acknowledge_alarms()))
        .scaled_by(|meter, assumed| Box::pin(meter.device.scales_after(assumed)))
        // Set up an alarm channel first, then switch it on, and only then let it drive a relay.
        .written_in_order("alarm_channels", "alarm_settings")
        .written_in_order("alarm_channels", "io_settings")
        .written_in_order("alarm_settings", "io_settings")
        .written_in_order("io_settings", "relays")
        .written_in_order("io_settings", "clear_pulse_counters")
        // What is recorded after clearing gets the new time.
        .written_in_order("clock", "log_settings")
        .written_in_order("clock", "clear_max_min")
        .written_in_order("clock", "clear_demand")
}

async fn list_alarms(meter: &AcuvimII) -> Result<Vec<Reading>> {
    Ok(numbered(meter.alarm_records().await?.iter().map(AlarmRecord::listed)))
}

/// Each record names its module, since its inputs count from that module's first.
async fn list_soe(meter: &AcuvimII) -> Result<Vec<Reading>> {
    let records = meter.soe_records().await?;
    if records.is_empty() {
        return Ok(Vec::new());
    }
    // Return the records even if the meter refuses to tell the module.
    let module = match meter.soe_module().await {
        Err(error) if error.kind() == ErrorKind::Unsupported => None,
        module => Some(module?),
    };
    let module = Reading::derived("module", module.to_value());
    let listed = |record: &SoeRecord| [record.readings(), vec![module.clone()]].concat();
    Ok(numbered(records.iter().map(listed)))
}

/// Numbers the records from 1, oldest first. The numbers are not slots, so there are no addresses.
fn numbered(records: impl Iterator<Item = Vec<Reading>>) -> Vec<Reading> {
    let mut all = Vec::new();
    for (readings, number) in records.zip(1..) {
        let prefix = format!("record.{number}");
        all.extend(readings.into_iter().map(|reading| reading.under(&prefix).at(None)));
    }
    all
}
