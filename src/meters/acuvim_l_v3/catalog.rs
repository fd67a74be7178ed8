//! The Acuvim-L v3 by name.

use super::{
    alarms::AlarmRing,
    calendar::{Tariff, TouCalendar, TouStatus},
    commands::*,
    daylight_saving::DaylightSaving,
    driver::{AcuvimLV3, PROFILE},
    energy::TouPeriod,
    io::SoeRing,
    settings::{Clock, DayOfWeek, EnergySideSwitch},
};
use crate::driver::{Catalog, NewTime, Topic, assigned_states};

crate::impl_meter!(AcuvimLV3, catalog);

fn catalog() -> Catalog<AcuvimLV3> {
    use TouPeriod::*;
    Catalog::<AcuvimLV3>::new("acuvim-l-v3", &PROFILE)
        .scaled_by(|meter, assumed| Box::pin(meter.device.scales_after(assumed)))
        .written_in_order("io_settings", "digital_outputs")
        .written_in_order("alarm_settings", "io_settings")
        .written_in_order("daylight_saving", "clock")
        .written_in_order("clock", CLEAR_MAX_MIN.name)
        .written_in_order(CLEAR_ENERGY.name, Current.block())
        .written_in_order(CLEAR_ENERGY.name, Prior.block())
        .written_in_order(CLEAR_ENERGY.name, CurrentIncrement.block())
        .written_in_order(CLEAR_ENERGY.name, PriorIncrement.block())
        .written_in_order(ERASE_TOU_CALENDAR.name, "holiday_years")
        .written_in_order("tou_calendar", "holiday_years")
        .details(|meter| Box::pin(meter.details()))
        .block("measurements", |meter| Box::pin(meter.measurements()))
        .block("integer_measurements", |meter| Box::pin(meter.integer_measurements()))
        .block("energy", |meter| Box::pin(meter.energy()))
        .updated_by(|meter, edit| Box::pin(meter.preset_energy(edit)))
        .block("phase_energy", |meter| Box::pin(meter.phase_energy()))
        .updated_by(|meter, edit| Box::pin(meter.preset_phase_energy(edit)))
        .block("daily_energy", |meter| Box::pin(meter.daily_energy()))
        .block_at("tou_current", Current.base(), |meter| Box::pin(meter.tou_energy(Current)))
        .updated_by(|meter, edit| Box::pin(meter.preset_tou_energy(Current, edit)))
        .block_at("tou_prior", Prior.base(), |meter| Box::pin(meter.tou_energy(Prior)))
        .updated_by(|meter, edit| Box::pin(meter.preset_tou_energy(Prior, edit)))
        .block_at("tou_current_increment", CurrentIncrement.base(), |meter| {
            Box::pin(meter.tou_energy(CurrentIncrement))
        })
        .updated_by(|meter, edit| Box::pin(meter.preset_tou_energy(CurrentIncrement, edit)))
        .block_at("tou_prior_increment", PriorIncrement.base(), |meter| {
            Box::pin(meter.tou_energy(PriorIncrement))
        })
        .updated_by(|meter, edit| Box::pin(meter.preset_tou_energy(PriorIncrement, edit)))
        .block("tou_peak_demand", |meter| Box::pin(meter.tou_peak_demand()))
        .block("tou_status", |meter| {
            Box::pin(async { Ok(TouStatus { faults: meter.tou_faults().await? }) })
        })
        .block("power_quality", |meter| Box::pin(meter.power_quality()))
        .block("harmonics", |meter| Box::pin(meter.harmonics()))
        .block("upper_harmonics", |meter| Box::pin(meter.upper_harmonics()))
        .block("max_min", |meter| Box::pin(meter.max_min()))
        .block("status", |meter| Box::pin(meter.status()))
        .block("day_of_week", |meter| Box::pin(meter.device.read::<DayOfWeek>()))
        .block("seal_status", |meter| Box::pin(meter.seal_status()))
        .block("digital_outputs", |meter| Box::pin(meter.digital_outputs()))
        .written_by(|meter, given| {
            Box::pin(async move { meter.set_digital_outputs(&assigned_states(&given)).await })
        })
        .block("digital_inputs", |meter| Box::pin(meter.digital_inputs()))
        .block("pulse_counters", |meter| Box::pin(meter.pulse_counters()))
        .settings(
            "settings",
            |meter| Box::pin(meter.settings()),
            |meter, edit| Box::pin(meter.update_settings(edit)),
        )
        .block("clock", |meter| Box::pin(async { Ok(Clock { time: meter.clock().await? }) }))
        .about(Topic::Settings)
        .written_by(|meter, given| {
            Box::pin(async move { meter.write_clock(NewTime::assigned(&given)?).await })
        })
        .settings(
            "io_settings",
            |meter| Box::pin(meter.io_settings()),
            |meter, edit| Box::pin(meter.update_io_settings(edit)),
        )
        .settings(
            "alarm_settings",
            |meter| Box::pin(meter.alarm_settings()),
            |meter, edit| Box::pin(meter.update_alarm_settings(edit)),
        )
        .settings(
            "tou_calendar",
            |meter| Box::pin(meter.tou_calendar()),
            |meter, edit| Box::pin(meter.update_tou_calendar(edit)),
        )
        .with_rules(TouCalendar::check)
        .settings(
            "holiday_years",
            |meter| Box::pin(meter.holiday_years()),
            |meter, edit| Box::pin(meter.update_holiday_years(edit)),
        )
        .settings(
            "daylight_saving",
            |meter| Box::pin(meter.daylight_saving()),
            |meter, edit| Box::pin(meter.update_daylight_saving(edit)),
        )
        .with_rules(DaylightSaving::check)
        .records::<AlarmRing, _>("alarm_records", |meter| Box::pin(meter.alarm_records()))
        .records::<SoeRing, _>("soe_records", |meter| Box::pin(meter.soe_records()))
        .action(SWITCH_SIDE, |meter, EnergySideSwitch { side }| {
            Box::pin(meter.clear_energy_and_switch_side(side))
        })
        .overlay()
        .command(CLEAR_DEMAND, |meter| Box::pin(meter.clear_demand()))
        .command(CLEAR_ENERGY, |meter| Box::pin(meter.clear_energy()))
        .command(CLEAR_TOTAL_RUN_TIME, |meter| Box::pin(meter.clear_total_run_time()))
        .command(CLEAR_LOAD_RUN_TIME, |meter| Box::pin(meter.clear_load_run_time()))
        .command(CLEAR_RUN_TIME, |meter| Box::pin(meter.clear_run_time()))
        .command(CLEAR_PEAK_DEMAND.sharp, |meter| {
            Box::pin(meter.clear_tou_peak_demand(Some(Tariff::Sharp)))
        })
        .command(CLEAR_PEAK_DEMAND.peak, |meter| {
            Box::pin(meter.clear_tou_peak_demand(Some(Tariff::Peak)))
        })
        .command(CLEAR_PEAK_DEMAND.valley, |meter| {
            Box::pin(meter.clear_tou_peak_demand(Some(Tariff::Valley)))
        })
        .command(CLEAR_PEAK_DEMAND.normal, |meter| {
            Box::pin(meter.clear_tou_peak_demand(Some(Tariff::Normal)))
        })
        .command(CLEAR_PEAK_DEMAND.total, |meter| Box::pin(meter.clear_tou_peak_demand(None)))
        .command(CLEAR_MAX_MIN, |meter| Box::pin(meter.clear_max_min()))
        .command(CLEAR_PULSE_COUNTERS, |meter| Box::pin(meter.clear_pulse_counters()))
        .command(CLEAR_ALARM_RECORDS, |meter| Box::pin(meter.clear_alarm_records()))
        .command(ERASE_TOU_CALENDAR, |meter| Box::pin(meter.erase_tou_calendar()))
        .command(CHECK_WIRING, |meter| Box::pin(meter.check_wiring()))
}
